/* Names the rule, where an ACL or a source check of one of our own ports drops the customer's packets. */
#include "stretch.h"

static const json_t *ask_pe(struct round *round, bool is_near, const struct pe *pe,
                            const struct ip_addr *near, const struct ip_addr *far)
{
    const struct why_question *asked = &round->why->question;
    if (!field_has(pe->answer, "service"))
        return NULL;
    json_t *question = round_service_question(round, round->kind, is_near ? &round->near : &round->far,
                                              is_near ? &round->far : &round->near);
    json_t *packets = json_pack("{sbsisisi}", "is_near", is_near, "protocol", asked->protocol, "port",
                                asked->port, "dscp", asked->dscp);
    field_address(packets, "near", near);
    field_address(packets, "far", far);
    field_set(question, "packets", packets);
    field_text(question, "own", field_get_text(pe->answer, "service"));
    json_object_del(question, "check");
    return SITE_OF(round_ask(round, &pe->address, question, false));
}

static const json_t *ask_port(struct round *round, const struct stretch *stretch, const struct ip_addr *near,
                              const struct ip_addr *far)
{
    struct pe pe = {.address = stretch->pe, .answer = stretch_answer(round, stretch)};
    return field_get_flag(stretch->site, "has_filters") ? ask_pe(round, stretch->is_near, &pe, near, far)
                                                        : NULL;
}

/* The field that says why the packets in question are dropped, if they are. */
static const char *key_of_drop(const struct round *round, const json_t *site)
{
    return round->why->question.protocol   ? "drops_asked"
           : field_has(site, "drops_echo") ? "drops_echo"
                                           : "drops_tcp";
}

const char *why_port_drops(struct round *round, bool is_near, const struct pe *pe)
{
    const json_t *site = field_get_flag(SITE_OF(pe->answer), "has_filters")
                             ? ask_pe(round, is_near, pe, &round->near.address, &round->far.address)
                             : NULL;
    return json_string_value(json_object_get(site, key_of_drop(round, site)));
}

static bool judge_family(struct round *round, const struct stretch *stretch, const struct ip_addr *near,
                         const struct ip_addr *far)
{
    const struct why_question *question = &round->why->question;
    const json_t *site = ask_port(round, stretch, near, far);
    const char *key = key_of_drop(round, site);
    struct problem kind = {"Pings"};
    if (field_has(site, "new_dscp") && near == &round->near.address && SAME(&stretch->pe, &round->self)) {
        round->dscp = field_get_number(site, "new_dscp") & DSCP_MAX;
        verdict_add(&round->doubt, EVIDENCE_NOTE, "the acl-in of port %s gives these packets DSCP %u",
                    field_get_text(site, "port"), round->dscp);
    }
    if (field_has(site, "drops_some_tcp"))
        round_tell_beside(round, "%s lets only some TCP ports through; give one with `tcp`.",
                          NAME_AT(round, &stretch->pe));
    if (!field_has(site, key)) {
        round->bars_ping |= field_has(site, "drops_echo");
        if (field_has(site, "drops_echo"))
            verdict_add(&round->doubt, EVIDENCE_NOTE, "pings do not pass %s: %s",
                        NAME_AT(round, &stretch->pe), field_get_text(site, "drops_echo"));
        return true;
    }
    if (question->protocol)
        problem_set(&kind, "%s packets to port %u", question->protocol == PROTO_TCP ? "TCP" : "UDP",
                    question->port);
    else if (!field_has(site, "drops_echo"))
        problem_set(&kind, "All TCP packets");
    struct verdict *finding = round_find(
        round, CAUSE_FILTERED, &stretch->pe, "%s from %s to %s are filtered at %s: %s.", kind.text,
        ip_text(near).text, ip_text(far).text, IN_FULL_AT(round, &stretch->pe), field_get_text(site, key));
    finding->share = stretch->weight;
    finding->explains = CAUSE_BIT(CAUSE_FAR_SITE) | CAUSE_BIT(CAUSE_NEAR_SITE);
    round->is_silence_explained = true;
    verdict_advise(finding, "Change that at %s if they should pass.%s", NAME_AT(round, &stretch->pe),
                   question->protocol ? "" : " To ask about one port, add `tcp PORT` or `udp PORT`.");
    return false;
}

bool judge_filters(struct round *round, const struct stretch *stretch)
{
    /* The route leads into another VRF, and the site is only that of a shorter prefix. */
    const json_t *route = ROUTE_OF(stretch_answer(round, stretch));
    if (field_is(route, "kind", "site") && !field_has(stretch->site, "evi") &&
        field_get_prefix(stretch->site, "prefix").length < field_get_prefix(route, "prefix").length)
        return true;
    /* A hub's default route takes packets on to other sites, whose answers come in by other ports. */
    bool may_be_hub = !stretch->is_near && field_has(stretch->site, "via") &&
                      !field_get_prefix(stretch->site, "prefix").length;
    if (may_be_hub &&
        field_has(ask_port(round, stretch, &round->near.address, &round->far.address), "drops_echo")) {
        const struct probe_stream *first = stretch_first_echoes(round, stretch);
        if (first->answered || round->why->streams.now - first->started < SECOND)
            return true;
    }
    /* A PE that routes into the host's EVI may not be the one with its port. */
    struct stretch last = stretch_at_hosts_port(round, stretch);
    return judge_family(round, stretch, &round->near.address, &round->far.address) &&
           (SAME(&last.pe, &stretch->pe) ||
            judge_family(round, &last, &round->near.address, &round->far.address)) &&
           (!round->near_ip6.family || judge_family(round, stretch, &round->near_ip6, &round->far_ip6));
}
