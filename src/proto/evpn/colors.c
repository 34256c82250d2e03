/*
 * Steers an EVI's frames by the colors of its routes (RFC 9256 8.4). A MAC's entry holds only a SID, so all
 * the frames for one SID go one way. Where its routes differ, the colors that came last decide.
 */
#include "state.h"

/* The routes that have one SID and the same colors. */
struct colored_sid {
    struct hash_link link;
    struct tunnel_end *end;
    const struct color_steering *colors;
    size_t routes;
    uint64_t arrival;
};

static uint64_t hash_of(const struct tunnel_end *end)
{
    return end->link.hash;
}

static struct colored_sid *find(const struct evpn *evpn, const struct evpn_learned *route)
{
    HASH_EACH_MATCH(link, &evpn->colored_sids, hash_of(route->end)) {
        struct colored_sid *sid = caa_container_of(link, struct colored_sid, link);
        if (sid->end == route->end && sid->colors == route->colors)
            return sid;
    }
    return NULL;
}

static void choose(struct evpn *evpn, struct tunnel_end *end)
{
    struct node_state *state = evpn->router->state;
    const struct colored_sid *latest = NULL;
    HASH_EACH_MATCH(link, &evpn->colored_sids, hash_of(end)) {
        const struct colored_sid *sid = caa_container_of(link, struct colored_sid, link);
        if (sid->end == end && (!latest || sid->arrival > latest->arrival))
            latest = sid;
    }
    SHARED_SET(state->steered_ends, state->steered_ends + !!latest - !!end->steering);
    SHARED_SET(end->steering, latest ? color_steering_of(latest->colors) : NULL);
}

void colors_steer(struct evpn *evpn, const struct evpn_learned *route)
{
    if (!route->colors)
        return;
    struct colored_sid *sid = find(evpn, route);
    if (!sid) {
        sid = NEW(struct colored_sid);
        *sid = (struct colored_sid){.end = route->end, .colors = route->colors, .arrival = ++evpn->arrivals};
        hash_insert(&evpn->colored_sids, &sid->link, hash_of(route->end));
        hash_grow(&evpn->colored_sids);
        choose(evpn, route->end);
    }
    sid->routes++;
}

void colors_forget(struct evpn *evpn, const struct evpn_learned *route)
{
    struct colored_sid *sid = route->colors ? find(evpn, route) : NULL;
    if (!sid || --sid->routes)
        return;
    hash_remove(&evpn->colored_sids, &sid->link);
    free(sid);
    choose(evpn, route->end);
}

/* Most routers have no such policy, and then no route is looked at. */
const struct active_path *evpn_dropping_policy(const struct evpn *evpn, const struct evi *evi,
                                               const struct vpws *vpws)
{
    bool any_drops = false;
    for (struct hash_link *link = NULL; evpn && (link = hash_next(&evpn->colored_sids, link));)
        any_drops |= color_steering_drops(caa_container_of(link, struct colored_sid, link)->colors);
    for (size_t i = 0; any_drops && i < evpn->learned.count; i++)
        for (const struct evpn_learned *route = evpn->learned.items[i]; route; route = route->next)
            for (size_t j = 0; route->obstacle == policy_has_no_path && j < route->import_count; j++) {
                const struct evpn_service *service = route->imports[j].service;
                if (service && service->evi == evi && service->vpws == vpws &&
                    color_steering_drops(route->colors))
                    return color_steering_of(route->colors)->active;
            }
    return NULL;
}

const char *evpn_route_obstacle(const struct evpn *evpn, uint32_t number, const struct bgp_path *path,
                                const char **policy)
{
    const struct evpn_learned *route =
        evpn && number < evpn->learned.count ? evpn->learned.items[number] : NULL;
    while (route && route->path != path)
        route = route->next;
    if (route && route->obstacle == policy_has_no_path)
        *policy = color_steering_of(route->colors)->active->policy;
    return route ? route->obstacle : bgp_path_why_unusable(path);
}
