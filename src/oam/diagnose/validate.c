/* One request with all of the objects. If that fails, each object alone, to find the one at fault. */
#include "srv6d/command/object.h"
#include "srv6d/oam/diagnose/cause.h"

struct validation {
    struct diagnosis diagnosis;
    enum {
        ASKING_ALL,
        SURVEYING,
        ASKING_AGAIN,
        ASKING_EACH,
        FOLLOWING_UP
    } stage;
    struct validation_object objects[VALIDATION_OBJECTS_MAX];
    size_t count;
    size_t questions[VALIDATION_OBJECTS_MAX]; /* that answer for each object; at first the joint one */
    struct target *target;
    nanos round_trip;
    size_t joint; /* the question with all of them */
    struct inquiry inquiry;
    struct surveyor surveyor;
    struct survey *survey; /* after silence */
};

static const struct question *question_for(const struct validation *validation, size_t object)
{
    return &validation->inquiry.questions.items[validation->questions[object]];
}

static void ask_all(struct validation *validation)
{
    validation->joint =
        inquiry_ask(&validation->inquiry, (struct question){.target = validation->target,
                                                            .objects = validation->objects,
                                                            .object_count = validation->count});
    for (size_t i = 0; i < validation->count; i++)
        validation->questions[i] = validation->joint;
}

/* The request may only have taken a broken one of several paths. */
static void ask_again(struct validation *validation)
{
    if (!validation->survey)
        return;
    target_learn_from(validation->target, validation->survey);
    if (!validation->target->pinged || !survey_count(validation->survey, FROM_NODE).lost)
        return;
    validation->target->has_error = false;
    ask_all(validation);
}

static void ask_each(struct validation *validation)
{
    const struct question *all = &validation->inquiry.questions.items[validation->joint];
    validation->round_trip = validation->inquiry.round_trip;
    if (all->state != QUESTION_ANSWERED || question_passed(all) || validation->count == 1)
        return;
    for (size_t i = 0; i < validation->count; i++)
        validation->questions[i] =
            inquiry_ask(&validation->inquiry, (struct question){.target = validation->target,
                                                                .objects = &validation->objects[i],
                                                                .object_count = 1});
}

static void follow_up(struct validation *validation, const struct router *router)
{
    struct target *target = validation->target;
    validation->inquiry.patience = PATIENCE_FOLLOW_UP;
    if (validation->survey)
        target_ask_if_missing(&validation->inquiry, target, validation->survey, router);
    for (size_t i = 0; i < validation->count; i++)
        if (validation->objects[i].type == VALIDATE_BEHAVIOR &&
            question_mismatched(question_for(validation, i)))
            inquiry_guess_behavior(&validation->inquiry, target);
}

static json_t *describe_object(const struct validation *validation, size_t index)
{
    const struct question *question = question_for(validation, index);
    const struct target *target = validation->target;
    bool about_behavior = validation->objects[index].type == VALIDATE_BEHAVIOR;
    struct problem cause = {0};
    if (question_mismatched(question) && about_behavior && target->behavior)
        problem_set(&cause, "the SID is %s", behavior_text(target->behavior->object.behavior).text);
    else if (question_mismatched(question) && about_behavior && !target->guesses_left)
        problem_set(&cause, "the address is no SID of any known behavior");
    else if (question->state == QUESTION_ANSWERED && !question_mismatched(question) &&
             !question_passed(question))
        question_explain_code(question, &cause);
    json_t *item = json_object();
    field_text(item, "object", object_text(&validation->objects[index]).text);
    field_text(item, "result", question_result(question));
    if (question->state == QUESTION_ANSWERED)
        field_number(item, "code", question->code);
    field_text(item, "cause", cause.text[0] ? cause.text : NULL);
    return item;
}

static nanos finish(struct turn *turn, const struct validation *validation)
{
    const struct question *all = &validation->inquiry.questions.items[validation->joint];
    for (size_t i = 0; i < validation->count; i++)
        VECTOR_PUSH(&turn->findings, describe_object(validation, i));
    json_t *result = json_object();
    field_sid(result, "target", target_address(validation->target));
    field_text(result, "result", question_result(all));
    if (all->state == QUESTION_ANSWERED) {
        field_number(result, "code", all->code);
        field_milliseconds(result, "rtt_ms", validation->round_trip);
    } else {
        struct problem cause;
        target_explain_silence(&validation->inquiry, validation->target, validation->survey, &cause);
        field_text(result, "cause", cause.text);
    }
    return turn_finish(turn, question_passed(all), result);
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct validation *validation = DIAGNOSIS_STATE(struct validation, diagnosis);
    nanos next = time_earlier(inquiry_advance(&validation->inquiry, turn),
                              surveyor_measure(&validation->surveyor, turn));
    if (validation->stage == FOLLOWING_UP && !validation->target->answered)
        next = time_earlier(next, surveyor_locate(&validation->surveyor, turn));
    if (next != NEVER)
        return next;
    switch (validation->stage++) {
    case ASKING_ALL:
        if (!validation->target->answered)
            validation->survey = surveyor_add(&validation->surveyor, &validation->target->aim, NULL, true);
        return 0;
    case SURVEYING:
        ask_again(validation);
        return 0;
    case ASKING_AGAIN:
        ask_each(validation);
        return 0;
    case ASKING_EACH:
        follow_up(validation, turn->router);
        return 0;
    default:
        return finish(turn, validation);
    }
}

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    struct validation *validation = DIAGNOSIS_STATE(struct validation, diagnosis);
    return inquiry_take(&validation->inquiry, reply, time) ||
           surveyor_take(&validation->surveyor, reply, time);
}

static void release(struct diagnosis *diagnosis)
{
    struct validation *validation = DIAGNOSIS_STATE(struct validation, diagnosis);
    surveyor_free(&validation->surveyor);
    inquiry_free(&validation->inquiry);
}

struct diagnosis *validation_new(const struct invocation *invocation)
{
    struct validation *validation = NEW(struct validation);
    struct ip_addr address = argument_address(&invocation->arguments, ARG_SID);
    struct segments_argument segments = argument_segments(&invocation->arguments);
    validation->diagnosis = (struct diagnosis){advance, take, release, NULL};
    validation->count = invocation->object_count;
    memcpy(validation->objects, invocation->objects, validation->count * sizeof(validation->objects[0]));
    inquiry_init(&validation->inquiry, 0);
    validation->target =
        inquiry_add_target(&validation->inquiry, &address.v6, segments.items, segments.count);
    ask_all(validation);
    return &validation->diagnosis;
}
