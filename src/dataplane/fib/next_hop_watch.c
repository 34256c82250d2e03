/* The table of next hops that BFD watches. */
#include "srv6d/dataplane/fib/next_hop_watch.h"

enum {
    BUCKETS = 1024
};

static uint64_t hash_of(uint32_t port_id, const struct ip_addr *address)
{
    return ip6_hash(port_id, &address->v6);
}

void next_hop_watch_add(struct next_hop_watch *watch, struct watched_next_hop *entry)
{
    if (!watch->table.buckets)
        hash_init(&watch->table, BUCKETS);
    entry->health = NEXT_HOP_ALIVE;
    hash_insert(&watch->table, &entry->link, hash_of(entry->port_id, &entry->address));
}

void next_hop_watch_remove(struct next_hop_watch *watch, struct watched_next_hop *entry)
{
    next_hop_watch_set(watch, entry, NEXT_HOP_ALIVE);
    hash_remove(&watch->table, &entry->link);
}

void next_hop_watch_set(struct next_hop_watch *watch, struct watched_next_hop *entry,
                        enum next_hop_health health)
{
    int change = (health != NEXT_HOP_ALIVE) - (entry->health != NEXT_HOP_ALIVE);
    SHARED_SET(entry->health, (uint8_t)health);
    if (change)
        __atomic_add_fetch(&watch->doubted, (unsigned)change, __ATOMIC_RELEASE);
}

static uint8_t worst_of(const struct next_hop_watch *watch, uint32_t port_id, const struct ip_addr *address,
                        uint8_t worst)
{
    uint64_t hash = hash_of(port_id, address);
    HASH_EACH_MATCH(link, &watch->table, hash) {
        const struct watched_next_hop *entry = caa_container_of(link, struct watched_next_hop, link);
        uint8_t health = SHARED_GET(entry->health);
        if (health > worst && entry->port_id == port_id && SAME(&entry->address, address))
            worst = health;
    }
    return worst;
}

APART enum next_hop_health next_hop_watch_find(const struct next_hop_watch *watch, uint32_t port_id,
                                               const struct ip_addr *address)
{
    return worst_of(watch, port_id, address, worst_of(watch, port_id, &(struct ip_addr){0}, NEXT_HOP_ALIVE));
}
