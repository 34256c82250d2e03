/* One EVI's MAC addresses, and the IP addresses bound to them. Readers take no lock. */
#pragma once

#include <pthread.h>

#include "srv6d/config/description.h"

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

/* A move replaces the entry, so only `seen` ever changes. */
struct mac_entry {
    struct hash_link link;
    struct mac_key key;
    struct mac_location location;
    bool is_static;
    nanos seen;
};

struct binding {
    struct hash_link link;
    struct ip_addr address;
    struct mac_key key;
    bool is_static;
    bool is_described; /* enough is known to answer for it */
    bool is_router;    /* as its neighbor advertisements say */
    nanos seen;
};

struct mac_table {
    struct hash_table macs, bindings;
    pthread_mutex_t lock;
    size_t references;
    nanos next_sweep, static_round;
};

/* Another reference to `table`; where that is NULL, a new one. */
struct mac_table *mac_table_inherit(struct mac_table *table);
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
/* Says how many went. */
size_t mac_remove_if(struct mac_table *table, mac_filter *chosen, const void *context);
/* Also removes the bindings whose MAC is gone. `chosen` may be NULL. */
void binding_remove_if(struct mac_table *table, binding_filter *chosen, const void *context);
/* Removes all that was learned. */
void mac_table_forget(struct mac_table *table);
