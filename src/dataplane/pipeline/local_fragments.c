/* Fragments for this node, above all the outer ones of a tunnel that ends here. */
#include "local.h"

#include "srv6d/packet/checksum.h"

static struct fragment fragment_of(const struct packet *packet, const struct ip_summary *summary)
{
    struct fragment fragment = {.key = {.vrf = (uint32_t)packet->meta.vrf->config->index,
                                        .source = summary->source,
                                        .destination = summary->destination}};
    size_t head = summary->header_length, start = head;
    if (summary->source.family == FAMILY_IP4) {
        const struct ip4 *ip = (const void *)packet->data;
        fragment.key.identification = get16(&ip->identification);
        fragment.key.protocol = ip->protocol;
        fragment.offset = (size_t)(get16(&ip->fragment) & IP4_OFFSET_MASK) * 8;
        fragment.more = get16(&ip->fragment) & IP4_MORE_FRAGMENTS;
    } else {
        /* The fragment header stays with the first fragment's headers until the datagram is whole. */
        size_t offset = ip6_cursor_after_extensions(packet_bytes(packet)).offset;
        const struct ip6_fragment *header = (const void *)(packet->data + offset);
        head = start = offset + sizeof(*header);
        fragment.key.identification = get32(&header->identification);
        fragment.offset = get16(&header->offset_more) & IP6_OFFSET_MASK;
        fragment.more = get16(&header->offset_more) & IP6_MORE_FRAGMENTS;
    }
    fragment.headers = (struct bytes){packet->data, head};
    fragment.payload = bytes_from(packet_bytes(packet), start);
    return fragment;
}

/* NULL if it would be longer than IP allows. */
static struct packet *join(struct forwarder *forwarder, struct bytes headers, struct bytes payload)
{
    bool is_ip4 = ip_version(headers.data) == FAMILY_IP4;
    size_t head = is_ip4 ? headers.length : headers.length - sizeof(struct ip6_fragment);
    size_t claimed = head + payload.length - (is_ip4 ? 0 : sizeof(struct ip6));
    struct packet *whole =
        claimed <= IP_LENGTH_MAX ? forwarder_packet(forwarder, head + payload.length) : NULL;
    if (!whole)
        return NULL;
    memcpy(whole->data, headers.data, head);
    memcpy(whole->data + head, payload.data, payload.length);
    if (is_ip4) {
        struct ip4 *ip = (void *)whole->data;
        put16(&ip->total_length, claimed);
        put16(&ip->fragment, 0);
        checksum_set_ip4(ip);
    } else {
        put16(&((struct ip6 *)whole->data)->payload_length, claimed);
        whole->data[ip6_cursor_after_extensions(headers).link] =
            ((const struct ip6_fragment *)(headers.data + head))->next_header;
    }
    return whole;
}

static void deliver(struct forwarder *forwarder, const struct packet *last, struct bytes headers,
                    struct bytes payload)
{
    struct packet *whole = join(forwarder, headers, payload);
    if (!whole) {
        forwarder_drop(forwarder, last, DROP_BAD_FRAGMENT);
        return;
    }
    whole->meta = last->meta;
    const struct ip6 *first = (const void *)headers.data;
    bool is_icmp6 =
        ip_version(first) == FAMILY_IP6 && ((const struct ip6 *)whole->data)->next_header == PROTO_ICMP6;
    size_t size = is_icmp6 ? sizeof(*first) + get16(&first->payload_length) : 0;
    whole->meta.fragment_size = size < whole->length ? (uint16_t)size : 0;
    forwarder_count(forwarder, OUTCOME_REASSEMBLED, 1);
    forward_packet(forwarder, whole, STEP_LOOKUP);
}

void local_reassemble(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *summary)
{
    struct fragment fragment = fragment_of(packet, summary);
    if (!fragment.offset && !fragment.more) { /* RFC 8200 4.5: such a one stands alone */
        deliver(forwarder, packet, fragment.headers, fragment.payload);
        return;
    }
    if (forwarder_is_dry_run(forwarder))
        return;
    struct reassembly *reassembly = &forwarder->router->state->reassembly[!!(packet->meta.flags & FROM_CORE)];
    struct reassembly_result result = reassembly_add(reassembly, &fragment, forwarder->now);
    forwarder_count(forwarder,
                    result.verdict == FRAGMENT_OVERLAPS ? DROP_FRAGMENT_OVERLAP : DROP_REASSEMBLY_FULL,
                    result.discarded);
    forwarder->needs_aging |= result.starts_timer;
    if (result.verdict == FRAGMENT_INVALID || result.verdict == FRAGMENT_OVERLAPS)
        forwarder_drop(forwarder, packet,
                       result.verdict == FRAGMENT_INVALID ? DROP_BAD_FRAGMENT : DROP_FRAGMENT_OVERLAP);
    if (result.whole)
        deliver(forwarder, packet, (struct bytes){result.whole->headers, result.whole->header_length},
                (struct bytes){result.whole->payload, result.whole->end});
    free(result.whole);
}
