/* A TCP segment, taken out from under its IP header and written under another; and its signature (RFC 2385).
 */
#pragma once

#include "srv6d/packet/ip.h"
#include "srv6d/packet/packet.h"

enum {
    /* Its segments fit the narrowest IPv6 link, so no path MTU has to be found. */
    TCP_SEGMENT_SIZE = IP6_MIN_MTU - sizeof(struct ip6) - sizeof(struct tcp),
    /* What tcp_segment_write() puts before the data, at most. */
    TCP_HEADERS_MAX = sizeof(struct ip6) + 60,
};

struct tcp_ends {
    struct ip_addr source, destination;
    uint16_t source_port, destination_port;
};

struct tcp_segment {
    struct tcp_ends ends;
    struct tcp header;
    struct bytes options, data;
    const uint8_t *signature; /* among the options; or NULL */
};

enum tcp_signature {
    SIGNATURE_FITS, /* which its absence does, with no password */
    SIGNATURE_MISSING,
    SIGNATURE_UNEXPECTED,
    SIGNATURE_WRONG,
};

struct tcp_form {
    struct tcp_ends ends;
    uint8_t hop_limit;
    /*
     * The kernel knows nothing of signatures. So in both directions of a signed connection, only the options
     * that leave room for one are kept, and the MSS is lowered by its length.
     */
    bool leaves_room;
    const char *password; /* to sign with, if room is left; or NULL */
};

/* From a whole IP packet. False if it is no valid segment. The checksum is the caller's to verify. */
bool tcp_segment_read(struct bytes packet, struct tcp_segment *segment);
enum tcp_signature tcp_segment_verify(const struct tcp_segment *segment, const char *password);

/* Writes an IP packet with its checksums, and returns its length. */
size_t tcp_segment_write(uint8_t *out, const struct tcp_segment *segment, const struct tcp_form *form);

/* Makes what that wrote a super-packet, whose TCP checksum is pending. */
void tcp_packet_mark_super(struct packet *packet, uint16_t segment_size);

/* Of a super-packet, the segment with at most `size` octets of its data from `offset` on. */
struct tcp_segment tcp_segment_slice(const struct tcp_segment *whole, size_t offset, size_t size);
/* What a closed port answers to a segment that is not itself a reset. */
struct tcp_segment tcp_segment_reset(const struct tcp_segment *cause);

static inline bool tcp_segment_opens(const struct tcp_segment *segment)
{
    return (segment->header.flags & (TCP_SYN | TCP_ACK | TCP_RST | TCP_FIN)) == TCP_SYN;
}

static inline struct tcp_ends tcp_ends_reversed(const struct tcp_ends *ends)
{
    return (struct tcp_ends){ends->destination, ends->source, ends->destination_port, ends->source_port};
}
