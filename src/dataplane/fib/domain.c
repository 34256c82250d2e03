/* Builds and publishes the map of the other routers. */
#include "srv6d/dataplane/fib/domain.h"

#include "srv6d/lib/retire.h"

enum {
    NEXT_HOP_BUCKETS = 4096
};

struct vpn_next_hop {
    struct hash_link link;
    struct domain *domain;
    size_t references;
    struct ip_addr address;
};

/* Stands for the owners of an anycast address, or of a summary. */
static const struct domain_router several[2] = {{.reached = false}, {.reached = true}};

static void map_free(void *memory)
{
    struct domain_map *map = memory;
    VECTOR_EACH(router, &map->routers) {
        free((*router)->name);
        free(*router);
    }
    VECTOR_FREE(&map->routers);
    prefix_index_free(&map->owners);
    prefix_index_free(&map->blocks);
    prefix_index_free(&map->links);
    free(map);
}

void domain_init(struct domain *domain)
{
    hash_init(&domain->vpn_next_hops, NEXT_HOP_BUCKETS);
}

void domain_free(struct domain *domain)
{
    if (domain->map)
        map_free(domain->map);
    hash_free(&domain->vpn_next_hops);
}

struct domain_router *domain_map_add_router(struct domain_map *map, const char *name, bool reached)
{
    struct domain_router *router = NEW(struct domain_router);
    *router = (struct domain_router){.name = name ? memory_copy_text(name) : NULL, .reached = reached};
    VECTOR_PUSH(&map->routers, router);
    return router;
}

/* What a router that is gone has left in the database does not count against a living one. */
static void add_owner(struct domain_map *map, const struct domain_router *router,
                      const struct ip_prefix *prefix)
{
    struct prefix_entry *entry = prefix_index_add(&map->owners, prefix, router);
    const struct domain_router *first = entry->value;
    if (first != router && first->reached == router->reached)
        entry->value = &several[router->reached];
}

void domain_map_add_address(struct domain_map *map, struct domain_router *router,
                            const struct ip_addr *address)
{
    struct ip_addr *first = address->family == FAMILY_IP4 ? &router->ip4 : &router->ip6;
    if (!ip_is_unicast(address) || ip_is_link_local(address))
        return;
    if (!first->family)
        *first = *address;
    add_owner(map, router, &(struct ip_prefix){*address, (uint8_t)family_bits(address->family)});
}

static void add_block(struct domain_map *map, struct ip_prefix block)
{
    if (!map->blocks.count)
        map->span = block;
    while (map->span.length > block.length || !prefix_contains(&map->span, &block.addr))
        map->span = prefix_of(&map->span.addr, map->span.length - 1);
    prefix_index_add(&map->blocks, &block, map);
}

void domain_map_add_locator(struct domain_map *map, struct domain_router *router,
                            const struct ip_prefix *locator, unsigned block_length)
{
    add_owner(map, router, locator);
    add_block(map, prefix_of(&locator->addr, block_length));
}

void domain_map_add_summary(struct domain_map *map, const struct ip_prefix *prefix, bool is_block,
                            bool reached)
{
    prefix_index_add(&map->owners, prefix, &several[reached]);
    if (is_block)
        add_block(map, *prefix);
}

void domain_map_add_link(struct domain_map *map, const struct ip_prefix *prefix)
{
    prefix_index_add(&map->links, prefix, map);
}

void domain_publish(struct domain *domain, struct domain_map *map)
{
    struct domain_map *old = domain->map;
    SHARED_SET(domain->map, map);
    if (old)
        retire_with(map_free, old);
}

static const struct domain_router *owner_of(const struct domain *domain, const struct ip_addr *address)
{
    const struct domain_map *map = SHARED_GET(domain->map);
    return map && address->family ? prefix_index_find(&map->owners, address) : NULL;
}

const struct domain_router *domain_router_at(const struct domain *domain, const struct ip_addr *address)
{
    const struct domain_router *owner = owner_of(domain, address);
    return owner == &several[false] || owner == &several[true] ? NULL : owner;
}

const char *domain_name(const struct domain *domain, const struct ip_addr *address)
{
    const struct domain_router *owner = owner_of(domain, address);
    return owner ? owner->name : NULL;
}

bool domain_has_member(const struct domain *domain, const struct ip_addr *address)
{
    const struct domain_router *owner = owner_of(domain, address);
    return owner && owner->reached;
}

/* Each packet from an untrusted port asks this, and nearly all fail at the span. */
bool domain_has_left_algorithm(const struct domain *domain, uint8_t algorithm)
{
    const struct domain_map *map = SHARED_GET(domain->map);
    return map && map->left_algorithms[algorithm];
}

bool domain_has_block(const struct domain *domain, const struct ip_addr *address)
{
    const struct domain_map *map = SHARED_GET(domain->map);
    return map && map->blocks.count && prefix_contains(&map->span, address) &&
           prefix_index_find(&map->blocks, address);
}

bool domain_has_core_address(const struct domain *domain, const struct ip_addr *address)
{
    const struct domain_map *map = SHARED_GET(domain->map);
    return map && (prefix_index_find(&map->owners, address) || prefix_index_find(&map->links, address) ||
                   domain_has_block(domain, address));
}

static struct vpn_next_hop *find_next_hop(const struct domain *domain, const struct ip_addr *address)
{
    HASH_EACH_MATCH(link, &domain->vpn_next_hops, ip6_hash(0, &address->v6)) {
        struct vpn_next_hop *next_hop = caa_container_of(link, struct vpn_next_hop, link);
        if (SAME(&next_hop->address, address))
            return next_hop;
    }
    return NULL;
}

struct vpn_next_hop *vpn_next_hop_get(struct domain *domain, const struct ip_addr *address)
{
    struct vpn_next_hop *next_hop = find_next_hop(domain, address);
    if (!next_hop) {
        next_hop = NEW(struct vpn_next_hop);
        *next_hop = (struct vpn_next_hop){.domain = domain, .address = *address};
        hash_insert(&domain->vpn_next_hops, &next_hop->link, ip6_hash(0, &address->v6));
    }
    next_hop->references++;
    return next_hop;
}

void vpn_next_hop_release(struct vpn_next_hop *next_hop)
{
    if (!next_hop || --next_hop->references)
        return;
    hash_remove(&next_hop->domain->vpn_next_hops, &next_hop->link);
    retire(next_hop);
}

void domain_list_vpn_next_hops(const struct domain *domain, address_list *list, size_t most)
{
    for (struct hash_link *link = NULL; (link = hash_next(&domain->vpn_next_hops, link));) {
        const struct ip_addr *address = &caa_container_of(link, struct vpn_next_hop, link)->address;
        size_t place = list->count;
        while (place && memcmp(&list->items[place - 1], address, sizeof(*address)) > 0)
            place--;
        *VECTOR_INSERT(list, place) = *address;
        list->count -= list->count > most;
    }
}

bool domain_has_vpn_next_hop(const struct domain *domain, const struct ip_addr *address)
{
    return find_next_hop(domain, address);
}
