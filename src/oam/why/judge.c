#include "judge.h"

#include <stdio.h>

#include "hearing.h"
#include "paths.h"

enum {
    PATHS_TOLD_MAX = 6 /* of those that work, and of those that do not */
};

/* As in "by p1, p3 and p5". */
static struct problem path_in_words(const struct hearing *hearing, const struct why_flow *flow)
{
    struct problem words = {"by"};
    unsigned depth = flow_depth_before(flow, &hearing->far);
    for (unsigned i = 0; i < depth; i++) {
        size_t used = strlen(words.text);
        snprintf(words.text + used, sizeof(words.text) - used, "%s %s",
                 !i               ? ""
                 : i == depth - 1 ? " and"
                                  : ",",
                 flow->hops[i].heard ? IN_SHORT(hearing, &flow->hops[i].from) : "*");
    }
    if (!depth)
        problem_set(&words, "%s",
                    !result_is_reply(&flow->echo) ? "from this node"
                    : flow->hops[0].heard         ? "by a direct link"
                                                  : "by routers that do not answer");
    return words;
}

static void tell_path(const struct hearing *hearing, const struct why_flow *flow, struct verdict *into)
{
    const struct probe_result *echo = &flow->echo;
    struct problem path = path_in_words(hearing, flow);
    struct ip_addr last = flow_last_router(flow);
    if (result_is_reply(echo))
        verdict_add(into, EVIDENCE_OK, "%s: %s answers", path.text, hearing->far_name);
    else if (echo->heard == HEARD_EXPIRED)
        verdict_add(into, EVIDENCE_LOST, "%s: a loop", path.text);
    else if (echo->heard && SAME(&echo->from, &hearing->facts->route.node))
        verdict_add(into, EVIDENCE_LOST, "at this node, which cannot send them");
    else if (echo->heard)
        verdict_add(into, EVIDENCE_LOST, "%s: %s reports %s", path.text, IN_SHORT(hearing, &echo->from),
                    heard_in_words(echo->heard));
    else if (way_ends_at(hearing->way, &last).answered)
        verdict_add(into, EVIDENCE_LOST, "%s: some flows, which may be lost on their way back", path.text);
    else if (last.family)
        verdict_add(into, EVIDENCE_LOST, "%s: %s is the last to answer, and reports no error", path.text,
                    IN_SHORT(hearing, &last));
    else
        verdict_add(into, EVIDENCE_LOST, "%s: no router answers", path.text);
}

static void tell_paths(const struct hearing *hearing, struct verdict *into)
{
    why_path_list paths = way_paths(hearing->way);
    unsigned counts[2] = {0}, repeated = 0;
    /* A SID that answers no ping loses no packet by that. */
    bool tells_losses = hearing->verdict->kind != VERDICT_OK && !hearing->verdict->sid_is_reticent;
    VECTOR_EACH(path, &paths)
        if ((!path->is_lost || tells_losses) && counts[path->is_lost]++ < PATHS_TOLD_MAX)
            tell_path(hearing, path->flow, into);
    VECTOR_FREE(&paths);
    for (unsigned lost = 0; lost < 2; lost++)
        if (counts[lost] > PATHS_TOLD_MAX)
            verdict_add(into, lost ? EVIDENCE_LOST : EVIDENCE_OK, "by %u more paths to %s",
                        counts[lost] - PATHS_TOLD_MAX, hearing->far_name);
    if (!tally_is_whole(hearing->customers))
        return;
    for (size_t i = 0; i < WHY_FLOWS; i++)
        repeated += !hearing->way->flows[why_customer_side(hearing->facts, hearing->route)][i]
                         .echo.first_try_answered;
    if (repeated > 2)
        verdict_add(into, EVIDENCE_NOTE,
                    "%u of %u flows to %s needed another try: a lossy link, congestion or a rate limit",
                    repeated, WHY_FLOWS, hearing->far_name);
}

static bool find_core_fault(const struct hearing *hearing)
{
    struct tally customers = hearing->customers;
    /* Errors may reach this node's address where they do not reach its SID. */
    const struct probe_result *error = customers.error ? customers.error : hearing->node.error;
    hearing->verdict->share = tally_lost_share(customers);
    if (judge_missing_sid(hearing))
        return true;
    if (customers.fewest_tries < TRIES_TO_COUNT || hearing->now < customers.last_answer + 300 * MILLISECOND ||
        (error && !result_is_firm_error(error, hearing->now)))
        return verdict_pending(hearing->verdict, "%u of %u flows to %s have not been answered.",
                               customers.count - customers.answered, customers.count, hearing->sid);
    return error ? judge_core_error(hearing, error) : judge_silence(hearing);
}

/* Probes to a SID only stand for the customer's packets. Where those fare otherwise, they decide. */
static bool judge_core(const struct hearing *hearing)
{
    struct verdict *verdict = hearing->verdict;
    const struct respondent *far = &hearing->way->far;
    bool host_answers = tally_is_whole(hearing->host);
    bool is_steered_back =
        far->has_answer && far->answer.back.flags & LOOKUP_STEERED && tally_is_whole(hearing->node);
    if (hearing->route->kind == WAY_LOCAL || tally_is_whole(hearing->customers))
        return false;
    if (host_answers && hearing->customers.fewest_tries >= TRIES_TO_COUNT &&
        (!hearing->customers.answered || hearing->route->is_approximate || is_steered_back)) {
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "the core's paths one by one: pings to %s fail where the customer's packets pass",
                    hearing->sid);
        return false;
    }
    if (!find_core_fault(hearing))
        return false;
    if (verdict->kind == VERDICT_FAULT && verdict->cause != CAUSE_NO_SUCH_SID &&
        (hearing->route->is_approximate || is_steered_back ||
         (host_answers && verdict->cause != CAUSE_RETURN_LOSS))) {
        verdict_add(verdict, EVIDENCE_NOTE, "if the customer's packets fared as probes to the SID do: %s",
                    verdict->summary.text);
        verdict_unknown(verdict, "Probes to %s are lost, but the customer's packets may go another way.",
                        hearing->sid);
    } else if (verdict->is_pending && host_answers &&
               tally_is_whole(tally_results(hearing->way->large, WHY_HOST_FLOWS, 0)) &&
               hearing->now < hearing->customers.last_answer + WHY_QUIET) {
        verdict_add(verdict, EVIDENCE_UNCHECKED,
                    "some flows to %s: its answers come slowly, as under a rate limit", hearing->sid);
        verdict->advice.text[0] = '\0';
        verdict_ok(verdict, "%s is reachable.", hearing->target);
    }
    return true;
}

/* False if the far PE has said all that it will. */
static bool await_far_pe(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    if (hearing->route->kind != WAY_TUNNEL || way->far.has_answer)
        return false;
    if (way->far.question.tries && !respondent_is_settled(&way->far, hearing->now))
        return verdict_pending(hearing->verdict, "%s is reached, and has not said what its SID is.",
                               hearing->far_in_full);
    if (result_is_reply(&way->check) && way->check_code == VALIDATION_PASSED)
        verdict_add(hearing->verdict, EVIDENCE_OK, "%s confirms that it holds the route", hearing->far_name);
    else if (result_is_reply(&way->check) && way->check_code == VALIDATION_MISMATCH)
        verdict_add(hearing->verdict, EVIDENCE_WRONG, "%s denies that SID %s leads to this route with RD %s",
                    hearing->far_name, hearing->sid, rd_text(&hearing->route->rd.value).text);
    verdict_add(hearing->verdict, EVIDENCE_UNCHECKED, "what the SID is at %s, and the routes there: it %s",
                hearing->far_name,
                result_is_reply(&way->far.question) ? "does not know our lookup"
                                                    : "does not answer validation");
    return false;
}

static bool judge_bridged(const struct hearing *hearing)
{
    const struct way_facts *way = hearing->way;
    if (way->far.has_answer)
        return judge_far_evi(hearing);
    if (result_is_reply(&way->check) && way->check_code == VALIDATION_PASSED)
        return false;
    verdict_unknown(hearing->verdict,
                    "Frames for %s are sent to %s, which does not say whether it has that MAC.",
                    hearing->target, hearing->far_in_full);
    return verdict_advise(hearing->verdict, "Look at the MAC table of %s, or enable [validation] there.",
                          hearing->far_name);
}

static void judge_way(const struct why_facts *facts, size_t index, double weight, struct verdict *verdict,
                      struct verdict *all)
{
    const struct way_route *route = &facts->route.ways[index];
    const struct way_facts *way = &facts->ways[index];
    struct ip_addr far = way_far_address(route, way);
    struct address_text sid = ip_text(&route->sid);
    struct router_text far_name = why_router_in_short(facts, &far),
                       far_in_full = why_router_in_full(facts, &far);
    struct hearing hearing = {facts,
                              route,
                              way,
                              verdict,
                              facts->now,
                              tally_side(way, SIDE_NODE, facts->now),
                              tally_side(way, why_customer_side(facts, route), facts->now),
                              tally_results(way->host, WHY_HOST_FLOWS, facts->now),
                              far,
                              facts->route.target_text.text,
                              facts->route.from_text.text,
                              sid.text,
                              far_name.text,
                              far_in_full.text,
                              weight};
    if (!judge_core(&hearing)) {
        verdict->share = 0;
        if (!await_far_pe(&hearing) && !(facts->route.is_bridged ? judge_bridged : judge_host)(&hearing))
            judge_size(&hearing);
    }
    verdict_add(all, EVIDENCE_OK, "%s", route->text);
    tell_paths(&hearing, all);
    VECTOR_EACH(evidence, &verdict->evidence)
        verdict_add(all, evidence->status, "%s", evidence->text);
    verdict_free(verdict);
}

/* A flooded frame needs to arrive only where the MAC is, and a PE of a segment need not have seen it. */
static unsigned gravity(const struct why_facts *facts, const struct verdict *verdict)
{
    if (verdict->is_absent)
        return 0;
    if (verdict->kind == VERDICT_OK && facts->route.is_flooded)
        return VERDICT_FAULT + 2;
    return verdict->kind + 1;
}

void why_judge(const struct why_facts *facts, struct verdict *verdict)
{
    const struct why_route *route = &facts->route;
    struct verdict worst = {0}, all = {0};
    double total = 0, share = 0, worst_share = 0;
    bool is_pending = false;
    unsigned mtu = 0;
    for (size_t i = 0; i < route->way_count; i++)
        total += route->ways[i].weight;
    for (size_t i = 0; i < route->way_count; i++) {
        struct verdict one = {0};
        double weight = route->is_flooded ? 1 : route->ways[i].weight / total;
        judge_way(facts, i, weight, &one, &all);
        is_pending |= one.is_pending;
        share += one.share * weight;
        bool is_narrower = one.mtu && (!mtu || one.mtu < mtu);
        mtu = is_narrower ? one.mtu : mtu;
        if (!i || gravity(facts, &one) > gravity(facts, &worst) ||
            (gravity(facts, &one) == gravity(facts, &worst) &&
             (one.kind == VERDICT_OK ? is_narrower : one.share * weight > worst_share))) {
            worst = one;
            worst_share = one.share * weight;
        }
    }
    *verdict = worst;
    verdict->evidence = all.evidence;
    verdict->is_pending = is_pending;
    verdict->share = worst.kind == VERDICT_OK ? 0 : route->is_flooded ? worst_share : share;
    if (worst.kind != VERDICT_FAULT) {
        verdict->cause = CAUSE_NONE;
        verdict->node = (struct ip_addr){0};
    }
    if (route->ways_left_out)
        verdict_add(verdict, EVIDENCE_UNCHECKED, "%zu more of this node's paths to %s", route->ways_left_out,
                    route->target_text.text);
}
