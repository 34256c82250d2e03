/* What answers and silence mean for a path, and the events that say so. */
#include "srv6d/packet/address_text.h"
#include "state.h"

static json_t *announce(const struct verifier *verifier, struct turn *turn, const struct far_sid *sid,
                        const struct ip_prefix *prefix, const char *result)
{
    json_t *event = json_object();
    field_text(event, "vrf", far_sid_vrf(verifier, sid)->name);
    field_text(event, "prefix", prefix ? prefix_text(prefix).text : NULL);
    field_sid(event, "sid", &sid->key.sid);
    field_text(event, "node_name", domain_name(&verifier->router->state->domain, &sid->aim.probe.target));
    field_text(event, "result", result);
    VECTOR_PUSH(&turn->findings, event);
    return event;
}

void set_sid_state(struct verifier *verifier, struct turn *turn, struct far_sid *sid,
                   enum far_sid_state state)
{
    static const struct {
        const char *result, *cause;
    } wordings[] = {
        [SID_OPEN] = {"answers", "the SID answers again"},
        [SID_SILENT] = {"no-answer", "the SID answers neither validation nor ping, so all its paths fail"},
        [SID_MUTE] = {"unverifiable", "the SID does not answer validation, so its paths count as passing"},
    };
    if (sid->state == state)
        return;
    sid->state = state;
    verifier->sweep.is_wanted = true;
    verifier->statistics.failures += state == SID_SILENT;
    field_text(announce(verifier, turn, sid, NULL, wordings[state].result), "cause", wordings[state].cause);
}

struct verdict_change {
    const struct far_sid *sid;
    enum path_verdict verdict, before;
    bool is_confirmed, is_found;
};

/* The route's withdrawal may be on its way here, so one mismatch changes nothing. */
static bool needs_confirming(const struct verdict_change *change)
{
    return change->verdict == PATH_MISMATCH && change->before != PATH_MISMATCH && !change->is_confirmed;
}

static enum path_verdict verdict_of_path(void *context, const struct remote_path *path)
{
    struct verdict_change *change = context;
    if (!far_sid_serves(change->sid, path))
        return path->verdict;
    change->is_found = true;
    change->before = path->verdict;
    return needs_confirming(change) ? path->verdict : change->verdict;
}

/* With no RD of the path's own, the question was a guess. */
static enum path_verdict verdict_of(const struct open_check *open)
{
    if (open->code == VALIDATION_PASSED)
        return PATH_PASSED;
    return open->code == VALIDATION_MISMATCH && open->check.sid->key.service.rd.given ? PATH_MISMATCH
                                                                                      : PATH_UNVERIFIABLE;
}

bool apply_answer(struct verifier *verifier, struct turn *turn, const struct open_check *open)
{
    const struct check *check = &open->check;
    struct verdict_change change = {check->sid, verdict_of(open), .is_confirmed = open->has_mismatched};
    bool withdrawn = rib_review(verifier->router->rib, check->sid->key.vrf_index, &check->prefix,
                                verdict_of_path, &change);
    bool fails = change.verdict == PATH_MISMATCH;
    if (!change.is_found || fails == (change.before == PATH_MISMATCH))
        return true;
    if (needs_confirming(&change))
        return false;
    json_t *event = announce(verifier, turn, check->sid, &check->prefix, path_verdict_names[change.verdict]);
    if (fails) {
        verifier->statistics.failures++;
        field_text(event, "cause",
                   "the far PE does not forward this prefix to a customer under this SID and RD");
        field_flag(event, "withdrawn", withdrawn);
    }
    return true;
}
