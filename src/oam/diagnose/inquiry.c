/* Gets answers to many validation questions from responders that drop what exceeds their rate. */
#include "srv6d/oam/diagnose/inquiry.h"

#include <math.h>

#include "srv6d/command/object.h"

enum {
    RATE_DEFAULT = 1000,
    /* Faster than this, the prober would forget probes that may still be answered. */
    RATE_MAX = 10000,
    /* What a target is sent in a row without an answer: one that never gave any, and one that did. */
    UNANSWERED_IF_SILENT = 4,
    UNANSWERED_IF_RESPONSIVE = 256,
    /* So many answers to repeats show that even targets that never answered were only crowded out. */
    RECOVERED_CROWD = 32,
    SCANNED_PER_TURN = 16384,
    REQUEST_HOP_LIMIT = 255, /* draft-liu-6man-icmp-verification 4.1 */
};

static const double RATE_MARGIN = 0.95, LOSS_TOLERATED = 0.1, SLOWING_MAX = 0.1;

void inquiry_init(struct inquiry *inquiry, unsigned rate)
{
    inquiry->rate = RATE_MARGIN * fmin(rate ? rate : RATE_DEFAULT, RATE_MAX);
    inquiry->patience = PATIENCE_FULL;
    inquiry->pass = 1;
}

void inquiry_free(struct inquiry *inquiry)
{
    VECTOR_EACH(target, &inquiry->targets) {
        aim_free(&(*target)->aim);
        free((*target)->missing);
        free(*target);
    }
    VECTOR_FREE(&inquiry->targets);
    VECTOR_FREE(&inquiry->questions);
    prober_free(&inquiry->prober);
}

struct target *inquiry_add_target(struct inquiry *inquiry, const struct ip6_addr *address,
                                  const struct ip6_addr *segments, size_t segment_count)
{
    struct target *target = NEW(struct target);
    target->aim = aim_new(
        NULL,
        (struct probe){.target = ip_from6(address), .segments = segments, .segment_count = segment_count});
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

static void send_question(struct inquiry *inquiry, struct turn *turn, struct question *question)
{
    struct target *target = question->target;
    struct validation_object with_prefix;
    struct aim aim = target->aim;
    aim.probe.kind = question->object_count ? PROBE_VALIDATION : PROBE_ECHO;
    aim.probe.hop_limit = REQUEST_HOP_LIMIT;
    aim.probe.objects = question->objects;
    aim.probe.object_count = question->object_count;
    /* After silence, another flow may find another path. */
    aim.probe.flow += target->silence > 1 ? target->silence : 0;
    if (question->prefix.addr.family) {
        with_prefix = *question->objects;
        with_prefix.prefix = question->prefix;
        aim.probe.objects = &with_prefix;
    }
    question->repeated = question->pass;
    question->pass = inquiry->pass;
    target->pass.asked++;
    target->unanswered++;
    inquiry->in_flight++;
    if (target->silence > inquiry->deepest_silence)
        inquiry->deepest_silence = target->silence;
    prober_send(&inquiry->prober, turn, &aim, question - inquiry->questions.items,
                question->repeated ? SHIFTS_ALL : SHIFTS_LIKELY);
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
    double in_flight = 2 * inquiry->rate * (double)inquiry->longest_round_trip / SECOND;
    return target->unanswered <
           (target->answered ? UNANSWERED_IF_RESPONSIVE + in_flight : UNANSWERED_IF_SILENT);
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
    if (answers > 0 && asked > UNANSWERED_IF_SILENT && answers < asked * (1 - LOSS_TOLERATED))
        inquiry->rate = fmax(1, inquiry->rate * RATE_MARGIN * fmax(answers / asked, SLOWING_MAX));
    while (inquiry->first_open < inquiry->questions.count &&
           inquiry->questions.items[inquiry->first_open].state != QUESTION_OPEN)
        inquiry->first_open++;
    inquiry->cursor = inquiry->first_open;
    inquiry->in_flight = inquiry->recovered = inquiry->deepest_silence = 0;
    inquiry->pass++;
}

nanos inquiry_advance(struct inquiry *inquiry, struct turn *turn)
{
    nanos now = turn->now;
    if (!inquiry->open)
        return NEVER;
    for (unsigned scanned = 0; inquiry->cursor < inquiry->questions.count; inquiry->cursor++) {
        struct question *question = &inquiry->questions.items[inquiry->cursor];
        if (scanned++ == SCANNED_PER_TURN)
            return 0;
        if (!is_due(inquiry, question))
            continue;
        if (now < inquiry->next_send)
            return inquiry->next_send;
        send_question(inquiry, turn, question);
        pace(&inquiry->next_send, now, inquiry->rate);
        inquiry->last_send = now;
    }
    unsigned doublings = inquiry->deepest_silence < 2 ? inquiry->deepest_silence : 2;
    nanos deadline = inquiry->last_send + (REPEAT_AFTER << doublings) + 2 * inquiry->longest_round_trip;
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

bool inquiry_take(struct inquiry *inquiry, const struct reply *reply, nanos time)
{
    const struct attempt *attempt = prober_match(&inquiry->prober, reply);
    if (!attempt)
        return false;
    struct question *question = &inquiry->questions.items[attempt->tag];
    struct target *target = question->target;
    if (question->state != QUESTION_OPEN)
        return false;
    if (reply->kind == REPLY_ERROR || reply->kind == REPLY_NOT_SENT) {
        target->has_error = target->pass.error = true;
        target->error = *reply;
        return false;
    }
    /* draft-liu-6man-icmp-verification 4.3: the reply comes from the address that the request reached. */
    if (reply->kind == REPLY_VALIDATION && !attempt->shifts && !SAME(&reply->from.v6, target_address(target)))
        return false;
    if (reply->kind == REPLY_VALIDATION)
        take_code(question, reply->code);
    target->pinged |= reply->kind == REPLY_ECHO;
    aim_confirm(&target->aim, attempt);
    target->aim.probe.flow = attempt->flow;
    target->has_error = false;
    target->unanswered = 0;
    target->pass.answers++;
    inquiry->round_trip = attempt_round_trip(attempt, time);
    if (inquiry->round_trip > inquiry->longest_round_trip)
        inquiry->longest_round_trip = inquiry->round_trip;
    inquiry->recovered += question->repeated;
    inquiry->in_flight -= question->pass == inquiry->pass;
    settle(inquiry, question, QUESTION_ANSWERED);
    return !inquiry->in_flight || !inquiry->open;
}

const char *question_result(const struct question *question)
{
    return question->state == QUESTION_ANSWERED ? validation_code_name(question->code) : "no-answer";
}

void question_explain_code(const struct question *question, struct problem *cause)
{
    if (question->code == VALIDATION_MALFORMED)
        problem_set(cause, "the node calls the request malformed: it may use another object class");
    else if (question->code == VALIDATION_NOT_UNDERSTOOD)
        problem_set(cause, "the node does not know this kind of object");
    else
        problem_set(cause, "the node answers with code %u, which has no meaning", question->code);
}
