/* SRv6 services in the Prefix-SID attribute (RFC 9252). */
#include "srv6d/proto/bgp/wire/prefix_sid.h"

#include "srv6d/packet/behavior.h"

enum {
    TLV_L3_SERVICE = 5,
    TLV_L2_SERVICE = 6,
    SUB_TLV_SID = 1,
    SUB_SUB_TLV_STRUCTURE = 1,
    LENGTH_WIDTH = 2,
    SID_FIXED_SIZE = 21,
    LABEL_BITS = 20,
    EVPN_LABEL_BITS = 24
};

static const char no_sid[] = "it has no SRv6 service SID";

static bool service_valid(struct bytes service)
{
    if (!bytes_take_fixed(&service, 1))
        return false;
    for (struct tlv sub; tlv_take(&service, LENGTH_WIDTH, &sub);)
        if (sub.type == SUB_TLV_SID &&
            !(bytes_take_fixed(&sub.value, SID_FIXED_SIZE) && tlv_list_is_whole(sub.value, LENGTH_WIDTH)))
            return false;
    return !service.length;
}

enum prefix_sid_state prefix_sid_check(struct bytes attribute)
{
    while (attribute.length) {
        uint8_t type = attribute.data[0];
        struct tlv tlv;
        bool service = type == TLV_L3_SERVICE || type == TLV_L2_SERVICE;
        if (!tlv_take(&attribute, LENGTH_WIDTH, &tlv))
            return service ? PREFIX_SID_MALFORMED_SERVICE : PREFIX_SID_MALFORMED;
        if (service && !service_valid(tlv.value))
            return PREFIX_SID_MALFORMED_SERVICE;
    }
    return PREFIX_SID_VALID;
}

/* RFC 9252 3.2.1 and 4: the transposed bits are the first of the label. */
static const char *transpose(const struct sid_structure *structure, unsigned label_bits, uint32_t label,
                             struct ip6_addr *sid)
{
    unsigned total = structure->block + structure->node + structure->function + structure->argument;
    unsigned length = structure->transposed, end = structure->offset + length;
    if (total > 128)
        return "its SID structure is longer than 128 bits";
    if (!length)
        return NULL;
    if (length > label_bits || end > total)
        return "its SID's transposed bits do not fit the label or the SID structure";
    ip6_bits place = ip6_mask(end) & ~ip6_mask(structure->offset);
    *sid = ip6_from_bits((ip6_to_bits(sid) & ~place) | (ip6_bits)(label >> (24 - length)) << (128 - end));
    return NULL;
}

/* RFC 9252 3.1 and 3.2.1: an unknown behavior is taken on trust, unless it has an argument. */
static const char *check_behavior(uint16_t code_point, unsigned argument, enum bgp_family family)
{
    struct code_point_meaning meaning = code_point_meaning(code_point);
    if (!meaning.is_known)
        return argument ? "its SID has an argument and an unknown behavior" : NULL;
    if (!meaning_carries(meaning, bgp_family_ip(family) == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6))
        return "its SID's behavior does not carry this family";
    bool is_compressed = meaning.flavors & (FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID);
    return argument && !is_compressed ? "its SID has an argument, and its behavior takes none" : NULL;
}

/* At each level, the first TLV of a type counts. */
static bool find_information(struct bytes attribute, uint8_t type, struct bytes *information)
{
    struct bytes tlv;
    return tlv_find(attribute, LENGTH_WIDTH, type, &tlv) &&
           tlv_find(bytes_from(tlv, 1), LENGTH_WIDTH, SUB_TLV_SID, information);
}

size_t prefix_sid_offset(struct bytes attribute)
{
    struct bytes information;
    return find_information(attribute, TLV_L3_SERVICE, &information)
               ? (size_t)(information.data + 1 - attribute.data)
               : 0;
}

/* The SID is as it is written, without its transposed bits. */
static const char *read_service(struct bytes attribute, uint8_t type, struct bgp_service *service,
                                struct sid_structure *structure)
{
    struct bytes information, lengths;
    *structure = (struct sid_structure){0};
    *service = (struct bgp_service){0};
    if (!find_information(attribute, type, &information))
        return no_sid;
    memcpy(&service->sid, information.data + 1, sizeof(service->sid));
    service->code_point = get16(information.data + 18);
    if (tlv_find(bytes_from(information, SID_FIXED_SIZE), LENGTH_WIDTH, SUB_SUB_TLV_STRUCTURE, &lengths)) {
        if (lengths.length != sizeof(*structure))
            return "its SID structure has the wrong length";
        memcpy(structure, lengths.data, sizeof(*structure));
    }
    return NULL;
}

const char *prefix_sid_read(struct bytes attribute, const struct ip6_addr *apart, enum bgp_family family,
                            uint32_t label, struct bgp_service *service)
{
    struct sid_structure structure;
    const char *fault = read_service(attribute, TLV_L3_SERVICE, service, &structure);
    if (fault != no_sid && !IS_ZERO(apart))
        service->sid = *apart;
    if (!fault)
        fault = transpose(&structure, bgp_family_is_vpn(family) ? LABEL_BITS : 0, label, &service->sid);
    if (!fault && (!ip6_is_unicast(&service->sid) || ip6_is_link_local(&service->sid)))
        fault = "its SID is not a routable address";
    return fault ? fault : check_behavior(service->code_point, structure.argument, family);
}

const char *prefix_sid_read_evpn(struct bytes attribute, bool layer2, uint32_t label,
                                 struct bgp_service *service, struct sid_structure *structure)
{
    const char *fault = read_service(attribute, layer2 ? TLV_L2_SERVICE : TLV_L3_SERVICE, service, structure);
    return fault ? fault : transpose(structure, EVPN_LABEL_BITS, label, &service->sid);
}

static void write_service(struct writer *writer, uint8_t type, const struct bgp_service *service,
                          const struct sid_structure *structure)
{
    struct open_length whole = write_tlv_open(writer, LENGTH_WIDTH, type);
    write8(writer, 0);
    struct open_length information = write_tlv_open(writer, LENGTH_WIDTH, SUB_TLV_SID);
    write8(writer, 0);
    write_octets(writer, &service->sid, sizeof(service->sid));
    write8(writer, 0);
    write16(writer, service->code_point);
    write8(writer, 0);
    write_tlv(writer, LENGTH_WIDTH, SUB_SUB_TLV_STRUCTURE, structure, sizeof(*structure));
    write_length_close(writer, information);
    write_length_close(writer, whole);
}

void prefix_sid_write(struct writer *writer, const struct bgp_service *service,
                      const struct sid_structure *structure)
{
    write_service(writer, TLV_L3_SERVICE, service, structure);
}

void prefix_sid_write_layer2(struct writer *writer, const struct bgp_service *service,
                             const struct sid_structure *structure)
{
    write_service(writer, TLV_L2_SERVICE, service, structure);
}
