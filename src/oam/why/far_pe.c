/* Analyzes what the far PE answers to a lookup: its SID, its route to the target, and its return path. */
#include "analysis_steps.h"

static const char *kind_of_service(const struct analysis *analysis)
{
    return analysis->facts->route.is_bridged ? "EVI" : "VRF";
}

static bool has_other_rd(const struct analysis *analysis)
{
    const struct lookup_answer *answer = &analysis->path->far.answer;
    return analysis->route->rd.given && answer->has_rd && !SAME(&answer->rd, &analysis->route->rd.value);
}

static bool analyze_behavior(const struct analysis *analysis)
{
    const struct lookup_answer *answer = &analysis->path->far.answer;
    const struct why_route *asked = &analysis->facts->route;
    if (answer->sid == LOOKUP_SID_FITS)
        return false;
    const char *payload = asked->is_bridged                      ? "an EVI's frames"
                          : asked->query.to.family == FAMILY_IP4 ? "IPv4"
                                                                 : "IPv6";
    verdict_fault(
        analysis->verdict, answer->sid == LOOKUP_SID_UNFIT ? CAUSE_WRONG_BEHAVIOR : CAUSE_NO_SUCH_SID,
        &analysis->far, "%s to %s are lost at %s, where %s is %s, which does not take %s.",
        analysis_flows(analysis), analysis->target, analysis->far_in_full, analysis->sid,
        answer->sid == LOOKUP_SID_UNFIT ? behavior_text(get16(&answer->code_point)).text : "a plain address",
        payload);
    return verdict_advise(analysis->verdict,
                          "Correct the SID in this route, or its behavior at %s: see `show sids` there.",
                          analysis->far_name);
}

static bool wrong_service(const struct analysis *analysis)
{
    const struct lookup_answer *answer = &analysis->path->far.answer;
    struct verdict *verdict = analysis->verdict;
    if (has_other_rd(analysis))
        verdict_add(verdict, EVIDENCE_WRONG, "the route has RD %s, and %s %s at %s has %s",
                    rd_text(&analysis->route->rd.value).text, kind_of_service(analysis), answer->service,
                    analysis->far_name, rd_text(&answer->rd).text);
    if (answer->other_vrf[0])
        verdict_add(verdict, EVIDENCE_WRONG, "at %s it is VRF %s that has the route back to %s",
                    analysis->far_name, answer->other_vrf, analysis->from);
    verdict_fault(verdict, CAUSE_WRONG_VRF, &analysis->far,
                  "%s to %s enter the wrong %s at %s: SID %s leads into %s.", analysis_flows(analysis),
                  analysis->target, kind_of_service(analysis), analysis->far_in_full, analysis->sid,
                  answer->service);
    return verdict_advise(verdict,
                          "Correct the SID in this route, or the SID's %s at %s: see `show sids` there.",
                          analysis->facts->route.is_bridged ? "evi" : "vrf", analysis->far_name);
}

static bool comes_home(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    enum lookup_result here = path->home.there.result;
    return path->far.answer.back.result == LOOKUP_TUNNEL && path->home.sid == LOOKUP_SID_FITS &&
           (analysis->facts->route.is_bridged ? path->home_is_this_evi
                                              : here >= LOOKUP_OWN && here != LOOKUP_TUNNEL);
}

static bool no_return_route(const struct analysis *analysis, const char *fault)
{
    const struct why_route *asked = &analysis->facts->route;
    const struct lookup_answer *answer = &analysis->path->far.answer;
    verdict_fault(analysis->verdict, CAUSE_NO_RETURN_ROUTE, &analysis->far,
                  "%s to %s reach %s, but its %s %s %s.", analysis_flows(analysis), analysis->target,
                  analysis->far_in_full, kind_of_service(analysis), answer->service, fault);
    if (asked->is_bridged)
        return verdict_advise(analysis->verdict,
                              "At %s, compare the EVI's `flood` and `mac` entries with `show sids` here.",
                              analysis->far_name);
    if (IS_ZERO(&asked->query.home))
        return verdict_advise(analysis->verdict, "Give %s a SID here, and %s a route to %s by it.",
                              asked->service, analysis->far_name, analysis->from);
    return verdict_advise(analysis->verdict,
                          "%s needs a route to %s by SID %s. If it should learn one, `why vrf %s %s` there "
                          "says why it does not.",
                          analysis->far_name, analysis->from, ip6_text(&asked->query.home).text,
                          answer->service, analysis->from);
}

bool analyze_return_path(const struct analysis *analysis)
{
    const struct why_route *asked = &analysis->facts->route;
    const struct lookup_answer *answer = &analysis->path->far.answer, *home = &analysis->path->home;
    const struct lookup_route *back = &answer->back;
    struct address_text sid = ip_text(&back->next);
    struct problem fault;
    if (comes_home(analysis)) {
        verdict_add(analysis->verdict, EVIDENCE_OK, "%s %s back by this node's SID %s", analysis->far_name,
                    back->flags & LOOKUP_FLOODED ? "floods" : "sends answers", sid.text);
        return false;
    }
    /* A second PE of the near host's segment has it on a port. The default VRF needs no tunnel to answer by.
     */
    if (asked->is_bridged ? back->result == LOOKUP_CONNECTED || back->result == LOOKUP_STANDBY
                          : asked->is_global && back->result == LOOKUP_NEXT_HOP)
        return false;
    if (back->flags & LOOKUP_BY_IRB) {
        verdict_add(analysis->verdict, EVIDENCE_UNCHECKED,
                    "the way back, which at %s leads into an EVI: `why evi` there follows it",
                    analysis->far_name);
        return false;
    }
    bool is_elsewhere = back->result == LOOKUP_TUNNEL && home->sid == LOOKUP_SID_FOREIGN;
    /* A site may have two PEs, and a hub answers by another VRF than it is reached by. */
    if ((is_elsewhere && !(back->flags & LOOKUP_FLOODED) && (analysis->host.answered || asked->is_bridged)) ||
        (answer->other_vrf[0] && answer->there.result == LOOKUP_NEXT_HOP) ||
        (back->result == LOOKUP_NEXT_HOP && analysis->host.answered)) {
        verdict_unknown(analysis->verdict,
                        "%s is reached, but %s does not send its answers for %s straight to this node.",
                        analysis->target, analysis->far_in_full, analysis->from);
        return verdict_advise(
            analysis->verdict,
            "That is right for a site with two PEs, or for a hub. Run `why` at %s toward %s.",
            analysis->far_name, analysis->from);
    }
    if (back->flags & LOOKUP_FLOODED && (is_elsewhere || back->result != LOOKUP_TUNNEL))
        problem_set(&fault, "does not flood to this node");
    else if (!lookup_leads_on(back) && !back->port[0])
        problem_set(&fault, "has no route back to %s", analysis->from);
    else if (back->result != LOOKUP_TUNNEL)
        problem_set(&fault, "takes %s to be local%s%s", analysis->from, back->port[0] ? ", on port " : "",
                    back->port);
    else
        problem_set(&fault, "sends the answers for %s to %s, which %s", analysis->from, sid.text,
                    is_elsewhere                      ? "is not this node's"
                    : home->sid == LOOKUP_SID_MISSING ? "this node does not have"
                    : home->sid == LOOKUP_SID_UNFIT   ? "does not take them here"
                                                      : "is another service's SID here");
    return no_return_route(analysis, fault.text);
}

static bool no_far_route(const struct analysis *analysis)
{
    const struct lookup_answer *answer = &analysis->path->far.answer;
    struct problem fault;
    if (answer->there.result == LOOKUP_TUNNEL)
        problem_set(&fault, "has it behind %s, and not on a port", ip_text(&answer->there.next).text);
    else
        problem_set(&fault, answer->there.result == LOOKUP_NO_ROUTE ? "has no route to it"
                                                                    : "has a route that discards them");
    verdict_fault(analysis->verdict, CAUSE_NO_FAR_ROUTE, &analysis->far,
                  "%s to %s are lost at %s, whose %s %s %s.", analysis_flows(analysis), analysis->target,
                  analysis->far_in_full, kind_of_service(analysis), answer->service, fault.text);
    return verdict_advise(
        analysis->verdict,
        "Give %s %s a way to %s at %s. If the host is no longer there, the route here is stale.",
        kind_of_service(analysis), answer->service, analysis->target, analysis->far_name);
}

bool analyze_far_vrf(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    const struct lookup_answer *answer = &path->far.answer;
    const struct lookup_route *there = &answer->there;
    if (analyze_behavior(analysis))
        return true;
    bool holds = there->result != LOOKUP_TUNNEL && (lookup_leads_on(there) || there->port[0]);
    /* An RD does not steer packets. It only shows whose VRF this is, if that VRF also fails them. */
    bool has_from = analysis->facts->route.query.from.family;
    if (has_from && !comes_home(analysis) && !(answer->back.flags & LOOKUP_BY_IRB) &&
        (has_other_rd(analysis) || (answer->other_vrf[0] && there->result != LOOKUP_NEXT_HOP)))
        return wrong_service(analysis);
    if (!holds && has_other_rd(analysis))
        return wrong_service(analysis);
    if (there->result == LOOKUP_TUNNEL && !path->is_bounced &&
        there->prefix_length >= analysis->facts->route.prefix_length) {
        verdict_unknown(analysis->verdict, "%s does not answer, and %s sends its packets on to %s.",
                        analysis->target, analysis->far_in_full, ip_text(&there->next).text);
        return verdict_advise(
            analysis->verdict,
            "See whether VRF %s should have %s on a port at %s. If it is a gateway, ask `why` there.",
            answer->service, analysis->target, analysis->far_name);
    }
    if (!holds)
        return no_far_route(analysis);
    if (there->result != LOOKUP_PORT_DOWN)
        verdict_add(analysis->verdict, EVIDENCE_OK, "%s holds the route, in VRF %s%s%s", analysis->far_name,
                    answer->service, there->port[0] ? " on port " : "", there->port);
    if (has_other_rd(analysis))
        verdict_add(analysis->verdict, EVIDENCE_NOTE, "that VRF has RD %s, and the route here has %s",
                    rd_text(&answer->rd).text, rd_text(&analysis->route->rd.value).text);
    /* A neighbor's failure may be only remembered, so it gets time to answer. */
    bool may_blame = there->result == LOOKUP_PORT_DOWN || analysis->now >= SECOND;
    return (may_blame &&
            analyze_dead_end(analysis, &analysis->far, &analysis->facts->route.query.to, there)) ||
           (has_from && analyze_return_path(analysis));
}

static bool is_not_there(const struct analysis *analysis, const char *fact)
{
    analysis->verdict->is_absent = true;
    verdict_add(analysis->verdict, EVIDENCE_NOTE, "%s %s", analysis->far_name, fact);
    verdict_unknown(analysis->verdict,
                    "No PE has %s on a port that it forwards for; frames for it are flooded.",
                    analysis->target);
    return verdict_advise(analysis->verdict, "A silent host is forgotten. Have it send something, and ask "
                                             "again. On a segment, compare `show segments` at its PEs.");
}

bool analyze_far_evi(const struct analysis *analysis)
{
    const struct lookup_answer *answer = &analysis->path->far.answer;
    const struct lookup_route *there = &answer->there;
    struct problem fact;
    if (analyze_behavior(analysis))
        return true;
    if (has_other_rd(analysis) && there->result != LOOKUP_CONNECTED && !comes_home(analysis))
        return wrong_service(analysis);
    if (there->result == LOOKUP_PORT_DOWN)
        return analyze_dead_end(analysis, &analysis->far, &analysis->route->sid, there);
    if (there->result == LOOKUP_TUNNEL && !analysis->facts->route.is_flooded)
        return no_far_route(analysis);
    if (there->result == LOOKUP_CONNECTED)
        verdict_add(analysis->verdict, EVIDENCE_OK, "%s has it on port %s, in EVI %s", analysis->far_name,
                    there->port, answer->service);
    if (analyze_return_path(analysis))
        return true;
    if (there->result == LOOKUP_STANDBY && !there->next.family)
        problem_set(&fact, "has it on port %s, and waits for the segment's election", there->port);
    else if (there->result == LOOKUP_STANDBY)
        problem_set(&fact, "has it on port %s, where the segment's forwarder is %s", there->port,
                    IN_SHORT(analysis, &there->next));
    else if (there->result == LOOKUP_TUNNEL)
        problem_set(&fact, "has it behind %s", ip_text(&there->next).text);
    else
        problem_set(&fact, "has not seen it in EVI %s", answer->service);
    return there->result != LOOKUP_CONNECTED && there->result != LOOKUP_OWN &&
           is_not_there(analysis, fact.text);
}
