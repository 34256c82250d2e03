/* Answers the TLVs of a request. Each function gives the flags that its TLV has in the reply. */
#include "extensions.h"

enum {
    UNDERSTOOD = 0,
    REVERSE_PATH_REFUSED = 1,
};

/* RFC 8972 4.4. Only a sender in the core may choose another class for the reply. */
static uint8_t answer_class_of_service(struct reflection *reflection, uint8_t *value, size_t length)
{
    if (length != 4)
        return STAMP_MALFORMED;
    unsigned wanted = value[0] >> DSCP_SHIFT, received = ip_traffic_class(reflection->request->data);
    bool is_permitted = reflection->request->meta.flags & FROM_CORE || wanted == received >> DSCP_SHIFT;
    put16(value, wanted << 10 | received << 2 | (is_permitted ? 0 : REVERSE_PATH_REFUSED));
    put16(value + 2, 0);
    if (is_permitted)
        reflection->dscp = wanted;
    return UNDERSTOOD;
}

/* RFC 9503 3 */
static uint8_t answer_destination(struct reflection *reflection, struct bytes value)
{
    if (value.length != sizeof(struct ip4_addr) && value.length != sizeof(struct ip6_addr))
        return STAMP_MALFORMED;
    struct ip_addr address = value.length == sizeof(struct ip4_addr) ? ip_from4((const void *)value.data)
                                                                     : ip_from6((const void *)value.data);
    const struct route *route = vrf_lookup(reflection->request->meta.vrf, &address);
    if (!route || route->paths[0]->target.kind != ROUTE_LOCAL)
        return STAMP_UNRECOGNIZED;
    if (address.family == reflection->source.family)
        reflection->source = address;
    return UNDERSTOOD;
}

/*
 * RFC 9503 4. Only the control code is followed: a return address would aim the reply at a third party, and a
 * segment list would make it longer than the request.
 */
static uint8_t answer_return_path(struct reflection *reflection, uint8_t *value, size_t length)
{
    if (reflection->has_return_path)
        return STAMP_UNRECOGNIZED;
    reflection->has_return_path = true;
    struct bytes list = {value, length};
    for (struct stamp_tlv sub; list.length;) {
        uint8_t *flags = value + (length - list.length);
        if (!stamp_tlv_take(&list, &sub))
            return STAMP_MALFORMED;
        *flags = STAMP_UNRECOGNIZED;
        if (sub.type != STAMP_RETURN_CONTROL_CODE)
            continue;
        if (sub.value.length != 4)
            return *flags = STAMP_MALFORMED;
        reflection->wants_no_reply = !(get32(sub.value.data) & STAMP_REPLY_ON_SAME_LINK);
        reflection->stays_on_link |= reflection->is_from_link;
        *flags = UNDERSTOOD;
        return reflection->is_from_link ? UNDERSTOOD : STAMP_UNRECOGNIZED;
    }
    return STAMP_UNRECOGNIZED;
}

static uint8_t answer_note(struct reflection *reflection, const struct stamp_tlv *tlv, uint8_t *value)
{
    if (!stamp_note_in(tlv))
        return STAMP_UNRECOGNIZED;
    struct stamp_note *note = (void *)value;
    note->flags = (note->flags & STAMP_NOTE_PENALTY) | (reflection->is_counted ? STAMP_NOTE_COUNTED : 0);
    reflection->note = note;
    return UNDERSTOOD;
}

static uint8_t answer(struct reflection *reflection, const struct stamp_tlv *tlv, uint8_t *value)
{
    switch (tlv->type) {
    case STAMP_TLV_PADDING:
        return UNDERSTOOD;
    case STAMP_TLV_CLASS_OF_SERVICE:
        return answer_class_of_service(reflection, value, tlv->value.length);
    case STAMP_TLV_DESTINATION:
        return answer_destination(reflection, tlv->value);
    case STAMP_TLV_RETURN_PATH:
        return answer_return_path(reflection, value, tlv->value.length);
    case STAMP_TLV_NOTE:
        return answer_note(reflection, tlv, value);
    default:
        return STAMP_UNRECOGNIZED;
    }
}

void stamp_answer_tlvs(struct reflection *reflection, uint8_t *tlvs, size_t length)
{
    struct bytes list = {tlvs, length};
    for (struct stamp_tlv tlv; list.length;) {
        uint8_t *flags = tlvs + (length - list.length);
        *flags = stamp_tlv_take(&list, &tlv) ? answer(reflection, &tlv, flags + STAMP_TLV_HEADER_LENGTH)
                                             : STAMP_MALFORMED;
        if (*flags == STAMP_MALFORMED)
            return;
    }
}
