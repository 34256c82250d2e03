/*
 * What the routing protocols know of the other routers, for names, validation's guard, errors and masking.
 * The control loop writes it, and any thread reads it.
 */
#pragma once

#include "srv6d/config/syntax/addresses.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/prefix_index.h"

struct domain_router {
    char *name;              /* safe on a terminal; NULL if it gives none */
    struct ip_addr ip4, ip6; /* its first of each family, if any */
    bool reached;            /* by the IGP's last computation */
};

/* One reading of the IGP's database. Once published it never changes. */
struct domain_map {
    VECTOR(struct domain_router *) routers;
    struct prefix_index owners; /* addresses and locators, to their routers */
    struct prefix_index blocks, links;
    struct ip_prefix span;               /* holds all the blocks */
    bool left_algorithms[UINT8_MAX + 1]; /* by number: this router is to take part, and cannot */
};

struct domain {
    struct domain_map *map; /* NULL with no IGP */
    struct hash_table vpn_next_hops;
};

void domain_init(struct domain *domain);
void domain_free(struct domain *domain);

/* The name is copied. Add the routers that are reached first. */
struct domain_router *domain_map_add_router(struct domain_map *map, const char *name, bool reached);
void domain_map_add_address(struct domain_map *map, struct domain_router *router,
                            const struct ip_addr *address);
/* `block_length` is the locator's own, unless its SIDs are compressed and so fill the whole block. */
void domain_map_add_locator(struct domain_map *map, struct domain_router *router,
                            const struct ip_prefix *locator, unsigned block_length);
/* It stands for routers of another area, which cannot be told apart. `is_block` if it holds their locators.
 */
void domain_map_add_summary(struct domain_map *map, const struct ip_prefix *prefix, bool is_block,
                            bool reached);
void domain_map_add_link(struct domain_map *map, const struct ip_prefix *prefix);
/* Takes the map over. It may be NULL. */
void domain_publish(struct domain *domain, struct domain_map *map);

/* The one router that has this address, or the locator of this SID. Or NULL. It lasts for the turn. */
const struct domain_router *domain_router_at(const struct domain *domain, const struct ip_addr *address);
/* Its host name, or NULL. */
const char *domain_name(const struct domain *domain, const struct ip_addr *address);
/* Is this an address of a router that is reached, or in one of its locators? */
bool domain_has_member(const struct domain *domain, const struct ip_addr *address);
bool domain_has_block(const struct domain *domain, const struct ip_addr *address);
bool domain_has_left_algorithm(const struct domain *domain, uint8_t algorithm);
/* Might a core router send an error from this address? */
bool domain_has_core_address(const struct domain *domain, const struct ip_addr *address);

/* The next hop of a VPN route, which is the address of a PE. Each reference is released once. */
struct vpn_next_hop *vpn_next_hop_get(struct domain *domain, const struct ip_addr *address);
void vpn_next_hop_release(struct vpn_next_hop *next_hop);
/* Adds the lowest so many, in order. */
void domain_list_vpn_next_hops(const struct domain *domain, address_list *list, size_t most);
bool domain_has_vpn_next_hop(const struct domain *domain, const struct ip_addr *address);
