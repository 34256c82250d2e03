/*
 * Segmentation offload (GSO): cuts a TCP or UDP super-packet into the packets that it stands for, under any
 * tunnel headers.
 */
#pragma once

#include "srv6d/packet/packet.h"

/* Is the offload state within the packet, with a whole transport header if it is a super-packet? */
bool gso_state_fits(const struct packet *packet);

/* The octets that each segment repeats: all up to the end of the transport header. */
static inline size_t gso_header_length(const struct packet *packet)
{
    size_t transport = packet->checksum_offset == offsetof(struct tcp, checksum)
                           ? tcp_header_length((const struct tcp *)packet->checksum_start)
                           : sizeof(struct udp);
    return (size_t)(packet->checksum_start - packet->data) + transport;
}

/* The longest packet that this one puts on a wire. */
static inline size_t gso_wire_length(const struct packet *packet)
{
    if (!packet->segment_size || !packet->checksum_start)
        return packet->length;
    size_t full = gso_header_length(packet) + packet->segment_size;
    return full < packet->length ? full : packet->length;
}

size_t gso_segment_count(const struct packet *packet);

/* The packets that this one puts on a wire, and all their octets. Its offload state need not be checked yet.
 */
static inline size_t packet_wire_count(const struct packet *packet)
{
    bool is_super = UNLIKELY(packet->segment_size) && packet->checksum_start && gso_state_fits(packet);
    return is_super ? gso_segment_count(packet) : 1;
}

static inline size_t packet_wire_octets(const struct packet *packet)
{
    size_t count = packet_wire_count(packet);
    return packet->length + (count > 1 ? (count - 1) * gso_header_length(packet) : 0);
}

/*
 * Writes segment `index` to `out`, which has room for gso_wire_length(), with every length and checksum
 * finished. `framed` says that the packet starts with an Ethernet header and not with IP. Returns the
 * segment's length, or zero if the headers do not lead to checksum_start.
 */
size_t gso_write_segment(const struct packet *packet, bool framed, size_t index, uint8_t *out);

/*
 * Makes `run` a super-packet of at most `count` of the segments, from `first` on. It has room for them at its
 * `data`. False if the headers do not lead to checksum_start.
 */
bool gso_write_run(const struct packet *packet, bool framed, size_t first, size_t count, struct packet *run);

/* Some kernels give the length of an IPv6 super-packet over 64 KB in an option (RFC 2675) that is not for the
 * wire. */
void gso_remove_jumbo_option(struct packet *packet, bool framed);
