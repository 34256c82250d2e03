/* The two ends: the near host's port, and why a host is silent though the routes to it and from it are there.
 */
#include "igp.h"
#include "policies.h"
#include "srv6d/oam/diagnose/reply.h"

/* A host that is asked four times a second has had its chance. */
#define SOLICITING_TIME (2500 * MILLISECOND)
#define EXPLAINS_NO_ANSWER \
    (EXPLAINS_A_MISSING_ROUTE & ~CAUSE_BIT(CAUSE_NO_ROUTE) & ~CAUSE_BIT(CAUSE_NO_FAR_ROUTE))

/* The near host has never been here, but another PE of the EVI has had it. */
static const struct pe *former_near_pe(const struct round *round)
{
    for (const struct pe *pe = round->near_pes.items; pe < round->near_pes.items + round->near_pes.count;
         pe++)
        if (round->why->question.evi && !SAME(&pe->address, &round->self) && !pe_is_weakly_tied(pe) &&
            pe_claim(pe) > 0 && !pe_has_site(pe))
            return pe;
    return NULL;
}

static void tell_near_port(struct round *round, const json_t *site, const json_t *had)
{
    const struct pe *former = former_near_pe(round);
    const json_t *down = FIRST_OF(round->about_near, "down");
    struct address_text host = host_text(&round->near);
    struct verdict *finding;
    if (field_is(site, "trouble", "port"))
        finding = round_find(round, CAUSE_PORT_DOWN, &round->self,
                             "The customer's port %s is down at this node.", field_get_text(site, "port"));
    else if (field_has(site, "trouble"))
        finding = round_find(
            round, field_is(site, "trouble", "filter") ? CAUSE_ROUTE_FILTERED : CAUSE_NEAR_SITE, &round->self,
            "This node has no way to %s, because %s.", host.text, field_get_text(site, "why"));
    else if (had)
        finding = round_find(round, CAUSE_NEAR_SITE, &round->self,
                             "%s was behind a port of %s %s until %s ago%s%s.", host.text,
                             kind_in_words(round->kind), round->service,
                             duration_in_words(field_get_age(had, "ago")).text, down ? ", and " : "",
                             down ? json_string_value(down) : "");
    else if (former)
        finding = round_find(round, CAUSE_NEAR_SITE, &former->address,
                             "%s was behind a port of %s, and no PE has it now.", host.text,
                             IN_FULL_AT(round, &former->address));
    else
        finding = round_find(round, CAUSE_NEAR_SITE, &round->self, "%s is not behind a port of %s %s%s%s.",
                             host.text, kind_in_words(round->kind), round->service, down ? ", and " : "",
                             down ? json_string_value(down) : "");
    finding->explains = EXPLAINS_NO_ANSWER;
    round->near_is_cut_off = true;
    verdict_advise(finding,
                   field_is(site, "trouble", "port")
                       ? "Look at `show ports`, and at the other end of that link."
                       : "Look at the customer's port and session at that PE: `show alarms` and `show log`.");
}

static bool is_had_elsewhere_too(const struct round *round)
{
    const struct pe *other = former_near_pe(round);
    return other && field_get_age(FIRST_OF(other->answer, "had"), "ago") < round->now;
}

bool judge_near_port(struct round *round, struct problem *problem)
{
    struct pe self = {.address = round->self, .answer = round->about_near};
    const json_t *route = ROUTE_OF(self.answer), *site = pe_has_site(&self) ? SITE_OF(self.answer) : NULL,
                 *had = FIRST_OF(self.answer, "had");
    bool is_remote =
        field_is(route, "kind", "tunnel") && (round->is_bridged || field_get_prefix(route, "prefix").length);
    round->has_near_host &= !field_is(route, "kind", "own");
    if (!round->is_bridged && is_remote && !field_get_prefix(site, "prefix").length)
        site = NULL;
    /* An EVI forgets the MACs of a port that is down, and learns none on one that stands by. */
    const json_t *only_port = json_object_get(self.answer, "only_port");
    if (!site && round->why->question.evi && (field_has(only_port, "trouble") || site_is_standby(only_port)))
        site = only_port;
    /* A longer prefix has gone, and a shorter one may well lead to the same site. The probes will tell. */
    if (!site && !round->is_bridged && field_is(route, "kind", "site") && SITE_OF(self.answer) &&
        !field_has(SITE_OF(self.answer), "trouble") && !round->checks_hosts)
        return true;
    if (!round->has_near_host || (site && !field_has(site, "trouble") && !site_is_standby(site)) ||
        (!site && !round->is_bridged && field_is(route, "kind", "site") &&
         field_get_prefix(route, "prefix").length >= field_get_prefix(had, "prefix").length))
        return true;
    for (size_t i = 0; i < round->near_pes.count; i++)
        round->near_is_elsewhere |=
            pe_serves_near_host(round, &round->near_pes.items[i]) ||
            (round->why->question.evi && !site && pe_has_site(&round->near_pes.items[i]) &&
             !pe_is_weakly_tied(&round->near_pes.items[i]) &&
             !SAME(&round->near_pes.items[i].address, &round->self) &&
             (had ||
              list_has_text(SITE_OF(round->near_pes.items[i].answer), "other_pes",
                            ip_text(&round->self).text) ||
              list_has_text(SITE_OF(round->near_pes.items[i].answer), "former_pes",
                            ip_text(&round->self).text)));
    if (round->why->queries.is_waiting && !round->why->core.started)
        return false;
    if (round->near_is_elsewhere) {
        round_tell_beside(round, "%s is served by another PE now.", host_text(&round->near).text);
    } else if (!site && !had && is_remote && !round->is_bridged) {
        return problem_set(problem, "%s is not behind a port of VRF %s; run `why` at its own PE",
                           host_text(&round->near).text, round->service);
    } else if (!site && field_get_flag(self.answer, "has_standby_port") && round->now >= SOLICITING_TIME) {
        round->near_is_elsewhere = round->is_silence_explained = round->blames_nobody = true;
        round_doubt(round, "Compare `show segments` at the segment's PEs, or ask at the one that forwards.",
                    "%s is not heard here, and may be behind a port of EVI %s that stands by.",
                    host_text(&round->near).text, round->service);
    } else if (site_is_standby(site) && !field_has(site, "trouble")) {
        round->near_is_elsewhere = round->is_silence_explained = true;
        round_doubt(round, "Compare `show segments` at the segment's PEs, or ask at the one that forwards.",
                    "This node is the standby for %s, and the PE that forwards for it was not found.",
                    host_text(&round->near).text);
    } else if (!site && round->is_bridged && had && field_get_age(had, "ago") < round->now &&
               !FIRST_OF(self.answer, "down") && is_had_elsewhere_too(round)) {
        round->near_is_elsewhere = true;
        round_doubt(round,
                    "Compare `show segments` at both PEs: a host with two links needs one `esi` at both.",
                    "%s keeps moving between this PE and another.", host_text(&round->near).text);
    } else if (!site && !had && former_near_pe(round) && !former_near_pe(round)->answer) {
        round->near_is_cut_off = true;
        if (!explain_by_igp(round, &former_near_pe(round)->address, &(struct ip_addr){0}))
            round_doubt(round, "Ask at that PE.", "%s was last behind %s, which does not answer.",
                        host_text(&round->near).text, IN_FULL_AT(round, &former_near_pe(round)->address));
    } else if (site ||
               (!round->why->question.vpws && (!round->is_bridged || round->now >= SOLICITING_TIME))) {
        tell_near_port(round, site, had);
    } else if (!round->why->question.vpws) {
        round->awaits_routing = true;
    }
    return true;
}

static bool has_been_heard(const struct round *round, const json_t *site)
{
    return field_get_age(site, "heard") < time_earlier(round->now, SOLICITING_TIME);
}

static void blame_silent_host(struct round *round, bool is_near, const struct ip_addr *pe, const json_t *site,
                              double share)
{
    const json_t *own = SITE_OF(round->about_near);
    struct address_text host = host_text(is_near ? &round->near : &round->far);
    struct verdict *finding;
    if (!is_near && field_has(site, "vlan") && has_been_heard(round, own) &&
        field_get_number(site, "vlan") != field_get_number(own, "vlan")) {
        finding =
            round_find(round, CAUSE_SERVICE_MISMATCH, pe,
                       "%s does not answer at %s, whose port %s has VLAN %lld, while the port here has %lld.",
                       host.text, IN_FULL_AT(round, pe), field_get_text(site, "port"),
                       field_get_number(site, "vlan"), field_get_number(own, "vlan"));
        verdict_advise(
            finding,
            "See which VLAN the customer uses there. If the two are meant to differ, the host is off.");
    } else {
        finding = round_find(round, is_near ? CAUSE_NEAR_SITE : CAUSE_HOST_DOWN, pe,
                             "%s%s does not answer ARP or neighbor discovery at %s%s%s.",
                             is_near ? "The near host " : "", host.text, IN_FULL_AT(round, pe),
                             site ? ", on port " : "", field_get_text(site, "port"));
        verdict_advise(finding,
                       "Look at the host: is it on, on that link and VLAN, and is this its address?");
    }
    finding->share = share;
    finding->explains = EXPLAINS_NO_ANSWER;
}

/* At layer 2: the host was at that PE, or still is by its table, and has not spoken though it was asked. */
static bool explain_bridged_silence(struct round *round, bool is_near, const struct ip_addr *pe,
                                    const json_t *answer, double share)
{
    const json_t *site = SITE_OF(answer) ? SITE_OF(answer) : json_object_get(answer, "only_port"),
                 *down = FIRST_OF(answer, "down");
    bool is_silent_by_rights =
        site_is_standby(site) && !field_has(site, "trouble") && FIRST_OF(site, "other_pes");
    if (!field_has(answer, "service") || has_been_heard(round, SITE_OF(answer)) || is_silent_by_rights ||
        field_get_flag(ROUTE_OF(answer), "is_written"))
        return false;
    if (field_has(site, "trouble") || (!SITE_OF(answer) && json_is_string(down))) {
        struct verdict *finding =
            round_find(round, CAUSE_PORT_DOWN, pe, "%s is not reached at %s: %s.",
                       host_text(is_near ? &round->near : &round->far).text, IN_FULL_AT(round, pe),
                       field_has(site, "trouble") ? field_get_text(site, "why") : json_string_value(down));
        finding->explains = EXPLAINS_NO_ANSWER;
        return verdict_advise(finding, "Look at `show ports` at %s, and at the other end of that link.",
                              NAME_AT(round, pe));
    }
    /* A host on a segment may answer by another of its PEs, which does not tell a VPWS's, or may not tell at
     * all. */
    EACH_IN(other, site, "other_pes")
    {
        struct ip_addr address = address_in(other);
        if (round->why->question.vpws || !round_ask(round, &address, json_object(), false))
            return false;
    }
    round->is_pending |= round->now < SOLICITING_TIME;
    if (round->now >= SOLICITING_TIME)
        blame_silent_host(round, is_near, pe, site, share);
    return true;
}

/* Of the PEs that route into the host's EVI, one that has the host or had it. */
static bool explain_silence_in_evi(struct round *round, const struct stretch *stretch)
{
    const struct pes *pes = stretch->is_near ? &round->near_pes : &round->far_pes;
    struct ip_addr last = stretch_at_hosts_port(round, stretch).pe;
    struct pe best = {.answer = NULL};
    for (size_t i = 0; i <= pes->count; i++) {
        struct pe pe = i < pes->count
                           ? pes->items[i]
                           : (struct pe){.address = round->self,
                                         .answer = stretch->is_near ? round->about_near : round->about_far};
        struct problem evi;
        if (!field_has(SITE_OF(pe.answer), "evi"))
            continue;
        problem_set(&evi, "%lld", field_get_number(SITE_OF(pe.answer), "evi"));
        pe.answer = round_ask_service(round, &pe.address, "evi", evi.text,
                                      stretch->is_near ? &round->near : &round->far, NULL);
        if (has_been_heard(round, SITE_OF(pe.answer)) && SAME(&pe.address, &stretch->pe))
            return false;
        if (pe_claim(&pe) > 0 && (!best.answer || SAME(&pe.address, &last)))
            best = pe;
    }
    if (!best.answer && stretch->is_near)
        best = (struct pe){.address = round->self, .answer = round->about_near};
    return best.answer &&
           explain_bridged_silence(round, stretch->is_near, &best.address, best.answer, stretch->weight);
}

/* From the PE's own address on that link, which needs no route at the site. */
static bool answers_its_pe(struct round *round, const struct stretch *stretch, const json_t *answer)
{
    struct stretch direct = *stretch;
    struct pe pe = {.address = stretch->pe, .answer = answer};
    direct.packet.source = field_get_address(stretch->site, "gateway");
    direct.packet.stops_at_first_pe = true;
    return round_intercept(round, &pe, &direct.packet.source, &direct.packet.destination) &&
           stretch_first_echoes(round, &direct)->answered;
}

static bool answers_by_other_pe(struct round *round)
{
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++)
        if (pe->is_used &&
            field_get_number(round_intercept(round, pe, &round->near.address, &round->far.address),
                             "far_answers"))
            return true;
    return false;
}

static bool blame_site(struct round *round, const struct stretch *stretch, enum cause cause, const char *what,
                       const char *advice)
{
    struct ip_addr pe = stretch_at_hosts_port(round, stretch).pe;
    struct verdict *finding = round_find(round, cause, &pe, "Packets for %s reach %s, but %s.",
                                         stretch->host.text, IN_FULL_AT(round, &pe), what);
    finding->share = stretch->weight;
    finding->is_fallback = !stretch->is_near;
    return verdict_advise(finding, "%s", advice);
}

static bool explain_routed_silence(struct round *round, const struct stretch *stretch,
                                   const struct probe_stream *first, const json_t *answer)
{
    const json_t *site = stretch->site;
    enum cause cause = stretch->is_near ? CAUSE_NEAR_SITE : CAUSE_FAR_SITE;
    struct address_text other = ip_text(&stretch->packet.source);
    struct problem words;
    if (field_is(site, "trouble", "port") && !stretch->is_near) {
        problem_set(&words, "%s", field_get_text(site, "why"));
        return blame_site(round, stretch, CAUSE_PORT_DOWN, words.text,
                          "Look at `show ports` there, and at the other end of that link.");
    }
    if (!site || field_has(site, "trouble"))
        return false;
    if (field_has(site, "evi") && explain_silence_in_evi(round, stretch))
        return true;
    if (field_get_flag(site, "is_silent") && (stretch->is_near || round->why->core.is_done)) {
        blame_silent_host(round, stretch->is_near, &stretch->pe, site, stretch->weight);
        round->findings.items[round->findings.count - 1].is_fallback = !stretch->is_near;
        return true;
    }
    if (field_has(site, "unsent")) {
        problem_set(&words, "the customer's router there is sent no route to %s, because %s", other.text,
                    field_get_text(site, "unsent"));
        return blame_site(round, stretch, CAUSE_ROUTE_FILTERED, words.text,
                          "Send it that route, or a default route.");
    }
    if (first->errors >= 3 && first->error.kind == REPLY_ERROR && field_has(site, "via") &&
        !first->error.node.address.family && !igp_router_at(&round->why->igp, &first->error.from)) {
        if (reply_is_from_transit(&first->error))
            problem_set(&words, "circle behind port %s until their hop limit runs out",
                        field_get_text(site, "port"));
        else
            problem_set(&words, "%s behind port %s reports `%s`", ip_text(&first->error.from).text,
                        field_get_text(site, "port"), reply_result(&first->error));
        return blame_site(round, stretch, cause, words.text,
                          "Look at the routes of the customer's router, and at the host.");
    }
    if (may_answer_unseen(round, stretch) || (!stretch->is_near && answers_by_other_pe(round)) ||
        !answers_its_pe(round, stretch, answer) || round->now < SOLICITING_TIME)
        return false;
    problem_set(&words,
                "the host answers only that PE's own address: its site has no way back to %s, or lets no "
                "ping in from there",
                other.text);
    return blame_site(
        round, stretch, cause, words.text,
        "Give the host or the customer's router a route by this PE's address on that link. If it has one, "
        "its firewall bars the pings: ask again with `tcp PORT`.");
}

static void explain_lost_answers(struct round *round, const struct stretch *stretch)
{
    struct problem advice;
    verdict_add(&round->doubt, EVIDENCE_OK, "the answers of %s come in at %s", stretch->host.text,
                NAME_AT(round, &stretch->pe));
    if (explain_by_policy_back(round, stretch))
        return;
    round->doubt.is_fallback |= !round->doubt.summary.text[0];
    problem_set(&advice, "Ask `why` at %s, toward the near host.", NAME_AT(round, &stretch->pe));
    round_doubt(round, advice.text, "%s answers pings from %s, and its answers do not get here.",
                stretch->host.text, ip_text(&stretch->packet.source).text);
}

static void explain_stretch(struct round *round, const struct stretch *stretch)
{
    const struct probe_stream *first = stretch_first_echoes(round, stretch);
    const json_t *answer = stretch_answer(round, stretch);
    if (first->answered) {
        if (stretch->is_near)
            verdict_add(&round->doubt, EVIDENCE_OK, "the near host %s answers", stretch->host.text);
        return;
    }
    const json_t *seen = round_intercept(round, &(struct pe){.address = stretch->pe, .answer = answer},
                                         &round->near.address, &round->far.address);
    if (!stretch->is_near && field_get_number(seen, "far_answers")) {
        explain_lost_answers(round, stretch);
        return;
    }
    if (round->is_bridged ? stretch->site && explain_bridged_silence(round, stretch->is_near, &stretch->pe,
                                                                     answer, stretch->weight)
                          : explain_routed_silence(round, stretch, first, answer))
        return;
    if (has_been_heard(round, stretch->site))
        verdict_add(&round->doubt, EVIDENCE_OK, "%s answers ARP or neighbor discovery at %s",
                    stretch->host.text, NAME_AT(round, &stretch->pe));
    round->doubt.is_fallback = !round->doubt.summary.text[0] ? !stretch->is_near : round->doubt.is_fallback;
    round_doubt(round,
                "The host may ignore ping, or lack a route back. If it has a second PE, that one may get its "
                "answers: enable [validation] there.",
                "%s%s does not answer pings from %s.", stretch->is_near ? "The near host " : "",
                stretch->host.text, ip_text(&stretch->packet.source).text);
}

/* No probe could be sent, for want of an address or a MAC. The PEs have asked the host themselves. */
static void explain_unknown_host(struct round *round)
{
    const struct pe *last = NULL;
    bool is_heard = has_been_heard(round, SITE_OF(round->about_far)) && round->why->question.evi;
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++) {
        if (round->why->question.vpws ? !pe->is_used : pe_claim(pe) < 1 || pe_is_weakly_tied(pe))
            continue;
        is_heard |= has_been_heard(round, SITE_OF(pe->answer));
        last = !last || (pe_has_site(pe) && !site_is_standby(SITE_OF(pe->answer))) ? pe : last;
    }
    struct pe self = {.address = round->self, .answer = round->about_far};
    if (!last && round->why->question.evi && pe_claim(&self) > 0)
        last = &self;
    if (round->why->question.vpws && last && !field_has(SITE_OF(last->answer), "mac") &&
        !field_has(SITE_OF(last->answer), "trouble"))
        last = NULL;
    bool is_near_silent = round->has_near_host && !round->near_is_elsewhere &&
                          field_has(SITE_OF(round->about_near), "heard") &&
                          explain_bridged_silence(round, true, &round->self, round->about_near, 1);
    if ((!is_heard && last && explain_bridged_silence(round, false, &last->address, last->answer, 1)) ||
        is_near_silent)
        return;
    if (is_heard && round->why->facts.route.is_on_this_node && !round->has_near_host) {
        round_tested(round, "ARP or neighbor discovery to the host");
        round_tested(round, "not tried: any way to it. Name another host with `from`");
        round->is_proven = true;
        return;
    }
    round->doubt.is_fallback = !is_heard && round->why->question.evi;
    round_doubt(round,
                round->why->question.evi ? "Give the addresses of both hosts, the near one with `from`."
                                         : "Have both hosts send something, and ask again.",
                "No fault was found on the way to %s, but no packet could be sent: no %s host is known by "
                "its MAC and an address.",
                round->target, IS_ZERO(&round->near.mac) ? "near" : "far");
}

void judge_silence(struct round *round)
{
    struct stretch far[WHY_PATHS_MAX], near[NEAR_PES_MAX];
    const struct why_route *route = &round->why->facts.route;
    /* Another PE may take what is sent to a gateway's address. */
    if (round->near_is_cut_off || round->is_silence_explained ||
        (route->source_is_gateway && !round->has_near_host))
        return;
    if (round->is_bridged && round->traffic == TRAFFIC_UNTRIED &&
        (route->path_count || route->is_on_this_node))
        explain_unknown_host(round);
    if (round->traffic != TRAFFIC_FAILS)
        return;
    size_t count = far_stretches(round, far);
    if (count && !stretch_first_echoes(round, far)->answered && answers_on_port(round, far)) {
        round_doubt(
            round, "Let ping through to it, and ask again.",
            "%s answers on port %u. It answers no ping, so loss and large packets could not be tried.",
            round->target, round->why->question.port);
        return;
    }
    if (round->bars_ping) {
        round_doubt(round, "Let ping through that ACL, and ask again.",
                    "The ACLs let those packets pass, and bar the pings that would try the way to %s.",
                    round->target);
        return;
    }
    for (size_t i = 0, near_count = near_stretches(round, near); i < near_count; i++)
        explain_stretch(round, &near[i]);
    if (round->is_bridged && count == 1 && !far->site)
        explain_unknown_host(round);
    for (size_t i = 0; i < count; i++)
        explain_stretch(round, &far[i]);
}
