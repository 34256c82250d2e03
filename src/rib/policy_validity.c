/*
 * Whether a segment list leads anywhere (RFC 9256 5.1). Every segment is checked, and not only the first.
 * Where an IGP runs, its database decides about the routers that it knows. Other segments need a route, and
 * only the IGP's own default route counts as one.
 */
#include "state.h"

#include "srv6d/packet/address_text.h"

/* A shorter route than any locator block is a default route, or a piece of one such as 2000::/3. */
enum {
    SPECIFIC_LENGTH_MIN = 16
};

struct segment_check {
    struct rib *rib;
    const struct sr_database *database;
    struct problem *problem;
    struct ip_prefix *lost;
    bool was_announced, was_routed;
    bool has_liveness, needs_new_proof;
};

static const struct path *path_that_leads(const struct route *route)
{
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (path->sid || !route_kind_leads_on(path->target.kind))
            return path->sid ? path : NULL;
        if (!path->port || port_is_up(path->port))
            return path;
    }
    return NULL;
}

static bool check_route(struct segment_check *check, const struct ip_addr *address,
                        const struct sr_router *owner)
{
    struct ip_prefix prefix;
    const struct route *route = vrf_match(check->rib->router->vrfs, address, &prefix);
    const struct path *path = path_that_leads(route);
    if (route && !path && !owner && route->paths[0]->origin == ORIGIN_ISIS)
        *check->lost = prefix;
    else if (path && prefix.length >= check->lost->length && prefix_contains(check->lost, address))
        *check->lost = (struct ip_prefix){0};
    bool is_igp = path && path->origin == ORIGIN_ISIS;
    bool is_specific = path && prefix.length >= SPECIFIC_LENGTH_MIN;
    check->rib->policies.leans_on_bgp |= !is_igp && !(path && path->sid);
    if (!path)
        return problem_set(check->problem, "no route leads to segment %s", ip_text(address).text);
    if (!check->database || path->sid || (is_igp && is_specific)) {
        check->was_routed |= is_igp;
        return true;
    }
    /* The router may be gone, or its prefix no longer leaked. Liveness can tell. */
    if (check->was_routed && !owner && is_igp && check->has_liveness) {
        check->was_routed = false;
        check->needs_new_proof = true;
    }
    if (check->was_routed && !owner)
        return problem_set(check->problem, "IS-IS no longer has a route to segment %s",
                           ip_text(address).text);
    return is_igp || is_specific ||
           problem_set(check->problem, "only a default route leads to segment %s, and that proves nothing",
                       ip_text(address).text);
}

static bool check_segment(struct segment_check *check, const struct ip6_addr *segment,
                          const struct sr_sid *sid)
{
    struct ip_addr address = ip_from6(segment);
    const struct sr_router *owner = check->database ? sr_owner(check->database, &address) : NULL;
    bool is_own = owner && owner->vertex == owner->area->graph.root;
    if (owner && !owner->is_reached)
        return problem_set(check->problem, "IS-IS does not reach %s, which has segment %s", owner->name,
                           ip_text(&address).text);
    /* During a reload, the IGP has yet to put its End.X SIDs back. */
    return (is_own && sid && check->rib->has_two_routers) || check_route(check, &address, owner);
}

/*
 * A written segment may be a container, with the CSIDs of several routers. What follows a router's CSID may
 * also be a service or binding SID's function. Those are never announced, so a SID is missed only if it was.
 */
static bool check_container(struct segment_check *check, const struct ip6_addr *container)
{
    struct ip6_addr rest = *container;
    const struct sr_router *last = NULL;
    while (!IS_ZERO(&rest)) {
        struct ip_addr address = ip_from6(&rest);
        const struct sr_router *owner = check->database ? sr_owner(check->database, &address) : NULL;
        const struct sr_sid *sid = owner ? sr_find_sid(check->database, &rest) : NULL;
        if ((owner || !last) && !check_segment(check, &rest, sid))
            return false;
        last = owner ? owner : last;
        if (!sid)
            return !last || !check->was_announced ||
                   problem_set(check->problem, "%s no longer announces segment %s", last->name,
                               ip6_text(container).text);
        rest = sr_sid_remainder(sid, &rest);
    }
    check->was_announced = last;
    return true;
}

/* RFC 9800 5.2: a local CSID is reached behind the CSID of its router. Zero if that is not the one before. */
static struct ip6_addr routable_form(const struct sr_database *database, const struct segment_list *list,
                                     size_t place)
{
    const struct ip6_addr *segment = &list->segments[place];
    struct ip_addr address = ip_from6(segment);
    if (!place || !starts_with_local_csid(segment, list->format) ||
        (database && sr_owner(database, &address)) ||
        (ip6_to_bits(segment) ^ ip6_to_bits(segment - 1)) & ip6_mask(list->format.block_length))
        return *segment;
    if (csid_count(segment - 1, list->format) != 1 || starts_with_local_csid(segment - 1, list->format))
        return (struct ip6_addr){0};
    return csid_unshift(segment, segment - 1, list->format.block_length, list->format.csid_length);
}

static bool check_depths(const struct sr_database *database, const struct policy *policy,
                         const struct segment_list *list, struct problem *problem)
{
    const struct sr_router *endpoint =
        policy->config->color.given && policy->endpoint.family ? sr_owner(database, &policy->endpoint) : NULL;
    struct depth_excess excess = sr_check_depths(database, list, endpoint);
    return !excess.router || problem_set(problem, "it needs a depth (%s) of %u at %s, which announces %u",
                                         excess.depth, excess.needed, excess.router->name, excess.announced);
}

static void start_new_trial(struct rib *rib, struct policy_path *path)
{
    path->trial++;
    path->liveness = LIVENESS_UNPROVEN;
    path->is_active = false;
    rib->policies.version++;
}

bool policy_path_check(struct rib *rib, const struct policy *policy, struct policy_path *path,
                       struct problem *problem)
{
    const struct sr_database *database = rib->policies.database;
    struct segment_list list =
        path->computed ? path->computed->list : policy_written_list(policy->config, &path->config->segments);
    uint32_t bit = 1;
    for (size_t i = 0; i < (policy->is_unconditional ? 1 : list.count); i++, bit <<= 1) {
        struct segment_check check = {rib,
                                      database,
                                      problem,
                                      &path->lost,
                                      path->computed || path->once_announced & bit,
                                      path->once_routed & bit,
                                      .has_liveness = policy->config->liveness};
        struct ip6_addr segment = path->computed ? list.segments[i] : routable_form(database, &list, i);
        bool is_valid = check_container(&check, &segment);
        if (!path->computed) {
            path->once_announced |= check.was_announced ? bit : 0;
            path->once_routed = (path->once_routed & ~bit) | (check.was_routed ? bit : 0);
        }
        if (check.needs_new_proof)
            start_new_trial(rib, path);
        if (!is_valid)
            return false;
    }
    /* A computed list keeps to the depths already, and `segments` was never held to them. */
    return !database || path->computed || policy->config->segments.count ||
           check_depths(database, policy, &list, problem);
}
