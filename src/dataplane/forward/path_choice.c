/* Which of a route's paths a packet takes. */
#include "srv6d/dataplane/forward/path_choice.h"

#include "srv6d/dataplane/fib/delivery.h"
#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/next_hop.h"
#include "srv6d/packet/flow.h"

/* Tunnels in tunnels that are followed to see whether a path leads anywhere. */
enum {
    TUNNEL_DEPTH_MAX = 2,
    CHOICES_MAX = 64
};

static bool is_usable(struct forwarder *forwarder, const struct path *path, unsigned depth);

static bool is_untrusted(const struct path *path)
{
    return UNLIKELY(path->port && path->port->untrusted);
}

static bool tunnel_has_usable_path(struct forwarder *forwarder, const struct tunnel *tunnel, unsigned depth)
{
    struct ip_addr first = ip_from6(&tunnel->destination);
    const struct route *route = depth < TUNNEL_DEPTH_MAX ? vrf_lookup(forwarder->router->vrfs, &first) : NULL;
    unsigned dead_end = UINT32_MAX; /* the order of a blackhole or the like, which wins over all after it */
    for (size_t i = 0; route && i < route->count && path_order(route->paths[i]) <= dead_end; i++) {
        const struct path *path = route->paths[i];
        if (path->sid)
            return !path->sid->port ||
                   next_hop_is_reachable(forwarder, path->sid->port, &path->sid->config->nexthop);
        if (!path->port && !SHARED_GET(path->tunnel) && !path->details->vrf)
            dead_end = path_order(path);
        else if (!(is_untrusted(path) && router_in_block(forwarder->router, &first.v6)) &&
                 is_usable(forwarder, path, depth + 1))
            return true;
    }
    return false;
}

static bool is_usable(struct forwarder *forwarder, const struct path *path, unsigned depth)
{
    if (path->port && path->rank >= RANK_CONNECTED) {
        if (UNLIKELY(path->port->evi || path->target.bfd) && !path_delivers(forwarder->router, path))
            return false;
        return next_hop_is_reachable(forwarder, path->port, &path->next_hop);
    }
    const struct tunnel *tunnel = SHARED_GET(path->tunnel);
    return !tunnel || tunnel_has_usable_path(forwarder, tunnel, depth);
}

bool path_is_usable(struct forwarder *forwarder, const struct path *path)
{
    return !tunnel_drops(SHARED_GET(path->tunnel)) && is_usable(forwarder, path, 0);
}

static const struct path *by_weight(struct forwarder *forwarder, struct packet *packet,
                                    const struct path *const *choices, size_t count, uint64_t total)
{
    struct packet_meta *meta = &packet->meta;
    size_t chosen = forwarder_choice(forwarder, count);
    if (chosen < count)
        return choices[chosen];
    if (!meta->flow)
        meta->flow = flow_of_ip(packet_bytes(packet));
    /* Each lookup gets a salt of its own, or a choice in the VRF would fix the one in the core. */
    uint64_t salted = hash_mix(forwarder->router->flow_seed, meta->flow);
    uint64_t point = (uint32_t)hash_mix(hash_mix(salted, meta->passes), 0) * total >> 32;
    for (; --count && point >= (*choices)->target.weight; choices++)
        point -= (*choices)->target.weight;
    return *choices;
}

APART const struct path *path_choose(struct forwarder *forwarder, struct packet *packet,
                                     const struct route *route)
{
    const struct path *choices[CHOICES_MAX];
    size_t count = 0;
    uint64_t total = 0;
    for (size_t i = 0; i < route->count && count < CHOICES_MAX; i++) {
        const struct path *path = route->paths[i];
        if (count && path_order(path) != path_order(choices[0]))
            break;
        if (!(is_untrusted(path) && ip_is_for_block(forwarder->router, packet)) &&
            is_usable(forwarder, path, 0)) {
            choices[count++] = path;
            total += path->target.weight;
        }
    }
    if (count)
        return count == 1 ? choices[0] : by_weight(forwarder, packet, choices, count, total);
    /* A neighbor that has failed may yet answer, while a port that is down cannot send. */
    for (size_t i = 0; i < route->count; i++)
        if (route->paths[i]->port && port_is_up(route->paths[i]->port))
            return route->paths[i];
    return route->paths[0];
}
