/* Pings a SID on many flows, to find those that are lost. */
#include "srv6d/oam/diagnose/survey.h"

enum {
    PROBES_PER_SECOND = 10000,
    SURVEYS_AT_ONCE = 256,
    /* A dead node with a SID for each prefix must not cost a whole survey for each. */
    WIDENED_MAX = 256,
    FOLLOWED_MAX = 32,
    /* With one round trip in five lost at random, one flow in ten million gets so many. */
    STRIKES_MAX = 5,
    ROUNDS_MAX = 24,
    SILENT_ROUNDS_MAX = 3,
    HOP_LIMIT = 64,
    TRACE_SILENT_MAX = 3,
    SLOTS = SURVEY_SIDES * SURVEY_FLOWS,
};

/* A probe's tag is its survey, whether it is the third of a retry, and the slot that it is about. */
static size_t tag_of(size_t survey, bool is_control, unsigned slot)
{
    return (survey * 2 + is_control) * SLOTS + slot;
}

struct survey *surveyor_add(struct surveyor *surveyor, struct aim *aim, const struct ip6_addr *own_sid,
                            bool thorough)
{
    struct survey *survey = NEW(struct survey);
    survey->aim = aim;
    survey->thorough = thorough;
    if (own_sid)
        survey->own_sid = ip_from6(own_sid);
    VECTOR_PUSH(&surveyor->surveys, survey);
    return survey;
}

void surveyor_free(struct surveyor *surveyor)
{
    VECTOR_EACH(each, &surveyor->surveys) {
        struct survey *survey = *each;
        if (survey->trace)
            trace_free(survey->trace);
        loop_free(survey->loop);
        free(survey->trace);
        free(survey->error);
        free(survey);
    }
    VECTOR_FREE(&surveyor->surveys);
    VECTOR_FREE(&surveyor->followed);
    prober_free(&surveyor->prober);
}

static unsigned slot_count(const struct survey *survey)
{
    return survey->own_sid.family ? SLOTS : SURVEY_FLOWS;
}

struct flow_count survey_count(const struct survey *survey, enum survey_side side)
{
    struct flow_count count = {0};
    for (unsigned flow = SURVEY_FLOWS; flow; flow--) {
        unsigned slot = side * SURVEY_FLOWS + flow - 1;
        if (survey->answered[slot]) {
            count.answered++;
            count.first_answered = flow;
        } else if (survey->strikes[slot] >= STRIKES_MAX) {
            count.lost++;
            count.first_lost = flow;
        }
    }
    return count;
}

/* It borrows from the survey's own. */
static struct aim aim_at(const struct survey *survey, unsigned slot)
{
    struct aim aim = *survey->aim;
    aim.probe.kind = PROBE_ECHO;
    aim.probe.hop_limit = HOP_LIMIT;
    aim.probe.flow = slot % SURVEY_FLOWS + 1;
    if (slot >= SURVEY_FLOWS)
        aim.probe.source = survey->own_sid;
    return aim;
}

static void send_probe(struct surveyor *surveyor, struct turn *turn, const struct survey *survey,
                       unsigned slot, size_t tag)
{
    struct aim aim = aim_at(survey, slot);
    pace(&surveyor->next_send, turn->now, PROBES_PER_SECOND);
    prober_send(&surveyor->prober, turn, &aim, tag, survey->round ? SHIFTS_ALL : SHIFTS_LIKELY);
}

/* The control goes last, so that a rate limit takes it before it takes the flow in question. */
static void try_slot(struct surveyor *surveyor, struct turn *turn, size_t index, unsigned slot)
{
    struct survey *survey = surveyor->surveys.items[index];
    send_probe(surveyor, turn, survey, slot, tag_of(index, false, slot));
    if (survey->round < 2 || !survey->answers)
        return;
    send_probe(surveyor, turn, survey, slot, tag_of(index, false, slot));
    do
        survey->control = (survey->control + 1) % SLOTS;
    while (!survey->answered[survey->control]);
    send_probe(surveyor, turn, survey, survey->control, tag_of(index, true, slot));
}

/* The first round is one flow, which resolves the neighbors. It differs from survey to survey. */
static bool is_open(const struct survey *survey, size_t index, unsigned slot)
{
    return !survey->answered[slot] && survey->strikes[slot] < STRIKES_MAX &&
           (survey->round || slot % SURVEY_FLOWS == index % SURVEY_FLOWS);
}

static bool has_open_slots(const struct survey *survey, size_t index)
{
    for (unsigned slot = 0; slot < slot_count(survey); slot++)
        if (is_open(survey, index, slot))
            return true;
    return false;
}

static nanos round_wait(const struct survey *survey)
{
    if (survey->answers)
        return 20 * MILLISECOND + 2 * survey->round_trip;
    return !survey->round || survey->error ? REPEAT_AFTER / 3 : survey->round * REPEAT_AFTER;
}

static bool needs_another_round(struct surveyor *surveyor, const struct survey *survey, bool open)
{
    if (!survey->round)
        return survey->thorough || (open && surveyor->widened++ < WIDENED_MAX);
    return open && survey->round + 1 < (survey->answers ? ROUNDS_MAX : SILENT_ROUNDS_MAX);
}

static nanos measure(struct surveyor *surveyor, struct turn *turn, size_t index)
{
    struct survey *survey = surveyor->surveys.items[index];
    for (; survey->cursor < slot_count(survey); survey->cursor++) {
        if (!is_open(survey, index, survey->cursor))
            continue;
        if (turn->now < surveyor->next_send)
            return surveyor->next_send;
        survey->started = survey->started ? survey->started : turn->now;
        try_slot(surveyor, turn, index, survey->cursor);
        survey->deadline = turn->now + round_wait(survey);
    }
    bool open = has_open_slots(survey, index);
    if (open && turn->now < survey->deadline)
        return survey->deadline;
    survey->measured = !needs_another_round(surveyor, survey, open);
    survey->round += !survey->measured;
    survey->cursor = 0;
    return 0;
}

nanos surveyor_measure(struct surveyor *surveyor, struct turn *turn)
{
    nanos next = NEVER;
    while (surveyor->first_open < surveyor->surveys.count &&
           surveyor->surveys.items[surveyor->first_open]->measured)
        surveyor->first_open++;
    for (size_t i = surveyor->first_open;
         i < surveyor->surveys.count && i < surveyor->first_open + SURVEYS_AT_ONCE; i++)
        if (!surveyor->surveys.items[i]->measured)
            next = time_earlier(next, measure(surveyor, turn, i));
    return next;
}

/* False if nothing is lost, or the loss has no place to look for. */
static bool follow(struct survey *survey)
{
    struct flow_count from_node = survey_count(survey, FROM_NODE);
    if (!survey->round || (survey->answers && !survey_count_customers(survey).lost))
        return false;
    if (survey->error && reply_is_from_transit(survey->error)) {
        struct aim aim = aim_at(survey, survey->error_slot);
        survey->loop = loop_new(&aim);
    } else if (!survey->error && (from_node.lost || !survey->answers)) {
        struct aim aim = aim_at(survey, from_node.lost ? from_node.first_lost - 1 : 0);
        survey->trace = NEW(struct trace);
        *survey->trace = (struct trace){.aim = aim_copy(&aim),
                                        .hops_max = TRACE_HOPS_DEFAULT,
                                        .silent_max = TRACE_SILENT_MAX,
                                        .timeout = REPEAT_AFTER + 2 * survey->round_trip};
    }
    return survey->loop || survey->trace;
}

static nanos locate(struct survey *survey, struct turn *turn)
{
    nanos next = survey->loop ? loop_advance(survey->loop, turn) : trace_advance(survey->trace, turn);
    /* Silence may yet turn out to be a router's wait for its next hop. */
    nanos verdict = survey->started + NEIGHBOR_PATIENCE;
    return next == NEVER && !survey->answers && !survey->error && turn->now < verdict ? verdict : next;
}

nanos surveyor_locate(struct surveyor *surveyor, struct turn *turn)
{
    nanos next = NEVER;
    for (; surveyor->located < surveyor->surveys.count; surveyor->located++) {
        struct survey *survey = surveyor->surveys.items[surveyor->located];
        if (surveyor->followed.count < FOLLOWED_MAX && follow(survey))
            VECTOR_PUSH(&surveyor->followed, survey);
    }
    VECTOR_EACH(each, &surveyor->followed)
        next = time_earlier(next, locate(*each, turn));
    return next;
}

static void take_echo(struct survey *survey, const struct attempt *attempt, nanos time)
{
    unsigned slot = attempt->tag % SLOTS;
    nanos round_trip = attempt_round_trip(attempt, time);
    aim_confirm(survey->aim, attempt);
    survey->round_trip = round_trip > survey->round_trip ? round_trip : survey->round_trip;
    if (attempt->tag / SLOTS % 2) {
        survey->strikes[slot] += survey->strikes[slot] < STRIKES_MAX;
    } else if (!survey->answered[slot]) {
        survey->answered[slot] = true;
        survey->answers++;
    }
}

bool surveyor_take(struct surveyor *surveyor, const struct reply *reply, nanos time)
{
    const struct attempt *attempt = prober_match(&surveyor->prober, reply);
    VECTOR_EACH(each, &surveyor->followed)
        if (!attempt &&
            ((*each)->loop ? loop_take((*each)->loop, reply) : trace_take((*each)->trace, reply, time)))
            return true;
    if (!attempt || reply_is_premature(reply))
        return false;
    struct survey *survey = surveyor->surveys.items[attempt->tag / SLOTS / 2];
    if (reply->kind == REPLY_ECHO) {
        take_echo(survey, attempt, time);
    } else if (!(attempt->tag / SLOTS % 2)) {
        if (!survey->error) {
            survey->error = NEW(struct reply);
            survey->error_wait = time - survey->started;
        }
        *survey->error = *reply;
        survey->error_slot = attempt->tag % SLOTS;
    }
    return true;
}
