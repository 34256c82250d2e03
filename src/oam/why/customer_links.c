/*
 * A customer's router with two PEs chooses a link by the flow, and all answers to pings are one flow. So the
 * probes to a host try only one of the links that it sends by. Each of the others is tried by pinging the
 * router itself from that link's PE, and the core by pinging that PE.
 */
#include "loss.h"
#include "stretch.h"

/* The router has had time to answer ARP or ND, and a few pings. */
#define ANSWER_TIME SECOND

static bool is_link_of(const struct pe *pe, const json_t *used)
{
    const json_t *site = SITE_OF(pe->answer);
    return pe_has_site(pe) && !pe_is_weakly_tied(pe) && field_has(site, "via") &&
           !field_has(site, "trouble") && field_is(site, "prefix", field_get_text(used, "prefix")) &&
           field_get_number(site, "as") == field_get_number(used, "as");
}

static void tell_untried(struct round *round, const struct stretch *host, const struct stretch *link)
{
    round_doubt(round, "Let the customer's router answer pings from its PE, and ask again.",
                "%s answers by one PE. What it sends by %s could not be tried: %s answers no ping there.",
                host->host.text, IN_FULL_AT(round, &link->pe), link->host.text);
}

static bool judge_link(struct round *round, const struct stretch *host, const struct pe *pe)
{
    struct stretch link = {.pe = pe->address,
                           .is_near = host->is_near,
                           .is_off_route = !SAME(&pe->address, &round->self),
                           .is_link = true,
                           .site = SITE_OF(pe->answer),
                           .weight = 0.5};
    struct stream_plan plan;
    link.packet.source = field_get_address(link.site, "link_address");
    link.packet.destination = field_get_address(link.site, "via");
    link.packet.stops_at_first_pe = true;
    link.host = ip_text(&link.packet.destination);
    if (link.is_off_route)
        link.packet.sid = field_get_address(link.site, "link_sid").v6;
    bool can_be_sent = (!link.is_off_route || !IS_ZERO(&link.packet.sid)) &&
                       !ip_is_link_local(&link.packet.destination) &&
                       round_intercept(round, pe, &link.packet.source, &link.packet.destination);
    const struct probe_stream *first = can_be_sent ? stretch_first_echoes(round, &link) : NULL;
    if (first ? !first->answered && round->why->streams.now - first->started < ANSWER_TIME
              : round->why->queries.is_waiting) {
        round->is_pending = true;
        return false;
    }
    if (!first || !first->answered) {
        tell_untried(round, host, &link);
        return false;
    }
    stream_plan_new(&plan, COUNTED, &link.packet, STREAM_FLOWS);
    return judge_loss(round, &link, &plan, false) && judge_sizes(round, &link);
}

bool judge_customer_links(struct round *round, const struct stretch *host)
{
    const struct pes *others = host->is_near ? &round->near_pes : &round->far_pes;
    const struct pe self = {.address = round->self,
                            .answer = host->is_near ? round->about_near : round->about_far};
    const struct pe *links[NEAR_PES_MAX];
    size_t count = 0;
    /* In the default VRF, a route from another PE has a next hop too. */
    if (round->is_bridged || round->why->facts.route.is_global || !field_has(host->site, "via"))
        return true;
    for (size_t i = 0; i <= others->count && count < COUNT_OF(links); i++) {
        const struct pe *pe = i ? &others->items[i - 1] : &self;
        if (is_link_of(pe, host->site) && (!i || !SAME(&pe->address, &round->self)))
            links[count++] = pe;
    }
    bool are_sound = true;
    size_t of_hosts = round->findings.count;
    for (size_t i = 0; count > 1 && i < count; i++)
        are_sound &= judge_link(round, host, links[i]);
    /* The host's answers took the bad link whichever PE the probes went by, so each PE got the blame. */
    for (size_t i = of_hosts; round->findings.count > of_hosts && i--;) {
        if (round->findings.items[i].cause != round->findings.items[of_hosts].cause)
            continue;
        VECTOR_REMOVE(&round->findings, i);
        of_hosts--;
    }
    VECTOR_EACH(finding, &round->findings)
        finding->is_repeated &= are_sound;
    return are_sound;
}
