/* What the IS-IS database shows: a prefix that is not in it or is in it twice, and where the core is broken.
 */
#include "igp.h"

#include "algorithms.h"

enum {
    BREAKS_MAX = 16,
    ROUTERS_ASKED_MAX = 64
};

#define EXPLAINS_THE_CORE (~0U & ~CAUSE_BIT(CAUSE_HOST_DOWN))

static const struct igp_router *router_of(const struct round *round, const struct igp_link *link)
{
    return &round->why->igp.routers.items[link->to];
}

static bool is_lost_in_silence(const verdict_list *findings)
{
    VECTOR_EACH(finding, findings)
        if (finding->cause == CAUSE_CORE_LOSS || finding->cause == CAUSE_RETURN_LOSS)
            return true;
    return false;
}

static const struct ip_addr *named(struct round *round, const struct igp_router *router)
{
    why_name_router(&round->why->facts, &router->address, router->name);
    return &router->address;
}

/* IS-IS leads packets over such a port all the same, and they are dropped with no error. */
void judge_untrusted_ports(struct round *round)
{
    if (round->is_proven ||
        (!is_lost_in_silence(&round->why->core.findings) && !is_lost_in_silence(&round->findings)))
        return;
    VECTOR_EACH(router, &round->why->igp.routers) {
        const json_t *answer = router->is_reached ? ask_circuits(round, &router->address) : NULL;
        if (!field_has(answer, "untrusted_port"))
            continue;
        struct verdict *finding = round_find(round, CAUSE_CORE_LOSS, named(round, router),
                                             "Packets to or from %s are lost in the core, and port %s of %s "
                                             "runs IS-IS with `trusted = no`: no SRv6 passes there.",
                                             round->target, field_get_text(answer, "untrusted_port"),
                                             IN_FULL_AT(round, &router->address));
        finding->share = round->why->core.verdict.share ? round->why->core.verdict.share : finding->share;
        finding->explains = CAUSE_BIT(CAUSE_CORE_LOSS) | CAUSE_BIT(CAUSE_RETURN_LOSS);
        verdict_advise(finding, "Trust that port, or take it out of IS-IS.");
    }
}

static bool found(struct verdict *finding, const char *advice)
{
    finding->explains = EXPLAINS_THE_CORE;
    return verdict_advise(finding, "%s", advice);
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
        return found(finding, own->is_locator ? "Give one of them a locator of its own."
                                              : "Give one of them an address of its own.");
    }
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
        return false;
    const struct ip_addr *suspect = round_suspect(round, &twins[0], &twins[count - 1]);
    verdict_add(&round->doubt, EVIDENCE_WRONG, "%s", field_get_text(own, "duplicate"));
    return found(round_find(round, CAUSE_DUPLICATE_ID, suspect,
                            "%s and %s have the same IS-IS system id, %s, so routes to both come and go.",
                            IN_FULL_AT(round, &twins[0]),
                            count > 1 ? IN_FULL_AT(round, &twins[1]) : "another router", id),
                 "Give one of them a `system-id` of its own.");
}

/* A link between a router that is reached, and one that is not. */
struct cut {
    const struct igp_router *near, *far;
};

static size_t find_cuts(const struct round *round, const struct igp_router *lost, struct cut cuts[BREAKS_MAX])
{
    const struct igp_map *map = &round->why->igp;
    bool *is_seen = memory_new(map->routers.count * sizeof(*is_seen));
    VECTOR(const struct igp_router *) queue = {0};
    size_t count = 0;
    VECTOR_PUSH(&queue, lost);
    is_seen[lost - map->routers.items] = true;
    for (size_t next = 0; next < queue.count; next++) {
        const struct igp_router *far = queue.items[next];
        VECTOR_EACH(link, &far->links) {
            const struct igp_router *other = router_of(round, link);
            if (other->is_reached && count < BREAKS_MAX && link == igp_link_to(map, far, other))
                cuts[count++] = (struct cut){other, far};
            if (!other->is_reached && !is_seen[link->to])
                VECTOR_PUSH(&queue, other);
            is_seen[link->to] = true;
        }
    }
    VECTOR_FREE(&queue);
    free(is_seen);
    return count;
}

static const json_t *circuit_toward(struct round *round, const struct cut *cut)
{
    EACH_IN(circuit, ask_circuits(round, named(round, cut->near)), "circuits")
    if (field_is(circuit, "neighbor", isis_node_text(cut->far->id).text))
        return circuit;
    return NULL;
}

static unsigned ends_at(const struct cut *cuts, size_t count, const struct igp_router *router)
{
    unsigned ends = 0;
    for (size_t i = 0; i < count; i++)
        ends += cuts[i].near == router || cuts[i].far == router;
    return ends;
}

static bool blame_overload(struct round *round, const struct igp_router *lost, const struct cut *cuts,
                           size_t count)
{
    const struct igp_map *map = &round->why->igp;
    const struct ip_addr *culprit = NULL;
    for (size_t i = 0; i < count; i++)
        if (cuts[i].near->is_overloaded && cuts[i].near != map->self &&
            igp_link_to(map, cuts[i].near, cuts[i].far))
            culprit = culprit ? round_suspect(round, culprit, named(round, cuts[i].near))
                              : named(round, cuts[i].near);
    if (!culprit)
        return false;
    struct verdict *finding =
        round_find(round, CAUSE_CORE_PARTITION, culprit,
                   "IS-IS has no way to %s but through %s, which has its overload bit set.",
                   IN_FULL_AT(round, named(round, lost)), IN_FULL_AT(round, culprit));
    finding->is_specific = true;
    return found(finding, "Take `overload` out of its [isis].");
}

/* The router that all the links which went have in common is at fault. Of one link, either end may be. */
static bool blame_cut(struct round *round, const struct igp_router *lost, const struct cut *cuts,
                      size_t count)
{
    const struct cut *worst = cuts;
    const json_t *reason = NULL;
    for (const struct cut *cut = cuts; cut < cuts + count; cut++) {
        const json_t *circuit = circuit_toward(round, cut);
        verdict_add(&round->doubt, EVIDENCE_LOST, "the link from %s to %s%s%s%s%s",
                    NAME_AT(round, named(round, cut->near)), NAME_AT(round, named(round, cut->far)),
                    circuit ? ", on port " : " is gone from IS-IS", field_get_text(circuit, "port"),
                    circuit ? ": " : "", field_get_text(circuit, "why"));
        if (cut == cuts || ends_at(cuts, count, cut->near) + ends_at(cuts, count, cut->far) >
                               ends_at(cuts, count, worst->near) + ends_at(cuts, count, worst->far)) {
            worst = cut;
            reason = circuit;
        }
    }
    unsigned near_ends = ends_at(cuts, count, worst->near), far_ends = ends_at(cuts, count, worst->far);
    const struct ip_addr *near = &worst->near->address, *far = &worst->far->address;
    const struct ip_addr *culprit =
        near_ends > far_ends || field_get_flag(reason, "is_off") || !far->family ? near
        : far_ends > near_ends && far_ends == count                              ? far
                                                    : round_suspect(round, far, near);
    struct verdict *finding =
        round_find(round, CAUSE_CORE_PARTITION, culprit,
                   "IS-IS has no way to %s: %s has lost its adjacency with %s%s%s%s.",
                   IN_FULL_AT(round, named(round, lost)), NAME_AT(round, near), NAME_AT(round, far),
                   reason ? " (" : "", field_get_text(reason, "why"), reason ? ")" : "");
    finding->is_specific = !reason || field_get_flag(reason, "has_carrier") ||
                           field_get_flag(reason, "is_off") || !SAME(far, &lost->address);
    found(finding, "");
    return verdict_advise(
        finding, "See that %s is running, and look at `show isis` and `show ports` at both ends of %s.",
        NAME_AT(round, culprit), count > 1 ? "each link that went" : "that link");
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
    if (!border)
        return false;
    const struct ip_addr *culprit = borders == 1 ? border : lost;
    return found(round_find(round, CAUSE_CORE_PARTITION, culprit,
                            "IS-IS has no way to %s: port %s of %s has no adjacency (%s).",
                            IN_FULL_AT(round, lost), field_get_text(reason, "port"), NAME_AT(round, border),
                            field_get_text(reason, "why")),
                 "Look at `show isis` and `show ports` at both ends of each such link.");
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
    return found(round_find(round, CAUSE_NOT_IN_IGP, named(round, owner),
                            "%s does not announce the locator of its SID %s in IS-IS.",
                            IN_FULL_AT(round, named(round, owner)), ip_text(sid).text),
                 "Look at its [locator]: its `prefix`, `algorithm` and `igp`.");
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

static bool leads_toward(const struct igp_router *border, const struct ip_addr *address)
{
    const struct igp_prefix *prefix = igp_prefix_at(border, address);
    return prefix ? prefix->is_passed_on : border->is_attached;
}

/* The way to another area is gone if every router that led there is cut off. Any other circuit may be beside
 * the point. */
static bool explain_other_area(struct round *round, const struct ip_addr *router)
{
    const struct igp_router *lost = NULL;
    struct cut cuts[BREAKS_MAX];
    VECTOR_EACH(border, &round->why->igp.routers) {
        if (border->is_reached && leads_toward(border, router))
            return doubt_other_area(round, router);
        if (leads_toward(border, router))
            lost = border;
    }
    size_t count = lost ? find_cuts(round, lost, cuts) : 0;
    if (count)
        return blame_overload(round, lost, cuts, count) || blame_cut(round, lost, cuts, count);
    return !is_alone(&round->why->igp) && doubt_other_area(round, router);
}

static bool explain_unknown_router(struct round *round, const struct ip_addr *router,
                                   const struct ip_addr *sid)
{
    const struct igp_map *map = &round->why->igp;
    VECTOR_EACH(other, &map->routers) {
        const struct igp_prefix *locator =
            sid->family && other->is_reached ? igp_prefix_at(other, sid) : NULL;
        if (locator && locator->is_locator && other->address.family)
            return found(
                round_find(round, CAUSE_NOT_IN_IGP, named(round, other),
                           "%s announced the route from %s, an address that it no longer has in IS-IS.",
                           IN_FULL_AT(round, named(round, other)), ip_text(router).text),
                "Compare `address` in its [node] with what its BGP peers expect.");
    }
    if ((map->has_other_areas && explain_other_area(round, router)) || blame_dead_circuit(round, router))
        return true;
    if (!is_alone(map))
        return false;
    return found(round_find(round, CAUSE_CORE_PARTITION, &round->self, "This node has no IS-IS adjacency."),
                 "Give its core ports `isis = yes`, and look at `show isis`.");
}

/* All its links are listed at both ends, so the two ends put them in different topologies. */
static bool blame_topology(struct round *round, const struct igp_router *owner)
{
    const struct igp_map *map = &round->why->igp;
    struct cut cuts[BREAKS_MAX];
    size_t count = 0;
    VECTOR_EACH(router, &map->routers) {
        if (!router->is_reached || (router != map->self && !is_routed(round, &router->address)))
            continue;
        VECTOR_EACH(link, &router->links) {
            const struct igp_router *other = router_of(round, link);
            if (count < BREAKS_MAX && other != map->self && other->address.family &&
                !is_routed(round, &other->address) && link == igp_link_to(map, router, other))
                cuts[count++] = (struct cut){router, other};
        }
    }
    return count && blame_cut(round, owner, cuts, count);
}

bool explain_by_igp(struct round *round, const struct ip_addr *router, const struct ip_addr *sid)
{
    const struct igp_map *map = &round->why->igp;
    const struct igp_router *owner = igp_router_at(map, router);
    struct cut cuts[BREAKS_MAX];
    bool is_self = SAME(router, &round->self);
    if (!map->self) {
        if (is_self || is_routed(round, router) || round->why->node->router->config->isis)
            return false;
        return round_has_changed(round, &round->self) &&
               found(round_find(round, CAUSE_NO_ROUTE, &round->self,
                                "This node has no route to %s, and does not run IS-IS.",
                                IN_FULL_AT(round, router)),
                     "Give it an [isis] section, or a route to the other PEs' addresses and locators.");
    }
    if (explain_by_system_id(round) || explain_by_duplicate(round, router, sid) ||
        explain_by_duplicate(round, router, router))
        return true;
    if (is_self || is_routed(round, router))
        return owner && owner->is_reached &&
               (lacks_locator(round, owner, sid) || explain_by_algorithm(round, owner, sid));
    if (!owner)
        return explain_unknown_router(round, router, sid);
    size_t count = owner->is_reached ? 0 : find_cuts(round, owner, cuts);
    if (count)
        return blame_overload(round, owner, cuts, count) || blame_cut(round, owner, cuts, count);
    return (owner->is_reached && blame_topology(round, owner)) || blame_dead_circuit(round, router);
}
