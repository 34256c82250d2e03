/* What the IS-IS database shows: a prefix that is not in it or is in it twice, and where the core is broken.
 */
#include "igp.h"

#include "algorithms.h"
#include "cuts.h"
#include "other_areas.h"

enum {
    ROUTERS_ASKED_MAX = 64
};

static const struct igp_router *router_of(const struct round *round, const struct igp_link *link)
{
    return &round->why->igp.routers.items[link->to];
}

static bool is_lost_in_silence(const verdict_list *findings)
{
    VECTOR_EACH(finding, findings)
        if (finding->cause == CAUSE_CORE_LOSS || finding->cause == CAUSE_RETURN_LOSS ||
            (finding->cause == CAUSE_LOSSY_LINK && finding->is_by_exclusion))
            return true;
    return false;
}

static const struct ip_addr *named(struct round *round, const struct igp_router *router)
{
    why_name_router(&round->why->facts, &router->address, router->name);
    return &router->address;
}

static void judge_ports_of(struct round *round, const struct ip_addr *router)
{
    const json_t *answer = ask_circuits(round, router);
    bool is_untrusted = field_has(answer, "untrusted_port");
    /* A strict check does no harm while all paths are the same in both directions. */
    if (!is_untrusted && !(field_has(answer, "strict_port") && round_has_changed(round, router)))
        return;
    struct verdict *finding = round_find(
        round, CAUSE_CORE_LOSS, router,
        "Packets to or from %s are lost in the core, and port %s of %s runs IS-IS with %s.", round->target,
        field_get_text(answer, is_untrusted ? "untrusted_port" : "strict_port"), IN_FULL_AT(round, router),
        is_untrusted ? "`trusted = no`: no SRv6 passes there"
                     : "`source-check = strict`, which drops what comes by another way than the one back");
    round->has_bad_side_way |= is_untrusted;
    finding->share = round->why->core.verdict.share ? round->why->core.verdict.share : finding->share;
    finding->explains = CAUSE_BIT(CAUSE_CORE_LOSS) | CAUSE_BIT(CAUSE_RETURN_LOSS) |
                        (is_untrusted ? CAUSE_BIT(CAUSE_LOSSY_LINK) : 0);
    verdict_advise(finding, is_untrusted ? "Trust that port, or take it out of IS-IS."
                                         : "Use `source-check = loose` on core ports, or none.");
}

/* IS-IS leads packets over such a port all the same, and they are dropped with no error. */
void judge_untrusted_ports(struct round *round)
{
    if (round->is_proven ||
        (!is_lost_in_silence(&round->why->core.findings) && !is_lost_in_silence(&round->findings)))
        return;
    VECTOR_EACH(router, &round->why->igp.routers)
        if (router->is_reached)
            judge_ports_of(round, &router->address);
}

/* Where two have one address, only the name tells them apart. */
static void name_culprit(struct verdict *finding, const struct igp_router *router)
{
    snprintf(finding->node_name, sizeof(finding->node_name), "%s", router->name ? router->name : "");
}

static const char *igp_name(const struct igp_router *router)
{
    return router->name ? router->name : "a router with no name";
}

bool explain_by_duplicate(struct round *round, const struct ip_addr *router, const struct ip_addr *address)
{
    const struct igp_map *map = &round->why->igp;
    const struct igp_router *owner = igp_router_at(map, router);
    const struct igp_prefix *own = owner && address->family ? igp_prefix_at(owner, address) : NULL;
    if (!own || own->is_anycast || !owner->is_reached || (own->prefix.length < 128 && !own->is_locator))
        return false;
    VECTOR_EACH(other, &map->routers) {
        const struct igp_prefix *same =
            other != owner && other->is_reached ? igp_prefix_at(other, address) : NULL;
        if (!same || same->prefix.length < own->prefix.length || same->is_anycast)
            continue;
        const struct ip_addr *suspect = round_suspect(round, named(round, other), named(round, owner));
        struct verdict *finding =
            round_find(round, CAUSE_DUPLICATE_ID, suspect,
                       "%s and %s both announce %s in IS-IS, and packets for the one reach the other.",
                       igp_name(owner), igp_name(other), prefix_text(&same->prefix).text);
        name_culprit(finding, suspect == &other->address ? other : owner);
        return blame_core(finding, own->is_locator ? "Give one of them a locator of its own."
                                                   : "Give one of them an address of its own.");
    }
    return false;
}

/* Neither twin answers. The one whose LSP is held at present stands for both. */
static bool blame_silent_twin(struct round *round, const json_t *own)
{
    VECTOR_EACH(router, &round->why->igp.routers)
        if (router->address.family && field_is(own, "duplicate_id", isis_node_text(router->id).text))
            return blame_core(round_find(round, CAUSE_DUPLICATE_ID, named(round, router), "%s.",
                                         field_get_text(own, "duplicate")),
                              "Give one of them a `system-id` of its own.");
    return false;
}

bool explain_by_system_id(struct round *round)
{
    struct ip_addr twins[2];
    size_t count = 0;
    const json_t *own = ask_circuits(round, &round->self);
    const char *id = NULL;
    address_list all = {0};
    VECTOR_PUSH(&all, round->self);
    VECTOR_EACH(router, &round->why->igp.routers)
        if (all.count < ROUTERS_ASKED_MAX && router != round->why->igp.self)
            VECTOR_PUSH(&all, router->address);
    VECTOR_EACH(pe, &round->why->pes)
        if (all.count < ROUTERS_ASKED_MAX)
            VECTOR_PUSH(&all, *pe);
    VECTOR_EACH(address, &all) {
        const json_t *answer = field_has(own, "duplicate") ? ask_circuits(round, address) : NULL;
        if (field_get_flag(answer, "has_twin") && count < COUNT_OF(twins) &&
            !(count && SAME(&twins[0], address))) {
            twins[count++] = *address;
            id = field_get_text(answer, "system_id");
        }
    }
    VECTOR_FREE(&all);
    if (!count)
        return blame_silent_twin(round, own);
    const struct ip_addr *suspect = round_suspect(round, &twins[0], &twins[count - 1]);
    verdict_add(&round->doubt, EVIDENCE_WRONG, "%s", field_get_text(own, "duplicate"));
    return blame_core(
        round_find(round, CAUSE_DUPLICATE_ID, suspect,
                   "%s and %s have the same IS-IS system id, %s, so routes to both come and go.",
                   IN_FULL_AT(round, &twins[0]), count > 1 ? IN_FULL_AT(round, &twins[1]) : "another router",
                   id),
        "Give one of them a `system-id` of its own.");
}

static bool blame_map_cuts(struct round *round, const struct igp_router *lost, const struct igp_cut *found,
                           size_t count)
{
    struct cuts cuts = {*named(round, lost), .count = count};
    for (size_t i = 0; i < count; i++)
        cuts.items[i] = (struct cut){{*named(round, found[i].near), isis_node_text(found[i].near->id)},
                                     {*named(round, found[i].far), isis_node_text(found[i].far->id)},
                                     found[i].is_overload};
    return blame_cuts(round, &cuts);
}

static bool blame_cuts_toward(struct round *round, const struct igp_router *lost)
{
    struct igp_cut cuts[IGP_CUTS_MAX];
    return blame_map_cuts(round, lost, cuts, igp_find_cuts(&round->why->igp, lost, cuts));
}

/* The router has left no LSP behind, or was never reached. The circuits that are down say where the core
 * ends. */
static bool blame_dead_circuit(struct round *round, const struct ip_addr *lost)
{
    const struct ip_addr *border = NULL;
    const json_t *reason = NULL;
    unsigned asked = 0, borders = 0;
    VECTOR_EACH(router, &round->why->igp.routers) {
        if (!router->is_reached || asked++ >= ROUTERS_ASKED_MAX)
            continue;
        const json_t *answer = ask_circuits(round, named(round, router));
        borders += field_has(answer, "circuits");
        EACH_IN(circuit, answer, "circuits")
        {
            verdict_add(&round->doubt, EVIDENCE_LOST, "port %s of %s has no adjacency: %s",
                        field_get_text(circuit, "port"), NAME_AT(round, &router->address),
                        field_get_text(circuit, "why"));
            if (!border || field_get_flag(circuit, "refuses") || field_get_flag(circuit, "is_off")) {
                border = &router->address;
                reason = circuit;
            }
        }
    }
    return border && blame_circuit(round, lost, border, reason, borders == 1 ? border : lost);
}

static bool is_alone(const struct igp_map *map)
{
    VECTOR_EACH(router, &map->routers)
        if (router->is_reached && router != map->self)
            return false;
    return true;
}

/* The default route that leads out of an area says nothing of the routers within it. */
static bool is_routed(const struct round *round, const struct ip_addr *address)
{
    const struct vrf *core = round->why->node->router->vrfs;
    const struct route *route = vrf_lookup(core, address);
    const struct igp_router *owner = igp_router_at(&round->why->igp, address);
    struct ip_prefix prefix;
    if (route && route->paths[0]->origin == ORIGIN_ISIS && owner && !owner->is_reached &&
        vrf_match(core, address, &prefix) && !prefix.length)
        return false;
    return route && route_kind_leads_on(route->paths[0]->target.kind);
}

static bool lacks_locator(struct round *round, const struct igp_router *owner, const struct ip_addr *sid)
{
    if (sid->family != FAMILY_IP6 || igp_prefix_at(owner, sid) ||
        (owner != round->why->igp.self && is_routed(round, sid)))
        return false;
    VECTOR_EACH(router, &round->why->igp.routers)
        if (router->is_reached && igp_prefix_at(router, sid))
            return false;
    return blame_missing_locator(round, named(round, owner), sid);
}

/* Then it belongs in this node's own area. */
static bool is_summarized_here(const struct round *round, const struct ip_addr *address)
{
    const struct isis_config *config = round->why->node->router->config->isis;
    VECTOR_EACH(summary, &config->summaries)
        if (prefix_contains(summary, address))
            return true;
    return false;
}

bool doubt_other_area(struct round *round, const struct ip_addr *router)
{
    if (!round->why->igp.has_other_areas || SAME(router, &round->self) ||
        igp_router_at(&round->why->igp, router))
        return false;
    /* The address may then be what was changed here. */
    if (round_has_changed(round, &round->self) && is_in_no_area(round, router))
        return false;
    if (is_summarized_here(round, router))
        round_doubt(round,
                    "See that the address is right, and look at `show isis` at its router's neighbors.",
                    "%s is in a summary of this node, and no router of its area announces it.",
                    IN_FULL_AT(round, router));
    else
        round_doubt(round, "Ask `why` about that address at a router of its area that runs both levels.",
                    "%s %s, and is in none of the IS-IS areas whose links this node knows.",
                    IN_FULL_AT(round, router),
                    is_routed(round, router) ? "does not answer" : "cannot be reached");
    round->doubt.explains |= EXPLAINS_THE_CORE;
    return true;
}

/* A summary or the default route leads toward the router, and proves nothing. */
static bool explain_hidden_router(struct round *round, const struct ip_addr *router,
                                  const struct ip_addr *sid)
{
    if (!round->why->igp.has_other_areas)
        return false;
    if (sid->family != FAMILY_IP6 || is_routed(round, sid))
        return !queries_any_answer(&round->why->queries, router) &&
               explain_across_areas(round, &round->self, router, sid);
    if (explain_across_areas(round, &round->self, router, sid))
        return true;
    round_doubt(round, "Ask `why` about that SID at a router of its area that runs both levels.",
                "IS-IS brings no route to the SID %s of %s, which is in none of the areas whose links this "
                "node knows.",
                ip_text(sid).text, IN_FULL_AT(round, router));
    round->doubt.explains |= EXPLAINS_THE_CORE;
    return true;
}

static bool explain_unknown_router(struct round *round, const struct ip_addr *router,
                                   const struct ip_addr *sid)
{
    const struct igp_map *map = &round->why->igp;
    VECTOR_EACH(other, &map->routers) {
        const struct igp_prefix *locator =
            sid->family && other->is_reached ? igp_prefix_at(other, sid) : NULL;
        if (locator && locator->is_locator && other->address.family)
            return blame_former_address(round, named(round, other), router);
    }
    /* With other areas, a circuit that is down here may be beside the point. */
    if (explain_across_areas(round, &round->self, router, sid) ||
        (!is_alone(map) && doubt_other_area(round, router)) || blame_dead_circuit(round, router))
        return true;
    if (!is_alone(map))
        return false;
    return blame_core(
        round_find(round, CAUSE_CORE_PARTITION, &round->self, "This node has no IS-IS adjacency."),
        "Give its core ports `isis = yes`, and look at `show isis`.");
}

/* All its links are listed at both ends, so the two ends put them in different topologies. */
static bool blame_topology(struct round *round, const struct igp_router *owner)
{
    const struct igp_map *map = &round->why->igp;
    struct igp_cut cuts[IGP_CUTS_MAX];
    size_t count = 0;
    VECTOR_EACH(router, &map->routers) {
        if (!router->is_reached || (router != map->self && !is_routed(round, &router->address)))
            continue;
        VECTOR_EACH(link, &router->links) {
            const struct igp_router *other = router_of(round, link);
            if (count < IGP_CUTS_MAX && other != map->self && other->address.family &&
                !is_routed(round, &other->address) && link == igp_link_to(map, router, other))
                cuts[count++] = (struct igp_cut){router, other, false};
        }
    }
    return blame_map_cuts(round, owner, cuts, count);
}

bool explain_by_igp(struct round *round, const struct ip_addr *router, const struct ip_addr *sid)
{
    const struct igp_map *map = &round->why->igp;
    const struct igp_router *owner = igp_router_at(map, router);
    bool is_self = SAME(router, &round->self);
    if (!map->self) {
        if (is_self || is_routed(round, router) || round->why->node->router->config->isis)
            return false;
        return round_has_changed(round, &round->self) &&
               blame_core(round_find(round, CAUSE_NO_ROUTE, &round->self,
                                     "This node has no route to %s, and does not run IS-IS.",
                                     IN_FULL_AT(round, router)),
                          "Give it an [isis] section, or a route to the other PEs' addresses and locators.");
    }
    if (explain_by_system_id(round) || explain_by_duplicate(round, router, sid) ||
        explain_by_duplicate(round, router, router))
        return true;
    if (!is_self && !owner && is_routed(round, router))
        return explain_hidden_router(round, router, sid);
    if (is_self || is_routed(round, router))
        return owner && owner->is_reached &&
               (lacks_locator(round, owner, sid) || explain_by_algorithm(round, owner, sid));
    if (!owner)
        return explain_unknown_router(round, router, sid);
    return (owner->is_reached ? blame_topology(round, owner) : blame_cuts_toward(round, owner)) ||
           blame_dead_circuit(round, router);
}
