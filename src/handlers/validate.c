/* One request with all of the objects. If that fails, each object alone, to find the one at fault. */
#include "srv6d/command/object.h"
#include "srv6d/diagnose/inquiry.h"
#include "srv6d/handlers/handlers.h"

struct validation {
    enum {
        ASKING_ALL,
        ASKING_EACH,
        FOLLOWING_UP
    } stage;
    struct validation_object objects[VALIDATION_OBJECTS_MAX];
    size_t count;
    size_t questions[VALIDATION_OBJECTS_MAX]; /* that answer for each object; at first the joint one */
    struct target *target;
    nanos round_trip;
    struct inquiry inquiry;
};

static const struct question *question_for(const struct validation *validation, size_t object)
{
    return &validation->inquiry.questions.items[validation->questions[object]];
}

static void ask_each(struct validation *validation)
{
    const struct question *all = &validation->inquiry.questions.items[0];
    validation->round_trip = validation->inquiry.round_trip;
    if (all->state != QUESTION_ANSWERED || question_passed(all) || validation->count == 1)
        return;
    for (size_t i = 0; i < validation->count; i++)
        validation->questions[i] =
            inquiry_ask(&validation->inquiry, (struct question){.target = validation->target,
                                                                .objects = &validation->objects[i],
                                                                .object_count = 1});
}

static void follow_up(struct validation *validation)
{
    struct target *target = validation->target;
    validation->inquiry.patience = PATIENCE_FOLLOW_UP;
    if (!target->answered && !target->has_error)
        inquiry_ask(&validation->inquiry, (struct question){.target = target});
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

static void finish(struct client *client, const struct validation *validation)
{
    const struct question *all = &validation->inquiry.questions.items[0];
    for (size_t i = 0; i < validation->count; i++)
        client_send(client, "item", describe_object(validation, i));
    json_t *result = json_object();
    field_sid(result, "target", &validation->target->address);
    field_text(result, "result", question_result(all));
    if (all->state == QUESTION_ANSWERED) {
        field_number(result, "code", all->code);
        field_milliseconds(result, "rtt_ms", validation->round_trip);
    } else {
        struct problem cause;
        target_explain_silence(validation->target, &cause);
        field_text(result, "cause", cause.text);
    }
    client_finish(client, question_passed(all), result);
}

static nanos resume(struct client *client, void *job, nanos now)
{
    struct validation *validation = job;
    if (validation->inquiry.open)
        return inquiry_advance(&validation->inquiry, client, now);
    if (validation->stage == ASKING_ALL)
        ask_each(validation);
    else if (validation->stage == ASKING_EACH)
        follow_up(validation);
    else
        finish(client, validation);
    validation->stage++;
    return 0;
}

static void on_report(struct client *client, void *job, const struct report *report,
                      struct bytes packet __attribute__((unused)))
{
    inquiry_take_report(&((struct validation *)job)->inquiry, client, report);
}

static void release(void *job)
{
    inquiry_free(&((struct validation *)job)->inquiry);
}

void serve_validate(const struct request *request)
{
    static const struct job_type type = {.resume = resume, .report = on_report, .release = release};
    struct validation *validation = NEW(struct validation);
    struct ip_addr address = argument_address(request->arguments, ARG_SID);
    struct segment_list segments = argument_segments(request->arguments);
    validation->count = request->invocation.object_count;
    memcpy(validation->objects, request->invocation.objects,
           validation->count * sizeof(validation->objects[0]));
    inquiry_init(&validation->inquiry, 0);
    validation->target =
        inquiry_add_target(&validation->inquiry, &address.v6, segments.items, segments.count);
    inquiry_ask(&validation->inquiry, (struct question){.target = validation->target,
                                                        .objects = validation->objects,
                                                        .object_count = validation->count});
    client_start_job(request->client, &type, validation);
}
