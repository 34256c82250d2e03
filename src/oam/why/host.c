/* Analyzes the echoes to the target itself, and their errors where the far PE answers no lookup. */
#include "analysis_steps.h"

/* An error starts with the hop limit that an echo reply does. One from behind the PE has come farther. */
static bool is_from_far_pe(const struct analysis *analysis, const struct probe_result *error)
{
    enum {
        FIRST_HOP_LIMIT = 64
    };
    unsigned most = 0;
    for (size_t i = 0; i < WHY_FLOWS; i++) {
        const struct probe_result *echo =
            &analysis->path->flows[why_customer_side(analysis->facts, analysis->route)][i].echo;
        most = result_is_reply(echo) && echo->hop_limit > most ? echo->hop_limit : most;
    }
    bool is_attributable = analysis->route->path_number || analysis->facts->route.path_count == 1;
    return most && is_attributable &&
           error->hop_limit == (analysis->facts->route.is_pipe ? FIRST_HOP_LIMIT : most);
}

static bool analyze_far_error(const struct analysis *analysis, const struct probe_result *error)
{
    struct verdict *verdict = analysis->verdict;
    const char *flows = analysis_flows(analysis);
    bool is_prompt = error->errors >= 3 && error->waited < SECOND / 2;
    /* This is how the relay passes on a Parameter Problem. */
    if (error->response == RESPONSE_UNREACHABLE && is_prompt && SAME(&error->from, &analysis->far) &&
        !is_from_far_pe(analysis, error)) {
        verdict_fault(verdict, CAUSE_WRONG_BEHAVIOR, &analysis->far,
                      "%s to %s are lost at %s, whose SID %s does not take IPv%u.", flows, analysis->target,
                      analysis->far_in_full, analysis->sid, analysis->facts->route.query.to.family);
        return verdict_advise(verdict, "Correct the SID in this route, or its behavior at %s.",
                              analysis->far_name);
    }
    if (!is_from_far_pe(analysis, error))
        return false;
    if (error->response == RESPONSE_NO_ROUTE) {
        verdict_fault(verdict, CAUSE_NO_FAR_ROUTE, &analysis->far,
                      "%s to %s are lost at %s, which says that its VRF has no route to it.", flows,
                      analysis->target, analysis->far_in_full);
        return verdict_advise(verdict, "Look at that VRF's route to %s, and at whether its port is up.",
                              analysis->target);
    }
    if (error->response != RESPONSE_UNREACHABLE || error->waited < SECOND)
        return false;
    verdict_fault(verdict, CAUSE_HOST_DOWN, &analysis->far,
                  "%s, or the router before it, does not answer %s at %s.", analysis->target,
                  analysis->facts->route.query.to.family == FAMILY_IP4 ? "ARP" : "neighbor discovery",
                  analysis->far_in_full);
    return verdict_advise(verdict,
                          "Look at the host: is it on, on that link and VLAN, and is this its address?");
}

static bool give_unknown_verdict(const struct analysis *analysis)
{
    struct verdict *verdict = analysis->verdict;
    const struct probe_result *error = analysis->host.error;
    const struct responder *far = &analysis->path->far;
    verdict->share = 1;
    if (error && error->response == RESPONSE_EXPIRED && tally_is_whole(analysis->customers)) {
        verdict_unknown(verdict, "Packets for %s reach %s, and then circle until their hop limit runs out.",
                        analysis->target, analysis->far_in_full);
        verdict_advise(verdict, "%s or its site sends them back. `traceroute` in the VRF shows which.",
                       analysis->far_name);
    } else if (error && !SAME(&error->from, &analysis->facts->route.node)) {
        verdict_unknown(verdict, "Packets for %s end at %s, which reports %s.", analysis->target,
                        IN_FULL(analysis, &error->from), response_in_words(error->response));
        if (error->response == RESPONSE_UNREACHABLE && error->waited >= SECOND)
            verdict_advise(verdict,
                           "It waited before it said so: %s, or the router before it, seems to be off.",
                           analysis->target);
        else
            verdict_advise(verdict, "Look at that router's route to %s.", analysis->target);
    } else if (analysis->facts->route.source_is_gateway ||
               (analysis->route->kind == WHY_PATH_LOCAL && far->answer.there.flags & LOOKUP_BY_IRB)) {
        verdict_unknown(
            verdict,
            "%s does not answer ping, but in an EVI another PE may take what is sent to the gateway.",
            analysis->target);
        verdict_advise(
            verdict, "Give the VRF an `address` of its own to send from, or follow the host with `why evi`.");
    } else if (far->has_answer) {
        const struct lookup_route *there = &far->answer.there;
        if (there->neighbor == LOOKUP_NEIGHBOR_ANSWERS)
            verdict_add(verdict, EVIDENCE_OK, "%s answers %s on port %s", ip_text(&there->next).text,
                        there->next.family == FAMILY_IP4 ? "ARP" : "neighbor discovery", there->port);
        verdict_unknown(verdict, "%s does not answer ping, and nothing is wrong as far as %s.",
                        analysis->target, analysis->far_in_full);
        verdict_advise(verdict,
                       "The fault lies behind %s, if there is one: a filter on ping, or no route back to %s "
                       "at the site.",
                       analysis->far_name, ip_text(&analysis->facts->route.source).text);
    } else if (verdict->sid_ignores_ping && path_ends_at_foreign_pe(analysis->route, analysis->path)) {
        verdict_unknown(verdict, "%s does not answer, and neither does the SID, though %s does.",
                        analysis->target, analysis->far_in_full);
        verdict_advise(
            verdict,
            "Linux's SIDs never answer. At %s, look at whether packets for %s arrive, at that SID's "
            "VRF, and for a route back to %s. The host may also ignore ping.",
            analysis->far_name, analysis->sid, analysis->from);
    } else {
        verdict_unknown(verdict, "%s does not answer, and no router reports an error.", analysis->target);
        verdict_advise(verdict,
                       "At %s, look for a route back to %s and at the SID's VRF; or enable [validation] "
                       "there and ask again. The host may also ignore ping.",
                       analysis->far_name, analysis->from);
    }
    verdict->is_pending =
        !why_has_waited(analysis->facts) &&
        !(error && error->response != RESPONSE_UNREACHABLE && result_is_firm_error(error, analysis->now));
    return true;
}

static bool analyze_silent_host(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    const struct probe_result *error = analysis->host.error;
    if (path->host[0].tries < TRIES_TO_COUNT || analysis->now < 300 * MILLISECOND)
        return verdict_pending(analysis->verdict, "%s has not answered.", analysis->target);
    if (analysis->route->kind == WHY_PATH_LOCAL) {
        /* A host of an EVI may be silent because of the core. */
        if (analysis->now >= SECOND && !(path->far.answer.there.flags & LOOKUP_BY_IRB) &&
            analyze_dead_end(analysis, &analysis->far, &analysis->facts->route.query.to,
                             &path->far.answer.there))
            return true;
    } else if (path->far.has_answer) {
        if (analyze_far_vrf(analysis))
            return true;
    } else if (error && analysis->route->kind == WHY_PATH_TUNNEL &&
               result_is_firm_error(error, analysis->now) &&
               (result_is_reply(&path->identity) || why_has_waited(analysis->facts)) &&
               analyze_far_error(analysis, error)) {
        return true;
    }
    return give_unknown_verdict(analysis);
}

/* The probes come from this node's own address, so they say nothing of the route back to another. */
static bool analyze_other_source(const struct analysis *analysis)
{
    const struct why_route *asked = &analysis->facts->route;
    if (SAME(&asked->source, &asked->query.from) || analysis->route->kind != WHY_PATH_TUNNEL)
        return false;
    if (analysis->path->far.has_answer)
        return analyze_return_path(analysis);
    verdict_add(analysis->verdict, EVIDENCE_UNCHECKED, "the route back to %s itself: the probes came from %s",
                analysis->from, ip_text(&asked->source).text);
    if (asked->from_shares_link)
        return false;
    verdict_unknown(analysis->verdict, "%s answers %s, but its way back to %s cannot be checked from here.",
                    analysis->target, ip_text(&asked->source).text, analysis->from);
    return verdict_advise(analysis->verdict, "Look at %s's route to %s, or enable [validation] there.",
                          analysis->far_name, analysis->from);
}

/* The echo replies are few flows, or only one. Others may leave the site by this PE. */
static bool analyze_unused_return_path(const struct analysis *analysis)
{
    const struct why_route *asked = &analysis->facts->route;
    const struct lookup_answer *answer = &analysis->path->far.answer;
    if (analysis->route->kind != WHY_PATH_TUNNEL || !analysis->path->far.has_answer ||
        answer->sid != LOOKUP_SID_FITS || lookup_leads_on(&answer->back) || answer->other_vrf[0] ||
        (!SAME(&asked->source, &asked->query.from) && asked->path_count == 1))
        return false;
    analysis->verdict->is_specific = true;
    verdict_unknown(analysis->verdict, "%s answers by another way, but %s has no route back to %s.",
                    analysis->target, analysis->far_in_full, analysis->from);
    return verdict_advise(analysis->verdict,
                          "Whatever the site sends by %s is lost. `why vrf %s %s` there says why.",
                          analysis->far_name, answer->service, analysis->from);
}

static bool analyze_without_echoes(const struct analysis *analysis)
{
    const struct why_route *asked = &analysis->facts->route;
    if (analysis->route->kind == WHY_PATH_TUNNEL && analysis->path->far.has_answer &&
        analyze_far_vrf(analysis))
        return true;
    verdict_add(analysis->verdict, EVIDENCE_UNCHECKED,
                "the host itself, and large packets: %s has no IPv%u address to send from", asked->service,
                asked->query.to.family);
    verdict_unknown(analysis->verdict, "No fault was found on the way to %s, but it could not be pinged.",
                    analysis->target);
    return verdict_advise(analysis->verdict, "Give %s or one of its ports an address, and ask again.",
                          asked->service);
}

bool analyze_host(const struct analysis *analysis)
{
    struct verdict *verdict = analysis->verdict;
    const struct lookup_answer *answer = &analysis->path->far.answer;
    struct tally host = analysis->host;
    if (!analysis->facts->route.source.family)
        return analyze_without_echoes(analysis);
    if (!host.answered)
        return analyze_silent_host(analysis);
    if (analysis->route->kind == WHY_PATH_TUNNEL && analysis->path->far.has_answer) {
        verdict_add(verdict, EVIDENCE_OK, "%s holds the route, in VRF %s, and the host answers",
                    analysis->far_name, answer->service);
        if (analysis->route->rd.given && answer->has_rd && !SAME(&answer->rd, &analysis->route->rd.value))
            verdict_add(verdict, EVIDENCE_NOTE,
                        "that VRF has RD %s, and the route here has %s: is this the host that you mean?",
                        rd_text(&answer->rd).text, rd_text(&analysis->route->rd.value).text);
    } else {
        verdict_add(verdict, EVIDENCE_OK, "the host answers");
    }
    if (analyze_unused_return_path(analysis) || analyze_other_source(analysis))
        return true;
    if (tally_is_whole(host))
        return false;
    if (host.fewest_tries < TRIES_TO_BLAME || analysis->now < host.last_answer + WHY_QUIET) {
        verdict_add(verdict, EVIDENCE_UNCHECKED, "packets of %u octets", analysis->path->size);
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "%u of %u flows to the host: its answers come slowly, as under a rate limit",
                    host.count - host.answered, host.count);
        verdict->is_pending = true;
        return verdict_ok(verdict, "%s is reachable.", analysis->target);
    }
    verdict->share = tally_lost_share(host);
    verdict_unknown(verdict, "%s to %s are lost, and the core's paths to %s do not show where.",
                    analysis_flows(analysis), analysis->target, analysis->far_name);
    return verdict_advise(verdict, "Look for equal paths behind %s, and on its way back to %s.",
                          analysis->far_name, analysis->from);
}
