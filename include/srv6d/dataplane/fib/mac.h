/* One EVI's MAC addresses, and the IP addresses bound to them. Readers take no lock. */
#pragma once

#include <pthread.h>

#include "srv6d/config/model.h"
#include "srv6d/lib/ordered_hash.h"

struct mac_key {
    struct mac_addr mac;
    uint16_t tag; /* the VLAN in a VLAN-aware EVI, else zero */
};

/* It has no padding, so that SAME() works. What `place` does not use is zero. */
struct mac_location {
    uint32_t port_id;
    uint16_t place;
    struct esi esi;
    struct ip6_addr sid;
};

/* A move replaces the entry, so only `seen` and `is_contested` ever change. */
struct mac_entry {
    struct hash_link link;
    struct mac_key key;
    struct mac_location location;
    bool is_static : 1;
    bool is_signalled : 1; /* by BGP. Behind a segment, `location.sid` is then the advertiser's */
    bool is_pinned : 1;    /* a sticky, a duplicate or a gateway's MAC, which frames do not move */
    bool is_gateway : 1;   /* another PE's (RFC 7432 10.1) */
    bool is_duplicate : 1;
    bool is_contested;   /* a frame has tried to */
    uint32_t advertiser; /* the pe_id of a signalled one */
    nanos seen;
};

struct binding {
    struct hash_link link;
    struct ip_addr address;
    struct mac_key key;
    bool is_static;
    bool is_signalled, is_pinned;
    bool is_described; /* enough is known to answer for it */
    bool is_router;    /* as its neighbor advertisements say */
    nanos seen;
};

/* A MAC that has changed, or one of its bindings. */
struct mac_notice {
    struct mac_key key;
    struct ip_addr address; /* or FAMILY_NONE */
    uint32_t refused_port;  /* the id of one that a pinned MAC was seen on, or zero */
};

/* For the control loop, which announces what workers learn. */
struct mac_news {
    VECTOR(struct mac_notice) notices;
    bool overflowed; /* so anything may have changed */
};

struct mac_table {
    struct ordered_hash macs, bindings;
    uint64_t salt;
    size_t static_count; /* of both */
    size_t removed;      /* MACs, since the control loop last asked */
    pthread_mutex_t lock;
    size_t references;
    nanos next_sweep, static_round;
    bool keeps_news, has_news;
    struct mac_news news;
};

/* Another reference to `table`; where that is NULL, a new one. */
struct mac_table *mac_table_inherit(struct mac_table *table, uint64_t salt);
void mac_table_release(struct mac_table *table);

struct mac_entry *mac_find(const struct mac_table *table, struct mac_key key);
struct binding *binding_find(const struct mac_table *table, uint16_t tag, const struct ip_addr *address);
/* The entry after this one (or NULL). It may have been removed, but not yet freed. */
struct mac_entry *mac_next(const struct mac_table *table, const struct mac_entry *entry);
struct binding *binding_next(const struct mac_table *table, const struct binding *binding);

/* Each adds or replaces. False for a new, learned entry when `limit` entries exist. */
bool mac_put(struct mac_table *table, const struct mac_entry *entry, size_t limit);
bool binding_put(struct mac_table *table, const struct binding *binding, size_t limit);

typedef bool mac_filter(const void *context, const struct mac_entry *entry);
typedef bool binding_filter(const void *context, const struct binding *binding);

/* False if the entry is NULL, or has been replaced meanwhile. */
bool mac_remove(struct mac_table *table, struct mac_entry *entry);
void binding_remove(struct mac_table *table, struct binding *binding);
/* Says how many went. */
size_t mac_remove_if(struct mac_table *table, mac_filter *chosen, const void *context);
/* Also removes the bindings whose MAC is gone. `chosen` may be NULL. */
void binding_remove_if(struct mac_table *table, binding_filter *chosen, const void *context);
/* Removes all that was learned. */
void mac_table_forget(struct mac_table *table);

/* Notes that a pinned MAC was seen on another port. True the first time. */
bool mac_contest(struct mac_table *table, struct mac_entry *entry, uint32_t port_id);
/* Takes the news, which the caller frees, and says whether to keep any from now on. */
struct mac_news mac_table_take_news(struct mac_table *table, bool keep);
