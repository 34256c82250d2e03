/* An EVI's other PEs: where it floods and which reach each segment. And the routes by which they find us. */
#include "srv6d/lib/retire.h"
#include "state.h"

static const char written_wins[] = "a written entry wins";

static void free_remotes(void *memory)
{
    struct evi_remotes *remotes = memory;
    VECTOR_FREE(&remotes->floods);
    VECTOR_FREE(&remotes->attachments);
    free(remotes);
}

void remote_pes_retire(struct evpn_service *service)
{
    if (service->remotes)
        retire_with(free_remotes, service->remotes);
    service->remotes = NULL;
}

/* Each of these gives the reason for leaving the route out, or NULL. */
static const char *add_flood(const struct evi *evi, struct evi_remotes *remotes,
                             const struct evpn_offer *offer)
{
    const struct sid_structure *structure = &offer->layer2.structure;
    struct remote_flood flood = {offer->layer2.service.sid, pe_id_of(&offer->next_hop),
                                 evi_key_tag(evi, offer_tag(offer)), (uint8_t)sid_argument_offset(structure),
                                 structure->argument};
    VECTOR_EACH(written, &evi->config->floods)
        if (evi_route_has_tag(evi, &written->route, flood.tag) &&
            (SAME(&written->sid, &flood.sid) || SAME(&written->peer, &offer->key.prefix.addr) ||
             SAME(&written->peer, &offer->next_hop)))
            return written_wins;
    VECTOR_EACH(known, &remotes->floods)
        if (known->tag == flood.tag && SAME(&known->sid, &flood.sid))
            return "another route floods to the same SID";
    VECTOR_PUSH(&remotes->floods, flood);
    return NULL;
}

static void add_segment(struct evi_remotes *remotes, const struct evpn_offer *offer)
{
    const struct sid_structure *structure = &offer->layer2.structure;
    struct remote_attachment attachment = {
        .esi = offer->key.esi, .pe = pe_id_of(&offer->next_hop), .single_active = offer->single_active};
    if (structure->argument) {
        ip6_bits bits = ip6_to_bits(&offer->layer2.service.sid) << sid_argument_offset(structure);
        attachment.argument = ip6_from_bits(bits & ip6_mask(structure->argument));
        attachment.argument_length = structure->argument;
    }
    VECTOR_PUSH(&remotes->attachments, attachment);
}

static bool is_attached(const struct evi_remotes *segments, const struct evpn_offer *offer)
{
    REMOTES_EACH(attachment, segments, &offer->key.esi)
    if (attachment->pe == pe_id_of(&offer->next_hop))
        return true;
    return false;
}

/* RFC 7432 8.4. So one withdrawal takes a PE off a segment, however many MACs lie behind it. */
static const char *add_alias(const struct evpn_service *service, const struct evi_remotes *segments,
                             struct evi_remotes *remotes, const struct evpn_offer *offer)
{
    if (!is_attached(segments, offer))
        return "its PE has no route for the segment as a whole";
    VECTOR_EACH(written, &service->evi->config->aliases)
        if (SAME(&written->esi, &offer->key.esi))
            return written_wins;
    VECTOR_PUSH(&remotes->attachments,
                (struct remote_attachment){.esi = offer->key.esi,
                                           .tag = evi_key_tag(service->evi, offer_tag(offer)),
                                           .pe = pe_id_of(&offer->next_hop),
                                           .sid = offer->layer2.service.sid});
    return NULL;
}

/* RFC 9819 3.3, case 2b. */
static const char *check_argument(const struct evi_remotes *remotes, const struct evpn_offer *offer)
{
    unsigned length = offer->layer2.structure.argument;
    VECTOR_EACH(flood, &remotes->floods)
        if (flood->pe == pe_id_of(&offer->next_hop) && length && flood->argument_length &&
            flood->argument_length != length)
            return "its argument's length is not that of its PE's End.DT2M SID, so the segment does not "
                   "flood there";
    return NULL;
}

static int compare_attachments(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct esi));
}

static void sort_attachments(struct evi_remotes *remotes)
{
    if (remotes->attachments.count)
        qsort(remotes->attachments.items, remotes->attachments.count, sizeof(struct remote_attachment),
              compare_attachments);
}

static void publish(struct evpn_service *service)
{
    struct evi_remotes *remotes = NEW(struct evi_remotes), segments = {0};
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (offer->key.type == EVPN_MULTICAST)
            import->unused = add_flood(service->evi, remotes, offer);
        else if (offer_is_per_segment(offer))
            add_segment(&segments, offer);
    }
    sort_attachments(&segments);
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (offer_is_per_segment(offer))
            import->unused = check_argument(remotes, offer);
        else if (offer_is_per_service(offer))
            import->unused = add_alias(service, &segments, remotes, offer);
    }
    VECTOR_EACH(attachment, &segments.attachments)
        VECTOR_PUSH(&remotes->attachments, *attachment);
    VECTOR_FREE(&segments.attachments);
    sort_attachments(remotes);
    SHARED_SET(service->evi->remotes, remotes);
    remote_pes_retire(service);
    service->remotes = remotes;
}

static void announce(struct evpn *evpn, struct evpn_service *service, struct evpn_offer offer, uint16_t tag)
{
    struct bgp_draft draft;
    if (!offer.layer2.service.code_point)
        return;
    offer.key.rd = service_rd(service);
    put32(offer.key.tag, evi_ethernet_tag(service->evi, tag));
    originate_open(&draft, service);
    originate_in_round(evpn, service, &offer, &draft);
}

void remote_pes_settle(struct evpn *evpn, struct evpn_service *service)
{
    const struct evi *evi = service->evi;
    struct evpn_offer multicast = {.key = {.type = EVPN_MULTICAST, .prefix = originate_address(evpn)},
                                   .layer2 = service->flood};
    publish(service);
    if (!evi->config->vlan_aware)
        announce(evpn, service, multicast, 0);
    VECTOR_EACH(each, &evi->ports) {
        const struct port *port = *each;
        if (evi->config->vlan_aware)
            announce(evpn, service, multicast, evi_port_tag(evi, port));
        if (port->segment && port_is_offered(port))
            announce(evpn, service,
                     (struct evpn_offer){.key = {.type = EVPN_DISCOVERY, .esi = port->segment->config->esi},
                                         .layer2 = service->unicast},
                     evi_port_tag(evi, port));
    }
    gateway_announce(evpn, service);
    originate_end_round(evpn, service);
}
