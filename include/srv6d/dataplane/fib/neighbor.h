/* One port's ARP and IPv6 neighbor cache (RFC 4861 7.3.2). Readers take no lock; writers hold `lock`. */
#pragma once

#include <pthread.h>

#include "srv6d/config/model.h"
#include "srv6d/dataplane/fib/rate.h"
#include "srv6d/packet/packet.h"

/* Packets go out at once from NEIGHBOR_REACHABLE on. */
enum neighbor_state {
    NEIGHBOR_INCOMPLETE,
    NEIGHBOR_FAILED,
    NEIGHBOR_RETRYING, /* incomplete, after having failed */
    NEIGHBOR_STALE,
    NEIGHBOR_REACHABLE,
    NEIGHBOR_DELAY,
    NEIGHBOR_PROBE,
    NEIGHBOR_STATIC,
};

/* One word, so that a reader sees the two together. */
union neighbor_view {
    struct {
        struct mac_addr mac;
        uint8_t state;
    };
    uint64_t word;
};

/* A copy of a packet that waits for the neighbor. */
struct held_packet {
    struct held_packet *next;
    struct packet packet;
    uint64_t generation; /* of the router that the packet's metadata points into */
    uint8_t bytes[];
};

struct neighbor {
    struct hash_link link;
    struct ip_addr address;
    union neighbor_view view;
    nanos deadline; /* of the present state */
    unsigned solicitations;
    struct held_packet *held;
    unsigned held_count;
};

/* The port as a multicast listener (RFC 3810 6). A time is zero while nothing is due. */
struct mld_state {
    nanos answer_at, announce_at;
    struct ip6_addr asked;  /* the group that the answer is for; zero: all of them */
    unsigned announcements; /* still to be sent */
    nanos v1_until;         /* a querier of version 1 is on the link */
};

/* What router advertisements and the DHCP relay keep for a port. */
struct access_state {
    nanos solicited_at; /* the first router solicitation that the control loop has not seen, or zero */
    struct advertiser *advertiser; /* the control loop's own: one block from malloc, or NULL */
    struct rate dhcp_requests;
};

struct neighbor_cache {
    struct hash_table table;
    pthread_mutex_t lock;
    size_t references, unresolved, held_octets;
    nanos deadline; /* no entry has an earlier one */
    struct mld_state mld;
    struct access_state access;
};

const char *neighbor_state_name(enum neighbor_state state);

/* Another reference to `cache`; where that is NULL, a new one. */
struct neighbor_cache *neighbor_cache_inherit(struct neighbor_cache *cache);
/* Says how many waiting packets went with it. */
size_t neighbor_cache_release(struct neighbor_cache *cache);

struct neighbor *neighbor_find(const struct neighbor_cache *cache, const struct ip_addr *address);
/* What neighbor_find() reads first. */
struct hash_link *const *neighbor_bucket(const struct neighbor_cache *cache, const struct ip_addr *address);
/* The entry after `neighbor` (or NULL). */
struct neighbor *neighbor_next(const struct neighbor_cache *cache, const struct neighbor *neighbor);

static inline union neighbor_view neighbor_view(const struct neighbor *neighbor)
{
    return (union neighbor_view){.word = SHARED_GET(neighbor->view.word)};
}

/* These need the lock. neighbor_add() gives an incomplete entry, or NULL when the cache is full. */
struct neighbor *neighbor_add(struct neighbor_cache *cache, const struct ip_addr *address);
void neighbor_set(struct neighbor_cache *cache, struct neighbor *neighbor, enum neighbor_state state,
                  const struct mac_addr *mac, nanos deadline);
bool neighbor_hold(struct neighbor_cache *cache, struct neighbor *neighbor, const struct packet *packet,
                   uint64_t generation);
/* Oldest first. The caller frees each. */
struct held_packet *neighbor_take_held(struct neighbor_cache *cache, struct neighbor *neighbor);
/* The entry holds no packets. */
void neighbor_remove(struct neighbor_cache *cache, struct neighbor *neighbor);

/* These take the lock. Forgetting spares static entries, and those that packets wait for. */
void neighbor_cache_forget(struct neighbor_cache *cache);
void neighbor_cache_set_static(struct neighbor_cache *cache, const struct port_config *config);
