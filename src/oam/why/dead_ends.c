/*
 * The router at which the probes end is not always the one to mend. A summary draws packets for a router that
 * is gone, and a policy sends them to whatever segment it was given.
 */
#include "other_areas.h"
#include "policies.h"

/* The router has a locator for the SID, and has left that locator's algorithm. */
static bool explain_by_left_algorithm(struct round *round, const struct ip_addr *pe,
                                      const struct ip_addr *sid)
{
    static const char advice[] =
        "Look at `show isis algorithms` there. Each area needs a router that defines the algorithm.";
    const json_t *answer = ask_about_sid(round, pe, sid);
    struct problem words;
    if (!field_has(answer, "algorithm_left"))
        return false;
    problem_set(&words, "The SID %s is in algorithm %lld, which %s has left: %s.", ip_text(sid).text,
                field_get_number(answer, "algorithm"), IN_FULL_AT(round, pe),
                field_get_text(answer, "algorithm_left"));
    unsigned symptoms = CAUSE_BIT(CAUSE_CORE_NO_ROUTE) | CAUSE_BIT(CAUSE_RETURN_LOSS);
    /* Otherwise any router of its area may have had the definition, or should have it. */
    if (!round_has_changed(round, pe)) {
        round_doubt(round, advice, "%s", words.text);
        round->doubt.explains |= symptoms;
        return true;
    }
    struct verdict *finding = round_find(round, CAUSE_NOT_IN_IGP, pe, "%s", words.text);
    finding->explains = symptoms;
    return verdict_advise(finding, "%s", advice);
}

static bool is_in_another_area(const struct round *round, const struct ip_addr *address)
{
    const struct igp_map *map = &round->why->igp;
    return map->has_other_areas && !igp_router_at(map, address) && !igp_locator_owner(map, address);
}

/* Or NULL. */
static const struct why_path *path_to(const struct round *round, const struct ip_addr *sid)
{
    const struct why_route *route = &round->why->facts.route;
    for (size_t i = 0; i < route->path_count; i++)
        if (SAME(&route->paths[i].sid, sid))
            return &route->paths[i];
    return NULL;
}

static bool explain_by_borders(struct round *round, const struct verdict *probed,
                               const struct ip_addr *router, bool is_alive)
{
    if (!explain_across_areas(round, &probed->node, router, &probed->about))
        return explain_by_summary(round, probed, router, is_alive);
    round->findings.items[round->findings.count - 1].share = probed->share;
    return true;
}

static void judge_no_route(struct round *round, const struct verdict *probed)
{
    const struct why_facts *facts = &round->why->facts;
    const struct why_path *path = path_to(round, &probed->about);
    const json_t *policy = path ? NULL : json_object_get(round->about_far, "policy");
    struct problem advice, what = {""};
    if (policy && explain_by_missing_segment(round, &round->self, round->about_far, probed->share))
        return;
    /* If some flows get there, the SID is alive, and this router should have a route to it. */
    const struct path_facts *tried = path ? &facts->paths[path - facts->route.paths] : NULL;
    bool is_alive = tried && tally_side(tried, SIDE_NODE, 0).answered;
    const struct ip_addr *router = path && path->pe.family ? &path->pe : &probed->about;
    if (explain_by_borders(round, probed, router, is_alive) || is_alive)
        return;
    for (const struct pe *pe = round->far_pes.items; path && pe < round->far_pes.items + round->far_pes.count;
         pe++)
        if (pe->is_used && pe->answer && explain_by_left_algorithm(round, &pe->address, &probed->about))
            return;
    bool is_elsewhere = is_in_another_area(round, &probed->about);
    if (!is_elsewhere &&
        (!policy || !round->why->igp.self || igp_locator_owner(&round->why->igp, &probed->about)))
        return;
    if (policy)
        problem_set(&what, ", a segment of this node's policy %s", field_get_text(policy, "name"));
    problem_set(&advice, "%sAsk `why %s` at %s.", policy ? "See that the segment is written correctly. " : "",
                ip_text(&probed->about).text, NAME_AT(round, &probed->node));
    round_doubt(round, advice.text,
                "%s to %s end at %s, which has no route to %s%s. The router that should have it is %s, and "
                "may be down.",
                share_in_words(probed->share), round->target, IN_FULL_AT(round, &probed->node),
                ip_text(&probed->about).text, what.text,
                is_elsewhere ? "in no IS-IS area whose links this node knows" : "not in IS-IS");
    round->doubt.is_fallback = false;
    round->doubt.explains |= CAUSE_BIT(CAUSE_CORE_NO_ROUTE);
}

/* Beyond the border, the answers go by what all the borders of this area announce. */
static void judge_silence_at_border(struct round *round, const struct verdict *probed)
{
    const struct igp_router *last = igp_router_at(&round->why->igp, &probed->node);
    if (!last || !last->is_attached || !is_in_another_area(round, &probed->about))
        return;
    round_doubt(
        round,
        "Look at that router's links to the backbone, and at whether this area's other border "
        "routers still reach this node.",
        "Nothing comes back from beyond the border router %s. The packets to %s are lost after it, or "
        "the other areas have no way back to this node.",
        IN_FULL_AT(round, &probed->node), round->target);
    round->doubt.is_fallback = false;
    round->doubt.explains |= CAUSE_BIT(CAUSE_CORE_LOSS);
}

void judge_dead_ends(struct round *round)
{
    struct ip_addr home = ip_from6(&round->why->facts.route.query.home);
    VECTOR_EACH(probed, &round->why->core.findings) {
        if (probed->cause == CAUSE_CORE_NO_ROUTE && probed->about.family)
            judge_no_route(round, probed);
        else if (probed->cause == CAUSE_CORE_LOSS && probed->about.family)
            judge_silence_at_border(round, probed);
        else if (probed->cause == CAUSE_RETURN_LOSS && round->traffic == TRAFFIC_FAILS)
            explain_by_left_algorithm(round, &round->self, &home);
    }
}
