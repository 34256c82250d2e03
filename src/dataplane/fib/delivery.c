/* Whether a path delivers, and whether BGP offers it. */
#include "srv6d/dataplane/fib/delivery.h"

#include "srv6d/dataplane/fib/signalled.h"

enum {
    SIGHTINGS_MAX = 65536 /* they stay until the node ends */
};

struct sighting {
    struct hash_link link;
    uint32_t irb_id, port_id; /* the second is zero for a next hop at another PE */
    struct ip_addr address;
};

static uint64_t sighting_hash(const struct path *path)
{
    return hash_bytes(path->port->id, &path->next_hop, sizeof(path->next_hop));
}

static struct sighting *find_sighting(const struct router *router, const struct path *path)
{
    uint64_t hash = sighting_hash(path);
    HASH_EACH_MATCH(link, &router->state->sightings, hash) {
        struct sighting *sighting = caa_container_of(link, struct sighting, link);
        if (sighting->irb_id == path->port->id && SAME(&sighting->address, &path->next_hop))
            return sighting;
    }
    return NULL;
}

static const struct mac_entry *next_hops_mac(const struct evi *evi, const struct path *path)
{
    const struct binding *binding = binding_find(evi->table, 0, &path->next_hop);
    return binding ? mac_find(evi->table, binding->key) : NULL;
}

void delivery_remember(const struct router *router, const struct path *path)
{
    const struct evi *evi = path->port->evi;
    const struct mac_entry *host = evi ? next_hops_mac(evi, path) : NULL;
    if (!host)
        return;
    const struct port *port = evi_local_port(evi, &host->location, 0);
    struct sighting *sighting = find_sighting(router, path);
    if (sighting) {
        SHARED_SET(sighting->port_id, port ? port->id : 0);
    } else if (port && router->state->sightings.count < SIGHTINGS_MAX) {
        sighting = NEW(struct sighting);
        *sighting =
            (struct sighting){.irb_id = path->port->id, .port_id = port->id, .address = path->next_hop};
        hash_insert(&router->state->sightings, &sighting->link, sighting_hash(path));
    }
}

static enum delivery to_location(const struct evi *evi, const struct mac_location *location)
{
    const struct port *port = evi_local_port(evi, location, 0);
    if (port && port_is_up(port))
        return DELIVERY_DIRECT;
    bool is_remote =
        location->place == MAC_AT_SID ||
        (location->place == MAC_AT_ESI && (!IS_ZERO(&location->sid) || evi_reaches_esi(evi, &location->esi)));
    return is_remote ? DELIVERY_BRIDGED : DELIVERY_NONE;
}

/*
 * An IRB port never loses carrier. What counts is whether it reaches the path's Ethernet segment, or its next
 * hop's MAC.
 */
static enum delivery over_irb(const struct router *router, const struct evi *evi, const struct path *path)
{
    if (!IS_ZERO(&path->details->esi)) /* RFC 9136 3.2 */
        return to_location(evi, &(struct mac_location){.place = MAC_AT_ESI, .esi = path->details->esi});
    const struct mac_entry *host = next_hops_mac(evi, path);
    if (host)
        return to_location(evi, &host->location);
    const struct sighting *seen = find_sighting(router, path);
    const struct port *last =
        seen ? evi_local_port(
                   evi, &(struct mac_location){.place = MAC_AT_PORT, .port_id = SHARED_GET(seen->port_id)}, 0)
             : NULL;
    if (last && !port_is_up(last))
        return to_location(evi, (struct mac_location[]){evi_location_of(last)});
    VECTOR_EACH(member, &evi->ports)
        if (port_is_up(*member))
            return DELIVERY_DIRECT;
    const struct evi_remotes *remotes = SHARED_GET(evi->remotes);
    return evi->config->floods.count || (remotes && remotes->floods.count) ? DELIVERY_BRIDGED : DELIVERY_NONE;
}

enum delivery path_delivery(const struct router *router, const struct path *path)
{
    const struct port *port = path->port;
    if (!port)
        return DELIVERY_DIRECT;
    if (!port_is_up(port))
        return DELIVERY_NONE;
    if (path->rank < RANK_CONNECTED) /* an address of this node */
        return DELIVERY_DIRECT;
    /* RFC 5882 3.2: a static route has no other sign of life, so it needs its session up. */
    enum next_hop_health health = path->next_hop.family
                                      ? next_hop_health(&router->state->next_hops, port->id, &path->next_hop)
                                      : NEXT_HOP_ALIVE;
    if (health == NEXT_HOP_FALLEN || (path->target.bfd && health != NEXT_HOP_ALIVE))
        return DELIVERY_BARRED;
    return port->evi ? over_irb(router, port->evi, path) : DELIVERY_DIRECT;
}

static bool is_whole_network(const struct port_config *port, const struct ip_prefix *prefix)
{
    VECTOR_EACH(own, &port->addresses)
        if (SAME(own, prefix))
            return true;
    return false;
}

enum announce path_announce_word(const struct vrf *vrf, const struct path *path,
                                 const struct ip_prefix *prefix)
{
    if (path_is_written(path))
        return path->origin == ORIGIN_STATIC ? ANNOUNCE_STATIC : ANNOUNCE_CONTROL;
    if (path->target.kind == ROUTE_LOCATOR)
        return ANNOUNCE_LOCATOR;
    if (path->target.kind == ROUTE_LOCAL && !path->details->port)
        return vrf_is_default(vrf) ? ANNOUNCE_ADDRESS : ANNOUNCE_CONNECTED;
    if (path->target.kind == ROUTE_LOCAL)
        return is_whole_network(path->details->port, prefix) ? ANNOUNCE_CONNECTED : 0;
    return path->target.kind == ROUTE_CONNECTED ? ANNOUNCE_CONNECTED : 0;
}

bool path_is_exported(const struct vrf *vrf, const struct path *path, const struct ip_prefix *prefix)
{
    const struct bgp_vrf_config *bgp = &vrf->config->bgp;
    bool is_customers = path->origin == ORIGIN_BGP && !path->details->rd.given && !path_is_tunnel(path) &&
                        !path->details->vrf;
    return (bgp_vrf_config_exports(bgp) || bgp->srv6) &&
           bgp->announce & (is_customers ? ANNOUNCE_BGP : path_announce_word(vrf, path, prefix));
}
