/* The stages of an audit. */
#include "state.h"

enum {
    CHECKS_PER_TURN = 16384,
    FINDINGS_PER_TURN = 256,
    /* Beyond these, a finding keeps its general wording. */
    HOLDINGS_FOLLOWED_MAX = 128,
};

static const nanos PROGRESS_INTERVAL = 200 * MILLISECOND;

static void start_asking(struct audit *audit)
{
    VECTOR_EACH(each, &audit->holding_list) {
        struct holding *holding = *each;
        struct question question = {
            .target = holding->key.sid_path->target, .objects = &holding->announced, .object_count = 1};
        target_learn_from(question.target, holding->key.survey);
        holding->announced =
            (struct validation_object){.type = VALIDATE_BEHAVIOR, .behavior = holding->key.code_point};
        if (holding->key.code_point)
            holding->announced_question = inquiry_ask(&audit->inquiry, question);
    }
}

static void tally(struct audit *audit)
{
    for (size_t i = 0; i < audit->checks; i++) {
        const struct question *question = &audit->inquiry.questions.items[i];
        const struct claim_key *claim = question_claim(question);
        struct holding *holding = claim->holding;
        bool mismatched = question_mismatched(question) && !claim->lacks;
        if (!holding->passed && (question_passed(question) || !holding->mismatched))
            holding->sample = i;
        holding->passed += question_passed(question);
        holding->mismatched += mismatched;
        holding->troubled |= !question_passed(question);
    }
}

static void follow_silence(struct audit *audit, const struct holding *holding, const struct router *router)
{
    struct path_to_sid *sid_path = holding->key.sid_path;
    target_ask_if_missing(&audit->inquiry, sid_path->target, holding->key.survey, router);
    if (sid_path->policy_name && !sid_path->direct) {
        sid_path->direct = inquiry_add_target(&audit->inquiry, &sid_path->key.sid, NULL, 0);
        inquiry_ask(&audit->inquiry, (struct question){.target = sid_path->direct});
    }
}

static void follow_up(struct audit *audit, const struct router *router)
{
    size_t silent = 0, answering = 0;
    tally(audit);
    audit->inquiry.patience = PATIENCE_FOLLOW_UP;
    VECTOR_EACH(each, &audit->holding_list) {
        struct holding *holding = *each;
        struct target *target = holding->key.sid_path->target;
        if (!holding->troubled && !holding_is_misannounced(audit, holding))
            continue;
        if (!target->answered && silent++ < HOLDINGS_FOLLOWED_MAX) {
            follow_silence(audit, holding, router);
        } else if (target->answered && answering++ < HOLDINGS_FOLLOWED_MAX) {
            inquiry_guess_behavior(&audit->inquiry, target);
            if (holding->mismatched && !holding->passed)
                audit_ask_leads(audit, holding, router);
        }
    }
}

static void conclude(struct audit *audit)
{
    audit_read_leads(audit);
    VECTOR_EACH(holding, &audit->holding_list)
        (*holding)->flows = survey_count_customers((*holding)->key.survey);
}

static bool check_passed(const struct audit *audit, const struct question *question)
{
    const struct holding *holding = question_claim(question)->holding;
    return question_passed(question) && !holding->flows.lost && !holding_is_misannounced(audit, holding);
}

/* Takes the next check with its alternatives, and gives the one that fared best. */
static const struct question *take_check(struct audit *audit)
{
    const struct question *questions = audit->inquiry.questions.items;
    const struct question *best = &questions[audit->reported++];
    while (audit->reported < audit->checks && question_claim(&questions[audit->reported])->alternative) {
        const struct question *other = &questions[audit->reported++];
        if (!check_passed(audit, best) && (question_passed(other) || best->state != QUESTION_ANSWERED))
            best = other;
    }
    return best;
}

static nanos report(struct audit *audit, struct turn *turn)
{
    for (unsigned i = 0; audit->reported < audit->checks; i++) {
        if (i == CHECKS_PER_TURN || turn->findings.count == FINDINGS_PER_TURN)
            return 0;
        const struct question *question = take_check(audit);
        bool partial;
        if (check_passed(audit, question)) {
            audit->passed++;
            continue;
        }
        json_t *finding = audit_finding(audit, question, &partial);
        field_text(finding, "node_name",
                   domain_name(&turn->router->state->domain, &question->target->aim.probe.target));
        VECTOR_PUSH(&turn->findings, finding);
        ++*(partial ? &audit->partial : &audit->failed);
    }
    json_t *result = json_object();
    field_number(result, "checked", audit->passed + audit->failed + audit->partial);
    field_number(result, "passed", audit->passed);
    field_number(result, "failed", audit->failed);
    field_number(result, "partial", audit->partial);
    field_milliseconds(result, "elapsed_ms", turn->now - audit->started);
    return turn_finish(turn, !audit->failed, result);
}

/* NEVER once the stage has had its answers. The surveys go first: they find the flows that questions can use.
 */
static nanos probe(struct audit *audit, struct turn *turn)
{
    if (audit->stage == AUDIT_SURVEYING)
        return surveyor_measure(&audit->surveyor, turn);
    nanos asking = inquiry_advance(&audit->inquiry, turn), locating = surveyor_locate(&audit->surveyor, turn);
    return asking == NEVER && audit->stage == AUDIT_ASKING ? NEVER : time_earlier(asking, locating);
}

static nanos show_progress(struct audit *audit, struct turn *turn)
{
    if (turn->now >= audit->next_progress) {
        size_t open = audit->stage == AUDIT_FOLLOWING_UP ? 0 : audit->inquiry.open;
        turn_show_progress(turn, open < audit->checks ? audit->checks - open : 0, audit->checks);
        audit->next_progress = turn->now + PROGRESS_INTERVAL;
    }
    return audit->next_progress;
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct audit *audit = DIAGNOSIS_STATE(struct audit, diagnosis);
    if (audit->stage == AUDIT_REPORTING)
        return report(audit, turn);
    if (audit->stage == AUDIT_GATHERING) {
        audit->stage += audit_gather(audit, turn->router);
        audit->checks = audit->inquiry.questions.count;
        return 0;
    }
    nanos next = probe(audit, turn);
    if (next != NEVER)
        return time_earlier(next, show_progress(audit, turn));
    if (audit->stage == AUDIT_SURVEYING)
        start_asking(audit);
    else if (audit->stage == AUDIT_ASKING)
        follow_up(audit, turn->router);
    else
        conclude(audit);
    audit->stage++;
    return 0;
}

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    struct audit *audit = DIAGNOSIS_STATE(struct audit, diagnosis);
    return audit->stage != AUDIT_REPORTING &&
           (inquiry_take(&audit->inquiry, reply, time) || surveyor_take(&audit->surveyor, reply, time));
}

static void release(struct diagnosis *diagnosis)
{
    struct audit *audit = DIAGNOSIS_STATE(struct audit, diagnosis);
    VECTOR_EACH(lead, &audit->leads)
        free(*lead);
    VECTOR_FREE(&audit->leads);
    audit_forget(audit);
    surveyor_free(&audit->surveyor);
    inquiry_free(&audit->inquiry);
}

struct diagnosis *audit_new(const struct router *router, const struct arguments *arguments, nanos now,
                            struct problem *problem)
{
    struct audit *audit = NEW(struct audit);
    audit->diagnosis = (struct diagnosis){advance, take, release, NULL};
    audit->started = now;
    audit->next_progress = now + PROGRESS_INTERVAL;
    inquiry_init(&audit->inquiry, router->config->validation.rate);
    if (audit_choose_services(audit, router->config, arguments, problem))
        return &audit->diagnosis;
    release(&audit->diagnosis);
    free(audit);
    return NULL;
}
