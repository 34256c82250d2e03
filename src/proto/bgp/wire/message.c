/* The header of a message, and the short messages: NOTIFICATION, KEEPALIVE and ROUTE-REFRESH. */
#include "srv6d/proto/bgp/wire/message.h"

#include <stdarg.h>
#include <stdio.h>

#include "srv6d/lib/text.h"

static const uint8_t marker[16] = {[0 ... 15] = 0xff};

static const struct {
    uint16_t least, most;
} lengths[] = {
    [BGP_OPEN] = {29, BGP_MESSAGE_MAX},          [BGP_UPDATE] = {23, BGP_MESSAGE_MAX},
    [BGP_NOTIFICATION] = {21, BGP_MESSAGE_MAX},  [BGP_KEEPALIVE] = {19, 19},
    [BGP_ROUTE_REFRESH] = {23, BGP_MESSAGE_MAX},
};

/* By code and subcode. */
static const char *const error_names[][12] = {
    [1] = {"message header error", "connection not synchronized", "bad message length", "bad message type"},
    [2] = {"OPEN message error", "unsupported version", "bad peer AS", "bad BGP identifier",
           "unsupported optional parameter", NULL, "unacceptable hold time",
           "unsupported capability", [11] = "role mismatch"},
    [3] = {"UPDATE message error", "malformed attribute list", "unrecognized well-known attribute",
           "missing well-known attribute", "attribute flags error", "attribute length error",
           "invalid ORIGIN", NULL, "invalid NEXT_HOP", "optional attribute error", "invalid network field",
           "malformed AS_PATH"},
    [4] = {"hold timer expired"},
    [5] = {"state machine error"},
    [6] = {"cease", "maximum number of prefixes reached", "administrative shutdown", "peer de-configured",
           "administrative reset", "connection rejected", "other configuration change",
           "connection collision resolution", "out of resources", "hard reset", "BFD down"},
    [7] = {"ROUTE-REFRESH message error"},
    [8] = {"send hold timer expired"},
};

bool bgp_fault_set(struct bgp_fault *fault, enum bgp_error error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault->text, sizeof(fault->text), format, arguments);
    va_end(arguments);
    fault->error = error;
    fault->length = 0;
    return false;
}

bool bgp_fault_add(struct bgp_fault *fault, const void *data, size_t length)
{
    struct writer writer = WRITER_ON(fault->data);
    writer.length = fault->length;
    write_octets(&writer, data, length);
    fault->length = writer.length;
    return false;
}

bool bgp_header_check(const uint8_t *header, struct bgp_fault *fault)
{
    size_t length = bgp_header_length(header);
    unsigned type = bgp_header_type(header);
    bool known = type >= BGP_OPEN && type <= BGP_ROUTE_REFRESH;
    if (memcmp(header, marker, sizeof(marker)) != 0)
        return bgp_fault_set(fault, BGP_NOT_SYNCHRONIZED, "a message does not begin with BGP's marker");
    if (length < BGP_HEADER_SIZE || length > BGP_MESSAGE_MAX ||
        (known && (length < lengths[type].least || length > lengths[type].most))) {
        bgp_fault_set(fault, BGP_BAD_LENGTH, "a message of type %u has the bad length %zu", type, length);
        return bgp_fault_add(fault, header + sizeof(marker), 2);
    }
    if (!known) {
        bgp_fault_set(fault, BGP_BAD_TYPE, "a message has the unknown type %u", type);
        return bgp_fault_add(fault, header + sizeof(marker) + 2, 1);
    }
    return true;
}

void bgp_message_begin(struct writer *writer, enum bgp_message_type type)
{
    writer->length = 0;
    writer->overflow = false;
    write_octets(writer, marker, sizeof(marker));
    write16(writer, 0);
    write8(writer, type);
}

void bgp_message_end(struct writer *writer)
{
    put16(writer->data + sizeof(marker), writer->length);
}

void bgp_keepalive_write(struct writer *writer)
{
    bgp_message_begin(writer, BGP_KEEPALIVE);
    bgp_message_end(writer);
}

/* RFC 2918 3. */
void bgp_refresh_write(struct writer *writer, enum bgp_family family)
{
    bgp_message_begin(writer, BGP_ROUTE_REFRESH);
    write16(writer, bgp_family_afi(family));
    write16(writer, bgp_family_safi(family));
    bgp_message_end(writer);
}

bool bgp_refresh_read(struct bytes body, enum bgp_family *family)
{
    return bgp_family_find(get16(body.data), body.data[3], family);
}

void bgp_notification_write(struct writer *writer, const struct bgp_fault *fault)
{
    bgp_message_begin(writer, BGP_NOTIFICATION);
    write16(writer, fault->error);
    write_octets(writer, fault->data, fault->length);
    bgp_message_end(writer);
}

static const char *error_name(unsigned code, unsigned subcode)
{
    if (!code || code >= COUNT_OF(error_names))
        return "unknown error";
    const char *name = subcode < COUNT_OF(error_names[0]) ? error_names[code][subcode] : NULL;
    return name ? name : error_names[code][0];
}

/* RFC 9003 2. */
static void quote_communication(struct bytes data, char *text, size_t size)
{
    struct bytes words;
    char raw[UINT8_MAX + 1], safe[BGP_TEXT_SIZE - 128];
    if (!bytes_take_counted(&data, 1, &words) || !words.length)
        return;
    memcpy(raw, words.data, words.length);
    raw[words.length] = '\0';
    text_escape(safe, sizeof(safe), raw);
    snprintf(text, size, ": \"%s\"", safe);
}

void bgp_notification_explain(struct bytes body, char text[BGP_TEXT_SIZE])
{
    unsigned error = get16(body.data), code = body.data[0], subcode = body.data[1];
    struct bytes data = bytes_from(body, 2);
    size_t used = (size_t)snprintf(text, BGP_TEXT_SIZE, "the peer sent notification %u/%u, %s", code, subcode,
                                   error_name(code, subcode));
    if (error == BGP_SHUTDOWN || error == BGP_RESET)
        quote_communication(data, text + used, BGP_TEXT_SIZE - used);
    else if (error == BGP_TOO_MANY_PREFIXES && data.length == 7) /* RFC 4486 4 */
        snprintf(text + used, BGP_TEXT_SIZE - used, ": it takes %u", get32(data.data + 3));
}
