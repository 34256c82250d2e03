/* What `validate` and `audit` both ask after a failure, and how they word it. */
#include "srv6d/command/object.h"
#include "srv6d/diagnose/inquiry.h"
#include "srv6d/diagnose/reply.h"
#include "srv6d/wire/address_text.h"

/* Every code point, the likely ones first: no flavors before some, and services before the rest. */
static size_t list_guesses(const struct behavior_guess **list)
{
    static struct behavior_guess guesses[BEHAVIOR_COUNT << FLAVOR_COUNT];
    static size_t count;
    *list = guesses;
    if (count)
        return count;
    for (unsigned flavors = 0; flavors < 1U << FLAVOR_COUNT; flavors++) {
        for (unsigned i = 0; i < BEHAVIOR_COUNT; i++) {
            enum behavior behavior = (BEHAVIOR_END_DX6 + i) % BEHAVIOR_COUNT;
            uint16_t code_point = behavior_code_point(behavior, flavors);
            if (code_point)
                guesses[count++] = (struct behavior_guess){
                    {.type = VALIDATE_BEHAVIOR, .behavior = code_point}, behavior, flavors};
        }
    }
    return count;
}

void inquiry_guess_behavior(struct inquiry *inquiry, struct target *target)
{
    if (target->guessed_at)
        return;
    const struct behavior_guess *guesses;
    target->guessed_at = true;
    target->guesses_left = list_guesses(&guesses);
    for (size_t i = 0; i < target->guesses_left; i++)
        inquiry_ask(inquiry, (struct question){.target = target,
                                               .objects = &guesses[i].object,
                                               .object_count = 1,
                                               .is_guess = true});
}

const char *question_result(const struct question *question)
{
    return question->state == QUESTION_ANSWERED ? validation_code_name(question->code) : "no-answer";
}

void target_explain_silence(const struct target *target, struct problem *cause)
{
    const struct reply *error = &target->error;
    if (target->has_error && error->kind == REPLY_NOT_SENT)
        problem_set(cause, "the request is dropped at this node (%s)", reason_texts[error->reason].name);
    else if (target->has_error)
        problem_set(cause, "the request does not reach the SID: %s reports %s", ip_text(&error->from).text,
                    reply_result(error));
    else if (target->answered)
        problem_set(cause, "the node has stopped answering");
    else if (target->pinged)
        problem_set(cause, "the SID answers ping but not validation: it is not enabled there, does not allow "
                           "this node, or uses other type numbers");
    else
        problem_set(cause,
                    "the SID answers neither validation nor ping: the node is down, or the way there or "
                    "back is broken");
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
