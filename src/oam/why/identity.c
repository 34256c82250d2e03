/*
 * The probes have been answered, but by the hosts that were meant? Customers use the same addresses, so a
 * port in the wrong service, or a service in the wrong VPN, brings in a stranger that answers just as well.
 */
#include "igp.h"
#include "stretch.h"

/* A PE that has just been given a host's address answers in its place. */
static bool is_not_the_pe(struct round *round, const struct stretch *far)
{
    if (round->is_bridged || !field_is(ROUTE_OF(stretch_answer(round, far)), "kind", "own"))
        return true;
    round_tell_beside(round, "It is an address of %s itself.", NAME_AT(round, &far->pe));
    if (!round_has_changed(round, &far->pe))
        return true;
    round_doubt(round, "If a host should have that address, give the PE's port another.",
                "%s answers, and is an address of %s itself, whose config has just changed.", far->host.text,
                IN_FULL_AT(round, &far->pe));
    return false;
}

bool is_not_this_node(struct round *round, const struct host *host, const json_t *answer)
{
    const json_t *site = SITE_OF(answer);
    bool is_old_gateway =
        field_is(site, "gateway", host_text(host).text) && !field_get_flag(site, "was_readdressed");
    if (round->is_bridged || !field_is(ROUTE_OF(answer), "kind", "own") || is_old_gateway ||
        !field_get_prefix(site, "prefix").length || !round_has_changed(round, &round->self))
        return true;
    round_doubt(round, "If a host should have that address, give this node another.",
                "%s is an address of this node, whose config has just changed, in the subnet "
                "of port %s.",
                host_text(host).text, field_get_text(site, "port"));
    return false;
}

/* An answer that has lost no hop by the time it reaches the PE is that of the customer's router. Whether a
 * host behind it should have the address instead, nothing here can tell. */
static bool tell_of_router(struct round *round, const struct stretch *stretch)
{
    struct stretch direct = *stretch;
    if (!field_has(stretch->site, "as") ||
        !(stretch->is_near || round->has_all_interceptors || stretch_is_local(round, stretch)))
        return true;
    direct.packet.stops_at_first_pe = true;
    const struct probe_stream *first = stretch_first_echoes(round, &direct);
    uint8_t hop_limit = first->answer.hop_limit;
    round->is_pending |= !first->answered;
    if (hop_limit == 64 || hop_limit == 128 || hop_limit == UINT8_MAX)
        round_tell_beside(round, "%s is the customer's router itself, and no host behind it.",
                          stretch->host.text);
    return first->answered;
}

/* An answer that leaves by another site's port counts as arrived, if that site has the near host's prefix. */
static bool judge_rival_sites(struct round *round, const struct stretch *near)
{
    struct pe self = {.address = round->self, .answer = round->about_near};
    for (const struct pe *pe = round->near_pes.items;
         !round->is_bridged && pe < round->near_pes.items + round->near_pes.count; pe++) {
        struct stretch rival = *near;
        rival.site = SITE_OF(pe->answer);
        rival.packet.sid = field_get_address(pe->answer, "sid").v6;
        if (pes_are_one_service(pe, &self) || !pe_has_site(pe) || pe_is_weakly_tied(pe) || pe_claim(pe) < 1 ||
            pe_claim(pe) < pe_claim(&self) || field_has(rival.site, "evi") ||
            field_has(rival.site, "trouble") || field_get_flag(rival.site, "is_backup") ||
            IS_ZERO(&rival.packet.sid))
            continue;
        /* With a silent neighbor, that PE may pass the probes on to the right site for a while. */
        if (!field_get_flag(rival.site, "is_silent")) {
            if (pe_serves_near_host(round, pe))
                continue;
            const struct probe_stream *first = stretch_first_echoes(round, &rival);
            if (first->answered)
                continue;
            round->is_pending |= round->why->streams.now - first->started < SECOND;
        }
        round_doubt(round, "Take the prefix away from the site that should not have it.",
                    "%s also has %s, on port %s, where %s does not answer. What is sent there is lost.",
                    IN_FULL_AT(round, &pe->address), field_get_text(rival.site, "prefix"),
                    field_get_text(rival.site, "port"), near->host.text);
        return false;
    }
    return true;
}

static bool has_kept_its_port(struct round *round, const struct host *host, const struct pe *pe)
{
    const json_t *site = SITE_OF(pe->answer);
    if (!field_get_flag(site, "was_moved") || pe_claim(pe) < 1 || pe_is_weakly_tied(pe) ||
        !round_has_changed(round, &pe->address))
        return true;
    round_doubt(round, "See that the port is in the right service. Other customers use the same addresses.",
                "%s answers, and may be a stranger: port %s of %s, which has that address, has just been "
                "moved here from another service.",
                host_text(host).text, field_get_text(site, "port"), IN_FULL_AT(round, &pe->address));
    return false;
}

static bool have_kept_their_ports(struct round *round, const struct host *host, const json_t *own,
                                  const struct pes *pes)
{
    bool is_same = has_kept_its_port(round, host, &(struct pe){.address = round->self, .answer = own});
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
        is_same = is_same && has_kept_its_port(round, host, pe);
    return is_same;
}

/* Queries and packets for a PE may reach the other one, and so miss a link that the site uses. `answer` has
 * its service's SID, or is NULL. */
static bool has_own_addresses(struct round *round, const struct ip_addr *pe, const json_t *answer)
{
    size_t known = round->findings.count;
    struct ip_addr sid = field_get_address(answer, "sid");
    bool is_shared = explain_by_duplicate(round, pe, pe) || explain_by_duplicate(round, pe, &sid);
    round_doubt_findings(round, known, "The probes to %s pass, but not all is right.", round->target);
    return !is_shared;
}

/* Routes then come and go, so what has passed now may not pass a moment later. */
static bool have_own_system_ids(struct round *round)
{
    size_t known = round->findings.count;
    bool is_shared = round->why->igp.self && explain_by_system_id(round);
    round_doubt_findings(round, known, "The probes to %s pass, but not all is right.", round->target);
    return !is_shared;
}

bool judge_identities(struct round *round, const struct stretch *near, const struct stretch *far,
                      size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!is_not_the_pe(round, &far[i]) || !has_own_addresses(round, &far[i].pe, NULL))
            return false;
    for (size_t i = 0; i < round->far_pes.count; i++)
        if (!has_own_addresses(round, &round->far_pes.items[i].address,
                               pe_has_site(&round->far_pes.items[i]) ? round->far_pes.items[i].answer : NULL))
            return false;
    if (!near && round->has_near_host && field_get_flag(SITE_OF(round->about_near), "is_backup")) {
        round_doubt(
            round, "If that is another site, take the prefix away from the one that should not have it.",
            "%s answers, but this node sends the packets for %s to another PE, and not to its own port %s.",
            round->target, host_text(&round->near).text, field_get_text(SITE_OF(round->about_near), "port"));
        return false;
    }
    return has_own_addresses(round, &round->self, round->about_far) && have_own_system_ids(round) &&
           is_not_this_node(round, &round->near, round->about_near) &&
           have_kept_their_ports(round, &round->far, round->about_far, &round->far_pes) &&
           (!near || (have_kept_their_ports(round, &round->near, round->about_near, &round->near_pes) &&
                      judge_rival_sites(round, near) && tell_of_router(round, near))) &&
           tell_of_router(round, far) && judge_rewirings(round);
}
