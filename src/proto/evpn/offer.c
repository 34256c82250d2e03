/* An EVPN route with all that its attributes add to it: read from a path, and written into a draft. */
#include "srv6d/proto/evpn/offer.h"

#include "srv6d/packet/behavior.h"

enum {
    ATTRIBUTE_PMSI = 22,
    PMSI_INGRESS_REPLICATION = 6,
    PMSI_FIXED_SIZE = 5,
    LABEL_IMPLICIT_NULL = 0x30, /* RFC 9252 6 */
    FLAG_SINGLE_ACTIVE = 1,
    FLAG_AC_DF = 0x40,
    ELECTION_MASK = 0x1f
};

enum subtype {
    SUBTYPE_MOBILITY = EVPN_SUBTYPE_MOBILITY,
    SUBTYPE_ESI_LABEL = 1,
    SUBTYPE_ES_IMPORT = 2,
    SUBTYPE_LAYER2 = 4,
    SUBTYPE_ELECTION = 6,
    SUBTYPE_NEIGHBOR = 8
};

bool esi_is_segment(const struct esi *esi)
{
    struct esi max;
    memset(&max, 0xff, sizeof(max));
    return !IS_ZERO(esi) && !SAME(esi, &max);
}

static uint32_t get24(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 16 | get16(bytes + 1);
}

/* Gives the ESI label. */
static uint32_t read_communities(struct evpn_offer *offer, struct bytes list)
{
    uint32_t esi_label = 0;
    unsigned elections = 0;
    struct evpn_mobility mobility = evpn_mobility_read(list);
    offer->sequence = mobility.sequence;
    offer->sticky = mobility.sticky;
    offer->is_gateway = mobility.is_gateway;
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);) {
        const uint8_t *value = item.data + 2;
        switch (item.data[0] == COMMUNITY_TYPE_EVPN ? item.data[1] : UINT8_MAX) {
        case SUBTYPE_ESI_LABEL:
            offer->single_active = value[0] & FLAG_SINGLE_ACTIVE;
            esi_label = get24(value + 3);
            break;
        case SUBTYPE_LAYER2:
            offer->has_control = true;
            offer->control = value[1];
            offer->mtu = get16(value + 2);
            break;
        case SUBTYPE_ELECTION: /* RFC 8584 2.2: several are as none */
            offer->election = elections ? ELECTION_MODULO : value[0] & ELECTION_MASK;
            offer->ac_df = !elections++ && value[1] & FLAG_AC_DF;
            break;
        case SUBTYPE_NEIGHBOR:
            offer->has_neighbor_flags = true;
            offer->neighbor_flags = value[0];
            break;
        default:
            break;
        }
    }
    return esi_label;
}

/* BGP only passes it on, so it is among the attributes that are kept whole. Empty if there is none. */
static struct bytes find_pmsi(struct bytes list)
{
    for (struct bgp_attribute attribute; list.length && bgp_attribute_take(&list, &attribute);)
        if (attribute.type == ATTRIBUTE_PMSI)
            return attribute.value;
    return (struct bytes){0};
}

/* RFC 9252 3.1 and 3.2.1: an unknown behavior is taken on trust, unless it has an argument. */
static const char *read_sid(struct bytes attribute, uint8_t protocol, uint32_t label, struct evpn_sid *sid)
{
    const char *fault =
        prefix_sid_read_evpn(attribute, protocol == PROTO_ETHERNET, label, &sid->service, &sid->structure);
    if (fault)
        return fault;
    struct code_point_meaning meaning = code_point_meaning(sid->service.code_point);
    if (!ip6_is_unicast(&sid->service.sid) || ip6_is_link_local(&sid->service.sid))
        return "its SID is not a routable address";
    if (!meaning.is_known)
        return sid->structure.argument ? "its SID has an argument and an unknown behavior" : NULL;
    return meaning_carries(meaning, protocol) ? NULL : "its SID's behavior does not fit this type of route";
}

static const char *read_layer3(struct evpn_offer *offer, struct bytes attribute, uint32_t label)
{
    uint8_t protocol = offer->key.prefix.addr.family == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6;
    const char *fault = read_sid(attribute, protocol, label, &offer->layer3);
    if (fault)
        memset(&offer->layer3, 0, sizeof(offer->layer3));
    return fault;
}

static const char *read_mac_route(struct evpn_offer *offer, struct bytes attribute, uint32_t label)
{
    const struct ip_addr *address = &offer->key.prefix.addr;
    if (mac_is_group(&offer->key.mac) || IS_ZERO(&offer->key.mac))
        return "its MAC is not a host's";
    if (address->family && !ip_is_unicast(address))
        return "its IP address is not a host's";
    if (address->family && !ip_is_link_local(address) && offer->fields.has_second_label)
        read_layer3(offer, attribute, get24(offer->fields.second_label));
    return read_sid(attribute, PROTO_ETHERNET, label, &offer->layer2);
}

/* RFC 9252 6.3, RFC 9819 3.3. */
static const char *read_multicast_route(struct evpn_offer *offer, struct bytes attribute, struct bytes pmsi)
{
    struct evpn_sid *sid = &offer->layer2;
    if (pmsi.data && (pmsi.length < PMSI_FIXED_SIZE || pmsi.data[1] != PMSI_INGRESS_REPLICATION))
        return "its provider tunnel is not ingress replication";
    const char *fault = read_sid(attribute, PROTO_ETHERNET, pmsi.data ? get24(pmsi.data + 2) : 0, sid);
    if (!fault && sid_argument_offset(&sid->structure))
        sid->service.sid =
            ip6_from_bits(ip6_to_bits(&sid->service.sid) & ip6_mask(sid_argument_offset(&sid->structure)));
    return fault;
}

/* RFC 9136 3.2. */
static const char *read_prefix_route(struct evpn_offer *offer, struct bytes attribute, uint32_t label)
{
    const struct ip_prefix *prefix = &offer->key.prefix;
    const uint8_t *first = prefix->addr.bytes;
    const struct ip_addr *gateway = &offer->fields.gateway;
    const char *fault = read_layer3(offer, attribute, label);
    if (prefix->addr.family == FAMILY_IP4 ? first[0] == 127 || first[0] >> 4 == 14
                                          : first[0] == 0xff || ip_is_link_local(&prefix->addr))
        return "its prefix is loopback, multicast or link-local";
    if (gateway->family && !IS_ZERO(&offer->fields.esi))
        return "it has both an ESI and a gateway";
    if (gateway->family && (!ip_is_unicast(gateway) || ip_is_link_local(gateway)))
        return "its gateway is not a routable address";
    return gateway->family ? NULL : fault;
}

const char *offer_read(struct evpn_offer *offer, const struct evpn_key *key,
                       const struct bgp_attributes *attributes, uint32_t label)
{
    struct bytes fields = bgp_attributes_part(attributes, PART_EVPN);
    struct bytes attribute = bgp_attributes_part(attributes, PART_PREFIX_SID);
    memset(offer, 0, sizeof(*offer));
    offer->key = *key;
    offer->next_hop = bgp_values_of(attributes)->next_hop;
    memcpy(&offer->fields, fields.data, fields.length);
    uint32_t esi_label = read_communities(offer, bgp_attributes_part(attributes, PART_EXTENDED));
    if (offer_is_per_segment(offer)) { /* its SID is only an argument, and it need have none */
        if (prefix_sid_read_evpn(attribute, true, esi_label, &offer->layer2.service,
                                 &offer->layer2.structure))
            memset(&offer->layer2, 0, sizeof(offer->layer2));
        return esi_is_segment(&key->esi) ? NULL : "its ESI is a reserved one";
    }
    switch (key->type) {
    case EVPN_DISCOVERY:
        return read_sid(attribute, PROTO_ETHERNET, label, &offer->layer2);
    case EVPN_MAC:
        return read_mac_route(offer, attribute, label);
    case EVPN_MULTICAST:
        return read_multicast_route(offer, attribute,
                                    find_pmsi(bgp_attributes_part(attributes, PART_UNKNOWN)));
    case EVPN_PREFIX:
        return read_prefix_route(offer, attribute, label);
    default:
        return NULL;
    }
}

/* The value is its six octets, as a number. */
static void add_community(struct bgp_draft *draft, enum subtype subtype, uint64_t value)
{
    struct community community = {COMMUNITY_EXTENDED, {COMMUNITY_TYPE_EVPN, subtype}};
    put16(community.bytes + 2, (uint16_t)(value >> 32));
    put32(community.bytes + 4, (uint32_t)value);
    bgp_draft_add_communities(draft, &community, 1);
}

static uint64_t first_octet(unsigned value)
{
    return (uint64_t)value << 40;
}

static void write_communities(const struct evpn_offer *offer, struct bgp_draft *draft)
{
    const uint8_t *esi = offer->key.esi.bytes;
    if (offer->is_gateway)
        bgp_draft_add_communities(
            draft, &(struct community){COMMUNITY_EXTENDED, {COMMUNITY_TYPE_OPAQUE, OPAQUE_DEFAULT_GATEWAY}},
            1);
    if (offer->sticky || offer->sequence)
        add_community(draft, SUBTYPE_MOBILITY, first_octet(offer->sticky) | offer->sequence);
    if (offer_is_per_segment(offer))
        add_community(draft, SUBTYPE_ESI_LABEL, first_octet(offer->single_active) | LABEL_IMPLICIT_NULL);
    if (offer->has_control)
        add_community(draft, SUBTYPE_LAYER2, (uint64_t)offer->control << 32 | (uint64_t)offer->mtu << 16);
    if (offer->has_neighbor_flags)
        add_community(draft, SUBTYPE_NEIGHBOR, first_octet(offer->neighbor_flags));
    if (offer->key.type == EVPN_ETHERNET_SEGMENT)
        add_community(draft, SUBTYPE_ES_IMPORT, (uint64_t)get16(esi + 1) << 32 | get32(esi + 3));
    if (offer->election != ELECTION_MODULO || offer->ac_df)
        add_community(draft, SUBTYPE_ELECTION,
                      first_octet(offer->election) | (uint64_t)(offer->ac_df ? FLAG_AC_DF : 0) << 32);
}

static void write_pmsi(const struct evpn_offer *offer, struct bgp_draft *draft)
{
    struct writer *writer = &draft->edits;
    size_t start = writer->length, size = offer->key.prefix.length / 8U;
    write8(writer, ATTRIBUTE_OPTIONAL | ATTRIBUTE_TRANSITIVE);
    write8(writer, ATTRIBUTE_PMSI);
    write8(writer, PMSI_FIXED_SIZE + size);
    write8(writer, 0);
    write32(writer, (uint32_t)PMSI_INGRESS_REPLICATION << 24 | LABEL_IMPLICIT_NULL);
    write_octets(writer, offer->key.prefix.addr.bytes, size);
    draft->parts[PART_UNKNOWN] = written_since(writer, start);
}

uint32_t offer_write(struct evpn_offer *offer, struct bgp_draft *draft)
{
    bool has_layer3 = offer->layer3.service.code_point;
    write_communities(offer, draft);
    if (offer->key.type == EVPN_MULTICAST)
        write_pmsi(offer, draft);
    size_t start = draft->edits.length;
    if (offer->layer2.service.code_point)
        prefix_sid_write_layer2(&draft->edits, &offer->layer2.service, &offer->layer2.structure);
    if (has_layer3)
        prefix_sid_write(&draft->edits, &offer->layer3.service, &offer->layer3.structure);
    draft->parts[PART_PREFIX_SID] = written_since(&draft->edits, start);
    offer->fields.has_second_label = has_layer3 && offer->key.type == EVPN_MAC;
    offer->fields.second_label[2] = offer->fields.has_second_label ? LABEL_IMPLICIT_NULL : 0;
    draft->parts[PART_EVPN] = (struct bytes){(const uint8_t *)&offer->fields, sizeof(offer->fields)};
    draft->values.next_hop = offer->next_hop;
    bool unlabelled = offer_is_per_segment(offer) || offer->key.type == EVPN_MULTICAST ||
                      offer->key.type == EVPN_ETHERNET_SEGMENT;
    return unlabelled ? 0 : LABEL_IMPLICIT_NULL;
}
