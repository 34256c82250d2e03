/* The links between the customer's router before a host and its PEs, and echoes to that router. */
#include "stretch.h"

static bool is_link_of(const struct pe *pe, const json_t *used)
{
    const json_t *site = SITE_OF(pe->answer);
    return pe_has_site(pe) && !pe_is_weakly_tied(pe) && field_has(site, "via") &&
           !field_has(site, "trouble") && field_is(site, "prefix", field_get_text(used, "prefix")) &&
           field_get_number(site, "as") == field_get_number(used, "as");
}

bool link_stretch(struct round *round, const struct stretch *host, const struct pe *pe, struct stretch *link)
{
    *link = (struct stretch){.pe = pe->address,
                             .is_near = host->is_near,
                             .is_off_route = !SAME(&pe->address, &round->self) ||
                                             !field_is(pe->answer, "service", round->service),
                             .is_link = true,
                             .site = SITE_OF(pe->answer),
                             .weight = 0.5};
    link->packet.source = field_get_address(link->site, "link_address");
    link->packet.destination = field_get_address(link->site, "via");
    link->packet.stops_at_first_pe = true;
    link->host = ip_text(&link->packet.destination);
    if (link->is_off_route)
        link->packet.sid = field_get_address(link->site, "link_sid").v6;
    return (!link->is_off_route || !IS_ZERO(&link->packet.sid)) &&
           !ip_is_link_local(&link->packet.destination) &&
           round_intercept(round, pe, &link->packet.source, &link->packet.destination);
}

size_t router_links(const struct round *round, const struct stretch *host, struct pe links[NEAR_PES_MAX])
{
    const struct pes *others = host->is_near ? &round->near_pes : &round->far_pes;
    const struct pe self = {.address = round->self,
                            .answer = host->is_near ? round->about_near : round->about_far};
    size_t count = 0;
    /* In the default VRF, a route from another PE has a next hop too. */
    if (round->is_bridged || round->why->facts.route.is_global || !field_has(host->site, "via"))
        return 0;
    for (size_t i = 0; i <= others->count && count < NEAR_PES_MAX; i++) {
        const struct pe *pe = i ? &others->items[i - 1] : &self;
        if (is_link_of(pe, host->site) && (!i || !pes_are_one_service(pe, &self)))
            links[count++] = *pe;
    }
    return count;
}

unsigned customer_routers_mtu(struct round *round, const struct stretch *host, unsigned size, bool *is_over)
{
    struct pe links[NEAR_PES_MAX];
    unsigned least = 0;
    *is_over = true;
    for (size_t i = 0, count = router_links(round, host, links); i < count; i++) {
        struct stretch link;
        struct stream_plan plan;
        bool is_done;
        if (!link_stretch(round, host, &links[i], &link)) {
            *is_over &= !round->why->queries.is_waiting;
            continue;
        }
        stream_plan_new(&plan, UNTIL_ALL_ANSWER, &link.packet, 2);
        plan.packet.size = (uint16_t)(round->mtu && round->mtu < size ? round->mtu : size);
        unsigned mtu = round_stream(round, &plan, 0, &is_done)->fragment_size;
        least = mtu && (!least || mtu < least) ? mtu : least;
        *is_over &= is_done;
    }
    return least;
}
