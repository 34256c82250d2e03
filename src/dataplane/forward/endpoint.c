/* From one SID to the next. decap.c has what happens at the last. */
#include "endpoint.h"

#include "srv6d/dataplane/forward/encap.h"
#include "srv6d/dataplane/forward/ip.h"

/* RFC 8986 4.1 S15, and what 4.2, 4.3 and 4.13 put in its place. The hop is counted as the packet leaves. */
static enum step move_on(struct forwarder *forwarder, struct packet *packet, const struct sid *sid)
{
    struct packet_meta *meta = &packet->meta;
    const struct ip6 *ip = (const void *)packet->data;
    EXPLAIN(forwarder, "sid", "the next segment is %s", ip6_text(&ip->destination).text);
    meta->flags |= SOURCE_ROUTED;
    enum step step = sid->port || sid->is_binding ? ip_check_addresses(forwarder, packet) : STEP_LOOKUP;
    if (step != STEP_LOOKUP)
        return step;
    count_traffic(forwarder, sid->counters, TRAFFIC_IN_PACKETS, packet);
    if (sid->port)
        return ip_send_via(packet, sid->port, &sid->config->nexthop);
    if (sid->is_binding)
        return encap_transit(forwarder, packet, SHARED_GET(sid->tunnel));
    if (sid->vrf != meta->vrf) {
        meta->vrf = sid->vrf;
        meta->flags &= ~FROM_CORE;
    }
    return STEP_LOOKUP;
}

/* RFC 9800 4.1.1 */
static enum step shift_csid(struct forwarder *forwarder, struct packet *packet, const struct sid *sid)
{
    struct ip6 *ip = (void *)packet->data;
    if (ip_is_spent(packet))
        return step_expired(packet);
    ip->destination =
        csid_shift(&ip->destination, sid->format.block_length, sid->length - sid->format.block_length);
    return move_on(forwarder, packet, sid);
}

/* RFC 8986 4.16.1.2 and 4.16.2. The headers before the SRH move, since they are shorter than the payload. */
static APART void remove_srh(struct forwarder *forwarder, struct packet *packet, struct ip6_cursor cursor)
{
    struct ip6 *ip = (void *)packet->data;
    const struct srh *srh = (const void *)(packet->data + cursor.offset);
    size_t length = srh_length(srh);
    packet->data[cursor.link] = srh->next_header;
    put16(&ip->payload_length, get16(&ip->payload_length) - length);
    memmove(packet->data + length, packet->data, cursor.offset);
    packet_pull(packet, length);
    if (packet->meta.pushed)
        packet->meta.pushed -= length;
    EXPLAIN(forwarder, "sid", "removes the SRH");
}

static unsigned csid_index(const struct sid *sid, const struct ip6 *ip)
{
    return sid->flavors & FLAVOR_REPLACE_CSID ? ip->destination.bytes[15] & csid_index_mask(sid->format) : 0;
}

/* RFC 8986 4.1 S02, as RFC 9800 4.2.1 has it. */
static bool is_last_segment(const struct sid *sid, const struct ip6 *ip, const struct srh *srh)
{
    unsigned index = csid_index(sid, ip);
    return !srh->segments_left &&
           (!index || srh->length < 2 || !csid_at(&srh->segments[0], sid->format, index - 1));
}

/* RFC 9800 4.2.1, R05 to R20 */
static APART void replace_csid(const struct sid *sid, struct ip6 *ip, struct srh *srh)
{
    unsigned index = csid_index(sid, ip);
    if (!index) {
        srh->segments_left--;
        index = csid_index_mask(sid->format);
    } else if (!csid_at(&srh->segments[srh->segments_left], sid->format, --index)) {
        ip->destination = srh->segments[--srh->segments_left];
        return;
    }
    ip->destination = csid_replace(&ip->destination, sid->format,
                                   csid_at(&srh->segments[srh->segments_left], sid->format, index), index);
}

/* RFC 8986 4.1, S05 to S14 */
static enum step next_segment(struct forwarder *forwarder, struct packet *packet, struct ip6_cursor cursor)
{
    const struct sid *sid = packet->meta.sid;
    struct ip6 *ip = (void *)packet->data;
    struct srh *srh = (void *)(packet->data + cursor.offset);
    if (ip_is_spent(packet))
        return step_expired(packet);
    /* With an index, the entry at Segments Left is still being read, so it must exist (R02). */
    if (srh->last_entry >= srh->length / 2 || srh->segments_left > srh->last_entry + !csid_index(sid, ip))
        return step_bad_parameter(packet, DROP_BAD_SRH, PARAMETER_FIELD,
                                  cursor.offset + offsetof(struct srh, segments_left));
    bool is_last;
    if (sid->flavors & FLAVOR_REPLACE_CSID) {
        unsigned before = srh->segments_left;
        bool had_index = csid_index(sid, ip);
        replace_csid(sid, ip, srh);
        /* After R09 the address is a whole SID, whose last bits are no index. */
        is_last =
            had_index && srh->segments_left != before ? !srh->segments_left : is_last_segment(sid, ip, srh);
    } else {
        ip->destination = srh->segments[--srh->segments_left];
        is_last = !srh->segments_left;
    }
    if (is_last && sid->flavors & FLAVOR_PSP)
        remove_srh(forwarder, packet, cursor);
    return move_on(forwarder, packet, sid);
}

/* RFC 8200 4.2. We know no destination option but padding, whose type says "skip" like many others. */
static RARE enum step check_options(struct forwarder *forwarder, struct packet *packet, size_t offset,
                                    size_t end)
{
    enum {
        PAD1 = 0,
        ACTION_SKIP = 0,
        ACTION_DISCARD = 1
    };
    const uint8_t *bytes = packet->data;
    for (offset += 2; offset < end; offset += bytes[offset] == PAD1 ? 1U : 2U + bytes[offset + 1]) {
        unsigned action = bytes[offset] >> 6;
        bool whole = bytes[offset] == PAD1 || (offset + 2 <= end && offset + 2 + bytes[offset + 1] <= end);
        if (!whole || action == ACTION_DISCARD)
            return step_drop(forwarder, packet, DROP_BAD_OPTION);
        if (action != ACTION_SKIP)
            return step_bad_parameter(packet, DROP_BAD_OPTION, PARAMETER_OPTION, offset);
    }
    return STEP_ENDPOINT;
}

/* STEP_ENDPOINT means that the header has nothing more to say, and the next one is due. */
static enum step routing_header(struct forwarder *forwarder, struct packet *packet, struct ip6_cursor cursor)
{
    const struct sid *sid = packet->meta.sid;
    const struct srh *srh = (const void *)(packet->data + cursor.offset);
    bool understood = sid && srh->routing_type == ROUTING_TYPE_SRH;
    if (understood && !behavior_is_service(sid->behavior))
        return is_last_segment(sid, (const void *)packet->data, srh)
                   ? STEP_ENDPOINT
                   : next_segment(forwarder, packet, cursor);
    if (!srh->segments_left)
        return STEP_ENDPOINT;
    /* RFC 8986 4.4 S03 at a service SID; RFC 8754 4.3.2 and RFC 8200 4.4 elsewhere. */
    size_t field = understood ? offsetof(struct srh, segments_left) : offsetof(struct srh, routing_type);
    return step_bad_parameter(packet, DROP_SEGMENTS_LEFT, PARAMETER_FIELD, cursor.offset + field);
}

/* `shifts`: the address holds another CSID. */
static enum step walk_headers(struct forwarder *forwarder, struct packet *packet, bool shifts)
{
    const struct sid *sid = packet->meta.sid;
    struct ip6_cursor cursor = ip6_cursor_start((const void *)packet->data), spent_srh = {0};
    for (unsigned count = 0; ip6_cursor_on_extension(cursor); count++) {
        struct ip6_cursor header = cursor;
        if (shifts && header.protocol == PROTO_ROUTING)
            break;
        enum step step = STEP_ENDPOINT;
        if (count == EXTENSION_HEADERS_MAX)
            return step_drop(forwarder, packet, DROP_TOO_MANY_HEADERS);
        if (!ip6_cursor_next(packet_bytes(packet), &cursor))
            return step_drop(forwarder, packet, DROP_TRUNCATED);
        if (header.protocol == PROTO_ROUTING)
            step = routing_header(forwarder, packet, header);
        else if (header.protocol == PROTO_DESTINATION)
            step = check_options(forwarder, packet, header.offset, cursor.offset);
        else if (count) /* RFC 8200 4: hop-by-hop options come first or not at all */
            step = step_bad_parameter(packet, DROP_BAD_HEADER, PARAMETER_NEXT_HEADER, header.link);
        if (step != STEP_ENDPOINT)
            return step;
        if (header.protocol == PROTO_ROUTING &&
            ((const struct srh *)(packet->data + header.offset))->routing_type == ROUTING_TYPE_SRH)
            spent_srh = header;
    }
    if (shifts) /* after the options, and before any other header */
        return shift_csid(forwarder, packet, sid);
    if (!sid)
        return STEP_LOCAL;
    if (spent_srh.offset && sid->flavors & FLAVOR_USP) {
        remove_srh(forwarder, packet, spent_srh);
        return endpoint_upper_layer(forwarder, packet, ip6_cursor_after_extensions(packet_bytes(packet)),
                                    NULL);
    }
    return endpoint_upper_layer(forwarder, packet, cursor,
                                spent_srh.offset ? (const void *)(packet->data + spent_srh.offset) : NULL);
}

enum step endpoint_process(struct forwarder *forwarder, struct packet *packet)
{
    const struct sid *sid = packet->meta.sid;
    if (sid)
        EXPLAIN(forwarder, "sid", "%s is %s", ip6_text(&sid->config->address).text,
                behavior_text(behavior_code_point(sid->behavior, sid->flavors)).text);
    const struct ip6 *ip = (const void *)packet->data;
    return walk_headers(forwarder, packet,
                        sid && sid->flavors & FLAVOR_NEXT_CSID &&
                            ip6_to_bits(&ip->destination) & ~ip6_mask(sid->length));
}
