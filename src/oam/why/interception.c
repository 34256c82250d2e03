/* Asks a PE to catch the answers to probes that are sent in a customer's name. */
#include "round.h"

const json_t *round_intercept(struct round *round, const struct pe *pe, const struct ip_addr *near,
                              const struct ip_addr *far)
{
    if (!field_has(pe->answer, "service") || !near->family || !far->family)
        return NULL;
    json_t *question = json_pack("{ssss}", "topic", "intercept", "kind", round->kind);
    field_text(question, "own", field_get_text(pe->answer, "service"));
    field_address(question, "near", near);
    field_address(question, "far", far);
    /* An answer that such a PE sends to a site, by a default route perhaps, has not reached the near host. */
    const struct pe *as_near = pe_among(&round->near_pes, &pe->address);
    if (!round->is_bridged && round->has_near_host && near == &round->near.address && as_near &&
        as_near->answer && !SAME(&pe->address, &round->self) &&
        pe_claim(as_near) < pe_claim(&(struct pe){.answer = round->about_near}))
        field_flag(question, "lacks_near", true);
    /* Nor has one that leaves this node by another site's port. */
    const json_t *site = SITE_OF(round->about_near);
    if (!round->is_bridged && round->has_near_host && near == &round->near.address &&
        SAME(&pe->address, &round->self))
        field_copy(question, "near_port", json_object_get(site, "port"));
    const json_t *answer = round_ask(round, &pe->address, question, true);
    return field_get_flag(answer, "intercepts") ? answer : NULL;
}
