/* What an audit says of a check that did not pass. */
#include <inttypes.h>

#include "srv6d/packet/address_text.h"
#include "state.h"

// clang-format off
static const struct {
    const char *traffic; /* completes "does not take" */
    const char *service;
    const char *missing; /* the likely causes when the SID and the RD are right */
} wordings[] = {
    [ENTRY_ROUTE] = {"this family", "VRF", "the route is missing there, or its port is down, or it is an aggregate over no customer's route"},
    [ENTRY_MAC] = {"unicast frames", "EVI", "the MAC is not there with this tag, ESI and IP, or its port is down"},
    [ENTRY_FLOOD] = {"flooded frames", "EVI", "the node does not flood under this tag and peer address"},
    [ENTRY_ALIAS] = {"unicast frames", "EVI", "the node is not on this segment with this tag, or its port is down"},
    [ENTRY_VPWS] = {"a VPWS", "VPWS", "the service has another tag or ESI, or its port is down"},
};
// clang-format on

static bool can_serve(const struct behavior_guess *sid, const struct question *question)
{
    switch (question_claim(question)->kind) {
    case ENTRY_ROUTE:
        return sid->flavors & FLAVOR_USD ||
               (behavior_is_service(sid->behavior) &&
                behavior_carries(sid->behavior,
                                 question->prefix.addr.family == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6));
    case ENTRY_FLOOD:
        return sid->behavior == BEHAVIOR_END_DT2M;
    case ENTRY_VPWS:
        return sid->behavior == BEHAVIOR_END_DX2 || sid->behavior == BEHAVIOR_END_DX2V;
    default:
        return sid->behavior == BEHAVIOR_END_DT2U || sid->behavior == BEHAVIOR_END_DX2;
    }
}

static bool explain_behavior(const struct question *question, struct problem *cause)
{
    const struct target *target = question->target;
    enum entry_kind kind = question_claim(question)->kind;
    if (target->guessed_at && !target->guesses_left)
        return !problem_set(cause, "the address belongs to the node, but is not one of its SIDs");
    if (!target->behavior || can_serve(target->behavior, question))
        return false;
    const char *family = question->prefix.addr.family == FAMILY_IP4 ? "IPv4" : "IPv6";
    return !problem_set(cause, "the SID is %s, which does not take %s",
                        behavior_text(target->behavior->object.behavior).text,
                        kind == ENTRY_ROUTE ? family : wordings[kind].traffic);
}

static void explain_mismatch(const struct claim_key *claim, struct problem *cause)
{
    const struct holding *holding = claim->holding;
    const char *service = wordings[claim->kind].service;
    const struct behavior_guess *actual = holding->key.sid_path->target->behavior;
    if (holding->passed)
        problem_set(cause, "the SID and the RD are right, but %s", wordings[claim->kind].missing);
    else if (actual && actual->behavior == BEHAVIOR_END && claim->kind == ENTRY_ROUTE)
        problem_set(cause, "the SID is %s, which is no VRF's SID: it leads to the node's default VRF",
                    behavior_text(actual->object.behavior).text);
    else if (holding->actual_sid)
        problem_set(cause, "the SID is bound to the wrong %s: the node holds this RD at %s", service,
                    ip6_text(target_address(holding->actual_sid)).text);
    else if (holding->actual_rd.given)
        problem_set(cause,
                    "the SID's %s has RD %s: the rd here is wrong, or the SID is bound to the wrong %s",
                    service, rd_text(&holding->actual_rd.value).text, service);
    else if (holding->flood && holding->flood->passed)
        problem_set(cause,
                    "the RD is right, since the node floods under it: %s, or the SID is in another EVI",
                    wordings[claim->kind].missing);
    else if (holding->flood)
        problem_set(cause,
                    "the node denies its flood too, which no port affects: the RD or the tag is wrong");
    else
        problem_set(cause, "nothing passes at this SID: the RD is wrong, or the SID is in another %s, or %s",
                    service, wordings[claim->kind].missing);
}

static void explain_announcement(const struct holding *holding, struct problem *cause)
{
    const struct behavior_guess *actual = holding->key.sid_path->target->behavior;
    problem_set(cause, "the SID was announced as %s, but is %s", behavior_text(holding->key.code_point).text,
                actual ? behavior_text(actual->object.behavior).text : "something else");
}

static void explain_lack(const struct claim_key *claim, struct problem *cause)
{
    const struct behavior_guess *actual = claim->holding->key.sid_path->target->behavior;
    const char *cure = strcmp(claim->lacks, "rd") ? "`peer ADDR` to its line, with the far PE's node address"
                                                  : "`rd RD` to its line, with the far PE's RD";
    if (actual)
        problem_set(cause, "it has no %s, so only the SID was checked: it is %s; add %s", claim->lacks,
                    behavior_text(actual->object.behavior).text, cure);
    else
        problem_set(cause, "it has no %s, so all that is known is that the SID answers; add %s", claim->lacks,
                    cure);
}

static void explain_silence(const struct audit *audit, const struct holding *holding, struct problem *cause)
{
    const struct path_to_sid *sid_path = holding->key.sid_path;
    struct problem silence;
    target_explain_silence(&audit->inquiry, sid_path->target, holding->key.survey, &silence);
    if (sid_path->direct && sid_path->direct->pinged && !sid_path->target->pinged)
        problem_set(cause, "the SID answers directly, but not along policy %s%s%s", sid_path->policy_name,
                    sid_path->target->has_error ? "; " : "", sid_path->target->has_error ? silence.text : "");
    else
        *cause = silence;
}

/* Gives the result's name. */
static const char *explain(const struct audit *audit, const struct question *question, struct problem *cause)
{
    const struct claim_key *claim = question_claim(question);
    const struct holding *holding = claim->holding;
    bool answered = question->state == QUESTION_ANSWERED;
    if (question_mismatched(question) && explain_behavior(question, cause))
        return question_result(question);
    if (holding_is_misannounced(audit, holding)) {
        explain_announcement(holding, cause);
        return "mismatch";
    }
    if (holding->flows.lost && (!answered || question_passed(question) || claim->lacks)) {
        survey_explain_loss(holding->key.survey, cause);
        return "flows-lost";
    }
    if (claim->lacks && (answered || question->target->pinged)) {
        explain_lack(claim, cause);
        return "partial";
    }
    if (question_mismatched(question))
        explain_mismatch(claim, cause);
    else if (answered)
        question_explain_code(question, cause);
    else
        explain_silence(audit, holding, cause);
    return question_result(question);
}

static void describe_entry(json_t *item, const struct question *question)
{
    const struct validation_object *object = question->objects;
    char entry[128];
    switch (question_claim(question)->kind) {
    case ENTRY_ROUTE:
        snprintf(entry, sizeof(entry), "%s", prefix_text(&question->prefix).text);
        field_text(item, "prefix", entry);
        break;
    case ENTRY_MAC:
        snprintf(entry, sizeof(entry), "mac %s", mac_text(&object->mac).text);
        break;
    case ENTRY_ALIAS:
        snprintf(entry, sizeof(entry), "alias %s", esi_text(&object->esi).text);
        break;
    case ENTRY_FLOOD:
        snprintf(entry, sizeof(entry), "flood");
        break;
    default:
        snprintf(entry, sizeof(entry), "remote");
    }
    if (object->tag)
        snprintf(entry + strlen(entry), sizeof(entry) - strlen(entry), " tag %" PRIu32, object->tag);
    field_text(item, "entry", entry);
}

json_t *audit_finding(const struct audit *audit, const struct question *question, bool *partial)
{
    const struct claim_key *claim = question_claim(question);
    struct problem cause;
    const char *result = explain(audit, question, &cause);
    *partial = !strcmp(result, "partial");
    json_t *item = json_copy(claim->service);
    describe_entry(item, question);
    field_sid(item, "sid", target_address(question->target));
    field_text(item, "policy", claim->holding->key.sid_path->policy_name);
    if (!claim->lacks || strcmp(claim->lacks, "rd"))
        field_text(item, "rd", rd_text(&claim->object.rd).text);
    field_text(item, "result", result);
    field_text(item, "cause", cause.text);
    if (claim->holding->flows.lost)
        survey_describe_loss(item, claim->holding->key.survey);
    return item;
}
