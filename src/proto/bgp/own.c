/* Puts a VRF's own routes, those that it announces, into its BGP table. */
#include "srv6d/dataplane/fib/delivery.h"
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/bgp/wire/evpn_nlri.h"

enum {
    BACKUP_LOCAL_PREF = BGP_DEFAULT_LOCAL_PREF / 2,
    FIRST_BUCKETS = 8
};

/* A next hop that may come and go while its port stays up: by BFD, or with an EVI's ports, MACs and PEs. */
struct own_hop {
    struct hash_link link;
    struct own_hop_key {
        uint32_t port_id, port_index; /* a pointer would not outlive a reload */
        struct ip_addr address;
        struct esi esi;
        bool needs_bfd, delivered;
    } key;
};

static void watch_hop(struct bgp_vrf *vrf, const struct path *path, bool delivers)
{
    struct own_hop_key key;
    memset(&key, 0, sizeof(key));
    key.port_id = path->port->id;
    key.port_index = (uint32_t)path->port->config->index;
    key.address = path->next_hop;
    key.esi = path->details->esi;
    key.needs_bfd = path->target.bfd;
    key.delivered = delivers;
    uint64_t hash = hash_bytes(0, &key, sizeof(key));
    if (!vrf->own_hops.buckets)
        hash_init(&vrf->own_hops, FIRST_BUCKETS);
    HASH_EACH_MATCH(link, &vrf->own_hops, hash)
        if (SAME(&caa_container_of(link, struct own_hop, link)->key, &key))
            return;
    struct own_hop *hop = NEW(struct own_hop);
    memcpy(&hop->key, &key, sizeof(key));
    hash_grow(&vrf->own_hops);
    hash_insert(&vrf->own_hops, &hop->link, hash);
    vrf->has_irb_routes |= path->port->evi != NULL;
}

static bool has_changed(const struct router *router, const struct own_hop_key *hop)
{
    if (hop->port_index >= router->config->ports.count || router->ports[hop->port_index].id != hop->port_id)
        return true;
    struct path path = {.port = &router->ports[hop->port_index],
                        .next_hop = hop->address,
                        .target.bfd = hop->needs_bfd,
                        .details = &(struct path_details){.esi = hop->esi},
                        .rank = RANK_STATIC};
    delivery_remember(router, &path);
    return path_delivers(router, &path) != hop->delivered;
}

static void forget_hops(struct bgp_vrf *vrf)
{
    if (!vrf->own_hops.buckets)
        return;
    for (struct hash_link *link = hash_next(&vrf->own_hops, NULL), *next; link; link = next) {
        next = hash_next(&vrf->own_hops, link);
        free(caa_container_of(link, struct own_hop, link));
    }
    hash_free(&vrf->own_hops);
    vrf->own_hops = (struct hash_table){0};
    vrf->has_irb_routes = false;
}

static const struct path *announced_path(const struct bgp_speaker *speaker, struct bgp_vrf *vrf,
                                         const struct ip_prefix *prefix, const struct route *route)
{
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (!(path_announce_word(vrf->running, path, prefix) & vrf->running->config->bgp.announce))
            continue;
        bool delivers = path_delivers(speaker->router, path);
        if (path->port && path->rank >= RANK_CONNECTED && (path->port->evi || path->next_hop.family)) {
            delivery_remember(speaker->router, path);
            watch_hop(vrf, path, delivers);
        }
        if (delivers)
            return path;
    }
    return NULL;
}

static void update_prefix(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const struct ip_prefix *prefix,
                          const struct route *route)
{
    struct bgp_table *table = &vrf->tables[family_index(prefix->addr.family)];
    struct bgp_key key = bgp_key_make(table->family, prefix, NULL);
    const struct path *own = announced_path(speaker, vrf, prefix, route);
    if (!own) {
        if (vrf->own->received)
            bgp_route_withdraw(speaker, table, key.bytes, vrf->own, 0);
        return;
    }
    struct bgp_draft draft;
    bgp_draft_open(&draft, NULL);
    if (own->rank == RANK_BACKUP)
        draft.values.local_pref = BACKUP_LOCAL_PREF;
    /* The overlay index travels with the route, so that EVPN hears when another path takes over. */
    struct evpn_fields index = {.esi = path_announced_esi(own), .gateway = own->details->gateway};
    if (!IS_ZERO(&index))
        draft.parts[PART_EVPN] = (struct bytes){(const uint8_t *)&index, sizeof(index)};
    struct bgp_attributes *attributes = bgp_attributes_intern(&speaker->attributes, &draft);
    struct bgp_path *path = bgp_path_get(
        speaker, table->family,
        (struct bgp_path_key){.source = vrf->own, .received = attributes, .attributes = attributes});
    bgp_route_set(speaker, table, key.bytes, path);
    bgp_path_release(speaker, path);
    bgp_attributes_release(&speaker->attributes, attributes);
}

void bgp_own_rescan(struct bgp_vrf *vrf)
{
    vrf->scanning = vrf->running && (vrf->running->config->bgp.announce || vrf->own->received);
    vrf->scanned = (struct ip_prefix){0};
    forget_hops(vrf);
}

void bgp_own_follow_hops(const struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    for (struct hash_link *link = NULL; vrf->own_hops.count && (link = hash_next(&vrf->own_hops, link));)
        if (has_changed(speaker->router, &caa_container_of(link, struct own_hop, link)->key)) {
            bgp_own_rescan(vrf);
            return;
        }
}

void bgp_own_forget(struct bgp_vrf *vrf)
{
    VECTOR_FREE(&vrf->own_changes);
    forget_hops(vrf);
}

struct scan {
    struct bgp_speaker *speaker;
    struct bgp_vrf *vrf;
    size_t *budget;
};

static bool visit(void *context, const struct ip_prefix *prefix, const void *route)
{
    struct scan *scan = context;
    update_prefix(scan->speaker, scan->vrf, prefix, route);
    scan->vrf->scanned = *prefix;
    return --*scan->budget;
}

void bgp_own_update(struct bgp_speaker *speaker, struct bgp_vrf *vrf, size_t *budget)
{
    if (vrf->has_irb_routes) /* an EVI does not say when a MAC has moved */
        bgp_own_follow_hops(speaker, vrf);
    for (; vrf->running && vrf->own_changes.count && *budget; --*budget) {
        const struct ip_prefix *prefix = &vrf->own_changes.items[--vrf->own_changes.count];
        update_prefix(speaker, vrf, prefix, vrf_exact(vrf->running, prefix));
    }
    if (!vrf->running || !vrf->own_changes.count)
        VECTOR_FREE(&vrf->own_changes);
    if (vrf->scanning && *budget) {
        struct ip_prefix after = vrf->scanned;
        vrf->scanning = !vrf_walk(vrf->running, after.addr.family ? &after : NULL, visit,
                                  &(struct scan){speaker, vrf, budget});
    }
}
