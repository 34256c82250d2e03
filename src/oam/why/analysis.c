/* The reasoning: a function from facts to a verdict. */
#include "analysis.h"

#include <stdio.h>

#include "analysis_steps.h"
#include "traces.h"

enum {
    PATHS_TOLD_MAX = 6 /* of those that work, and of those that do not */
};

/* As in "by p1, p3 and p5". */
static struct problem path_in_words(const struct analysis *analysis, const struct why_flow *flow)
{
    struct problem words = {"by"};
    unsigned depth = flow_depth_before(flow, &analysis->far);
    for (unsigned i = 0; i < depth; i++) {
        size_t used = strlen(words.text);
        snprintf(words.text + used, sizeof(words.text) - used, "%s %s",
                 !i               ? ""
                 : i == depth - 1 ? " and"
                                  : ",",
                 flow->hops[i].response ? IN_SHORT(analysis, &flow->hops[i].from) : "*");
    }
    if (!depth)
        problem_set(&words, "%s",
                    !result_is_reply(&flow->echo) ? "from this node"
                    : flow->hops[0].response      ? "by a direct link"
                                                  : "by routers that do not answer");
    return words;
}

static void tell_path(const struct analysis *analysis, const struct why_flow *flow, struct verdict *into)
{
    const struct probe_result *echo = &flow->echo;
    struct problem path = path_in_words(analysis, flow);
    struct ip_addr last = flow_last_router(flow);
    if (result_is_reply(echo))
        verdict_add(into, EVIDENCE_OK, "%s: %s answers", path.text, analysis->far_name);
    else if (echo->response == RESPONSE_EXPIRED)
        verdict_add(into, EVIDENCE_LOST, "%s: a loop", path.text);
    else if (echo->response && SAME(&echo->from, &analysis->facts->route.node))
        verdict_add(into, EVIDENCE_LOST, "at this node, which cannot send them");
    else if (echo->response)
        verdict_add(into, EVIDENCE_LOST, "%s: %s reports %s", path.text, IN_SHORT(analysis, &echo->from),
                    response_in_words(echo->response));
    else if (traces_ending_at(analysis->path, &last).answered)
        verdict_add(into, EVIDENCE_LOST, "%s: some flows, which may be lost on their way back", path.text);
    else if (last.family)
        verdict_add(into, EVIDENCE_LOST, "%s: %s is the last to answer, and reports no error", path.text,
                    IN_SHORT(analysis, &last));
    else
        verdict_add(into, EVIDENCE_LOST, "%s: no router answers", path.text);
}

static void tell_paths(const struct analysis *analysis, struct verdict *into)
{
    core_path_list paths = find_core_paths(analysis->path);
    unsigned counts[2] = {0}, repeated = 0;
    /* A SID that answers no ping loses no packet by that. */
    bool tells_losses = analysis->verdict->kind != VERDICT_OK && !analysis->verdict->sid_ignores_ping;
    VECTOR_EACH(path, &paths)
        if ((!path->is_lost || tells_losses) && counts[path->is_lost]++ < PATHS_TOLD_MAX)
            tell_path(analysis, path->flow, into);
    VECTOR_FREE(&paths);
    for (unsigned lost = 0; lost < 2; lost++)
        if (counts[lost] > PATHS_TOLD_MAX)
            verdict_add(into, lost ? EVIDENCE_LOST : EVIDENCE_OK, "by %u more paths to %s",
                        counts[lost] - PATHS_TOLD_MAX, analysis->far_name);
    if (!tally_is_whole(analysis->customers))
        return;
    for (size_t i = 0; i < WHY_FLOWS; i++)
        repeated += !analysis->path->flows[why_customer_side(analysis->facts, analysis->route)][i]
                         .echo.first_try_answered;
    if (repeated > 2)
        verdict_add(into, EVIDENCE_NOTE,
                    "%u of %u flows to %s needed another try: a lossy link, congestion or a rate limit",
                    repeated, WHY_FLOWS, analysis->far_name);
}

static bool find_core_fault(const struct analysis *analysis)
{
    struct tally customers = analysis->customers;
    /* Errors may reach this node's address where they do not reach its SID. */
    const struct probe_result *error = customers.error ? customers.error : analysis->node.error;
    analysis->verdict->share = tally_lost_share(customers);
    if (analyze_missing_sid(analysis))
        return true;
    if (customers.fewest_tries < TRIES_TO_COUNT ||
        analysis->now < customers.last_answer + 300 * MILLISECOND ||
        (error && !result_is_firm_error(error, analysis->now)))
        return verdict_pending(analysis->verdict, "%u of %u flows to %s have not been answered.",
                               customers.count - customers.answered, customers.count, analysis->sid);
    return error ? analyze_core_error(analysis, error) : analyze_silence(analysis);
}

/* Probes to a SID only stand for the customer's packets. Where those fare otherwise, they decide. */
static bool analyze_core(const struct analysis *analysis)
{
    struct verdict *verdict = analysis->verdict;
    const struct responder *far = &analysis->path->far;
    bool host_answers = tally_is_whole(analysis->host);
    bool is_steered_back =
        far->has_answer && far->answer.back.flags & LOOKUP_STEERED && tally_is_whole(analysis->node);
    if (analysis->route->kind == WHY_PATH_LOCAL || tally_is_whole(analysis->customers))
        return false;
    if (host_answers && analysis->customers.fewest_tries >= TRIES_TO_COUNT &&
        (!analysis->customers.answered || analysis->route->is_approximate || is_steered_back)) {
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "the core's paths one by one: pings to %s fail where the customer's packets pass",
                    analysis->sid);
        return false;
    }
    if (!find_core_fault(analysis))
        return false;
    if (verdict->kind == VERDICT_FAULT && verdict->cause != CAUSE_NO_SUCH_SID &&
        (analysis->route->is_approximate || is_steered_back ||
         (host_answers && verdict->cause != CAUSE_RETURN_LOSS))) {
        verdict_add(verdict, EVIDENCE_NOTE, "if the customer's packets fared as probes to the SID do: %s",
                    verdict->summary.text);
        verdict_unknown(verdict, "Probes to %s are lost, but the customer's packets may go another way.",
                        analysis->sid);
    } else if (verdict->is_pending && host_answers &&
               tally_is_whole(tally_results(analysis->path->large, WHY_HOST_FLOWS, 0)) &&
               analysis->now < analysis->customers.last_answer + WHY_QUIET) {
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "some flows to %s: its answers come slowly, as under a rate limit", analysis->sid);
        verdict->advice.text[0] = '\0';
        verdict_ok(verdict, "%s is reachable.", analysis->target);
    }
    return true;
}

/* False if the far PE has said all that it will. */
static bool await_far_pe(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    if (analysis->route->kind != WHY_PATH_TUNNEL || path->far.has_answer)
        return false;
    if (path->far.question.tries && !responder_is_settled(&path->far, analysis->now))
        return verdict_pending(analysis->verdict, "%s is reached, and has not said what its SID is.",
                               analysis->far_in_full);
    if (result_is_reply(&path->check) && path->check_code == VALIDATION_PASSED)
        verdict_add(analysis->verdict, EVIDENCE_OK, "%s confirms that it holds the route",
                    analysis->far_name);
    else if (result_is_reply(&path->check) && path->check_code == VALIDATION_MISMATCH)
        verdict_add(analysis->verdict, EVIDENCE_WRONG, "%s denies that SID %s leads to this route with RD %s",
                    analysis->far_name, analysis->sid, rd_text(&analysis->route->rd.value).text);
    verdict_add(analysis->verdict, EVIDENCE_UNCHECKED, "what the SID is at %s, and the routes there: it %s",
                analysis->far_name,
                result_is_reply(&path->far.question) ? "does not know our lookup"
                                                     : "does not answer validation");
    return false;
}

static bool analyze_bridged(const struct analysis *analysis)
{
    const struct path_facts *path = analysis->path;
    if (analysis->facts->route.is_wire)
        return false;
    if (path->far.has_answer)
        return analyze_far_evi(analysis);
    if (result_is_reply(&path->check) && path->check_code == VALIDATION_PASSED)
        return false;
    verdict_unknown(analysis->verdict,
                    "Frames for %s are sent to %s, which does not say whether it has that MAC.",
                    analysis->target, analysis->far_in_full);
    return verdict_advise(analysis->verdict, "Look at the MAC table of %s, or enable [validation] there.",
                          analysis->far_name);
}

static void analyze_path(const struct why_facts *facts, size_t index, double weight, struct verdict *verdict,
                         struct verdict *all)
{
    const struct why_path *route = &facts->route.paths[index];
    const struct path_facts *path = &facts->paths[index];
    struct ip_addr far = path_far_address(route, path);
    struct address_text sid = ip_text(&route->sid);
    struct router_text far_name = why_router_in_short(facts, &far),
                       far_in_full = why_router_in_full(facts, &far);
    struct analysis analysis = {facts,
                                route,
                                path,
                                verdict,
                                facts->now,
                                tally_side(path, SIDE_NODE, facts->now),
                                tally_side(path, why_customer_side(facts, route), facts->now),
                                tally_results(path->host, WHY_HOST_FLOWS, facts->now),
                                far,
                                facts->route.target_text.text,
                                facts->route.from_text.text,
                                sid.text,
                                far_name.text,
                                far_in_full.text,
                                weight};
    if (!analyze_core(&analysis)) {
        verdict->share = 0;
        if (!await_far_pe(&analysis) &&
            !(facts->route.is_bridged ? analyze_bridged : analyze_host)(&analysis))
            analyze_size(&analysis);
    }
    verdict_add(all, EVIDENCE_OK, "%s", route->text);
    tell_paths(&analysis, all);
    VECTOR_EACH(evidence, &verdict->evidence)
        verdict_add(all, evidence->status, "%s", evidence->text);
    verdict_free(verdict);
}

/* A flooded frame needs to arrive only where the MAC is, and a PE of a segment need not have seen it. */
static unsigned severity(const struct why_facts *facts, const struct verdict *verdict)
{
    if (verdict->is_absent)
        return 0;
    if (verdict->kind == VERDICT_OK && facts->route.is_flooded)
        return VERDICT_FAULT + 2;
    return verdict->kind + 1;
}

/* Paths that fail alike are one finding, which is worded anew for all their flows. */
static void list_findings(const struct why_facts *facts, const struct verdict *each, const double *weights,
                          verdict_list *findings)
{
    for (size_t i = 0; i < facts->route.path_count; i++) {
        double share = 0;
        bool is_first = each[i].kind == VERDICT_FAULT;
        for (size_t k = 0; is_first && k < facts->route.path_count; k++) {
            if (each[k].kind != VERDICT_FAULT || each[k].cause != each[i].cause ||
                !SAME(&each[k].node, &each[i].node))
                continue;
            is_first = k >= i;
            share += each[k].share * weights[k];
        }
        if (!is_first)
            continue;
        struct verdict one = {0}, evidence = {0};
        share = share < 1 ? share : 1;
        analyze_path(facts, i, share / each[i].share, &one, &evidence);
        verdict_free(&evidence);
        one.share = share;
        VECTOR_PUSH(findings, one);
    }
}

void why_analyze(const struct why_facts *facts, struct verdict *verdict, verdict_list *findings)
{
    const struct why_route *route = &facts->route;
    struct verdict worst = {0}, all = {0};
    struct verdict each[WHY_PATHS_MAX];
    double total = 0, share = 0, worst_share = 0, weights[WHY_PATHS_MAX];
    bool is_pending = false;
    unsigned mtu = 0;
    for (size_t i = 0; i < route->path_count; i++)
        total += route->paths[i].weight;
    for (size_t i = 0; i < route->path_count; i++) {
        struct verdict one = {0};
        double weight = route->is_flooded ? 1 : route->paths[i].weight / total;
        analyze_path(facts, i, weight, &one, &all);
        each[i] = one;
        weights[i] = weight;
        is_pending |= one.is_pending;
        share += one.share * weight;
        bool is_narrower = one.mtu && (!mtu || one.mtu < mtu);
        mtu = is_narrower ? one.mtu : mtu;
        if (!i || severity(facts, &one) > severity(facts, &worst) ||
            (severity(facts, &one) == severity(facts, &worst) &&
             (one.kind == VERDICT_OK ? is_narrower : one.share * weight > worst_share))) {
            worst = one;
            worst_share = one.share * weight;
        }
    }
    *verdict = worst;
    verdict->evidence = all.evidence;
    verdict->is_pending = is_pending;
    verdict->share = worst.kind == VERDICT_OK ? 0 : route->is_flooded ? worst_share : share;
    if (worst.kind == VERDICT_FAULT) {
        list_findings(facts, each, weights, findings);
    } else {
        verdict->cause = CAUSE_NONE;
        verdict->node = (struct ip_addr){0};
    }
    if (route->paths_left_out)
        verdict_add(verdict, EVIDENCE_UNCHECKED, "%zu more of this node's paths to %s", route->paths_left_out,
                    route->target_text.text);
}
