/*
 * The probes have been answered, but by the hosts that were meant? Customers use the same addresses, so a
 * port in the wrong service brings in a stranger that answers just as well.
 */
#include "stretch.h"

/* A PE that has just been given a host's address answers in its place. */
static bool is_answered_by_host(struct round *round, const struct stretch *far)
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

/* An answer that leaves by another site's port counts as arrived, if that site has the near host's prefix. */
static bool judge_rival_sites(struct round *round, const struct stretch *near)
{
    struct pe self = {.address = round->self, .answer = round->about_near};
    for (const struct pe *pe = round->near_pes.items;
         !round->is_bridged && pe < round->near_pes.items + round->near_pes.count; pe++) {
        struct stretch rival = *near;
        rival.site = SITE_OF(pe->answer);
        rival.packet.sid = field_get_address(pe->answer, "sid").v6;
        if (SAME(&pe->address, &round->self) || !pe_has_site(pe) || pe_is_weakly_tied(pe) ||
            pe_claim(pe) < 1 || pe_claim(pe) < pe_claim(&self) || pe_serves_near_host(round, pe) ||
            field_has(rival.site, "evi") || field_has(rival.site, "trouble") ||
            field_get_flag(rival.site, "is_backup") || IS_ZERO(&rival.packet.sid))
            continue;
        const struct probe_stream *first = stretch_first_echoes(round, &rival);
        if (first->answered)
            continue;
        round->is_pending |= round->why->streams.now - first->started < SECOND;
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

static bool is_same_host(struct round *round, const struct host *host, const json_t *own,
                         const struct pes *pes)
{
    bool is_same = has_kept_its_port(round, host, &(struct pe){.address = round->self, .answer = own});
    for (const struct pe *pe = pes->items; pe < pes->items + pes->count; pe++)
        is_same = is_same && has_kept_its_port(round, host, pe);
    return is_same;
}

bool judge_identities(struct round *round, const struct stretch *near, const struct stretch *far,
                      size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!is_answered_by_host(round, &far[i]))
            return false;
    return is_same_host(round, &round->far, round->about_far, &round->far_pes) &&
           (!near || (is_same_host(round, &round->near, round->about_near, &round->near_pes) &&
                      judge_rival_sites(round, near)));
}
