/* IPFIX messages. One table of fields gives both a template and its records. */
#include "message.h"

enum {
    IPFIX_VERSION = 10,
    HEADER_LENGTH = 16,
    SET_HEADER_LENGTH = 4,
    SET_OF_TEMPLATES = 2,
    SET_OF_OPTIONS_TEMPLATES = 3,
    VARIABLE_LENGTH = 65535,
    LONG_LENGTH_FOLLOWS = 255,
    OBSERVATION_DOMAIN = 1,
    RANDOM_SAMPLING = 2,
    NAME_OCTETS_MAX = 200,
};

enum template_id {
    TEMPLATE_IP4 = 256,
    TEMPLATE_IP6,
    TEMPLATE_SRH,
    TEMPLATE_SAMPLING
};

/* IANA's information elements. */
enum element {
    OCTET_DELTA_COUNT = 1,
    PACKET_DELTA_COUNT = 2,
    PROTOCOL_IDENTIFIER = 4,
    IP_CLASS_OF_SERVICE = 5,
    SOURCE_TRANSPORT_PORT = 7,
    SOURCE_IPV4_ADDRESS = 8,
    INGRESS_INTERFACE = 10,
    DESTINATION_TRANSPORT_PORT = 11,
    DESTINATION_IPV4_ADDRESS = 12,
    SOURCE_IPV6_ADDRESS = 27,
    DESTINATION_IPV6_ADDRESS = 28,
    SAMPLING_INTERVAL = 34,
    SAMPLING_ALGORITHM = 35,
    INTERFACE_NAME = 82,
    OBSERVATION_DOMAIN_ID = 149,
    FLOW_START_MILLISECONDS = 152,
    FLOW_END_MILLISECONDS = 153,
    VRF_NAME = 236,
    SRH_FLAGS = 492,
    SRH_TAG = 493,
    SRH_ACTIVE_SEGMENT = 495,
    SRH_SEGMENT_LIST_SECTION = 497,
    SRH_SEGMENTS_LEFT = 498,
};

#define IN(template) (1U << ((template) - TEMPLATE_IP4))
#define IN_IP6 (IN(TEMPLATE_IP6) | IN(TEMPLATE_SRH))
#define IN_FLOWS (IN(TEMPLATE_IP4) | IN_IP6)

static const struct field {
    enum element element;
    unsigned length, templates;
} fields[] = {
    {OBSERVATION_DOMAIN_ID, 4, IN(TEMPLATE_SAMPLING)}, /* the scope */
    {FLOW_START_MILLISECONDS, 8, IN_FLOWS},
    {FLOW_END_MILLISECONDS, 8, IN_FLOWS},
    {SOURCE_IPV4_ADDRESS, 4, IN(TEMPLATE_IP4)},
    {DESTINATION_IPV4_ADDRESS, 4, IN(TEMPLATE_IP4)},
    {SOURCE_IPV6_ADDRESS, 16, IN_IP6},
    {DESTINATION_IPV6_ADDRESS, 16, IN_IP6},
    {SOURCE_TRANSPORT_PORT, 2, IN_FLOWS},
    {DESTINATION_TRANSPORT_PORT, 2, IN_FLOWS},
    {PROTOCOL_IDENTIFIER, 1, IN_FLOWS},
    {IP_CLASS_OF_SERVICE, 1, IN_FLOWS},
    {PACKET_DELTA_COUNT, 8, IN_FLOWS},
    {OCTET_DELTA_COUNT, 8, IN_FLOWS},
    {INGRESS_INTERFACE, 4, IN_FLOWS},
    {SAMPLING_INTERVAL, 4, IN_FLOWS | IN(TEMPLATE_SAMPLING)},
    {SAMPLING_ALGORITHM, 1, IN(TEMPLATE_SAMPLING)},
    {SRH_FLAGS, 1, IN(TEMPLATE_SRH)},
    {SRH_TAG, 2, IN(TEMPLATE_SRH)},
    {SRH_ACTIVE_SEGMENT, 16, IN(TEMPLATE_SRH)},
    {SRH_SEGMENTS_LEFT, 1, IN(TEMPLATE_SRH)},
    {INTERFACE_NAME, VARIABLE_LENGTH, IN_FLOWS},
    {VRF_NAME, VARIABLE_LENGTH, IN_FLOWS},
    {SRH_SEGMENT_LIST_SECTION, VARIABLE_LENGTH, IN(TEMPLATE_SRH)},
};

#define EACH_FIELD(field, template)                                                            \
    for (const struct field *(field) = fields; (field) < fields + COUNT_OF(fields); (field)++) \
        if ((field)->templates & IN(template))

/* What does not fit only makes the length too great. */
static void put_bytes(struct ipfix_message *message, const void *bytes, size_t length)
{
    if (message->length + length <= sizeof(message->bytes))
        memcpy(message->bytes + message->length, bytes, length);
    message->length += length;
}

static void put_number(struct ipfix_message *message, uint64_t number, size_t length)
{
    uint64_t ordered = htobe64(number);
    put_bytes(message, (const uint8_t *)&ordered + sizeof(ordered) - length, length);
}

/* RFC 7011 7 */
static void put_variable(struct ipfix_message *message, const void *bytes, size_t length)
{
    put_number(message, length < LONG_LENGTH_FOLLOWS ? length : LONG_LENGTH_FOLLOWS, 1);
    if (length >= LONG_LENGTH_FOLLOWS)
        put_number(message, length, 2);
    put_bytes(message, bytes, length);
}

/* A long name is cut between two characters of its UTF-8. */
static void put_name(struct ipfix_message *message, const char *name)
{
    size_t length = strnlen(name, NAME_OCTETS_MAX);
    while (length && (name[length] & 0xc0) == 0x80)
        length--;
    put_variable(message, name, length);
}

static uint64_t number_of(enum element element, const struct ipfix_record *record)
{
    const struct flow *flow = record->flow;
    switch (element) {
    case FLOW_START_MILLISECONDS:
        return (flow->fresh.since + record->epoch) / MILLISECOND;
    case FLOW_END_MILLISECONDS:
        return (flow->last_seen + record->epoch) / MILLISECOND;
    case SOURCE_TRANSPORT_PORT:
        return flow->key.fields.source_port;
    case DESTINATION_TRANSPORT_PORT:
        return flow->key.fields.destination_port;
    case PROTOCOL_IDENTIFIER:
        return flow->key.fields.protocol;
    case IP_CLASS_OF_SERVICE:
        return (uint64_t)flow->dscp << DSCP_SHIFT;
    case PACKET_DELTA_COUNT:
        return flow->fresh.packets;
    case OCTET_DELTA_COUNT:
        return flow->fresh.octets;
    case INGRESS_INTERFACE:
        return flow->port_id;
    default:
        return record->interval;
    }
}

/* False if the field is not read from the SRH. */
static bool put_srh_field(struct ipfix_message *message, const struct field *field, const struct srh *srh)
{
    if (field->element == SRH_FLAGS || field->element == SRH_SEGMENTS_LEFT)
        put_number(message, field->element == SRH_FLAGS ? srh->flags : srh->segments_left, field->length);
    else if (field->element == SRH_TAG)
        put_number(message, get16(&srh->tag), field->length);
    else if (field->element == SRH_SEGMENT_LIST_SECTION)
        put_variable(message, srh->segments, (srh->last_entry + 1U) * sizeof(struct ip6_addr));
    else
        return false;
    return true;
}

static void put_field(struct ipfix_message *message, const struct field *field,
                      const struct ipfix_record *record)
{
    const struct flow *flow = record->flow;
    switch (field->element) {
    case SOURCE_IPV4_ADDRESS:
    case SOURCE_IPV6_ADDRESS:
        put_bytes(message, &flow->key.source, field->length);
        break;
    case DESTINATION_IPV4_ADDRESS:
    case DESTINATION_IPV6_ADDRESS:
    case SRH_ACTIVE_SEGMENT:
        put_bytes(message, &flow->key.destination, field->length);
        break;
    case INTERFACE_NAME:
        put_name(message, record->port);
        break;
    case VRF_NAME:
        put_name(message, flow->vrf);
        break;
    default:
        put_number(message, number_of(field->element, record), field->length);
    }
}

/* Goes on with the last set if that has this id. */
static void open_set(struct ipfix_message *message, unsigned id)
{
    if (message->length && get16(message->bytes + message->set) == id)
        return;
    message->set = message->length = message->length ? message->length : HEADER_LENGTH;
    put_number(message, id << 16, SET_HEADER_LENGTH);
}

static void close_set(struct ipfix_message *message)
{
    put16(message->bytes + message->set + 2, message->length - message->set);
}

/* RFC 7011 3.4.1, 3.4.2.2 */
static void add_template(struct ipfix_message *message, enum template_id id)
{
    size_t count = 0;
    EACH_FIELD(field, id)
    count++;
    open_set(message, id == TEMPLATE_SAMPLING ? SET_OF_OPTIONS_TEMPLATES : SET_OF_TEMPLATES);
    put_number(message, id, 2);
    put_number(message, count, 2);
    if (id == TEMPLATE_SAMPLING)
        put_number(message, 1, 2); /* scope fields */
    EACH_FIELD(field, id)
    put_number(message, field->element << 16 | field->length, 4);
    close_set(message);
}

void ipfix_add_templates(struct ipfix_message *message, uint32_t interval)
{
    for (enum template_id id = TEMPLATE_IP4; id <= TEMPLATE_SAMPLING; id++)
        add_template(message, id);
    open_set(message, TEMPLATE_SAMPLING);
    EACH_FIELD(field, TEMPLATE_SAMPLING)
    put_number(message,
               field->element == SAMPLING_INTERVAL    ? interval
               : field->element == SAMPLING_ALGORITHM ? RANDOM_SAMPLING
                                                      : OBSERVATION_DOMAIN,
               field->length);
    close_set(message);
    message->records++;
}

bool ipfix_add_record(struct ipfix_message *message, const struct ipfix_record *record)
{
    const struct flow *flow = record->flow;
    enum template_id id = flow->srh                               ? TEMPLATE_SRH
                          : flow->key.fields.family == FAMILY_IP6 ? TEMPLATE_IP6
                                                                  : TEMPLATE_IP4;
    size_t length = message->length, set = message->set;
    open_set(message, id);
    EACH_FIELD(field, id)
    if (!flow->srh || !put_srh_field(message, field, flow->srh))
        put_field(message, field, record);
    if (message->length > sizeof(message->bytes)) {
        message->length = length;
        message->set = set;
        return false;
    }
    close_set(message);
    message->records++;
    return true;
}

/* RFC 7011 3.1 */
struct bytes ipfix_finish(struct ipfix_message *message, nanos since_1970, uint32_t sequence)
{
    put16(message->bytes, IPFIX_VERSION);
    put16(message->bytes + 2, message->length);
    put32(message->bytes + 4, (uint32_t)(since_1970 / SECOND));
    put32(message->bytes + 8, sequence);
    put32(message->bytes + 12, OBSERVATION_DOMAIN);
    return (struct bytes){message->bytes, message->length};
}
