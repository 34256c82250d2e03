/* Leaves out the findings that are symptoms of others, and says `ok` only when packets have proved it. */
#include "conclusion.h"

#include <inttypes.h>
#include <math.h>

enum {
    RATE_TO_PROBE_LEAST = 1000000
};

static struct verdict *same_finding(verdict_list *list, const struct verdict *finding)
{
    VECTOR_EACH(known, list)
        if (known->cause == finding->cause && SAME(&known->node, &finding->node))
            return known;
    return NULL;
}

static bool is_symptom(const struct round *round, const struct verdict *finding)
{
    unsigned explained = round->doubt.explains;
    VECTOR_EACH(other, &round->findings)
        if (other != finding &&
            (other->cause != finding->cause || finding < round->findings.items ||
             finding >= round->findings.items + round->findings.count) &&
            !other->is_fallback && !(finding->explains & CAUSE_BIT(other->cause)))
            explained |= other->explains;
    return explained & CAUSE_BIT(finding->cause);
}

/* A cause that the first releases had stays, where it names the same router. */
static bool takes_over(const struct verdict *probed, const struct verdict *found)
{
    return SAME(&probed->node, &found->node) &&
           (probed->cause == found->cause
                ? probed->is_specific
                : found->cause == CAUSE_NOT_ANNOUNCED &&
                      (probed->cause == CAUSE_PORT_DOWN || probed->cause == CAUSE_NO_FAR_ROUTE));
}

static void add(verdict_list *list, const struct verdict *finding)
{
    struct verdict *known = same_finding(list, finding);
    if (!known)
        VECTOR_PUSH(list, *finding);
    else if (finding->is_repeated)
        known->share = fmin(1, known->share + finding->share);
}

/*
 * The probes of the core give up where a customer is told a second time, and a SID's echoes take ways back
 * that frames need not. But a customer who is told on one path may still lose its first packets on another.
 */
static bool sizes_are_proven(const struct round *round)
{
    const struct why_facts *facts = &round->why->facts;
    bool were_told = round->mtu;
    for (size_t i = 0; i < facts->route.path_count; i++)
        were_told &= facts->paths[i].told.response != RESPONSE_NONE;
    return round->is_bridged ? round->has_all_interceptors : were_told;
}

static verdict_list gather(struct round *round)
{
    const verdict_list *probed = &round->why->core.findings;
    verdict_list all = {0};
    bool has_probed = false;
    VECTOR_EACH(finding, &round->findings) {
        const struct verdict *told = finding;
        if (finding->is_fallback ||
            (is_symptom(round, finding) && !(finding->explains & CAUSE_BIT(finding->cause))))
            continue;
        VECTOR_EACH(other, probed)
            told = takes_over(other, finding) ? other : told;
        if (told != finding && !finding->is_repeated)
            verdict_add(&round->doubt, EVIDENCE_NOTE, "%s", finding->summary.text);
        add(&all, told);
    }
    /* What probes to a SID find is no fault where the customer's own packets all pass. */
    VECTOR_EACH(finding, probed) {
        bool is_disproved =
            round->way_is_proven && (finding->cause != CAUSE_CORE_MTU || sizes_are_proven(round)) &&
            !(round->is_bridged && finding->cause == CAUSE_NO_RETURN_ROUTE && !round->near_pes.count);
        if (!round->why->core.is_done || is_symptom(round, finding) || is_disproved)
            continue;
        if (round->near_is_elsewhere && !is_of_far_site(round, finding)) {
            round_doubt(round, "Ask at the PE that serves the near host.",
                        "%s is served by another PE now. From this one: %s", host_text(&round->near).text,
                        finding->summary.text);
            continue;
        }
        add(&all, finding);
        has_probed = true;
    }
    bool has_any = all.count;
    VECTOR_EACH(finding, &round->findings)
        if (finding->is_fallback && !has_probed &&
            !(has_any && (finding->cause == CAUSE_FLAPPING_LINK || finding->cause == CAUSE_FAR_SITE)) &&
            !is_symptom(round, finding))
            add(&all, finding);
    for (size_t i = 1; i < all.count; i++)
        for (size_t k = i; k && all.items[k].share > all.items[k - 1].share + 0.2; k--) {
            struct verdict before = all.items[k - 1];
            all.items[k - 1] = all.items[k];
            all.items[k] = before;
        }
    return all;
}

static struct verdict worst_of(const struct round *round)
{
    struct verdict verdict = round->findings.items[0];
    for (size_t i = 1; i < round->findings.count; i++)
        verdict.share = fmin(1, verdict.share + round->findings.items[i].share);
    if (round->findings.count > 1 && verdict.share > round->findings.items[0].share)
        problem_set(&verdict.summary, "%s to %s are harmed, by %zu faults. %s", share_in_words(verdict.share),
                    round->target, round->findings.count, round->findings.items[0].summary.text);
    return verdict;
}

static struct verdict healthy(const struct round *round)
{
    const struct verdict *probed = &round->why->core.verdict;
    struct verdict verdict = {.mtu = round->mtu && (!probed->mtu || round->mtu < probed->mtu) ? round->mtu
                                     : probed->kind == VERDICT_OK                             ? probed->mtu
                                                                                              : round->mtu};
    struct problem what;
    if (round->why->question.vpws)
        problem_set(&what, "VPWS %s carries frames between %s and %s.", round->service,
                    host_text(&round->near).text, host_text(&round->far).text);
    else if (round->why->facts.route.is_on_this_node)
        what = probed->summary;
    else if (verdict.mtu)
        problem_set(&what, "%s is reachable, with an MTU of %u that the customer is told.", round->target,
                    verdict.mtu);
    else
        problem_set(&what, "%s is reachable.", round->target);
    verdict_ok(&verdict, "%s%s%s", what.text,
               round->why->question.protocol || round->traffic == TRAFFIC_UNTRIED
                   ? ""
                   : " It answers ping; its TCP ports were not tried.",
               round->also.text);
    return verdict;
}

static struct verdict without_fault(const struct round *round)
{
    const struct core_probes *core = &round->why->core;
    const struct verdict *probed = &core->verdict, *doubt = &round->doubt;
    bool probes_doubt = core->started && probed->kind == VERDICT_UNKNOWN;
    /* The target is an address of this node, and so there is no way to try. */
    if (core->started && probed->kind == VERDICT_OK && !round->why->facts.route.path_count &&
        !round->why->facts.route.is_on_this_node && !doubt->summary.text[0])
        return *probed;
    if (round->is_proven && !round->is_pending && !doubt->summary.text[0] &&
        !(probes_doubt && probed->is_specific))
        return healthy(round);
    struct verdict verdict = {.share = probed->share};
    if (doubt->summary.text[0] && !(doubt->is_fallback && probes_doubt)) {
        verdict_unknown(&verdict, "%s", doubt->summary.text);
        verdict.advice = doubt->advice;
    } else if (round->why->streams.customers_rate &&
               round->why->streams.customers_rate < RATE_TO_PROBE_LEAST) {
        verdict_unknown(&verdict,
                        "A port on the way to %s is limited to %" PRIu64
                        " bits a second, too little to try it in time.",
                        round->target, round->why->streams.customers_rate);
        verdict_advise(&verdict,
                       "Look at `rate-in` and `rate-out` of both customers' ports: is that what was sold?");
    } else if (probes_doubt) {
        verdict = *probed;
    } else {
        verdict_pending(&verdict, "No fault was found on the way to %s, but not all was tried in time.",
                        round->target);
    }
    return verdict;
}

struct verdict conclude(struct round *round)
{
    const struct core_probes *core = &round->why->core;
    verdict_list all = gather(round);
    for (; round->blames_nobody && all.count; all.count--)
        verdict_add(&round->doubt, EVIDENCE_WRONG, "%s", all.items[all.count - 1].summary.text);
    VECTOR_FREE(&round->findings);
    round->findings = all;
    doubt_by_second_pes(round);
    struct verdict verdict = round->findings.count ? worst_of(round) : without_fault(round);
    memset(&verdict.evidence, 0, sizeof(verdict.evidence));
    verdict.summary.text[0] =
        strncmp(verdict.summary.text, "the ", strlen("the ")) ? verdict.summary.text[0] : 'T';
    /* Probes that were cut short have shown the route, and no more. */
    VECTOR_EACH(evidence, &core->verdict.evidence)
        if (core->is_done || evidence->status == EVIDENCE_OK)
            verdict_add(&verdict, evidence->status, "%s", evidence->text);
    VECTOR_EACH(evidence, &round->doubt.evidence)
        verdict_add(&verdict, evidence->status, "%s", evidence->text);
    return verdict;
}
