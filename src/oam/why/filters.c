/* Names the rule, where an ACL or a source check of one of our own ports drops the customer's packets. */
#include "stretch.h"

static const json_t *ask_port(struct round *round, const struct stretch *stretch)
{
    const struct why_question *asked = &round->why->question;
    const json_t *service = stretch_answer(round, stretch);
    if (!field_get_flag(stretch->site, "has_filters") || !field_has(service, "service"))
        return NULL;
    json_t *question = round_service_question(round, round->kind, stretch->is_near ? &round->near : &round->far, stretch->is_near ? &round->far : &round->near);
    json_t *packets = json_pack("{sbsisisi}", "is_near", stretch->is_near, "protocol", asked->protocol, "port", asked->port, "dscp", asked->dscp);
    field_address(packets, "near", &round->near.address);
    field_address(packets, "far", &round->far.address);
    field_set(question, "packets", packets);
    field_text(question, "own", field_get_text(service, "service"));
    json_object_del(question, "check");
    return SITE_OF(round_ask(round, &stretch->pe, question, false));
}

bool judge_filters(struct round *round, const struct stretch *stretch)
{
    const struct why_question *question = &round->why->question;
    const json_t *site = ask_port(round, stretch);
    const char *key = question->protocol ? "drops_asked" : field_has(site, "drops_echo") ? "drops_echo" : "drops_tcp";
    struct problem kind = {"Pings"};
    if (field_has(site, "drops_some_tcp"))
        round_tell_beside(round, "%s lets only some TCP ports through; give one with `tcp`.", NAME_AT(round, &stretch->pe));
    if (!field_has(site, key)) {
        if (field_has(site, "drops_echo"))
            verdict_add(&round->doubt, EVIDENCE_NOTE, "pings do not pass %s: %s", NAME_AT(round, &stretch->pe), field_get_text(site, "drops_echo"));
        return true;
    }
    if (question->protocol)
        problem_set(&kind, "%s packets to port %u", question->protocol == PROTO_TCP ? "TCP" : "UDP", question->port);
    else if (!field_has(site, "drops_echo"))
        problem_set(&kind, "All TCP packets");
    struct verdict *finding = round_find(round, CAUSE_FILTERED, &stretch->pe, "%s from %s to %s are filtered at %s: %s.", kind.text, host_text(&round->near).text,
                                         host_text(&round->far).text, IN_FULL_AT(round, &stretch->pe), field_get_text(site, key));
    finding->share = stretch->weight;
    finding->explains = CAUSE_BIT(CAUSE_FAR_SITE) | CAUSE_BIT(CAUSE_NEAR_SITE);
    round->is_filtered = true;
    verdict_advise(finding, "Change that at %s if they should pass.%s", NAME_AT(round, &stretch->pe),
                   question->protocol ? "" : " To ask about one port, add `tcp PORT` or `udp PORT`.");
    return false;
}
