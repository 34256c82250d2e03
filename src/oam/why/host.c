/* Judges the echoes to the target itself, and their errors where the far PE answers no lookup. */
#include "hearing.h"

/* An error starts with the hop limit that an echo reply does. One from behind the PE has come farther. */
static bool is_from_far_pe(const struct hearing *hearing, const struct probe_result *error)
{
    enum {
        FIRST_HOP_LIMIT = 64
    };
    unsigned most = 0;
    for (size_t i = 0; i < WHY_FLOWS; i++) {
        const struct probe_result *echo =
            &hearing->way->flows[why_customer_side(hearing->facts, hearing->route)][i].echo;
        most = result_is_reply(echo) && echo->hop_limit > most ? echo->hop_limit : most;
    }
    bool is_attributable = hearing->route->path_number || hearing->facts->route.way_count == 1;
    return most && is_attributable &&
           error->hop_limit == (hearing->facts->route.is_pipe ? FIRST_HOP_LIMIT : most);
}

static bool judge_far_error(const struct hearing *hearing, const struct probe_result *error)
{
    struct verdict *verdict = hearing->verdict;
    const char *flows = hearing_flows(hearing);
    bool is_prompt = error->errors >= 3 && error->waited < SECOND / 2;
    /* This is how the relay passes on a Parameter Problem. */
    if (error->heard == HEARD_UNREACHABLE && is_prompt && SAME(&error->from, &hearing->far) &&
        !is_from_far_pe(hearing, error)) {
        verdict_fault(verdict, CAUSE_WRONG_BEHAVIOR, &hearing->far,
                      "%s to %s are lost at %s, whose SID %s does not take IPv%u.", flows, hearing->target,
                      hearing->far_in_full, hearing->sid, hearing->facts->route.query.to.family);
        return verdict_advise(verdict, "Correct the SID in this route, or its behavior at %s.",
                              hearing->far_name);
    }
    if (!is_from_far_pe(hearing, error))
        return false;
    if (error->heard == HEARD_NO_ROUTE) {
        verdict_fault(verdict, CAUSE_NO_FAR_ROUTE, &hearing->far,
                      "%s to %s are lost at %s, which says that its VRF has no route to it.", flows,
                      hearing->target, hearing->far_in_full);
        return verdict_advise(verdict, "Look at that VRF's route to %s, and at whether its port is up.",
                              hearing->target);
    }
    if (error->heard != HEARD_UNREACHABLE || error->waited < SECOND)
        return false;
    verdict_fault(verdict, CAUSE_HOST_DOWN, &hearing->far,
                  "%s, or the router before it, does not answer %s at %s.", hearing->target,
                  hearing->facts->route.query.to.family == FAMILY_IP4 ? "ARP" : "neighbor discovery",
                  hearing->far_in_full);
    return verdict_advise(verdict,
                          "Look at the host: is it on, on that link and VLAN, and is this its address?");
}

static bool admit_ignorance(const struct hearing *hearing)
{
    struct verdict *verdict = hearing->verdict;
    const struct probe_result *error = hearing->host.error;
    const struct respondent *far = &hearing->way->far;
    verdict->share = 1;
    if (error && error->heard == HEARD_EXPIRED && tally_is_whole(hearing->customers)) {
        verdict_unknown(verdict, "Packets for %s reach %s, and then circle until their hop limit runs out.",
                        hearing->target, hearing->far_in_full);
        verdict_advise(verdict, "%s or its site sends them back. `traceroute` in the VRF shows which.",
                       hearing->far_name);
    } else if (error && !SAME(&error->from, &hearing->facts->route.node)) {
        verdict_unknown(verdict, "Packets for %s end at %s, which reports %s.", hearing->target,
                        IN_FULL(hearing, &error->from), heard_in_words(error->heard));
        if (error->heard == HEARD_UNREACHABLE && error->waited >= SECOND)
            verdict_advise(verdict,
                           "It waited before it said so: %s, or the router before it, seems to be off.",
                           hearing->target);
        else
            verdict_advise(verdict, "Look at that router's route to %s.", hearing->target);
    } else if (hearing->facts->route.source_is_gateway ||
               (hearing->route->kind == WAY_LOCAL && far->answer.there.flags & LOOKUP_BY_IRB)) {
        verdict_unknown(
            verdict,
            "%s does not answer ping, but in an EVI another PE may take what is sent to the gateway.",
            hearing->target);
        verdict_advise(
            verdict, "Give the VRF an `address` of its own to send from, or follow the host with `why evi`.");
    } else if (far->has_answer) {
        const struct lookup_route *there = &far->answer.there;
        if (there->neighbor == LOOKUP_NEIGHBOR_ANSWERS)
            verdict_add(verdict, EVIDENCE_OK, "%s answers %s on port %s", ip_text(&there->next).text,
                        there->next.family == FAMILY_IP4 ? "ARP" : "neighbor discovery", there->port);
        verdict_unknown(verdict, "%s does not answer ping, and nothing is wrong as far as %s.",
                        hearing->target, hearing->far_in_full);
        verdict_advise(verdict,
                       "The fault lies behind %s, if there is one: a filter on ping, or no route back to %s "
                       "at the site.",
                       hearing->far_name, ip_text(&hearing->facts->route.source).text);
    } else if (verdict->sid_is_reticent && way_ends_at_stranger(hearing->route, hearing->way)) {
        verdict_unknown(verdict, "%s does not answer, and neither does the SID, though %s does.",
                        hearing->target, hearing->far_in_full);
        verdict_advise(
            verdict,
            "Linux's SIDs never answer. At %s, look at whether packets for %s arrive, at that SID's "
            "VRF, and for a route back to %s. The host may also ignore ping.",
            hearing->far_name, hearing->sid, hearing->from);
    } else {
        verdict_unknown(verdict, "%s does not answer, and no router reports an error.", hearing->target);
        verdict_advise(verdict,
                       "At %s, look for a route back to %s and at the SID's VRF; or enable [validation] "
                       "there and ask again. The host may also ignore ping.",
                       hearing->far_name, hearing->from);
    }
    verdict->is_pending = !why_has_waited(hearing->facts) && !(error && error->heard != HEARD_UNREACHABLE &&
                                                               result_is_firm_error(error, hearing->now));
    return true;
}

static bool judge_silent_host(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    const struct probe_result *error = hearing->host.error;
    if (way->host[0].tries < TRIES_TO_COUNT || hearing->now < 300 * MILLISECOND)
        return verdict_pending(hearing->verdict, "%s has not answered.", hearing->target);
    if (hearing->route->kind == WAY_LOCAL) {
        /* A host of an EVI may be silent because of the core. */
        if (hearing->now >= SECOND && !(way->far.answer.there.flags & LOOKUP_BY_IRB) &&
            judge_dead_end(hearing, &hearing->far, &hearing->facts->route.query.to, &way->far.answer.there))
            return true;
    } else if (way->far.has_answer) {
        if (judge_far_vrf(hearing))
            return true;
    } else if (error && hearing->route->kind == WAY_TUNNEL && result_is_firm_error(error, hearing->now) &&
               (result_is_reply(&way->identity) || why_has_waited(hearing->facts)) &&
               judge_far_error(hearing, error)) {
        return true;
    }
    return admit_ignorance(hearing);
}

/* The probes come from this node's own address, so they say nothing of the route back to another. */
static bool judge_other_source(const struct hearing *hearing)
{
    const struct why_route *asked = &hearing->facts->route;
    if (SAME(&asked->source, &asked->query.from) || hearing->route->kind != WAY_TUNNEL)
        return false;
    if (hearing->way->far.has_answer)
        return judge_way_back(hearing);
    verdict_add(hearing->verdict, EVIDENCE_UNCHECKED, "the route back to %s itself: the probes came from %s",
                hearing->from, ip_text(&asked->source).text);
    if (asked->from_shares_link)
        return false;
    verdict_unknown(hearing->verdict, "%s answers %s, but its way back to %s cannot be checked from here.",
                    hearing->target, ip_text(&asked->source).text, hearing->from);
    return verdict_advise(hearing->verdict, "Look at %s's route to %s, or enable [validation] there.",
                          hearing->far_name, hearing->from);
}

/* The echo replies are few flows, or only one. Others may leave the site by this PE. */
static bool judge_unused_way_back(const struct hearing *hearing)
{
    const struct why_route *asked = &hearing->facts->route;
    const struct lookup_answer *answer = &hearing->way->far.answer;
    if (hearing->route->kind != WAY_TUNNEL || !hearing->way->far.has_answer ||
        answer->sid != LOOKUP_SID_FITS || lookup_leads_on(&answer->back) || answer->other_vrf[0] ||
        (!SAME(&asked->source, &asked->query.from) && asked->way_count == 1))
        return false;
    verdict_unknown(hearing->verdict, "%s answers by another way, but %s has no route back to %s.",
                    hearing->target, hearing->far_in_full, hearing->from);
    return verdict_advise(hearing->verdict,
                          "Whatever the site sends by %s is lost. `why vrf %s %s` there says why.",
                          hearing->far_name, answer->service, hearing->from);
}

static bool judge_without_echoes(const struct hearing *hearing)
{
    const struct why_route *asked = &hearing->facts->route;
    if (hearing->route->kind == WAY_TUNNEL && hearing->way->far.has_answer && judge_far_vrf(hearing))
        return true;
    verdict_add(hearing->verdict, EVIDENCE_UNCHECKED,
                "the host itself, and large packets: %s has no IPv%u address to send from", asked->service,
                asked->query.to.family);
    verdict_unknown(hearing->verdict, "No fault was found on the way to %s, but it could not be pinged.",
                    hearing->target);
    return verdict_advise(hearing->verdict, "Give %s or one of its ports an address, and ask again.",
                          asked->service);
}

bool judge_host(const struct hearing *hearing)
{
    struct verdict *verdict = hearing->verdict;
    const struct lookup_answer *answer = &hearing->way->far.answer;
    struct tally host = hearing->host;
    if (!hearing->facts->route.source.family)
        return judge_without_echoes(hearing);
    if (!host.answered)
        return judge_silent_host(hearing);
    if (hearing->route->kind == WAY_TUNNEL && hearing->way->far.has_answer) {
        verdict_add(verdict, EVIDENCE_OK, "%s holds the route, in VRF %s, and the host answers",
                    hearing->far_name, answer->service);
        if (hearing->route->rd.given && answer->has_rd && !SAME(&answer->rd, &hearing->route->rd.value))
            verdict_add(verdict, EVIDENCE_NOTE,
                        "that VRF has RD %s, and the route here has %s: is this the host that you mean?",
                        rd_text(&answer->rd).text, rd_text(&hearing->route->rd.value).text);
    } else {
        verdict_add(verdict, EVIDENCE_OK, "the host answers");
    }
    if (judge_unused_way_back(hearing) || judge_other_source(hearing))
        return true;
    if (tally_is_whole(host))
        return false;
    if (host.fewest_tries < TRIES_TO_BLAME || hearing->now < host.last_answer + WHY_QUIET) {
        verdict_add(verdict, EVIDENCE_UNCHECKED, "packets of %u octets", hearing->way->size);
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "%u of %u flows to the host: its answers come slowly, as under a rate limit",
                    host.count - host.answered, host.count);
        verdict->is_pending = true;
        return verdict_ok(verdict, "%s is reachable.", hearing->target);
    }
    verdict->share = tally_lost_share(host);
    verdict_unknown(verdict, "%s to %s are lost, and the core's paths to %s do not show where.",
                    hearing_flows(hearing), hearing->target, hearing->far_name);
    return verdict_advise(verdict, "Look for equal paths behind %s, and on its way back to %s.",
                          hearing->far_name, hearing->from);
}
