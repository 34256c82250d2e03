/* ICMP error messages of both families (RFC 792, RFC 4443, RFC 4884). */
#include "srv6d/packet/icmp.h"

#include <stdio.h>

#include "srv6d/packet/checksum.h"

const struct icmp *icmp_of(const struct ip_summary *packet)
{
    bool is_icmp = packet->protocol == icmp_protocol(packet->source.family);
    return is_icmp && packet->payload.length >= sizeof(struct icmp) ? (const void *)packet->payload.data
                                                                    : NULL;
}

bool icmp_is_error(unsigned family, uint8_t type)
{
    if (family == FAMILY_IP6)
        return type < ICMP6_ECHO;
    return type == ICMP4_UNREACHABLE || type == ICMP4_QUENCH || type == ICMP4_REDIRECTION ||
           type == ICMP4_EXPIRED || type == ICMP4_PARAMETER;
}

bool icmp_checksum_is_good(const void *header, const struct ip_summary *packet)
{
    struct bytes message = packet->payload;
    uint32_t pseudo =
        packet->protocol == PROTO_ICMP4 ? 0 : checksum_pseudo(header, packet->protocol, message.length);
    return !checksum_finish(checksum_add(pseudo, message.data, message.length));
}

bool icmp_may_answer(const struct ip_summary *packet, struct fault fault, bool link_group)
{
    unsigned family = packet->source.family;
    if (!ip_is_unicast(&packet->source) || packet->later_fragment)
        return false;
    /* One octet of ICMP is enough to know an error by. */
    if (packet->protocol == icmp_protocol(family) && packet->payload.length) {
        uint8_t type = packet->payload.data[0];
        if (icmp_is_error(family, type) || (family == FAMILY_IP6 && type == ICMP6_REDIRECTION))
            return false;
    }
    if (!link_group && ip_is_unicast(&packet->destination))
        return true;
    return family == FAMILY_IP6 &&
           (fault.type == ICMP6_TOO_BIG || (fault.type == ICMP6_PARAMETER && fault.code == PARAMETER_OPTION));
}

/* Unlike RFC 2473 8.2 this keeps Time Exceeded, since Unreachable would end a traceroute. */
bool fault_inside_tunnel(struct fault *fault, size_t overhead, unsigned inner_family)
{
    size_t least = inner_family == FAMILY_IP4 ? IP4_MIN_MTU : IP6_MIN_MTU;
    uint8_t code = fault->code;
    switch (fault->type) {
    case ICMP6_EXPIRED:
        fault->value = 0;
        return true;
    case ICMP6_TOO_BIG:
        *fault = (struct fault){
            ICMP6_TOO_BIG, 0, (uint32_t)(fault->value > least + overhead ? fault->value - overhead : least)};
        return true;
    case ICMP6_UNREACHABLE:
        if (code == UNREACHABLE_POLICY || code == UNREACHABLE_REJECT_ROUTE)
            code = UNREACHABLE_PROHIBITED;
        *fault =
            (struct fault){ICMP6_UNREACHABLE, code > UNREACHABLE_PROHIBITED ? UNREACHABLE_ADDRESS : code, 0};
        return true;
    case ICMP6_PARAMETER:
        *fault = (struct fault){ICMP6_UNREACHABLE, UNREACHABLE_ADDRESS, 0};
        return true;
    default:
        return false;
    }
}

struct fault fault_in_family(struct fault fault, unsigned family)
{
    enum {
        NET = 0,
        HOST = 1,
        PROTOCOL = 2,
        PORT = 3,
        FILTERED = 13
    };
    static const uint8_t unreachable[] = {NET, FILTERED, HOST, HOST, PORT};
    if (family == FAMILY_IP6)
        return fault;
    switch (fault.type) {
    case ICMP6_EXPIRED:
        return (struct fault){ICMP4_EXPIRED, fault.code, 0};
    case ICMP6_TOO_BIG:
        return (struct fault){ICMP4_UNREACHABLE, ICMP4_NEEDS_FRAGMENTING,
                              fault.value < IP_LENGTH_MAX ? fault.value : IP_LENGTH_MAX};
    case ICMP6_UNREACHABLE:
        return (struct fault){ICMP4_UNREACHABLE,
                              fault.code < sizeof(unreachable) ? unreachable[fault.code] : HOST, 0};
    default:
        return (struct fault){ICMP4_UNREACHABLE, PROTOCOL, 0};
    }
}

struct fault_text icmp_fault_text(struct fault fault, unsigned family)
{
    struct fault_text out;
    bool is_ip4 = family == FAMILY_IP4;
    bool unreachable = fault.type == (is_ip4 ? ICMP4_UNREACHABLE : ICMP6_UNREACHABLE);
    bool expired = fault.type == (is_ip4 ? ICMP4_EXPIRED : ICMP6_EXPIRED);
    if (is_ip4 ? unreachable && fault.code == ICMP4_NEEDS_FRAGMENTING : fault.type == ICMP6_TOO_BIG)
        snprintf(out.text, sizeof(out.text), "Packet Too Big (MTU %u)", fault.value);
    else
        snprintf(out.text, sizeof(out.text), "%s (type %u, code %u)",
                 unreachable ? "Unreachable"
                 : expired   ? "Time Exceeded"
                             : "Parameter Problem",
                 fault.type, fault.code);
    return out;
}

/* RFC 4884 4: where the quote's length stands in the rest of the header, and in what unit. */
struct length_field {
    size_t index, unit; /* the unit is zero in a type that takes no extension (4.6) */
};

static struct length_field length_field(unsigned family, uint8_t type)
{
    if (family == FAMILY_IP6)
        return (struct length_field){0, type == ICMP6_UNREACHABLE || type == ICMP6_EXPIRED ? 8 : 0};
    return (struct length_field){
        1, type == ICMP4_UNREACHABLE || type == ICMP4_EXPIRED || type == ICMP4_PARAMETER ? 4 : 0};
}

struct icmp_error icmp_error_read(const struct ip_summary *packet)
{
    struct icmp icmp = *icmp_of(packet);
    struct length_field field = length_field(packet->source.family, icmp.type);
    struct icmp_error error = {.source = packet->source,
                               .destination = packet->destination,
                               .hop_limit = packet->hop_limit,
                               .quote = bytes_from(packet->payload, sizeof(icmp))};
    size_t quoted = icmp.rest[field.index] * field.unit;
    if (quoted && quoted <= error.quote.length) {
        if (!extension_open(bytes_from(error.quote, quoted), &error.objects))
            error.objects.length = 0;
        error.quote.length = quoted;
    }
    if (field.unit)
        icmp.rest[field.index] = 0;
    error.fault = (struct fault){icmp.type, icmp.code, get32(icmp.rest)};
    struct ip_summary quote;
    if (ip_summarize(error.quote, &quote) && quote.length >= quote.header_length &&
        quote.length < error.quote.length)
        error.quote.length = quote.length;
    return error;
}

/* The objects that fit in `room`, after a header. Returns the structure's length, or zero if it has none. */
static size_t write_extension(uint8_t *out, size_t room, const struct icmp_error *error)
{
    size_t used = EXTENSION_HEADER_LENGTH;
    struct bytes lists[] = {error->node_id, error->objects};
    for (struct bytes *list = lists; list < lists + 2; list++) {
        for (const struct extension_object *object; (object = extension_next(list));) {
            size_t length = get16(&object->length);
            if (used + length > room)
                continue;
            memcpy(out + used, object, length);
            used += length;
        }
    }
    if (used == EXTENSION_HEADER_LENGTH)
        return 0;
    extension_seal(out, used);
    return used;
}

/* Writes the quote and the extension in `room` octets, and returns their length. */
static size_t write_body(struct icmp *icmp, size_t room, const struct icmp_error *error)
{
    uint8_t *body = (uint8_t *)(icmp + 1), extension[ICMP6_ERROR_MAX];
    struct length_field field = length_field(error->destination.family, icmp->type);
    /* A whole quote keeps at least half of the room, so that no heap of objects pushes the inner header out.
     */
    size_t reserved =
        error->whole_quote && room / 2 > EXTENSION_QUOTE_LENGTH ? room / 2 : EXTENSION_QUOTE_LENGTH;
    size_t extension_length = field.unit ? write_extension(extension, room - reserved, error) : 0;
    size_t padded = error->quote.length < room ? error->quote.length : room;
    if (extension_length) {
        size_t most = (room - extension_length) / field.unit * field.unit;
        padded = (padded + field.unit - 1) / field.unit * field.unit;
        padded = !error->whole_quote || padded < EXTENSION_QUOTE_LENGTH ? EXTENSION_QUOTE_LENGTH
                 : padded < most                                        ? padded
                                                                        : most;
        icmp->rest[field.index] = (uint8_t)(padded / field.unit);
        memset(body, 0, padded);
        memcpy(body + padded, extension, extension_length);
    }
    memcpy(body, error->quote.data, error->quote.length < padded ? error->quote.length : padded);
    return padded + extension_length;
}

size_t icmp_error_write(uint8_t out[ICMP6_ERROR_MAX], const struct icmp_error *error)
{
    unsigned family = error->destination.family;
    size_t room = family == FAMILY_IP4 ? ICMP4_ERROR_MAX : ICMP6_ERROR_MAX;
    size_t headers = ip_fixed_length(family) + sizeof(struct icmp);
    if (error->room && error->room < room)
        room = error->room;
    if (room < headers + EXTENSION_QUOTE_LENGTH)
        return 0;
    struct icmp *icmp = (void *)(out + ip_fixed_length(family));
    *icmp = (struct icmp){.type = error->fault.type, .code = error->fault.code};
    put32(icmp->rest, error->fault.value);
    size_t body = write_body(icmp, room - headers, error);
    struct ip_fields fields = {error->source,
                               error->destination,
                               icmp_protocol(family),
                               error->hop_limit,
                               false,
                               (uint16_t)hash_bytes(0, error->quote.data, error->quote.length)};
    ip_write(out, &fields, sizeof(*icmp) + body);
    return headers + body;
}
