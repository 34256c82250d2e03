/* The topic "isis" with `find`: what this router's levels know of a router that the asker's do not show. */
#include "answer.h"
#include "srv6d/oam/query/igp_map.h"

/* Both lists fit into one answer. */
enum {
    CUTS_TOLD_MAX = 4,
    BORDERS_TOLD_MAX = 6
};

static bool leads_on(const struct answering *answering, const struct ip_addr *address)
{
    const struct route *route = vrf_lookup(answering->router->vrfs, address);
    return route && route_kind_leads_on(route->paths[0]->target.kind);
}

static json_t *router_json(const struct igp_router *router)
{
    json_t *item = json_object();
    field_text(item, "id", isis_node_text(router->id).text);
    field_address(item, "node", &router->address);
    field_text(item, "name", router->name);
    return item;
}

static void describe_cuts(json_t *answer, const struct igp_map *map, const struct igp_router *lost)
{
    struct igp_cut cuts[IGP_CUTS_MAX];
    size_t count = igp_find_cuts(map, lost, cuts);
    for (size_t i = 0; i < count && i < CUTS_TOLD_MAX; i++) {
        json_t *item = json_object();
        field_set(item, "near", router_json(cuts[i].near));
        field_set(item, "far", router_json(cuts[i].far));
        if (cuts[i].is_overload)
            field_flag(item, "is_overload", true);
        field_append(answer, "cuts", item);
    }
}

/* Zero unless it is worth asking. A border that has lost the router may still have addresses like its. */
static unsigned promise_of(const struct igp_map *map, const struct igp_router *router,
                           const struct ip_addr *address)
{
    enum {
        LEADS_THERE = 256
    };
    unsigned shared = 0;
    if (!router->is_reached || !router->runs_level_2 || router == map->self || !router->address.family)
        return 0;
    VECTOR_EACH(own, &router->prefixes) {
        ip6_bits different = ip6_to_bits(&own->prefix.addr.v6) ^ ip6_to_bits(&address->v6);
        while (shared < own->prefix.length && !(different & ip6_mask(shared + 1)))
            shared++;
    }
    return 1 + shared + LEADS_THERE * igp_leads_toward(router, address);
}

static void describe_borders(json_t *answer, const struct igp_map *map, const struct ip_addr *address)
{
    struct {
        const struct igp_router *router;
        unsigned promise;
    } best[BORDERS_TOLD_MAX + 1] = {0};
    VECTOR_EACH(router, &map->routers) {
        unsigned promise = promise_of(map, router, address);
        size_t place = BORDERS_TOLD_MAX;
        for (; place && best[place - 1].promise < promise; place--)
            best[place] = best[place - 1];
        best[place].router = router;
        best[place].promise = promise;
    }
    for (size_t i = 0; i < BORDERS_TOLD_MAX && best[i].promise; i++)
        field_append(answer, "borders", string_json(ip_text(&best[i].router->address).text));
}

static bool is_in_a_prefix(const struct igp_map *map, const struct ip_addr *sid)
{
    VECTOR_EACH(router, &map->routers) {
        const struct igp_prefix *prefix = router->is_reached ? igp_prefix_at(router, sid) : NULL;
        if (prefix && !prefix->is_passed_on)
            return true;
    }
    return false;
}

/* The SID's own router comes first, and then this one. */
static void describe_outsider(json_t *answer, const struct igp_map *map, const struct igp_router *owner,
                              const struct ip_addr *sid)
{
    VECTOR_EACH(locator, &owner->flexible_locators) {
        const struct igp_router *router =
            algorithm_is_in(&owner->algorithms, locator->algorithm) ? map->self : owner;
        if (!router || !prefix_contains(&locator->prefix, sid) ||
            algorithm_is_in(&router->algorithms, locator->algorithm))
            continue;
        field_set(answer, "outsider", router_json(router));
        field_number(answer, "algorithm", locator->algorithm);
    }
}

void describe_whereabouts(const struct answering *answering, const struct isis *isis)
{
    struct ip_addr address = field_get_address(answering->question, "find"),
                   sid = field_get_address(answering->question, "sid");
    const struct ip_addr *aim = sid.family == FAMILY_IP6 ? &sid : &address;
    json_t *answer = answering->answer;
    struct igp_map map;
    if (address.family != FAMILY_IP6)
        return;
    igp_map_read(&map, isis);
    const struct igp_router *owner = igp_router_at(&map, &address);
    owner = owner ? owner : igp_locator_owner(&map, &address);
    const struct igp_router *renamed = owner && owner->is_reached ? NULL : igp_locator_owner(&map, aim);
    if (renamed && renamed->is_reached)
        field_set(answer, "owner_of_sid", router_json(renamed));
    bool is_reached = owner && owner->is_reached, is_routed = leads_on(answering, aim);
    const struct igp_router *lost = owner ? owner : igp_lost_border(&map, &address);
    field_text(answer, "found", is_reached ? "reached" : owner ? "lost" : "nothing");
    field_flag(answer, "is_routed", is_routed && leads_on(answering, &address));
    if (owner)
        field_set(answer, "owner", router_json(owner));
    if (is_reached && aim == &sid && (owner == map.self || !is_routed) && !is_in_a_prefix(&map, &sid))
        field_flag(answer, "lacks_locator", true);
    if (is_reached)
        describe_outsider(answer, &map, owner, aim);
    if (map.self && map.self->is_overloaded && isis->runs == ISIS_BOTH_LEVELS)
        field_flag(answer, "is_closed", true);
    VECTOR_EACH(summary, &isis->settings.summaries)
        if (!is_routed && prefix_contains(summary, aim))
            field_text(answer, "summary", prefix_text(summary).text);
    if (lost && !is_reached)
        describe_cuts(answer, &map, lost);
    if (!is_reached)
        describe_borders(answer, &map, &address);
    igp_map_free(&map);
}
