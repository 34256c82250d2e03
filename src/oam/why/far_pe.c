/* Judges what the far PE answers to a lookup: its SID, its way on to the target, and its way back. */
#include "hearing.h"

static const char *kind_of_service(const struct hearing *hearing)
{
    return hearing->facts->route.is_bridged ? "EVI" : "VRF";
}

static bool has_other_rd(const struct hearing *hearing)
{
    const struct lookup_answer *answer = &hearing->way->far.answer;
    return hearing->route->rd.given && answer->has_rd && !SAME(&answer->rd, &hearing->route->rd.value);
}

static bool judge_behavior(const struct hearing *hearing)
{
    const struct lookup_answer *answer = &hearing->way->far.answer;
    const struct why_route *asked = &hearing->facts->route;
    if (answer->sid == LOOKUP_SID_FITS)
        return false;
    const char *payload = asked->is_bridged                      ? "an EVI's frames"
                          : asked->query.to.family == FAMILY_IP4 ? "IPv4"
                                                                 : "IPv6";
    verdict_fault(
        hearing->verdict, answer->sid == LOOKUP_SID_UNFIT ? CAUSE_WRONG_BEHAVIOR : CAUSE_NO_SUCH_SID,
        &hearing->far, "%s to %s are lost at %s, where %s is %s, which does not take %s.",
        hearing_flows(hearing), hearing->target, hearing->far_in_full, hearing->sid,
        answer->sid == LOOKUP_SID_UNFIT ? behavior_text(get16(&answer->code_point)).text : "a plain address",
        payload);
    return verdict_advise(hearing->verdict,
                          "Correct the SID in this route, or its behavior at %s: see `show sids` there.",
                          hearing->far_name);
}

static bool wrong_service(const struct hearing *hearing)
{
    const struct lookup_answer *answer = &hearing->way->far.answer;
    struct verdict *verdict = hearing->verdict;
    if (has_other_rd(hearing))
        verdict_add(verdict, EVIDENCE_WRONG, "the route has RD %s, and %s %s at %s has %s",
                    rd_text(&hearing->route->rd.value).text, kind_of_service(hearing), answer->service,
                    hearing->far_name, rd_text(&answer->rd).text);
    if (answer->other_vrf[0])
        verdict_add(verdict, EVIDENCE_WRONG, "at %s it is VRF %s that has the route back to %s",
                    hearing->far_name, answer->other_vrf, hearing->from);
    verdict_fault(verdict, CAUSE_WRONG_VRF, &hearing->far,
                  "%s to %s enter the wrong %s at %s: SID %s leads into %s.", hearing_flows(hearing),
                  hearing->target, kind_of_service(hearing), hearing->far_in_full, hearing->sid,
                  answer->service);
    return verdict_advise(verdict,
                          "Correct the SID in this route, or the SID's %s at %s: see `show sids` there.",
                          hearing->facts->route.is_bridged ? "evi" : "vrf", hearing->far_name);
}

static bool comes_home(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    enum lookup_result here = way->home.there.result;
    return way->far.answer.back.result == LOOKUP_TUNNEL && way->home.sid == LOOKUP_SID_FITS &&
           (hearing->facts->route.is_bridged ? way->home_is_this_evi
                                             : here >= LOOKUP_OWN && here != LOOKUP_TUNNEL);
}

static bool no_way_back(const struct hearing *hearing, const char *fault)
{
    const struct why_route *asked = &hearing->facts->route;
    const struct lookup_answer *answer = &hearing->way->far.answer;
    verdict_fault(hearing->verdict, CAUSE_NO_RETURN_ROUTE, &hearing->far,
                  "%s to %s reach %s, but its %s %s %s.", hearing_flows(hearing), hearing->target,
                  hearing->far_in_full, kind_of_service(hearing), answer->service, fault);
    if (asked->is_bridged)
        return verdict_advise(hearing->verdict,
                              "At %s, compare the EVI's `flood` and `mac` entries with `show sids` here.",
                              hearing->far_name);
    if (IS_ZERO(&asked->query.home))
        return verdict_advise(hearing->verdict, "Give %s a SID here, and %s a route to %s by it.",
                              asked->service, hearing->far_name, hearing->from);
    return verdict_advise(hearing->verdict,
                          "%s needs a route to %s by SID %s. If it should learn one, `why vrf %s %s` there "
                          "says why it does not.",
                          hearing->far_name, hearing->from, ip6_text(&asked->query.home).text,
                          answer->service, hearing->from);
}

bool judge_way_back(const struct hearing *hearing)
{
    const struct why_route *asked = &hearing->facts->route;
    const struct lookup_answer *answer = &hearing->way->far.answer, *home = &hearing->way->home;
    const struct lookup_route *back = &answer->back;
    struct address_text sid = ip_text(&back->next);
    struct problem fault;
    if (comes_home(hearing)) {
        verdict_add(hearing->verdict, EVIDENCE_OK, "%s %s back by this node's SID %s", hearing->far_name,
                    back->flags & LOOKUP_FLOODED ? "floods" : "sends answers", sid.text);
        return false;
    }
    if (back->flags & LOOKUP_BY_IRB) {
        verdict_add(hearing->verdict, EVIDENCE_UNCHECKED,
                    "the way back, which at %s leads into an EVI: `why evi` there follows it",
                    hearing->far_name);
        return false;
    }
    bool is_elsewhere = back->result == LOOKUP_TUNNEL && home->sid == LOOKUP_SID_FOREIGN;
    /* A site may have two PEs, and a hub answers by another VRF than it is reached by. */
    if ((is_elsewhere && !(back->flags & LOOKUP_FLOODED) && (hearing->host.answered || asked->is_bridged)) ||
        (answer->other_vrf[0] && answer->there.result == LOOKUP_NEXT_HOP) ||
        (back->result == LOOKUP_NEXT_HOP && hearing->host.answered)) {
        verdict_unknown(hearing->verdict,
                        "%s is reached, but %s does not send its answers for %s straight to this node.",
                        hearing->target, hearing->far_in_full, hearing->from);
        return verdict_advise(
            hearing->verdict,
            "That is right for a site with two PEs, or for a hub. Run `why` at %s toward %s.",
            hearing->far_name, hearing->from);
    }
    if (back->flags & LOOKUP_FLOODED && (is_elsewhere || back->result != LOOKUP_TUNNEL))
        problem_set(&fault, "does not flood to this node");
    else if (!lookup_leads_on(back) && !back->port[0])
        problem_set(&fault, "has no route back to %s", hearing->from);
    else if (back->result != LOOKUP_TUNNEL)
        problem_set(&fault, "takes %s to be local%s%s", hearing->from, back->port[0] ? ", on port " : "",
                    back->port);
    else
        problem_set(&fault, "sends the answers for %s to %s, which %s", hearing->from, sid.text,
                    is_elsewhere                      ? "is not this node's"
                    : home->sid == LOOKUP_SID_MISSING ? "this node does not have"
                    : home->sid == LOOKUP_SID_UNFIT   ? "does not take them here"
                                                      : "is another service's SID here");
    return no_way_back(hearing, fault.text);
}

static bool no_far_route(const struct hearing *hearing)
{
    const struct lookup_answer *answer = &hearing->way->far.answer;
    struct problem fault;
    if (answer->there.result == LOOKUP_TUNNEL)
        problem_set(&fault, "has it behind %s, and not on a port", ip_text(&answer->there.next).text);
    else
        problem_set(&fault, answer->there.result == LOOKUP_NO_ROUTE ? "has no route to it"
                                                                    : "has a route that discards them");
    verdict_fault(hearing->verdict, CAUSE_NO_FAR_ROUTE, &hearing->far,
                  "%s to %s are lost at %s, whose %s %s %s.", hearing_flows(hearing), hearing->target,
                  hearing->far_in_full, kind_of_service(hearing), answer->service, fault.text);
    return verdict_advise(
        hearing->verdict,
        "Run `why %s %s %s` at %s. If the host is no longer there, the route here is stale.",
        hearing->facts->route.is_bridged ? "evi" : "vrf", answer->service, hearing->target,
        hearing->far_name);
}

bool judge_far_vrf(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    const struct lookup_answer *answer = &way->far.answer;
    const struct lookup_route *there = &answer->there;
    if (judge_behavior(hearing))
        return true;
    bool holds = there->result != LOOKUP_TUNNEL && (lookup_leads_on(there) || there->port[0]);
    /* An RD does not steer packets. It only shows whose VRF this is, if that VRF also fails them. */
    bool has_from = hearing->facts->route.query.from.family;
    if (has_from && !comes_home(hearing) && !(answer->back.flags & LOOKUP_BY_IRB) &&
        (has_other_rd(hearing) || (answer->other_vrf[0] && there->result != LOOKUP_NEXT_HOP)))
        return wrong_service(hearing);
    if (!holds && has_other_rd(hearing))
        return wrong_service(hearing);
    if (there->result == LOOKUP_TUNNEL && !way->is_bounced &&
        there->prefix_length >= hearing->facts->route.prefix_length) {
        verdict_unknown(hearing->verdict, "%s does not answer, and %s sends its packets on to %s.",
                        hearing->target, hearing->far_in_full, ip_text(&there->next).text);
        return verdict_advise(hearing->verdict, "Run `why vrf %s %s` at %s.", answer->service,
                              hearing->target, hearing->far_name);
    }
    if (!holds)
        return no_far_route(hearing);
    if (there->result != LOOKUP_PORT_DOWN)
        verdict_add(hearing->verdict, EVIDENCE_OK, "%s holds the route, in VRF %s%s%s", hearing->far_name,
                    answer->service, there->port[0] ? " on port " : "", there->port);
    if (has_other_rd(hearing))
        verdict_add(hearing->verdict, EVIDENCE_NOTE, "that VRF has RD %s, and the route here has %s",
                    rd_text(&answer->rd).text, rd_text(&hearing->route->rd.value).text);
    /* A neighbor's failure may be only remembered, so it gets time to answer. */
    bool may_blame = there->result == LOOKUP_PORT_DOWN || hearing->now >= SECOND;
    return (may_blame && judge_dead_end(hearing, &hearing->far, &hearing->facts->route.query.to, there)) ||
           (has_from && judge_way_back(hearing));
}

static bool is_not_there(const struct hearing *hearing, const char *fact)
{
    hearing->verdict->is_absent = true;
    verdict_add(hearing->verdict, EVIDENCE_NOTE, "%s %s", hearing->far_name, fact);
    verdict_unknown(hearing->verdict,
                    "No PE has %s on a port that it forwards for; frames for it are flooded.",
                    hearing->target);
    return verdict_advise(hearing->verdict, "A silent host is forgotten. Have it send something, and ask "
                                            "again. On a segment, compare `show segments` at its PEs.");
}

bool judge_far_evi(const struct hearing *hearing)
{
    const struct lookup_answer *answer = &hearing->way->far.answer;
    const struct lookup_route *there = &answer->there;
    struct problem fact;
    if (judge_behavior(hearing))
        return true;
    if (has_other_rd(hearing) && there->result != LOOKUP_CONNECTED && !comes_home(hearing))
        return wrong_service(hearing);
    if (there->result == LOOKUP_PORT_DOWN)
        return judge_dead_end(hearing, &hearing->far, &hearing->route->sid, there);
    if (there->result == LOOKUP_TUNNEL && !hearing->facts->route.is_flooded)
        return no_far_route(hearing);
    if (there->result == LOOKUP_CONNECTED)
        verdict_add(hearing->verdict, EVIDENCE_OK, "%s has it on port %s, in EVI %s", hearing->far_name,
                    there->port, answer->service);
    if (judge_way_back(hearing))
        return true;
    if (there->result == LOOKUP_STANDBY && !there->next.family)
        problem_set(&fact, "has it on port %s, and waits for the segment's election", there->port);
    else if (there->result == LOOKUP_STANDBY)
        problem_set(&fact, "has it on port %s, where the segment's forwarder is %s", there->port,
                    IN_SHORT(hearing, &there->next));
    else if (there->result == LOOKUP_TUNNEL)
        problem_set(&fact, "has it behind %s", ip_text(&there->next).text);
    else
        problem_set(&fact, "has not seen it in EVI %s", answer->service);
    return there->result != LOOKUP_CONNECTED && there->result != LOOKUP_OWN &&
           is_not_there(hearing, fact.text);
}
