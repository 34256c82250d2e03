#include "srv6d/diagnose/inquiry.h"

#include <math.h>

enum {
    RATE_DEFAULT = 1000,
    /* Faster than this, the prober would forget probes that may still be answered. */
    RATE_MAX = 10000,
    /* What a target is sent in a row without an answer: one that never gave any, and one that did. */
    UNANSWERED_STRANGER = 4,
    UNANSWERED_FRIEND = 256,
    /* So many answers to repeats show that even targets that never answered were only crowded out. */
    RECOVERED_CROWD = 32,
    SCANNED_PER_TURN = 16384,
    REQUEST_HOP_LIMIT = 255, /* draft-liu-6man-icmp-verification 4.1 */
};

static const double RATE_MARGIN = 0.95, LOSS_TOLERATED = 0.1, SLOWING_MAX = 0.1;
/* A late timer is made up for, by a burst of no more than this much time. */
static const nanos CATCH_UP = 8 * MILLISECOND;

void inquiry_init(struct inquiry *inquiry, unsigned rate)
{
    inquiry->rate = RATE_MARGIN * fmin(rate ? rate : RATE_DEFAULT, RATE_MAX);
    inquiry->patience = PATIENCE_FULL;
    inquiry->pass = 1;
}

void inquiry_free(struct inquiry *inquiry)
{
    VECTOR_EACH(target, &inquiry->targets) {
        free((*target)->segments);
        free(*target);
    }
    VECTOR_FREE(&inquiry->targets);
    VECTOR_FREE(&inquiry->questions);
}

struct target *inquiry_add_target(struct inquiry *inquiry, const struct ip6_addr *address,
                                  const struct ip6_addr *segments, size_t segment_count)
{
    struct target *target = NEW(struct target);
    target->address = *address;
    target->segments = memory_copy(segments, segment_count * sizeof(*segments));
    target->segment_count = segment_count;
    VECTOR_PUSH(&inquiry->targets, target);
    return target;
}

size_t inquiry_ask(struct inquiry *inquiry, struct question question)
{
    question.target->silence = 0;
    VECTOR_PUSH(&inquiry->questions, question);
    inquiry->open++;
    return inquiry->questions.count - 1;
}

static void settle(struct inquiry *inquiry, struct question *question, enum question_state state)
{
    inquiry->open -= question->state == QUESTION_OPEN;
    question->state = state;
}

static bool send_question(struct inquiry *inquiry, struct control *control, struct question *question,
                          struct problem *problem)
{
    struct target *target = question->target;
    struct validation_object with_prefix;
    struct probe probe = {
        .kind = question->object_count ? PROBE_VALIDATION : PROBE_ECHO,
        .vrf = control_router(control)->desc->vrfs.items[0],
        .target = ip_from6(&target->address),
        .segments = target->segments,
        .segment_count = target->segment_count,
        .hop_limit = REQUEST_HOP_LIMIT,
        .objects = question->objects,
        .object_count = question->object_count,
    };
    if (question->prefix.addr.family) {
        with_prefix = *question->objects;
        with_prefix.prefix = question->prefix;
        probe.objects = &with_prefix;
    }
    question->repeated = question->pass;
    question->pass = inquiry->pass;
    target->pass.asked++;
    target->unanswered++;
    inquiry->in_flight++;
    if (target->silence > inquiry->deepest_silence)
        inquiry->deepest_silence = target->silence;
    return prober_send(&inquiry->prober, control, probe, question - inquiry->questions.items, target->shifts,
                       question->repeated ? SHIFTS_ALL : SHIFTS_LIKELY, problem);
}

/* A dead node with ten thousand routes must not cost ten thousand questions a pass. */
static bool is_due(struct inquiry *inquiry, struct question *question)
{
    const struct target *target = question->target;
    if (question->state != QUESTION_OPEN)
        return false;
    if (target->silence >= inquiry->patience || (question->is_guess && target->behavior)) {
        settle(inquiry, question, QUESTION_ABANDONED);
        return false;
    }
    double on_the_way = 2 * inquiry->rate * (double)inquiry->longest_round_trip / SECOND;
    return target->unanswered < (target->answered ? UNANSWERED_FRIEND + on_the_way : UNANSWERED_STRANGER);
}

/* Silence counts against a target only in a pass where no repeat got through, to it or to any other. */
static void end_pass(struct inquiry *inquiry)
{
    double asked = 0, answers = 0;
    VECTOR_EACH(each, &inquiry->targets) {
        struct target *target = *each;
        if (target->answered || inquiry->recovered >= RECOVERED_CROWD) {
            asked += target->pass.asked;
            answers += target->pass.answers;
        }
        if (target->pass.answers || inquiry->recovered)
            target->silence = target->silence >= inquiry->patience ? target->silence : 0;
        else if (target->pass.asked)
            target->silence += target->pass.error ? 2 : 1;
        target->pass = (struct target_pass){0};
        target->unanswered = 0;
    }
    if (answers > 0 && asked > UNANSWERED_STRANGER && answers < asked * (1 - LOSS_TOLERATED))
        inquiry->rate = fmax(1, inquiry->rate * RATE_MARGIN * fmax(answers / asked, SLOWING_MAX));
    while (inquiry->first_open < inquiry->questions.count &&
           inquiry->questions.items[inquiry->first_open].state != QUESTION_OPEN)
        inquiry->first_open++;
    inquiry->cursor = inquiry->first_open;
    inquiry->in_flight = inquiry->recovered = inquiry->deepest_silence = 0;
    inquiry->pass++;
}

nanos inquiry_advance(struct inquiry *inquiry, struct client *client, nanos now)
{
    for (unsigned scanned = 0; inquiry->cursor < inquiry->questions.count; inquiry->cursor++) {
        struct question *question = &inquiry->questions.items[inquiry->cursor];
        struct problem problem;
        if (scanned++ == SCANNED_PER_TURN)
            return 0;
        if (!is_due(inquiry, question))
            continue;
        if (now < inquiry->next_send)
            return inquiry->next_send;
        if (!send_question(inquiry, client->control, question, &problem)) {
            client_fail(client, "%s", problem.text);
            return NEVER;
        }
        if (inquiry->next_send + CATCH_UP < now)
            inquiry->next_send = now - CATCH_UP;
        inquiry->next_send += (nanos)(SECOND / inquiry->rate);
        inquiry->last_send = now;
    }
    unsigned doublings = inquiry->deepest_silence < 2 ? inquiry->deepest_silence : 2;
    nanos deadline = inquiry->last_send + (SHIFT_PATIENCE << doublings) + 2 * inquiry->longest_round_trip;
    if (inquiry->in_flight && now < deadline)
        return deadline;
    end_pass(inquiry);
    return 0;
}

static void take_code(struct question *question, unsigned code)
{
    struct target *target = question->target;
    question->code = code;
    target->answered = true;
    if (question->is_guess && code == VALIDATION_PASSED)
        target->behavior = caa_container_of(question->objects, struct behavior_guess, object);
    if (question->is_guess && code == VALIDATION_MISMATCH)
        target->guesses_left--;
}

void inquiry_take_report(struct inquiry *inquiry, struct client *client, const struct report *report)
{
    const struct attempt *attempt = prober_match(&inquiry->prober, report);
    if (!attempt)
        return;
    const struct reply *reply = &report->reply;
    struct question *question = &inquiry->questions.items[attempt->tag];
    struct target *target = question->target;
    if (question->state != QUESTION_OPEN)
        return;
    if (reply->kind == REPLY_ERROR || reply->kind == REPLY_NOT_SENT) {
        target->has_error = target->pass.error = true;
        target->error = *reply;
        return;
    }
    /* draft-liu-6man-icmp-verification 4.3: the reply comes from the address that the request reached. */
    if (reply->kind == REPLY_VALIDATION && !attempt->shifts && !SAME(&reply->from.v6, &target->address))
        return;
    if (reply->kind == REPLY_VALIDATION)
        take_code(question, reply->code);
    target->pinged |= reply->kind == REPLY_ECHO;
    target->shifts = (struct shift_memory){true, attempt->shifts};
    target->has_error = false;
    target->unanswered = 0;
    target->pass.answers++;
    inquiry->round_trip = attempt_round_trip(attempt, report);
    if (inquiry->round_trip > inquiry->longest_round_trip)
        inquiry->longest_round_trip = inquiry->round_trip;
    inquiry->recovered += question->repeated;
    inquiry->in_flight -= question->pass == inquiry->pass;
    settle(inquiry, question, QUESTION_ANSWERED);
    if (!inquiry->in_flight || !inquiry->open)
        client_wake(client);
}
