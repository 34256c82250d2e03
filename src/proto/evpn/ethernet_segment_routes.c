/*
 * An Ethernet segment's own routes: the Ethernet Segment route, and Ethernet A-D for the segment as a whole.
 */
#include "state.h"

/* RFC 9819 3.1: only the argument, placed as in the End.DT2M SID of the segment's first EVI. */
static struct evpn_sid argument_sid(const struct evpn *evpn, const struct ethernet_segment_config *segment)
{
    struct evpn_sid sid = {.service.code_point = behavior_code_point(BEHAVIOR_END_DT2M, 0)};
    VECTOR_EACH(port, &segment->ports) {
        const struct evpn_service *service = service_of_port(evpn, &evpn->router->ports[(*port)->index]);
        if (!service || !service->flood.structure.argument)
            continue;
        sid.structure = service->flood.structure;
        unsigned end = sid_argument_offset(&sid.structure) + sid.structure.argument;
        sid.service.sid = ip6_from_bits((ip6_bits)segment->announced_argument << (128 - end));
        break;
    }
    return sid;
}

/* RFC 7432 8.2.1. */
static void announce_discoveries(struct evpn *evpn, struct evpn_service *service)
{
    const struct ethernet_segment *segment = service->segment;
    struct evpn_sid argument = argument_sid(evpn, segment->config);
    for (size_t i = 0; i < ethernet_segment_route_count(segment); i++) {
        size_t first = i * ES_TARGETS_PER_ROUTE, left = segment->targets.count - first;
        struct bgp_draft draft;
        struct evpn_offer offer = {.key = {.type = EVPN_DISCOVERY,
                                           .rd = ethernet_segment_route_rd(evpn->router, segment, i),
                                           .esi = segment->config->esi},
                                   .layer2 = argument,
                                   .single_active = segment->config->single_active};
        put32(offer.key.tag, ETHERNET_TAG_MAX);
        bgp_draft_open(&draft, NULL);
        bgp_draft_add_communities(&draft, segment->targets.items + first,
                                  left < ES_TARGETS_PER_ROUTE ? left : ES_TARGETS_PER_ROUTE);
        originate_in_round(evpn, service, &offer, &draft);
    }
}

void ethernet_segment_routes_announce(struct evpn *evpn, struct evpn_service *service)
{
    const struct ethernet_segment_config *segment = service->segment->config;
    bool is_up = false;
    VECTOR_EACH(port, &segment->ports)
        is_up |= port_is_offered(&evpn->router->ports[(*port)->index]);
    if (is_up) {
        struct bgp_draft draft;
        struct evpn_offer offer = {.key = {.type = EVPN_ETHERNET_SEGMENT,
                                           .rd = segment->announced_rd,
                                           .esi = segment->esi,
                                           .prefix = originate_address(evpn)},
                                   .election = segment->hrw ? ELECTION_HRW : ELECTION_MODULO,
                                   .ac_df = segment->ac_df && ethernet_segment_elects_by_bgp(segment)};
        announce_discoveries(evpn, service);
        bgp_draft_open(&draft, NULL);
        originate_in_round(evpn, service, &offer, &draft);
    }
    originate_end_round(evpn, service);
}
