/* Why a SID is silent, or loses flows: what `validate` and `audit` both ask then, and how they word it. */
#include "srv6d/oam/diagnose/cause.h"

#include "srv6d/packet/address_text.h"

struct ip6_addr locator_guess(const struct config *config, const struct ip6_addr *sid)
{
    struct csid_format format = sid_config_format(config, &(struct sid_config){.address = *sid});
    return ip6_from_bits(ip6_to_bits(sid) & ip6_mask(format.block_length + format.csid_length));
}

void target_learn_from(struct target *target, const struct survey *survey)
{
    struct flow_count count = survey_count(survey, FROM_NODE);
    if (!count.answered)
        return;
    target->pinged = true;
    target->aim.probe.flow = count.first_answered;
}

static const struct reply *error_about(const struct target *target, const struct survey *survey)
{
    const struct reply *own = target->has_error ? &target->error : NULL;
    const struct reply *surveyed = survey && !target->pinged && !target->answered ? survey->error : NULL;
    return !own || (surveyed && reply_is_premature(own)) ? surveyed : own;
}

/*
 * A node with no such SID says "no route", as one on the way would, so it is asked. If its own CSID has
 * passed the probe on, the error is another's or there is none, so the locator's first address is asked too,
 * and so is the node's own. Linux's SIDs answer nothing, so that one is also pinged.
 */
void target_ask_if_missing(struct inquiry *inquiry, struct target *target, const struct survey *survey,
                           const struct router *router)
{
    if (target->answered || target->pinged || survey->answers || target->missing)
        return;
    const struct reply *error = error_about(target, survey);
    struct ip6_addr owners[3] = {locator_guess(router->config, target_address(target))};
    const struct domain_router *node = domain_router_at(&router->state->domain, &target->aim.probe.target);
    if (node && node->ip6.family)
        owners[2] = node->ip6.v6;
    if (error && error->kind == REPLY_ERROR && error->from.family == FAMILY_IP6)
        owners[1] = error->from.v6;
    target->missing = NEW(struct missing_sid);
    target->missing->object =
        (struct validation_object){.type = VALIDATE_MISSING_SID, .address = target->aim.probe.target};
    for (size_t i = COUNT_OF(owners); i--;) {
        struct ip_addr owner = ip_from6(&owners[i]);
        if (!ip_is_unicast(&owner) || ip_is_link_local(&owner) || SAME(&owners[i], target_address(target)))
            continue;
        struct question question = {.target = inquiry_add_target(inquiry, &owners[i], NULL, 0),
                                    .objects = &target->missing->object,
                                    .object_count = 1};
        target->missing->questions[target->missing->count++] = inquiry_ask(inquiry, question);
    }
    if (!IS_ZERO(&owners[2])) {
        target->missing->node = inquiry_add_target(inquiry, &owners[2], NULL, 0);
        inquiry_ask(inquiry, (struct question){.target = target->missing->node});
    }
}

const struct target *target_missing_at(const struct inquiry *inquiry, const struct target *target)
{
    for (size_t i = 0; target->missing && i < target->missing->count; i++) {
        const struct question *question = &inquiry->questions.items[target->missing->questions[i]];
        if (question_passed(question))
            return question->target;
    }
    return NULL;
}

/* Has a node that may own the SID's locator said that it does not lack the SID? */
static bool is_cleared(const struct inquiry *inquiry, const struct target *target)
{
    for (size_t i = 0; target->missing && i < target->missing->count; i++)
        if (question_mismatched(&inquiry->questions.items[target->missing->questions[i]]))
            return true;
    return false;
}

/* False if all that is known is silence. */
static bool explain_error(const struct survey *survey, const struct reply *error, struct problem *cause)
{
    const struct loop *loop = !survey ? NULL : survey->trace ? survey->trace->loop : survey->loop;
    if (loop_is_proven(loop))
        loop_explain(loop, cause);
    else if (error && reply_is_from_transit(error))
        problem_set(cause, "its hop limit runs out at %s, as in a routing loop",
                    reply_sender_text(error).text);
    else if (error && !reply_explain_dead_next_hop(error, survey ? survey->error_wait : 0, cause))
        reply_explain(error, cause);
    return error || loop_is_proven(loop);
}

/* Empty, or a clause to end a sentence with. */
static struct problem last_router_clause(const struct survey *survey)
{
    const struct hop *last = survey && survey->trace ? trace_last_answer(survey->trace) : NULL;
    struct problem clause = {0};
    if (survey && survey->trace && !last)
        problem_set(&clause, "; on flow %u not even the first router answers", survey->trace->aim.probe.flow);
    else if (last && reply_is_from_transit(&last->reply))
        problem_set(&clause, "; on flow %u the last router to answer is %s", survey->trace->aim.probe.flow,
                    reply_sender_text(&last->reply).text);
    return clause;
}

static void explain_total_silence(const struct inquiry *inquiry, const struct target *target,
                                  const struct survey *survey, struct problem *cause)
{
    const struct target *node = target->missing ? target->missing->node : NULL;
    const char *silence = "the SID answers neither validation nor ping";
    struct problem place = last_router_clause(survey);
    if (!node || !node->pinged)
        problem_set(cause, "%s: the node is down, or the way there or back is broken%s%s", silence,
                    place.text, node ? "" : "; but Linux's SIDs never answer");
    else if (is_cleared(inquiry, target))
        problem_set(cause, "%s, though its node answers at %s: the way to its locator is broken%s", silence,
                    ip6_text(target_address(node)).text, place.text);
    else
        problem_set(
            cause,
            "%s, though its node answers ping at %s: it is one whose SIDs never answer, as Linux, or the "
            "way to its locator is broken; `why` tries the customer's packets",
            silence, ip6_text(target_address(node)).text);
}

void target_explain_silence(const struct inquiry *inquiry, const struct target *target,
                            const struct survey *survey, struct problem *cause)
{
    const struct target *owner = target_missing_at(inquiry, target);
    const struct reply *error = error_about(target, survey);
    struct problem detail;
    if (owner)
        problem_set(cause,
                    "no such SID: the node at %s has this locator, but not this SID; compare its `show sids`",
                    ip6_text(target_address(owner)).text);
    else if (error && error->kind == REPLY_NOT_SENT && !reply_lacks_next_hop(error))
        problem_set(cause, "the request is dropped at this node (%s)", reason_texts[error->reason].name);
    else if (explain_error(target->pinged ? NULL : survey, error, &detail))
        problem_set(cause, "the request does not reach the SID: %s%s", detail.text,
                    error && reply_is(error, "no-route") && !is_cleared(inquiry, target)
                        ? "; it lacks the route, or else it has the locator but no such SID"
                        : "");
    else if (target->answered)
        problem_set(cause, "the node has stopped answering");
    else if (target->pinged)
        problem_set(cause, "the SID answers ping but not validation: it is not enabled there, does not allow "
                           "this node, or uses other type numbers");
    else if (survey && survey->answers)
        problem_set(cause,
                    "the SID answers this node's SID %s, but not its address, which validation uses: "
                    "look at the routes back to that address",
                    ip_text(&survey->own_sid).text);
    else
        explain_total_silence(inquiry, target, survey, cause);
}

static const char *share_in_words(struct flow_count count)
{
    unsigned percent = 100 * count.lost / (count.lost + count.answered);
    return !count.answered ? "all" : percent > 66 ? "most" : percent >= 34 ? "about half" : "some";
}

void survey_explain_loss(const struct survey *survey, struct problem *cause)
{
    struct flow_count count = survey_count_customers(survey);
    const struct reply *error = survey->answered[survey->error_slot] ? NULL : survey->error;
    struct problem detail, place = {0};
    if (explain_error(survey, error, &detail))
        problem_set(&place, " on the way there: %s", detail.text);
    else if (!survey_count(survey, FROM_NODE).lost)
        problem_set(&place,
                    " on the way back to this node's locator: replies reach its address, but not its SID %s",
                    ip_text(&survey->own_sid).text);
    else
        problem_set(&place, " on the way there or back%s", last_router_clause(survey).text);
    problem_set(cause, "%s of the flows (%u of %u) are lost%s", share_in_words(count), count.lost,
                count.lost + count.answered, place.text);
}

void survey_describe_loss(json_t *item, const struct survey *survey)
{
    struct flow_count count = survey_count_customers(survey);
    field_set(item, "share", json_real((double)count.lost / (count.lost + count.answered)));
    field_number(item, "flow", count.first_lost);
    field_address(item, "source", &survey->own_sid);
}
