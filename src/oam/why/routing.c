/*
 * Compares where each PE sends a host's packets with where the host is, there and back. A route that is
 * missing goes to missing_route.c. One that leads to another site is a conflict.
 */
#include "igp.h"
#include "missing_route.h"
#include "policies.h"

/* For so long a default route that answers is taken to stand in for a lost route, and not to have replaced
 * it. */
#define RECENT (3600 * SECOND)
/* Routes that went within this time of each other went for one reason. */
#define TOGETHER (30 * SECOND)

static bool is_failing(const struct round *round)
{
    return round->checks_hosts;
}

static nanos lost_ago(const struct pe *pe)
{
    const json_t *site = SITE_OF(pe->answer);
    if (pe_has_site(pe) &&
        (!field_has(site, "prefix") || field_get_prefix(site, "prefix").length == pe_claim(pe)))
        return 0;
    nanos ago =
        time_earlier(field_get_age(FIRST_OF(pe->answer, "had"), "ago"), field_get_age(pe->lead, "ago"));
    return ago == NEVER ? 0 : ago;
}

/* Have the host's answers been seen to come in at that PE? Then packets reach it, by whatever route. */
static bool has_seen_answers(struct round *round, const struct direction *direction, const struct pe *pe)
{
    const json_t *answer = round_intercept(round, pe, &round->near.address, &round->far.address);
    return field_get_number(answer, direction->is_back ? "near_answers" : "far_answers");
}

/* By what each PE has as its next hop. Two links of one router that is not a BGP peer cannot be told. */
static bool are_different_sites(const json_t *one, const json_t *other)
{
    if (field_get_number(one, "as") && field_get_number(other, "as"))
        return field_get_number(one, "as") != field_get_number(other, "as");
    bool is_on_link = !field_has(one, "via"), is_other_on_link = !field_has(other, "via");
    if (!is_on_link || !is_other_on_link)
        return false;
    if (field_has(one, "mac") && field_has(other, "mac"))
        return !field_is(one, "mac", field_get_text(other, "mac"));
    return (field_has(one, "mac") && field_has(other, "is_unframed")) ||
           (field_has(other, "mac") && field_has(one, "is_unframed"));
}

static bool are_one_site(const json_t *one, const json_t *other)
{
    return (field_has(one, "evi") && field_has(other, "evi")) ||
           (field_get_number(one, "as") && field_get_number(one, "as") == field_get_number(other, "as"));
}

static int route_length(const json_t *route)
{
    return route && !field_is(route, "kind", "drop") ? field_get_prefix(route, "prefix").length : -1;
}

/* Packets pass. Do they pass to some other host than the one that this PE has, or had? */
static bool leads_astray(struct round *round, const struct direction *direction, const struct pe *owner,
                         const struct pes *pes)
{
    const json_t *route = ROUTE_OF(direction->from.answer);
    bool is_dropped_vpn = field_has(owner->lead, "ago") && field_get_age(owner->lead, "ago") < RECENT &&
                          pe_has_site(owner) && !imports_from(direction->from.answer, owner->answer);
    bool is_elsewhere = is_dropped_vpn || !route_length(route);
    if (pe_is_weakly_tied(owner) || lost_ago(owner) > RECENT)
        return false;
    bool has_other_way = are_one_site(SITE_OF(direction->from.answer), SITE_OF(owner->answer));
    for (const struct pe *used = pes->items; used < pes->items + pes->count; used++) {
        bool is_used =
            used->is_used || (SAME(&used->address, &direction->from.address) && field_has(route, "vrf") &&
                              field_is(route, "vrf", field_get_text(used->answer, "service")));
        is_elsewhere |= is_used && are_different_sites(SITE_OF(used->answer), SITE_OF(owner->answer));
        has_other_way |= is_used && are_one_site(SITE_OF(used->answer), SITE_OF(owner->answer));
    }
    is_elsewhere &= !has_other_way;
    if (!is_elsewhere || has_seen_answers(round, direction, owner))
        return false;
    round->awaits_routing |= round->now < SECOND;
    return round->now >= SECOND;
}

/* The longest claim on the host, and of those the latest. One that is only weakly tied counts if there is no
 * other. */
static const struct pe *best_claimant(const struct pes *pes, int longer_than)
{
    const struct pe *best = NULL;
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++) {
        if (pe_claim(pe) <= longer_than || (pe_is_weakly_tied(pe) && !pe_has_site(pe)) ||
            (pe_is_weakly_tied(pe) && pe_claim(pe) < 1))
            continue;
        bool is_better = !best || (pe_is_weakly_tied(pe) != pe_is_weakly_tied(best) &&
                                           pe_claim(pe_is_weakly_tied(pe) ? best : pe)
                                       ? pe_is_weakly_tied(best)
                                   : pe_claim(pe) != pe_claim(best) ? pe_claim(pe) > pe_claim(best)
                                                                    : lost_ago(pe) < lost_ago(best));
        best = is_better ? pe : best;
    }
    return best;
}

/* Nobody is known to have had it. A PE of the VPN with a customer's port or session down is then the likely
 * one. */
static bool explain_by_dead_site(struct round *round, const struct direction *direction,
                                 const struct pes *pes)
{
    const struct pe *found = NULL;
    unsigned count = 0;
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++) {
        const json_t *down = FIRST_OF(pe->answer, "down");
        if (!json_is_string(down) || pe_is_weakly_tied(pe))
            continue;
        verdict_add(&round->doubt, EVIDENCE_WRONG, "at %s, %s", NAME_AT(round, &pe->address),
                    json_string_value(down));
        found = pe;
        count++;
    }
    if (count != 1)
        return false;
    struct verdict *finding =
        round_find(round, CAUSE_NOT_ANNOUNCED, &found->address,
                   "No PE announces %s. The only site of the %s that is cut off is at %s: %s.",
                   host_text(direction->host).text, kind_in_words(direction->kind),
                   IN_FULL_AT(round, &found->address), json_string_value(FIRST_OF(found->answer, "down")));
    finding->explains = EXPLAINS_A_MISSING_ROUTE;
    return verdict_advise(finding, "Mend that at %s, if the host is at that site.",
                          NAME_AT(round, &found->address));
}

/* A PE that is cut off has left no word. Its peers or IS-IS may still know of it. */
static bool explain_by_dead_core(struct round *round, const struct direction *direction,
                                 const struct pes *pes)
{
    const struct why *why = round->why;
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
        EACH_IN(left, direction->from.answer, "left")
    if (field_is(left, "pe", ip_text(&pe->address).text) && field_get_age(left, "ago") < RECENT) {
        struct pe gone = *pe;
        gone.lead = left;
        if (explain_missing_route(round, direction, &gone, pes))
            return true;
    }
    if (direction->is_back || !field_has(direction->from.answer, "imports"))
        return false;
    VECTOR_EACH(router, &why->igp.routers) {
        bool has_locator = false;
        VECTOR_EACH(prefix, &router->prefixes)
            has_locator |= prefix->is_locator;
        if (!router->is_reached && has_locator && !why->pes.count &&
            explain_by_igp(round, &router->address, &(struct ip_addr){0}))
            return true;
    }
    return false;
}

static bool explain_claimants(struct round *round, const struct direction *direction, const struct pes *pes,
                              const struct pe *best)
{
    bool is_explained = false;
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
        if (pe == best ||
            (pe_claim(pe) == pe_claim(best) && !pe_is_weakly_tied(pe) &&
             lost_ago(pe) < lost_ago(best) + TOGETHER && !field_get_flag(SITE_OF(pe->answer), "is_backup")))
            is_explained |= explain_missing_route(round, direction, pe, pes);
    return is_explained;
}

/* Then the packets go where they always went: the rival is the newcomer, or this service has joined the
 * rival's VPN. */
static bool has_drawn_before(struct round *round, const struct direction *direction, const struct pe *drawing,
                             const struct pe *owner)
{
    return (pes_are_one_service(drawing, &direction->from) && has_other_targets(round, drawing)) ||
           (round_has_changed(round, &owner->address) && !round_has_changed(round, &drawing->address));
}

static void tell_conflict(struct round *round, const struct direction *direction, const struct pe *drawing,
                          const struct pe *owner)
{
    const json_t *site = SITE_OF(drawing->answer), *route = ROUTE_OF(direction->from.answer);
    /* Where both have a host that answers, neither is the rightful one but by its age. */
    const struct ip_addr *culprit = round_suspect(round, &drawing->address, &owner->address);
    struct verdict *finding =
        round_find(round, CAUSE_ROUTE_CONFLICT, culprit,
                   "Two sites claim %s: %s has %s%s%s, and %s draws the traffic with %s%s%s.",
                   host_text(direction->host).text, IN_FULL_AT(round, &owner->address),
                   field_get_text(SITE_OF(owner->answer), "prefix"), " on port ",
                   field_get_text(SITE_OF(owner->answer), "port"), IN_FULL_AT(round, &drawing->address),
                   field_get_text(route, "prefix"), site ? " on port " : "", field_get_text(site, "port"));
    finding->explains = EXPLAINS_A_MISSING_ROUTE | CAUSE_BIT(CAUSE_HOST_DOWN) | CAUSE_BIT(CAUSE_NO_NEIGHBOR);
    finding->is_unseen_by_probes = !has_drawn_before(round, direction, drawing, owner);
    verdict_advise(finding,
                   "Take the prefix away from the site that should not have it, or look at whether %s %s at "
                   "%s is in the right VPN.",
                   kind_in_words(direction->kind),
                   field_get_text((culprit == &owner->address ? owner : drawing)->answer, "service"),
                   NAME_AT(round, culprit));
}

static bool is_conflict(struct round *round, const struct direction *direction, const struct pe *drawing,
                        const struct pe *owner)
{
    const json_t *site = SITE_OF(drawing->answer), *rightful = SITE_OF(owner->answer);
    int length = route_length(ROUTE_OF(direction->from.answer)),
        drawn_by = pe_has_site(drawing) ? pe_claim(drawing) : -1;
    if (!pe_has_site(owner) || pe_claim(owner) < 1 || pe_is_weakly_tied(owner) ||
        field_has(rightful, "trouble") || (field_has(site, "evi") && field_has(rightful, "evi")))
        return false;
    /* The near host is where the question says. Whether the far PE sends there is that PE's to show. */
    if (direction->is_back && drawing == &direction->from && SAME(&drawing->address, &round->self) &&
        !is_failing(round))
        return false;
    if (drawn_by == pe_claim(owner) && are_different_sites(site, rightful))
        return true;
    if (!is_failing(round) || field_has(site, "trouble") || !drawing->answer)
        return false;
    bool is_newer = round_has_changed(round, &drawing->address) && !round_has_changed(round, &owner->address);
    bool is_alive = !field_has(rightful, "via") && field_has(rightful, "mac");
    if (length > pe_claim(owner) || drawn_by != pe_claim(owner))
        return is_newer || is_alive;
    return field_has(site, "via") != field_has(rightful, "via") || (is_alive && !field_has(site, "mac"));
}

static bool explain_conflict(struct round *round, const struct direction *direction, const struct pes *pes)
{
    const json_t *route = ROUTE_OF(direction->from.answer);
    for (size_t i = 0; i <= pes->count; i++) {
        const struct pe *drawing = i < pes->count ? &pes->items[i] : &direction->from;
        if (i < pes->count ? !drawing->is_used || field_get_flag(route, "is_written")
                           : !field_is(route, "kind", "site"))
            continue;
        for (size_t k = 0; k <= pes->count; k++) {
            const struct pe *owner = k < pes->count ? &pes->items[k] : &direction->from;
            bool is_one_service =
                SAME(&owner->address, &drawing->address) &&
                field_is(SITE_OF(owner->answer), "port", field_get_text(SITE_OF(drawing->answer), "port"));
            bool leaks_to_owner = drawing == &direction->from && SAME(&owner->address, &drawing->address) &&
                                  field_is(route, "vrf", field_get_text(owner->answer, "service"));
            if (!is_one_service && !leaks_to_owner && is_conflict(round, direction, drawing, owner)) {
                tell_conflict(round, direction, drawing, owner);
                return true;
            }
        }
    }
    return false;
}

static bool explain_written_drop(struct round *round, const struct direction *direction)
{
    const json_t *route = ROUTE_OF(direction->from.answer);
    if (!field_is(route, "kind", "drop") || !field_get_flag(route, "is_written") ||
        (SAME(&direction->from.address, &round->self) && !direction->is_back))
        return false;
    struct verdict *finding =
        round_find(round, direction->is_back ? CAUSE_NO_RETURN_ROUTE : CAUSE_NO_ROUTE,
                   &direction->from.address, "%s has no route%s to %s: its route to %s discards the packets.",
                   IN_FULL_AT(round, &direction->from.address), direction->is_back ? " back" : "",
                   host_text(direction->host).text, field_get_text(route, "prefix"));
    return verdict_advise(finding, "Replace that route in VRF %s, or add a longer one.",
                          field_get_text(direction->from.answer, "service"));
}

/* Customers share addresses. Another's route to this one is only ours gone wrong if something ties the two.
 */
static bool is_plausible(struct round *round, const struct direction *direction, const struct pe *pe)
{
    return pe->answer &&
           (imports_from(pe->answer, direction->from.answer) ||
            (field_is(pe->answer, "service", field_get_text(direction->from.answer, "service")) &&
             !json_is_false(json_object_get(pe->answer, "is_alone"))) ||
            round_has_changed(round, &pe->address));
}

static bool examine_vrf(struct round *round, const struct direction *direction, const struct pes *pes)
{
    const json_t *route = ROUTE_OF(direction->from.answer);
    int length = route ? field_get_prefix(route, "prefix").length : -1;
    const struct pe *best = best_claimant(pes, length);
    bool has_way = route_length(route) >= 0;
    const struct pe *own = &direction->from;
    if (!direction->is_back &&
        pe_claim(own) > (best && !pe_is_weakly_tied(best) ? pe_claim(best) - 1 : length) &&
        pe_claim(own) > length && lost_ago(own) < RECENT && (is_failing(round) || !length) &&
        (!best || pe_is_weakly_tied(best) || lost_ago(own) <= lost_ago(best)))
        return explain_missing_route(round, direction, own, pes);
    if (best && pe_is_weakly_tied(best) && !is_plausible(round, direction, best))
        best = NULL;
    if (best && (is_failing(round) || !has_way) && (length < 1 || !has_way || lost_ago(best) < RECENT) &&
        !(pe_is_weakly_tied(best) && length > 0))
        return explain_claimants(round, direction, pes, best);
    for (const struct pe *pe = pes->items; round->traffic == TRAFFIC_ARRIVES && pe < pes->items + pes->count;
         pe++)
        if (pe_claim(pe) >= length && pe_claim(pe) > 0 &&
            (pe_claim(pe) > length || (!pe->is_used && !imports_from(direction->from.answer, pe->answer))) &&
            leads_astray(round, direction, pe, pes)) {
            round->is_answered_by_stranger = true;
            return explain_missing_route(round, direction, pe, pes);
        }
    if (explain_conflict(round, direction, pes) || explain_written_drop(round, direction))
        return true;
    return length < 1 && is_failing(round) &&
           (explain_by_dead_site(round, direction, pes) ||
            (!route && explain_by_dead_core(round, direction, pes)));
}

static bool is_newcomer_unused(struct round *round, const struct pe *one, const struct pe *other)
{
    bool is_one_new = round_has_changed(round, &one->address);
    if (is_one_new == round_has_changed(round, &other->address))
        return false;
    return !(is_one_new ? one : other)->is_used;
}

static bool explain_duplicate_mac(struct round *round, const struct direction *direction,
                                  const struct pes *pes)
{
    for (size_t i = 0; i < pes->count; i++) {
        for (size_t k = i + 1; k <= pes->count; k++) {
            const struct pe *one = &pes->items[i],
                            *other = k < pes->count ? &pes->items[k] : &direction->from;
            const json_t *sites[] = {SITE_OF(one->answer), SITE_OF(other->answer)};
            bool is_moving = field_get_flag(ROUTE_OF(one->answer), "is_duplicate") ||
                             field_get_flag(ROUTE_OF(other->answer), "is_duplicate");
            bool is_one_segment =
                field_has(sites[0], "esi") && field_is(sites[0], "esi", field_get_text(sites[1], "esi"));
            bool is_contested = is_moving || !field_is(ROUTE_OF(one->answer), "mac",
                                                       field_get_text(ROUTE_OF(other->answer), "mac"));
            if (pe_is_weakly_tied(one) || pe_is_weakly_tied(other) || is_one_segment ||
                !(field_has(sites[0], "port") && field_has(sites[1], "port")) ||
                !(is_contested || (is_failing(round) && round->now > SECOND)))
                continue;
            struct verdict *finding =
                round_find(round, CAUSE_DUPLICATE_ID, round_suspect(round, &one->address, &other->address),
                           "%s is at two places: on port %s of %s, and on port %s of %s.",
                           host_text(direction->host).text, field_get_text(sites[0], "port"),
                           IN_FULL_AT(round, &one->address), field_get_text(sites[1], "port"),
                           IN_FULL_AT(round, &other->address));
            finding->explains =
                EXPLAINS_A_MISSING_ROUTE | CAUSE_BIT(CAUSE_HOST_DOWN) | CAUSE_BIT(CAUSE_LOSSY_LINK);
            /* While the probes pass, two hosts do harm only if the newcomer gets the frames. */
            finding->is_unseen_by_probes =
                is_moving || (!direction->is_back && !is_newcomer_unused(round, one, other));
            return verdict_advise(
                finding, "Two hosts have that address, or the customer has a loop, or one host has two "
                         "links that are not on one [segment] with the same `esi`.");
        }
    }
    return false;
}

static bool floods_to(struct round *round, const struct direction *direction, const struct pe *owner)
{
    const json_t *floods = round_ask_floods(
        round, &direction->from, field_get_text(owner->answer, "flood_sid"), SITE_OF(owner->answer));
    return json_is_true(floods);
}

/* One end sends its VLAN's tag along, and the other hands it to its host. The probes are caught before that.
 */
static bool leaks_a_tag(struct round *round, const struct direction *direction, const json_t *receiver)
{
    const struct pe *sender = &direction->from;
    if (!round->why->question.evi || !field_get_flag(sender->answer, "keep_tag") ||
        field_get_flag(receiver, "keep_tag"))
        return false;
    const json_t *site = SITE_OF(round_ask_service(round, &sender->address, direction->kind,
                                                   field_get_text(sender->answer, "service"),
                                                   direction->other, direction->host));
    return field_get_number(site, "vlan") && !site_is_standby(site);
}

/* A PE that has the host on a port of its own sends nothing for it to another. */
static bool delivers_itself(const struct pe *pe)
{
    return SITE_OF(pe->answer) && !site_is_standby(SITE_OF(pe->answer)) &&
           !field_has(SITE_OF(pe->answer), "trouble");
}

/* A host on a segment does without one of its PEs, as long as the frames for it pass by the others. */
static bool explain_missing_flood(struct round *round, const struct direction *direction, const struct pe *pe,
                                  const struct pes *pes)
{
    size_t known = round->findings.count;
    bool is_explained = explain_missing_route(round, direction, pe, pes);
    if (!(round->own_ways_pass || delivers_itself(&direction->from)) ||
        !field_has(SITE_OF(pe->answer), "esi"))
        return is_explained;
    round_doubt_findings(round, known,
                         "The frames for %s reach it by another PE than %s, but not all is right.",
                         host_text(direction->host).text, NAME_AT(round, &pe->address));
    return false;
}

/* Frames find a host without its MAC's route. What an EVI cannot do without is the route that says where to
 * flood. */
static bool examine_evi(struct round *round, const struct direction *direction, const struct pes *pes)
{
    const struct pe *best = best_claimant(pes, 0);
    bool is_explained = explain_duplicate_mac(round, direction, pes);
    if (best && pe_is_weakly_tied(best) &&
        (pe_claim(&direction->from) > 0 || !is_plausible(round, direction, best)))
        best = NULL;
    for (const struct pe *pe = pes->items; best && pe < pes->items + pes->count; pe++) {
        if (pe != best &&
            (pe_claim(pe) < 1 || pe_is_weakly_tied(pe) || lost_ago(pe) > lost_ago(best) + TOGETHER))
            continue;
        bool is_signalled = field_has(direction->from.answer, "imports") ||
                            field_has(pe->answer, "exports") || field_has(pe->lead, "ago");
        if (!is_signalled || (!pe->answer && pe->is_used) ||
            (field_has(pe->answer, "flood_sid") && floods_to(round, direction, pe)))
            is_explained |= pe->answer && !delivers_itself(&direction->from) &&
                            (is_failing(round) || leaks_a_tag(round, direction, pe->answer)) &&
                            explain_mismatch(round, direction, pe);
        else if (is_failing(round) ||
                 (pe_has_site(pe) && !pe_is_weakly_tied(pe) && !field_has(SITE_OF(pe->answer), "trouble") &&
                  !site_is_standby(SITE_OF(pe->answer))))
            is_explained |= explain_missing_flood(round, direction, pe, pes);
    }
    return is_explained || (!best && is_failing(round) && !SITE_OF(direction->from.answer) &&
                            explain_by_dead_core(round, direction, pes));
}

static bool is_other_end(const struct direction *direction, const struct pe *pe)
{
    const json_t *here = direction->from.answer;
    bool tags_meet = field_get_number(pe->answer, "tag") == field_get_number(here, "remote_tag") ||
                     field_get_number(pe->answer, "remote_tag") == field_get_number(here, "tag");
    bool is_same_end = field_get_number(pe->answer, "tag") == field_get_number(here, "tag") &&
                       field_has(SITE_OF(here), "esi") &&
                       field_is(SITE_OF(pe->answer), "esi", field_get_text(SITE_OF(here), "esi"));
    return field_has(pe->lead, "ago") || (field_has(pe->answer, "service") && tags_meet && !is_same_end);
}

static bool examine_vpws(struct round *round, const struct direction *direction, const struct pes *pes)
{
    const json_t *route = ROUTE_OF(direction->from.answer);
    bool is_explained = false;
    if (field_has(route, "paths"))
        return false;
    verdict_add(&round->doubt, EVIDENCE_WRONG, "at %s, %s", NAME_AT(round, &direction->from.address),
                field_get_text(route, "why"));
    for (int weak = 0; weak < 2 && !is_explained; weak++)
        for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
            if (pe_is_weakly_tied(pe) == weak && is_other_end(direction, pe))
                is_explained |= explain_missing_route(round, direction, pe, pes);
    return is_explained || explain_by_dead_core(round, direction, pes);
}

static bool examine(struct round *round, const struct direction *direction, const struct pes *pes)
{
    if (!field_has(direction->from.answer, "service"))
        return false;
    return (!strcmp(direction->kind, "vrf")   ? examine_vrf
            : !strcmp(direction->kind, "evi") ? examine_evi
                                              : examine_vpws)(round, direction, pes);
}

/* From another PE than this one. `known` is a PE that is sure to have the host, whatever its targets are now.
 */
static bool examine_from(struct round *round, const char *kind, const struct ip_addr *router,
                         const char *service, bool is_back, const struct pe *known)
{
    struct direction direction = {kind,
                                  {.address = *router},
                                  is_back ? &round->near : &round->far,
                                  is_back ? &round->far : &round->near,
                                  is_back};
    struct pes *pes = NEW(struct pes);
    direction.from.answer = round_ask_service(round, router, kind, service, direction.host, direction.other);
    if (direction.from.answer)
        find_pes(round, kind, &direction.from, direction.host, direction.other, pes);
    for (size_t i = 0; known && i < pes->count; i++)
        if (SAME(&pes->items[i].address, &known->address) &&
            !(SAME(router, &known->address) && field_is(known->answer, "service", service)))
            pes->items[i].answer = known->answer;
    bool is_explained =
        (is_failing(round) && explain_by_dead_policy(round, &direction)) || examine(round, &direction, pes);
    free(pes);
    return is_explained;
}

/* What a VRF routes into an EVI is bridged from there on. */
static bool examine_irb(struct round *round, const struct pe *pe, bool is_back)
{
    const json_t *site = SITE_OF(pe->answer);
    struct problem evi;
    problem_set(&evi, "%lld", field_get_number(site, "evi"));
    return is_failing(round) && field_has(site, "evi") && !field_get_flag(site, "is_here") &&
           examine_from(round, "evi", &pe->address, evi.text, is_back, NULL);
}

static bool examine_way_back(struct round *round, const struct pe *far)
{
    struct pe near = {.address = round->self, .answer = round->about_near};
    if (!round->has_near_host)
        near.answer =
            round_ask_service(round, &round->self, round->kind, round->service, &round->near, &round->far);
    if (round->near_is_elsewhere)
        near.address = (struct ip_addr){0};
    const char *service = field_get_text(far->answer, "service");
    if (examine_from(round, round->kind, &far->address, service, true, &near))
        return true;
    struct pe back = {
        .address = far->address,
        .answer = round_ask_service(round, &far->address, round->kind, service, &round->near, &round->far)};
    /* The first lookup knows nothing of a site's second PE, which may be the far PE itself. */
    const struct pe *as_near = pe_among(&round->near_pes, &far->address);
    if (as_near && pe_serves_near_host(round, as_near) && field_is(ROUTE_OF(back.answer), "kind", "site"))
        round->doubt.explains |= CAUSE_BIT(CAUSE_NO_RETURN_ROUTE);
    EACH_IN(path, ROUTE_OF(back.answer), "paths")
    for (size_t i = 0; i < round->near_pes.count; i++)
        if (field_is(path, "pe", ip_text(&round->near_pes.items[i].address).text) &&
            pe_serves_near_host(round, &round->near_pes.items[i]))
            round->doubt.explains |= CAUSE_BIT(CAUSE_NO_RETURN_ROUTE) | CAUSE_BIT(CAUSE_WRONG_VRF);
    return field_is(ROUTE_OF(back.answer), "kind", "site") && examine_irb(round, &back, true);
}

/* The routes are there, and packets do not follow them. */
static bool explain_by_duplicates(struct round *round)
{
    struct ip_addr own_sid = field_get_address(round->about_far, "sid");
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++) {
        struct ip_addr sid = field_get_address(pe->lead, "sid");
        if (pe->is_used && !field_get_flag(ROUTE_OF(round->about_far), "is_written") &&
            explain_by_igp(round, &pe->address, &sid))
            return true;
    }
    return field_has(ROUTE_OF(round->about_far), "paths") && explain_by_igp(round, &round->self, &own_sid);
}

/* Its routes are not followed through reflectors. An address of the core is looked for in IS-IS. */
static bool examine_default_vrf(struct round *round, const struct direction *there)
{
    const struct igp_router *router = igp_router_at(&round->why->igp, &round->far.address);
    const struct pe *best = best_claimant(&round->far_pes, route_length(ROUTE_OF(round->about_far)));
    const json_t *site = best ? SITE_OF(best->answer) : NULL;
    if (!is_failing(round))
        return round->near_is_cut_off;
    const struct igp_router *owner = router ? NULL : igp_locator_owner(&round->why->igp, &round->far.address);
    if (owner)
        return explain_by_igp(round, &owner->address, &round->far.address);
    const struct route *route = vrf_lookup(round->why->node->router->vrfs, &round->far.address);
    if (router || (route && route->paths[0]->origin == ORIGIN_ISIS &&
                   route->paths[0]->target.kind == ROUTE_UNREACHABLE))
        return explain_by_igp(round, &round->far.address, &(struct ip_addr){0});
    return round->near_is_cut_off ||
           (field_has(round->about_far, "sid") && site && field_has(best->answer, "sid") &&
            (field_has(site, "trouble") || field_has(site, "withheld")) &&
            explain_missing_route(round, there, best, &round->far_pes));
}

/* Does the PE that the near host sends by lack the route too? Its findings then replace those from `first`
 * on. */
static bool is_shared_by_serving_pe(struct round *round, size_t first)
{
    size_t own = round->findings.count;
    for (const struct pe *pe = round->near_pes.items; pe < round->near_pes.items + round->near_pes.count;
         pe++)
        if (pe_serves_near_host(round, pe) &&
            examine_from(round, round->kind, &pe->address, field_get_text(pe->answer, "service"), false,
                         NULL)) {
            while (own > first)
                VECTOR_REMOVE(&round->findings, --own);
            return true;
        }
    return false;
}

bool judge_routing(struct round *round)
{
    struct direction there = {
        round->kind, {.address = round->self, .answer = round->about_far}, &round->far, &round->near, false};
    if (round->why->facts.route.is_global)
        return examine_default_vrf(round, &there);
    size_t known = round->findings.count;
    bool is_explained = examine(round, &there, &round->far_pes) || examine_irb(round, &there.from, false);
    if (is_explained && round->near_is_elsewhere && !is_shared_by_serving_pe(round, known)) {
        round_doubt_findings(round, known, "%s is served by another PE now, and could not be by this one.",
                             host_text(&round->near).text);
        return false;
    }
    struct direction back = {
        round->kind, {.address = round->self, .answer = round->about_near}, &round->near, &round->far, true};
    if (is_explained || round->near_is_cut_off)
        return true;
    if (round->has_near_host && !round->near_is_elsewhere &&
        (round->is_bridged ? round->why->question.evi && explain_duplicate_mac(round, &back, &round->near_pes)
                           : explain_conflict(round, &back, &round->near_pes)))
        return true;
    bool loses_some = !round->way_is_proven && (round->findings.count || round->doubt.summary.text[0] ||
                                                round->why->core.findings.count);
    if ((is_failing(round) || loses_some) && explain_by_duplicates(round))
        return true;
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++) {
        bool has_host = round->is_bridged
                            ? pe_has_site(pe) && round->why->question.evi && !pe_is_weakly_tied(pe)
                            : field_get_flag(SITE_OF(pe->answer), "is_here");
        if (!(pe->is_used || has_host) || !field_has(pe->answer, "service") ||
            field_has(SITE_OF(pe->answer), "trouble") || site_is_standby(SITE_OF(pe->answer)) ||
            (!round->near.address.family && IS_ZERO(&round->near.mac) && !round->why->question.vpws))
            continue;
        if (!round->is_bridged && (!pe_has_site(pe) || !field_has(pe->answer, "imports")) &&
            field_get_flag(ROUTE_OF(round->about_far), "is_written"))
            continue;
        is_explained |= examine_irb(round, pe, false) ||
                        ((round->has_near_host || !round->why->facts.route.source_is_gateway) &&
                         examine_way_back(round, pe));
    }
    /* The near host may send by any of its PEs. */
    for (const struct pe *pe = round->near_pes.items;
         !is_explained && pe < round->near_pes.items + round->near_pes.count; pe++)
        if (pe_serves_near_host(round, pe))
            is_explained = examine_from(round, round->kind, &pe->address,
                                        field_get_text(pe->answer, "service"), false, NULL);
    return is_explained;
}
