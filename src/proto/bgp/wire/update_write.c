/* Packs routes that share their attributes into an UPDATE. */
#include "next_hop.h"
#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/proto/bgp/wire/open.h"
#include "srv6d/proto/bgp/wire/update.h"

enum {
    OPTIONAL_TRANSITIVE = ATTRIBUTE_OPTIONAL | ATTRIBUTE_TRANSITIVE,
    /* The header, the two lengths, and MP_REACH_NLRI up to its routes but for the next hop. */
    FRAMING_SIZE = BGP_HEADER_SIZE + 4 + 9
};

static void write_attribute(struct writer *writer, uint8_t flags, uint8_t type, struct bytes value)
{
    bool is_long = value.length > UINT8_MAX;
    write8(writer, flags | (is_long ? ATTRIBUTE_LONG : 0));
    write8(writer, type);
    if (is_long)
        write16(writer, value.length);
    else
        write8(writer, value.length);
    write_bytes(writer, value);
}

static void write_number(struct writer *writer, uint8_t flags, uint8_t type, uint32_t number)
{
    uint8_t value[4];
    put32(value, number);
    write_attribute(writer, flags, type, (struct bytes){value, sizeof(value)});
}

static void write_part(struct writer *writer, uint8_t type, const struct bgp_draft *draft, enum bgp_part part)
{
    uint8_t partial = draft->values.partial & 1U << part ? ATTRIBUTE_PARTIAL : 0;
    if (draft->parts[part].length)
        write_attribute(writer, OPTIONAL_TRANSITIVE | partial, type, draft->parts[part]);
}

/* True if an AS4_PATH must follow. */
static bool write_as_path(struct writer *writer, struct bytes path, bool long_as)
{
    uint8_t room[BGP_MESSAGE_MAX];
    struct writer narrow = WRITER_ON(room);
    bool lost = !long_as && as_path_narrow(&narrow, path);
    write_attribute(writer, ATTRIBUTE_TRANSITIVE, ATTRIBUTE_AS_PATH,
                    long_as ? path : written_since(&narrow, 0));
    writer->overflow |= narrow.overflow;
    return lost;
}

/* True if an AS4_AGGREGATOR must follow. */
static bool write_aggregator(struct writer *writer, const struct bgp_draft *draft, bool long_as)
{
    struct bytes aggregator = draft->parts[PART_AGGREGATOR];
    uint8_t narrow[6];
    if (long_as || !aggregator.length) {
        write_part(writer, ATTRIBUTE_AGGREGATOR, draft, PART_AGGREGATOR);
        return false;
    }
    bool lost = get32(aggregator.data) > UINT16_MAX;
    memcpy(narrow, aggregator.data + 2, sizeof(narrow));
    if (lost)
        put16(narrow, BGP_AS_TRANS);
    write_attribute(writer, OPTIONAL_TRANSITIVE, ATTRIBUTE_AGGREGATOR,
                    (struct bytes){narrow, sizeof(narrow)});
    return lost;
}

/* Does the message have its routes in the fields of RFC 4271, rather than in a multiprotocol attribute? */
static bool is_classic(const struct bgp_packer *packer)
{
    return packer->family == BGP_IPV4 && packer->values.next_hop.family != FAMILY_IP6;
}

static void write_attributes(struct bgp_packer *packer, const struct bgp_draft *draft,
                             struct bgp_dialect dialect)
{
    struct writer *writer = &packer->attributes;
    const struct bgp_values *values = &draft->values;
    write_attribute(writer, ATTRIBUTE_TRANSITIVE, ATTRIBUTE_ORIGIN, (struct bytes){&values->origin, 1});
    bool as4_path = write_as_path(writer, draft->parts[PART_AS_PATH], dialect.long_as);
    if (is_classic(packer))
        write_number(writer, ATTRIBUTE_TRANSITIVE, ATTRIBUTE_NEXT_HOP, get32(values->next_hop.bytes));
    if (values->has_med)
        write_number(writer, ATTRIBUTE_OPTIONAL, ATTRIBUTE_MED, draft->med);
    if (!dialect.external)
        write_number(writer, ATTRIBUTE_TRANSITIVE, ATTRIBUTE_LOCAL_PREF, values->local_pref);
    if (values->atomic_aggregate)
        write_attribute(writer, ATTRIBUTE_TRANSITIVE, ATTRIBUTE_ATOMIC_AGGREGATE, (struct bytes){0});
    bool as4_aggregator = write_aggregator(writer, draft, dialect.long_as);
    write_part(writer, ATTRIBUTE_COMMUNITIES, draft, PART_COMMUNITIES);
    if (values->originator)
        write_number(writer, ATTRIBUTE_OPTIONAL, ATTRIBUTE_ORIGINATOR, values->originator);
    if (draft->parts[PART_CLUSTER_LIST].length)
        write_attribute(writer, ATTRIBUTE_OPTIONAL, ATTRIBUTE_CLUSTER_LIST, draft->parts[PART_CLUSTER_LIST]);
    write_part(writer, ATTRIBUTE_EXTENDED_COMMUNITIES, draft, PART_EXTENDED);
    if (as4_path)
        write_part(writer, ATTRIBUTE_AS4_PATH, draft, PART_AS_PATH);
    if (as4_aggregator)
        write_part(writer, ATTRIBUTE_AS4_AGGREGATOR, draft, PART_AGGREGATOR);
    write_part(writer, ATTRIBUTE_LARGE_COMMUNITIES, draft, PART_LARGE);
    write_part(writer, ATTRIBUTE_PREFIX_SID, draft, PART_PREFIX_SID);
    write_bytes(writer, draft->parts[PART_UNKNOWN]);
}

bool bgp_packer_open(struct bgp_packer *packer, enum bgp_family family, const struct bgp_draft *draft,
                     struct bgp_dialect dialect)
{
    packer->family = family;
    packer->withdraws = !draft;
    packer->has_ids = dialect.ids_out >> family & 1;
    packer->id = 0;
    packer->values = draft ? draft->values : (struct bgp_values){0};
    packer->attributes = WRITER_ON(packer->attribute_room);
    packer->routes = WRITER_ON(packer->route_room);
    packer->evpn = (struct evpn_fields){0};
    if (draft && draft->parts[PART_EVPN].length)
        memcpy(&packer->evpn, draft->parts[PART_EVPN].data, sizeof(packer->evpn));
    packer->next_hop = WRITER_ON(packer->next_hop_room);
    bgp_next_hop_write(&packer->next_hop, family, &packer->values.next_hop, &packer->values.link_local);
    if (draft)
        write_attributes(packer, draft, dialect);
    size_t taken = FRAMING_SIZE + packer->next_hop.length + packer->attributes.length;
    if (packer->attributes.overflow ||
        taken + BGP_NLRI_MAX + (packer->has_ids ? sizeof(packer->id) : 0) > BGP_MESSAGE_MAX ||
        (draft && draft->edits.overflow))
        return false;
    packer->routes.capacity = BGP_MESSAGE_MAX - taken;
    return true;
}

bool bgp_packer_add(struct bgp_packer *packer, const uint8_t *key, uint32_t label)
{
    size_t before = packer->routes.length;
    if (packer->has_ids)
        write32(&packer->routes, packer->id);
    if (packer->family == BGP_EVPN)
        evpn_nlri_write(&packer->routes, (const void *)key, &packer->evpn, label);
    else
        bgp_nlri_write(&packer->routes, packer->family, key, packer->withdraws ? BGP_LABEL_WITHDRAWN : label);
    if (!packer->routes.overflow)
        return true;
    packer->routes.length = before;
    return packer->routes.overflow = false;
}

/* RFC 7606 5.1: the routes come first, where a reader finds them whatever follows. */
static void write_multiprotocol(const struct bgp_packer *packer, struct writer *writer)
{
    size_t length = 3 + (packer->withdraws ? 0 : 2 + packer->next_hop.length) + packer->routes.length;
    write16(writer, 0);
    write16(writer, 4 + length + packer->attributes.length);
    write8(writer, ATTRIBUTE_OPTIONAL | ATTRIBUTE_LONG);
    write8(writer, packer->withdraws ? ATTRIBUTE_MP_UNREACH : ATTRIBUTE_MP_REACH);
    write16(writer, length);
    write16(writer, bgp_family_afi(packer->family));
    write8(writer, bgp_family_safi(packer->family));
    if (!packer->withdraws) {
        write8(writer, packer->next_hop.length);
        write_bytes(writer, written_since(&packer->next_hop, 0));
        write8(writer, 0);
    }
    write_bytes(writer, written_since(&packer->routes, 0));
    write_bytes(writer, written_since(&packer->attributes, 0));
}

static void write_classic(const struct bgp_packer *packer, struct writer *writer)
{
    struct bytes routes = written_since(&packer->routes, 0), none = {0};
    write16(writer, packer->withdraws ? routes.length : 0);
    write_bytes(writer, packer->withdraws ? routes : none);
    write16(writer, packer->attributes.length);
    write_bytes(writer, written_since(&packer->attributes, 0));
    write_bytes(writer, packer->withdraws ? none : routes);
}

void bgp_packer_write(struct bgp_packer *packer, struct writer *writer)
{
    bgp_message_begin(writer, BGP_UPDATE);
    if (is_classic(packer))
        write_classic(packer, writer);
    else
        write_multiprotocol(packer, writer);
    bgp_message_end(writer);
    packer->routes.length = 0;
}
