/* The Internet checksum (RFC 1071). A sum is a host-order number, carried unfolded from call to call. */
#pragma once

#include "srv6d/packet/packet.h"

/* Adds the bytes as big-endian words. Only the last piece of a message may have an odd length. */
uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length);

/* The same, while it copies the bytes to `out`. */
uint32_t checksum_copy(uint32_t sum, void *out, const void *bytes, size_t length);

/* Vector instructions are used from the start where the processor has them. Returns whether they now are. */
bool checksum_use_vectors(bool wanted);

/* The sum of the pseudo-header for an upper layer that follows this IPv4 or IPv6 header. */
uint32_t checksum_pseudo(const void *ip, uint8_t protocol, size_t length);

static inline uint16_t checksum_fold(uint32_t sum)
{
    sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)(sum + (sum >> 16));
}

/* The value for the checksum field; zero when the sum covers a correct one. */
static inline uint16_t checksum_finish(uint32_t sum)
{
    return (uint16_t)~checksum_fold(sum);
}

/* RFC 1624, equation 3: one word under the checksum has changed. */
static inline void checksum_replace(be16 *field, uint16_t before, uint16_t after)
{
    put16(field, checksum_finish((uint32_t)(uint16_t)~get16(field) + (uint16_t)~before + after));
}

/* Sets an IPv4 header's own checksum. */
void checksum_set_ip4(struct ip4 *ip);

/* What a TCP or UDP checksum field holds. To UDP, zero would mean that there is none (RFC 8200 8.1). */
static inline uint16_t checksum_for_field(uint32_t sum, size_t field_offset)
{
    uint16_t value = checksum_finish(sum);
    return value || field_offset != offsetof(struct udp, checksum) ? value : 0xffff;
}

/* Finishes a pending checksum, if there is one. Not for a super-packet. */
void checksum_complete(struct packet *packet);
