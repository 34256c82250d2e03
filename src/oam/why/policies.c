#include "policies.h"

#define POLICY_OF(answer) json_object_get((answer), "policy")

/* What a VRF routes into an EVI is steered by that EVI's routes. */
static const json_t *follow_into_evi(struct round *round, const struct ip_addr *pe, const json_t *answer,
                                     const struct host *host)
{
    const json_t *site = SITE_OF(answer);
    struct problem evi;
    if (!field_is(ROUTE_OF(answer), "kind", "site") || !field_has(site, "evi") ||
        field_get_flag(site, "is_here"))
        return answer;
    problem_set(&evi, "%lld", field_get_number(site, "evi"));
    return round_ask_service(round, pe, "evi", evi.text, host, NULL);
}

const json_t *ask_way_back(struct round *round, const struct stretch *stretch)
{
    const json_t *far = stretch_answer(round, stretch);
    if (!field_has(far, "service"))
        return NULL;
    const json_t *back = round_ask_service(round, &stretch->pe, round->kind, field_get_text(far, "service"),
                                           &round->near, &round->far);
    return follow_into_evi(round, &stretch->pe, back, &round->near);
}

bool is_steered_there(struct round *round, const struct stretch *stretch)
{
    const struct why_route *route = &round->why->facts.route;
    const struct why_path *path = &route->paths[stretch->path];
    if (stretch->is_near || stretch->is_off_route) {
        const struct active_path *active =
            round->is_bridged ? bridged_path(round->why->node->router->state, &stretch->packet.sid) : NULL;
        return active && active->count;
    }
    if (route->path_count && path->kind == WHY_PATH_TUNNEL && !route->is_flooded)
        return path->segment_count || path->is_approximate;
    for (size_t i = 0; i < route->path_count; i++)
        if (route->paths[i].segment_count || route->paths[i].is_approximate)
            return true;
    return POLICY_OF(follow_into_evi(round, &round->self, round->about_far, &round->far));
}

bool may_be_steered_back(struct round *round, const struct stretch *stretch)
{
    const struct why_facts *facts = &round->why->facts;
    if (stretch->packet.stops_at_first_pe ||
        (facts->route.path_count && facts->route.paths[stretch->path].kind == WHY_PATH_PLAIN))
        return false;
    const json_t *back = ask_way_back(round, stretch);
    if (back || !facts->route.path_count || round->is_bridged)
        return !ROUTE_OF(back) || POLICY_OF(back);
    const struct responder *far = &facts->paths[stretch->path].far;
    return !far->has_answer || far->answer.back.flags & (LOOKUP_STEERED | LOOKUP_BY_IRB);
}

bool explain_by_dead_policy(struct round *round, const struct direction *direction)
{
    const struct pe *pe = &direction->from;
    const json_t *policy = POLICY_OF(pe->answer);
    if (!field_is(policy, "state", "down"))
        return false;
    struct verdict *finding =
        round_find(round, direction->is_back ? CAUSE_NO_RETURN_ROUTE : CAUSE_NO_ROUTE, &pe->address,
                   "%s %s at %s sends %s by policy %s, which has no valid path and does not fall back.",
                   kind_in_words(direction->kind), field_get_text(pe->answer, "service"),
                   IN_FULL_AT(round, &pe->address), direction->is_back ? "the answers" : "the packets",
                   field_get_text(policy, "name"));
    finding->explains = EXPLAINS_A_MISSING_ROUTE;
    return verdict_advise(finding,
                          "`show policies` at %s says why. Mend one of its paths, or give it `fallback = "
                          "shortest`.",
                          NAME_AT(round, &pe->address));
}

bool explain_by_missing_segment(struct round *round, const struct ip_addr *pe, const json_t *answer,
                                double share)
{
    const json_t *policy = POLICY_OF(answer);
    EACH_IN(item, policy, "segments")
    {
        struct ip_addr segment = address_in(item);
        const struct igp_router *owner = igp_locator_owner(&round->why->igp, &segment);
        if (!owner || !field_get_flag(ask_about_sid(round, &owner->address, &segment), "lacks_sid"))
            continue;
        struct verdict *finding =
            round_find(round, CAUSE_NO_SUCH_SID, round_suspect(round, pe, &owner->address),
                       "%s %s %s are lost: policy %s of %s has the segment %s, and %s has no such SID.",
                       share_in_words(share), SAME(pe, &round->self) ? "to" : "from", round->target,
                       field_get_text(policy, "name"), IN_FULL_AT(round, pe), ip_text(&segment).text,
                       IN_FULL_AT(round, &owner->address));
        finding->share = share;
        finding->explains = CAUSE_BIT(CAUSE_CORE_NO_ROUTE);
        return verdict_advise(finding, "Compare that policy's segments at %s with `show sids` at %s.",
                              NAME_AT(round, pe), NAME_AT(round, &owner->address));
    }
    return false;
}

bool explain_by_policy_back(struct round *round, const struct stretch *stretch)
{
    const json_t *back = ask_way_back(round, stretch), *policy = POLICY_OF(back);
    struct problem advice;
    if (!field_is(policy, "state", "up"))
        return false;
    if (explain_by_missing_segment(round, &stretch->pe, back, stretch->weight))
        return true;
    problem_set(&advice, "Ask `why` at %s, whose probes follow that policy.", NAME_AT(round, &stretch->pe));
    round_doubt(round, advice.text,
                "The answers of %s come in at %s, which sends them back along its policy %s, and they do not "
                "get here.",
                stretch->host.text, IN_FULL_AT(round, &stretch->pe), field_get_text(policy, "name"));
    return true;
}
