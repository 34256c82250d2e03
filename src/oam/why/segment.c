/*
 * A host on an all-active segment sends by each of its PEs whose link is up, whether or not that PE can do
 * anything with the frames. No packet from here shows that loss, so each such PE is asked.
 */
#include "igp.h"
#include "stretch.h"

/* Another PE of a host's segment. */
struct mate {
    const struct host *host;
    const struct pe *own; /* this node */
    const struct pes *pes;
    const struct pe *known; /* the PE that has the host, and has named this one */
    struct ip_addr pe;
    bool has_left;
};

static void blame(struct round *round, const struct ip_addr *culprit, const struct host *host,
                  const struct ip_addr *pe, const char *reason)
{
    struct verdict *finding =
        round_find(round, CAUSE_SERVICE_MISMATCH, culprit, "What %s sends by %s is lost: %s.",
                   host_text(host).text, IN_FULL_AT(round, pe), reason);
    finding->share = 0.5;
    verdict_advise(finding, "Give the segment and its port the same settings at each of its PEs.");
}

/* Then that PE may pass the host's frames on by itself, or by another that this node has lost too. */
static bool may_reach_other_host(struct round *round, const struct host *host, const struct ip_addr *pe)
{
    const struct pes *pes = host == &round->near ? &round->far_pes : &round->near_pes;
    const json_t *own = SITE_OF(host == &round->near ? round->about_far : round->about_near);
    bool may = FIRST_OF(own, "former_pes") || list_has_text(own, "other_pes", ip_text(pe).text);
    for (const struct pe *other = pes->items; other < pes->items + pes->count; other++)
        may |= pe_claim(other) > 0 && (SAME(&other->address, pe) || !other->answer);
    return may && !round->why->question.vpws;
}

/* With no carrier at the break, the PE may as well be off, and the host then knows. */
static void judge_silent_pe(struct round *round, const struct host *host, const json_t *site,
                            const struct ip_addr *pe)
{
    size_t before = round->findings.count;
    bool may_be_renamed = FIRST_OF(site, "other_pes");
    if (!may_be_renamed && !may_reach_other_host(round, host, pe) &&
        explain_by_igp(round, pe, &(struct ip_addr){0}) && round->findings.count > before &&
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
    if (in_service && field_is(in_service->answer, "flood_sid", field_get_text(other, "flood_sid")))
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
        if (is_on_way_to(round, host == &round->near, pe))
            blame(round, pe, host, pe, reason.text);
        else
            round_doubt(round, "Give the segment's ports the same `mtu`.",
                        "What %s sends by %s may be lost: %s.", host_text(host).text, IN_FULL_AT(round, pe),
                        reason.text);
    }
}

/* `in_service` is what that PE's service says of the host, and `other` is its port on the segment. */
static bool is_in_service(struct round *round, const struct host *host, const struct pe *known,
                          const struct pe *in_service, const struct ip_addr *pe, const json_t *other)
{
    const json_t *answer = in_service ? in_service->answer : NULL, *site = SITE_OF(answer);
    bool lacks_port =
        answer && !field_has(site, "esi") && !field_has(answer, "only_port") && !field_has(site, "evi");
    if (!round->is_bridged && field_has(other, "evi") &&
        (lacks_port ||
         (field_has(site, "evi") && field_get_number(site, "evi") != field_get_number(other, "evi")))) {
        round_doubt(
            round, "Put that port into the same EVI, with the same gateway and VRF, at each of its PEs.",
            "%s has its port to %s in EVI %lld, which has no gateway for it in this VPN. What the host "
            "sends by that PE may be lost.",
            IN_FULL_AT(round, pe), host_text(host).text, field_get_number(other, "evi"));
        return false;
    }
    bool is_astray = round->why->question.evi && field_has(other, "flood_sid")
                         ? is_in_another_evi(round, known, in_service, other)
                         : lacks_port;
    if (is_astray && !may_reach_other_host(round, host, pe) &&
        (round_has_changed(round, pe) || round_has_changed(round, &known->address)))
        blame(round, round_suspect(round, pe, &known->address), host, pe,
              "its port on the segment is not in this service");
    else if (is_astray && field_get_number(other, "vlan") == field_get_number(SITE_OF(known->answer), "vlan"))
        round_doubt(round, "Give the segment and its port the same settings at each of its PEs.",
                    "%s has a port to %s that is not in this service. What the host sends by it may be lost.",
                    IN_FULL_AT(round, pe), host_text(host).text);
    else
        return true;
    return false;
}

static const json_t *ask_port(struct round *round, const json_t *site, const struct ip_addr *pe)
{
    json_t *question = json_pack("{ss}", "topic", "segment");
    field_copy(question, "esi", json_object_get(site, "esi"));
    field_copy(question, "vlan", json_object_get(site, "vlan"));
    return round_ask(round, pe, question, false);
}

/* Probes go by a PE whose service answers, and by one that this node sends the host's packets to. A narrow
 * link may let the short answer about its port through, and not the other. */
static bool was_tried(const struct mate *mate, const struct pe *in_service, const json_t *about_port)
{
    if (!in_service)
        return about_port;
    return (in_service->is_used && mate->known != mate->own) ||
           (about_port && (in_service->answer || field_has(SITE_OF(about_port), "trouble")));
}

static void judge_other_pe(struct round *round, const struct mate *mate)
{
    const struct host *host = mate->host;
    const struct pe *known = mate->known;
    const struct ip_addr *pe = &mate->pe;
    bool has_left = mate->has_left;
    if (SAME(pe, &known->address)) {
        round_doubt(
            round, "Give each PE an `address` of its own.",
            "Another PE on the segment of %s has had the address of %s, and so cannot be asked. What the "
            "host sends by it may be lost.",
            host_text(host).text, IN_FULL_AT(round, pe));
        return;
    }
    const json_t *site = SITE_OF(known->answer), *answer = ask_port(round, site, pe),
                 *other = SITE_OF(answer);
    const struct pe *in_service =
        SAME(pe, &round->self) && mate->own->answer ? mate->own : pe_among(mate->pes, pe);
    if (!answer && has_left && !field_get_flag(site, "single_active") && !field_get_flag(site, "lacp"))
        judge_silent_pe(round, host, site, pe);
    if (answer && !other && has_left && !field_get_flag(site, "single_active") &&
        !field_get_flag(site, "lacp") && round_has_changed(round, pe))
        round_doubt(
            round, "See that its link to the host is down, and that no other router has its address.",
            "%s was on the segment of %s, and has no port on it since its config changed. If that link is "
            "still up, what the host sends by it is lost.",
            IN_FULL_AT(round, pe), host_text(host).text);
    if (!has_left && !field_get_flag(site, "single_active") && !was_tried(mate, in_service, answer))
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
    if (field_get_flag(site, "is_renumbered") || field_get_flag(other, "is_renumbered"))
        round_doubt(round, "Compare `show segments` at both: each site needs an ESI of its own.",
                    "%s and %s have one ESI for the segment of %s, and one of them has just changed its "
                    "segments. If the host has no link to both, its traffic may go astray.",
                    IN_FULL_AT(round, &known->address), IN_FULL_AT(round, pe), host_text(host).text);
    else if (field_get_flag(site, "single_active") != field_get_flag(other, "single_active") &&
             (site_is_standby(site) || site_is_standby(other)))
        judge_modes(round, host, site_is_standby(site) ? &known->address : pe,
                    site_is_standby(site) ? pe : &known->address);
    else if (!field_get_flag(site, "elected") && !field_get_flag(other, "elected") &&
             !field_has(site, "trouble") && json_array_size(json_object_get(site, "other_pes")) == 1)
        round_doubt(
            round,
            "Give the segment the same `election` and `election-tag` at both, and compare `show segments`.",
            "Neither %s nor %s is the designated forwarder for %s. Broadcasts do not reach it, and so ARP "
            "and "
            "neighbor discovery may fail.",
            IN_FULL_AT(round, &known->address), IN_FULL_AT(round, pe), host_text(host).text);
    else if (site_is_standby(other) || !is_in_service(round, host, known, in_service, pe, other))
        return;
    else if (!field_get_flag(site, "single_active") &&
             field_get_number(other, "vlan") != field_get_number(site, "vlan"))
        blame(round, round_suspect(round, pe, &known->address), host, pe,
              "its port on the segment has another VLAN");
    else if (round->is_bridged && !field_get_flag(site, "single_active") &&
             !field_get_flag(other, "single_active"))
        judge_active_pe(round, host, pe, other, site);
}

/* Which of the two the host then sends by is its own affair, and what is wrong at the other does no harm. */
static void judge_second_forwarder(struct round *round, const struct mate *mate)
{
    const json_t *site = SITE_OF(mate->known->answer), *answer = ask_port(round, site, &mate->pe),
                 *other = SITE_OF(answer);
    /* Two PEs that have lost each other are both elected. */
    bool is_cut_off = !answer && mate->has_left && mate->known == mate->own && round->checks_hosts;
    if (!field_get_flag(site, "single_active") || !(is_cut_off || field_get_flag(other, "single_active")) ||
        site_is_standby(site) || site_is_standby(other) || field_has(site, "trouble") ||
        field_has(other, "trouble"))
        return;
    round->blames_nobody = true;
    round->doubt.summary.text[0] = '\0';
    round->doubt.is_fallback = false;
    round_doubt(round,
                "Compare `show segments` and the segment's ports at both, and see that BGP joins them.",
                "%s and %s %s for %s, whose segment is single-active. Whether that does harm depends on "
                "the link that the host uses.",
                IN_FULL_AT(round, &mate->known->address), IN_FULL_AT(round, &mate->pe),
                is_cut_off ? "have lost each other, and may both forward" : "both forward",
                host_text(mate->host).text);
}

static void visit_mates(struct round *round, struct mate mate,
                        void (*judge)(struct round *, const struct mate *))
{
    mate.known = field_has(SITE_OF(mate.own->answer), "esi") ? mate.own : NULL;
    for (const struct pe *pe = mate.pes->items; !mate.known && pe < mate.pes->items + mate.pes->count; pe++)
        if (field_has(SITE_OF(pe->answer), "esi") && !pe_is_weakly_tied(pe) &&
            (!round->why->question.vpws || pe->is_used))
            mate.known = pe;
    for (int has_left = 0; mate.known && has_left < 2; has_left++) {
        EACH_IN(item, SITE_OF(mate.known->answer), has_left ? "former_pes" : "other_pes")
        {
            mate.pe = address_in(item);
            mate.has_left = has_left;
            judge(round, &mate);
        }
    }
}

static void visit_both_segments(struct round *round, void (*judge)(struct round *, const struct mate *))
{
    struct pe far = {.address = round->self, .answer = round->why->question.vpws ? NULL : round->about_far},
              near = {.address = round->self, .answer = round->about_near};
    visit_mates(round, (struct mate){&round->far, &far, .pes = &round->far_pes}, judge);
    if (round->has_near_host)
        visit_mates(round, (struct mate){&round->near, &near, .pes = &round->near_pes}, judge);
}

/* With no word from the far PE, nothing shows whether the one that has left shared a segment with it. */
static void judge_unknown_segment(struct round *round)
{
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++)
        if (pe_has_site(pe) && !pe_is_weakly_tied(pe))
            return;
    EACH_IN(left, round->about_far, "left")
    {
        struct ip_addr address = field_get_address(left, "pe");
        const struct pe *pe = pe_among(&round->far_pes, &address);
        if (round->is_proven && !SITE_OF(round->about_far) && field_get_age(left, "ago") < LATELY && pe &&
            !pe->answer && !pe->is_used)
            round_doubt(round, "Enable [validation] at the far PEs, or see why that one has left.",
                        "%s answers, but %s has left the EVI. If the host has a link to it too, what goes by "
                        "that is lost.",
                        round->target, IN_FULL_AT(round, &address));
    }
}

void judge_segments(struct round *round)
{
    judge_unknown_segment(round);
    visit_both_segments(round, judge_other_pe);
}

/* Under two ESIs, both of a host's PEs forward, and neither knows of the other. */
static void judge_renumbering(struct round *round, const struct ip_addr *pe, const json_t *answer)
{
    const json_t *port = SITE_OF(answer) ? SITE_OF(answer) : json_object_get(answer, "only_port");
    if (!field_get_flag(port, "single_active") || !field_get_flag(port, "is_renumbered") ||
        field_is(answer, "related", "name") || round->is_proven)
        return;
    round->blames_nobody = true;
    round->doubt.summary.text[0] = '\0';
    round->doubt.is_fallback = false;
    round_doubt(round, "Compare `show segments` at the segment's PEs: they need one `esi`.",
                "%s has just changed the ESI of the single-active segment on port %s. Whether that does harm "
                "depends on the link that the host uses.",
                IN_FULL_AT(round, pe), field_get_text(port, "port"));
}

void judge_forwarders(struct round *round)
{
    judge_renumbering(round, &round->self, round->about_near);
    judge_renumbering(round, &round->self, round->about_far);
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++)
        judge_renumbering(round, &pe->address, pe->answer);
    visit_both_segments(round, judge_second_forwarder);
}
