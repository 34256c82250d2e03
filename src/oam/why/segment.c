/*
 * A host on an all-active segment sends by each of its PEs whose link is up, whether or not that PE can do
 * anything with the frames. No packet from here shows that loss, so each such PE is asked.
 */
#include "igp.h"

static void blame(struct round *round, const struct ip_addr *culprit, const struct host *host,
                  const struct ip_addr *pe, const char *reason)
{
    struct verdict *finding =
        round_find(round, CAUSE_SERVICE_MISMATCH, culprit, "What %s sends by %s is lost: %s.",
                   host_text(host).text, IN_FULL_AT(round, pe), reason);
    finding->share = 0.5;
    verdict_advise(finding, "Give the segment and its port the same settings at each of its PEs.");
}

/* With no carrier at the break, the PE may as well be off, and the host then knows. */
static void judge_silent_pe(struct round *round, const struct host *host, const struct ip_addr *pe)
{
    size_t before = round->findings.count;
    if (explain_by_igp(round, pe, &(struct ip_addr){0}) && round->findings.count > before &&
        round->findings.items[before].is_specific) {
        round->findings.items[before].share = 0.5;
        round->findings.items[before].explains = 0;
        verdict_add(&round->doubt, EVIDENCE_LOST, "what %s sends by %s, the other PE of its segment",
                    host_text(host).text, NAME_AT(round, pe));
        return;
    }
    round->findings.count = before;
    round_doubt(round, "See that its link to the host is down, or use `lacp`, which tells the host.",
                "%s was on the segment of %s, and does not answer. If its link to the host is still up, what "
                "the host sends by it is lost.",
                IN_FULL_AT(round, pe), host_text(host).text);
}

/* Without LACP on the link that works, only the carrier tells the host to avoid the one that does not. */
static void judge_idle_port(struct round *round, const struct host *host, const struct ip_addr *pe,
                            const json_t *idle, const json_t *working)
{
    if (!field_has(idle, "idle") || field_has(working, "trouble") || field_get_flag(working, "lacp") ||
        field_get_flag(working, "single_active"))
        return;
    if (field_is(idle, "idle", "unbundled"))
        blame(round, pe, host, pe,
              "its port there waits for LACP, which the segment's other PE does not speak");
    else
        round_doubt(round, "See that its link to the host is down, or use `lacp`, which tells the host.",
                    "Port %s of %s, on the segment of %s, is switched off. If that link is still up, what "
                    "the host sends by it is lost.",
                    field_get_text(idle, "port"), IN_FULL_AT(round, pe), host_text(host).text);
}

/* A host that uses one link at a time loses nothing by it, and only the configs' past tells which kind it is.
 */
static void judge_modes(struct round *round, const struct host *host, const struct ip_addr *standby,
                        const struct ip_addr *active)
{
    if (round_suspect(round, standby, active) == standby)
        blame(round, standby, host, standby,
              "the segment is single-active there, and all-active at its other PE");
    else
        round_doubt(round, "Give the segment the same `mode` at each of its PEs.",
                    "The segment of %s is single-active at %s, and all-active at %s. If the host sends by "
                    "both, half of that is lost.",
                    host_text(host).text, IN_FULL_AT(round, standby), IN_FULL_AT(round, active));
}

/* The PE that is known to have the host floods to all that are in its EVI. */
static bool is_in_another_evi(struct round *round, const struct pe *known, const struct pe *in_service,
                              const json_t *other)
{
    if (!round->why->question.evi || !field_has(other, "flood_sid") ||
        (in_service && field_is(in_service->answer, "flood_sid", field_get_text(other, "flood_sid"))))
        return false;
    const json_t *floods =
        round_ask_floods(round, known, field_get_text(other, "flood_sid"), SITE_OF(known->answer));
    return json_is_false(floods);
}

/* It is an all-active segment, whose port at that PE is up. */
static void judge_active_pe(struct round *round, const struct host *host, const struct ip_addr *pe,
                            const json_t *other, const json_t *site)
{
    struct problem reason;
    json_int_t mtu = field_get_number(other, "mtu");
    if (field_has(other, "no_far_end") && round->traffic != TRAFFIC_UNTRIED) {
        round->is_silence_explained = true;
        problem_set(&reason, "its VPWS has no far end: %s", field_get_text(other, "no_far_end"));
        blame(round, pe, host, pe, reason.text);
    } else if (mtu && mtu < USUAL_MTU && mtu < field_get_number(site, "mtu")) {
        problem_set(&reason, "its port there takes only %lld octets, and large frames are dropped", mtu);
        blame(round, pe, host, pe, reason.text);
    }
}

static void judge_other_pe(struct round *round, const struct host *host, const struct pe *known,
                           const struct pes *pes, const struct ip_addr *pe, bool has_left)
{
    const json_t *site = SITE_OF(known->answer);
    json_t *question = json_pack("{ss}", "topic", "segment");
    field_copy(question, "esi", json_object_get(site, "esi"));
    field_copy(question, "vlan", json_object_get(site, "vlan"));
    const json_t *answer = round_ask(round, pe, question, false), *other = SITE_OF(answer);
    const struct pe *in_service = pe_among(pes, pe);
    if (!answer && has_left && !field_get_flag(site, "single_active") && !field_get_flag(site, "lacp"))
        judge_silent_pe(round, host, pe);
    if (!answer && !has_left && !field_get_flag(site, "single_active") &&
        !(in_service && in_service->is_used))
        round_doubt(
            round, "Enable [validation] there, or look at why this node cannot reach it.",
            "%s is on the segment of %s, and does not answer. What the host sends by it was not tried.",
            IN_FULL_AT(round, pe), host_text(host).text);
    if (other) {
        judge_idle_port(round, host, pe, other, site);
        judge_idle_port(round, host, &known->address, site, other);
    }
    if (!other || field_has(other, "trouble") || field_get_flag(other, "is_leaving"))
        return;
    bool is_out_of_service =
        in_service && in_service->answer && !field_has(SITE_OF(in_service->answer), "esi") &&
        !field_has(in_service->answer, "only_port") && !field_has(SITE_OF(in_service->answer), "evi");
    if (field_get_flag(site, "is_renumbered") || field_get_flag(other, "is_renumbered"))
        round_doubt(round, "Compare `show segments` at both: each site needs an ESI of its own.",
                    "%s and %s have one ESI for the segment of %s, and one of them has just changed its "
                    "segments. If the host has no link to both, its traffic may go astray.",
                    IN_FULL_AT(round, &known->address), IN_FULL_AT(round, pe), host_text(host).text);
    else if (field_get_flag(site, "single_active") != field_get_flag(other, "single_active") &&
             (site_is_standby(site) || site_is_standby(other)))
        judge_modes(round, host, site_is_standby(site) ? &known->address : pe,
                    site_is_standby(site) ? pe : &known->address);
    else if (!site_is_standby(other) && is_out_of_service && !round->is_bridged && field_has(other, "evi"))
        round_doubt(round, "Give that EVI the same gateway and VRF at each of its PEs.",
                    "%s is on the segment of %s, and has no gateway for it in this VPN. What the host sends "
                    "by it may be lost.",
                    IN_FULL_AT(round, pe), host_text(host).text);
    else if (!site_is_standby(other) && round_has_changed(round, pe) &&
             (is_out_of_service || is_in_another_evi(round, known, in_service, other)))
        blame(round, pe, host, pe, "its port on the segment is not in this service");
    else if (!site_is_standby(other) && !field_get_flag(site, "single_active") &&
             field_get_number(other, "vlan") != field_get_number(site, "vlan"))
        blame(round, round_suspect(round, pe, &known->address), host, pe,
              "its port on the segment has another VLAN");
    else if (round->is_bridged && !field_get_flag(site, "single_active") &&
             !field_get_flag(other, "single_active"))
        judge_active_pe(round, host, pe, other, site);
}

static void judge_site(struct round *round, const struct host *host, const struct pe *own,
                       const struct pes *pes)
{
    const struct pe *known = field_has(SITE_OF(own->answer), "esi") ? own : NULL;
    for (const struct pe *pe = pes->items; !known && pe < pes->items + pes->count; pe++)
        if (field_has(SITE_OF(pe->answer), "esi") && !pe_is_weakly_tied(pe) &&
            (!round->why->question.vpws || pe->is_used))
            known = pe;
    for (int has_left = 0; known && has_left < 2; has_left++) {
        EACH_IN(item, SITE_OF(known->answer), has_left ? "former_pes" : "other_pes")
        {
            struct ip_addr pe = address_in(item);
            if (!SAME(&pe, &round->self) || known == own || !SITE_OF(own->answer))
                judge_other_pe(round, host, known, pes, &pe, has_left);
        }
    }
}

void judge_segments(struct round *round)
{
    struct pe far = {.address = round->self, .answer = round->why->question.vpws ? NULL : round->about_far};
    judge_site(round, &round->far, &far, &round->far_pes);
    if (round->has_near_host)
        judge_site(round, &round->near, &(struct pe){.address = round->self, .answer = round->about_near},
                   &round->near_pes);
}
