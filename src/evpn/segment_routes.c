/* A segment's own routes: the Ethernet Segment route, and Ethernet A-D for the segment as a whole. */
#include "srv6d/evpn/state.h"

enum {
    TARGETS_PER_ROUTE = 128
};

/* RFC 9819 3.1: only the argument, placed as in the End.DT2M SID of the segment's first EVI. */
static struct evpn_sid argument_sid(const struct evpn *evpn, const struct segment_desc *segment)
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

typedef VECTOR(struct community) target_list;

static void announce_discovery(struct evpn *evpn, struct evpn_service *service, struct rd rd,
                               target_list *targets)
{
    const struct segment_desc *segment = service->segment->desc;
    struct bgp_draft draft;
    struct evpn_offer offer = {.key = {.type = EVPN_DISCOVERY, .rd = rd, .esi = segment->esi},
                               .layer2 = argument_sid(evpn, segment),
                               .single_active = segment->single_active};
    put32(offer.key.tag, ETHERNET_TAG_MAX);
    bgp_draft_open(&draft, NULL);
    bgp_draft_add_communities(&draft, targets->items, targets->count);
    originate_in_round(evpn, service, &offer, &draft);
    targets->count = 0;
}

static void gather(target_list *targets, const community_list *more)
{
    VECTOR_EACH(target, more) {
        size_t place = 0;
        while (place < targets->count && !SAME(&targets->items[place], target))
            place++;
        if (place == targets->count)
            VECTOR_PUSH(targets, *target);
    }
}

/* RFC 7432 8.2.1. Where the targets need further routes, each takes the RD of the first EVI that it serves.
 */
static void announce_discoveries(struct evpn *evpn, struct evpn_service *service)
{
    const struct segment_desc *segment = service->segment->desc;
    const struct evpn_service *last = NULL;
    struct rd rd = segment->announced_rd;
    target_list targets = {0};
    VECTOR_EACH(port, &segment->ports) {
        const struct evpn_service *member = service_of_port(evpn, &evpn->router->ports[(*port)->index]);
        if (!member || member == last)
            continue;
        last = member;
        if (targets.count >= TARGETS_PER_ROUTE && member->evi) {
            announce_discovery(evpn, service, rd, &targets);
            rd = service_rd(member);
        }
        gather(&targets, &service_desc(member)->both_targets);
        gather(&targets, &service_desc(member)->export_targets);
    }
    announce_discovery(evpn, service, rd, &targets);
    VECTOR_FREE(&targets);
}

void segment_routes_announce(struct evpn *evpn, struct evpn_service *service)
{
    const struct segment_desc *segment = service->segment->desc;
    bool is_up = false;
    VECTOR_EACH(port, &segment->ports)
        is_up |= port_is_up(&evpn->router->ports[(*port)->index]);
    if (is_up) {
        struct bgp_draft draft;
        struct evpn_offer offer = {.key = {.type = EVPN_SEGMENT,
                                           .rd = segment->announced_rd,
                                           .esi = segment->esi,
                                           .prefix = originate_address(evpn)},
                                   .election = segment->hrw ? ELECTION_HRW : ELECTION_MODULO,
                                   .ac_df = segment->ac_df && segment_elects_by_bgp(segment)};
        announce_discoveries(evpn, service);
        bgp_draft_open(&draft, NULL);
        originate_in_round(evpn, service, &offer, &draft);
    }
    originate_end_round(evpn, service);
}
