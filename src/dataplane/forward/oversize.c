/* Handles a packet that exceeds an MTU. */
#include "srv6d/dataplane/forward/oversize.h"

#include "srv6d/packet/checksum.h"
#include "srv6d/packet/frame.h"

enum {
    FRAME_REPORTS_PER_SECOND = 10
};

void oversize_report_frame(struct forwarder *forwarder, const struct port *port, const struct ip6_addr *sid,
                           size_t length, size_t mtu)
{
    EXPLAIN(forwarder, "mtu", "%zu octets exceed the MTU of %zu, and a frame is never cut", length, mtu);
    if (forwarder_is_dry_run(forwarder) ||
        !rate_allows(&forwarder->router->state->report_rate, forwarder->now, FRAME_REPORTS_PER_SECOND,
                     FRAME_REPORTS_PER_SECOND))
        return;
    struct report report = {.kind = REPORT_FRAME_TOO_BIG,
                            .port_id = port ? port->id : 0,
                            .frame = {.length = (uint32_t)length, .mtu = (uint32_t)mtu}};
    if (sid)
        report.frame.sid = *sid;
    forwarder_report(forwarder, &report);
}

size_t oversize_routed_header(const struct packet *packet)
{
    const struct packet_meta *meta = &packet->meta;
    const struct vrf *routed_in =
        meta->flags & CARRIES_FRAME && meta->bridge_port ? meta->bridge_port->vrf : NULL;
    /* What an IRB port of the core sends for a VRF is a tunnel, and no longer the customer's packet. */
    if (!routed_in || !meta->home_vrf || (vrf_is_default(routed_in) && routed_in != meta->home_vrf))
        return 0;
    return frame_ip_offset(bytes_from(packet_bytes(packet), meta->pushed));
}

/* Where the IP packet starts that this node's own headers are around. */
static size_t inner_offset(const struct packet *packet)
{
    return packet->meta.pushed + oversize_routed_header(packet);
}

struct packet *oversize_segment(struct forwarder *forwarder, struct packet *packet, size_t index)
{
    if (packet->checksum_start && !gso_state_fits(packet))
        return NULL;
    if (!packet->segment_size) {
        checksum_complete(packet);
        return packet;
    }
    struct packet *segment = forwarder_packet(forwarder, gso_wire_length(packet));
    if (!segment)
        return NULL;
    segment->meta = packet->meta;
    segment->length = (uint32_t)gso_write_segment(packet, false, index, segment->data);
    return segment->length ? segment : NULL;
}

/* A fragment of `packet`: its first `head` octets, `gap` more for the caller to fill, then `piece`. */
static struct packet *new_fragment(struct forwarder *forwarder, const struct packet *packet, size_t head,
                                   size_t gap, struct bytes piece)
{
    struct packet *fragment = forwarder_packet(forwarder, head + gap + piece.length);
    if (fragment) {
        fragment->meta = packet->meta;
        memcpy(fragment->data, packet->data, head);
        memcpy(fragment->data + head + gap, piece.data, piece.length);
    }
    return fragment;
}

static struct bytes piece_of(struct bytes payload, size_t offset, size_t most)
{
    struct bytes piece = bytes_from(payload, offset);
    piece.length = piece.length < most ? piece.length : most;
    return piece;
}

/* RFC 791 3.1: options without the copy flag go only in the first fragment. The others get padding instead.
 */
static void blank_uncopied_options(struct ip4 *ip)
{
    enum {
        END = 0,
        NO_OPERATION = 1,
        COPIED = 0x80
    };
    uint8_t *option = (uint8_t *)(ip + 1), *end = (uint8_t *)ip + ip4_header_length(ip);
    while (option + 1 < end && *option != END) {
        size_t length = *option == NO_OPERATION ? 1 : option[1];
        if (!length || option + length > end)
            return;
        if (!(*option & COPIED))
            memset(option, NO_OPERATION, length);
        option += length;
    }
}

/* Cuts the IPv4 packet under our own headers, and gives each fragment a copy of those. */
static bool fragment_ip4(struct forwarder *forwarder, const struct packet *packet, size_t mtu, enum step next)
{
    size_t pushed = inner_offset(packet);
    const struct ip4 *whole = (const void *)(packet->data + pushed);
    size_t head = pushed + ip4_header_length(whole), most = mtu > head ? (mtu - head) / 8 * 8 : 0;
    struct bytes payload = bytes_from(packet_bytes(packet), head);
    unsigned field = get16(&whole->fragment);
    if (!most || (size_t)(field & IP4_OFFSET_MASK) * 8 + payload.length > IP_LENGTH_MAX)
        return false;
    for (size_t offset = 0; offset < payload.length; offset += most) {
        struct packet *fragment = new_fragment(forwarder, packet, head, 0, piece_of(payload, offset, most));
        if (!fragment)
            break;
        struct ip4 *ip = (void *)(fragment->data + pushed);
        put16(&ip->total_length, fragment->length - pushed);
        put16(&ip->fragment,
              (field + offset / 8) | (offset + most < payload.length ? IP4_MORE_FRAGMENTS : 0));
        if (offset)
            blank_uncopied_options(ip);
        checksum_set_ip4(ip);
        ip6_stack_set_lengths(fragment->data, packet->meta.pushed, fragment->length);
        step_queue_copy(forwarder, fragment, next);
    }
    return true;
}

/* RFC 8200 4.5, for an outermost header that is this node's own. The SRH goes in every fragment. */
static bool fragment_ip6(struct forwarder *forwarder, const struct packet *packet, size_t mtu, enum step next)
{
    struct ip6_cursor cursor = ip6_cursor_after_extensions(packet_bytes(packet));
    struct ip6_fragment header = {.next_header = cursor.protocol};
    size_t head = cursor.offset + sizeof(header), most = mtu > head ? (mtu - head) / 8 * 8 : 0;
    size_t start = 0, field = 0;
    /* It may have been cut for the tunnel's MTU already, and the port's be lower still. */
    if (cursor.protocol == PROTO_FRAGMENT && PACKET_AT(packet, cursor.offset, struct ip6_fragment)) {
        header = *(const struct ip6_fragment *)(packet->data + cursor.offset);
        field = get16(&header.offset_more);
        start = sizeof(header);
    } else {
        put32(&header.identification,
              __atomic_add_fetch(&forwarder->router->state->last_fragment_id, 1, __ATOMIC_RELAXED));
    }
    struct bytes payload = bytes_from(packet_bytes(packet), cursor.offset + start);
    if (!most || payload.length > IP_LENGTH_MAX)
        return false;
    for (size_t offset = 0; offset < payload.length; offset += most) {
        struct packet *fragment =
            new_fragment(forwarder, packet, cursor.offset, sizeof(header), piece_of(payload, offset, most));
        if (!fragment)
            break;
        put16(&header.offset_more,
              (field + offset) | (offset + most < payload.length ? IP6_MORE_FRAGMENTS : 0));
        memcpy(fragment->data + cursor.offset, &header, sizeof(header));
        fragment->data[cursor.link] = PROTO_FRAGMENT;
        put16(&((struct ip6 *)fragment->data)->payload_length, fragment->length - sizeof(struct ip6));
        /* The fragment is this node's own packet now: no header can be taken off it to answer the customer.
         */
        fragment->meta.pushed = 0;
        fragment->meta.flags = (fragment->meta.flags & ~CARRIES_FRAME) | ORIGINATED | MASK_CHECKED;
        step_queue_copy(forwarder, fragment, next);
    }
    return true;
}

/* RFC 2473 7: a source cannot be asked for less than 1280 octets, so then the tunnel must do the cutting. */
static bool may_fragment(const struct packet *packet)
{
    const struct packet_meta *meta = &packet->meta;
    size_t offset = inner_offset(packet);
    const uint8_t *inner = packet->data + offset;
    if (meta->flags & (TUNNELED_ERROR | DONT_FRAGMENT))
        return false;
    if (ip_version(inner) == FAMILY_IP4)
        return !(get16(&((const struct ip4 *)inner)->fragment) & IP4_DONT_FRAGMENT);
    return meta->flags & ORIGINATED || (offset && gso_wire_length(packet) - offset <= IP6_MIN_MTU);
}

/* In a loop of routers that each add a header, such as two that repair through each other, every fragment
 * would grow until it is cut again, and one packet would become millions before its hop limit ends. */
static bool is_in_tunnel_loop(const struct packet *packet)
{
    struct bytes inner = bytes_from(packet_bytes(packet), inner_offset(packet));
    struct ip_summary ip;
    for (unsigned tunnels = 0; ip_summarize(inner, &ip) && ip.protocol == PROTO_IP6; inner = ip.payload)
        if (++tunnels > ENCAP_LEVELS_MAX)
            return true;
    return false;
}

static enum step cut(struct forwarder *forwarder, struct packet *packet, size_t mtu, enum step next)
{
    size_t count = packet->segment_size ? gso_segment_count(packet) : 1;
    bool is_ip4 = ip_version(packet->data + inner_offset(packet)) == FAMILY_IP4;
    EXPLAIN(forwarder, "mtu", "%zu octets exceed the MTU of %zu: %s fragments", gso_wire_length(packet), mtu,
            is_ip4 ? "IPv4" : "IPv6");
    for (size_t i = 0; i < count; i++) {
        struct packet *segment = oversize_segment(forwarder, packet, i);
        if (!segment) {
            forwarder_drop(forwarder, packet, DROP_BAD_OFFLOAD);
            break;
        }
        if (segment->length <= mtu)
            step_queue_copy(forwarder, segment, next);
        else if ((is_ip4 ? fragment_ip4 : fragment_ip6)(forwarder, segment, mtu, next))
            forwarder_count(forwarder, OUTCOME_FRAGMENTED, 1);
        else
            forwarder_drop(forwarder, segment, DROP_TOO_BIG);
    }
    return STEP_SPLIT;
}

APART enum step oversize(struct forwarder *forwarder, struct packet *packet, size_t mtu, enum step next)
{
    if (packet->checksum_start && !gso_state_fits(packet))
        return step_drop(forwarder, packet, DROP_BAD_OFFLOAD);
    if (packet->meta.flags & CARRIES_FRAME && !oversize_routed_header(packet)) {
        oversize_report_frame(forwarder, packet->meta.in_port,
                              &((const struct ip6 *)packet->data)->destination, gso_wire_length(packet), mtu);
        return step_drop(forwarder, packet, DROP_FRAME_TOO_BIG);
    }
    if (may_fragment(packet))
        return is_in_tunnel_loop(packet) ? step_drop(forwarder, packet, DROP_TUNNEL_LOOP)
                                         : cut(forwarder, packet, mtu, next);
    EXPLAIN(forwarder, "mtu", "%zu octets exceed the MTU of %zu", gso_wire_length(packet), mtu);
    return step_fault(packet, DROP_TOO_BIG, (struct fault){ICMP6_TOO_BIG, 0, (uint32_t)mtu});
}
