/* The Internet checksum (RFC 1071). */
#include "srv6d/packet/checksum.h"

#include <endian.h>

/* Words are added in the machine's own order, and the result is swapped once (RFC 1071 2). */

enum {
    SCTP_CHECKSUM_OFFSET = 8,
    VECTOR_LENGTH_MIN = 128, /* below this, adding up the lanes costs more than they save */
};

typedef uint64_t lanes __attribute__((vector_size(32), aligned(1)));

#ifdef __x86_64__
#define VECTOR_CODE __attribute__((target("avx2")))
#define HAS_VECTORS() (__builtin_cpu_init(), __builtin_cpu_supports("avx2"))
#else
#define VECTOR_CODE
#define HAS_VECTORS() true
#endif

static bool use_vectors;

bool checksum_use_vectors(bool wanted)
{
    use_vectors = wanted && HAS_VECTORS();
    return use_vectors;
}

__attribute__((constructor)) static void choose_instructions(void)
{
    checksum_use_vectors(true);
}

static inline uint64_t add_plain(const uint8_t *bytes, size_t length)
{
    uint64_t total = 0;
    for (; length >= 8; bytes += 8, length -= 8) {
        uint64_t word;
        memcpy(&word, bytes, 8);
        total += (word & UINT32_MAX) + (word >> 32);
    }
    for (; length >= 2; bytes += 2, length -= 2) {
        uint16_t word;
        memcpy(&word, bytes, 2);
        total += word;
    }
    return length ? total + htobe16((uint16_t)(*bytes << 8)) : total;
}

/* `length` is a multiple of two vectors. `out` may be NULL. */
VECTOR_CODE static uint64_t add_vectors(uint8_t *out, const uint8_t *bytes, size_t length)
{
    /* The lanes of `whole` overflow, but less the high halves they leave the sum of the low ones. */
    lanes whole = {0}, high = {0};
    for (size_t at = 0; at < length; at += 2 * sizeof(lanes)) {
        lanes first = *(const lanes *)(bytes + at), second = *(const lanes *)(bytes + at + sizeof(lanes));
        if (out) {
            *(lanes *)(out + at) = first;
            *(lanes *)(out + at + sizeof(lanes)) = second;
        }
        whole += first + second;
        high += (first >> 32) + (second >> 32);
    }
    lanes total = whole - (high << 32) + high;
    return total[0] + total[1] + total[2] + total[3];
}

static inline size_t vector_part(size_t length)
{
    return length >= VECTOR_LENGTH_MIN && use_vectors ? length - length % (2 * sizeof(lanes)) : 0;
}

static inline uint32_t carry_into(uint32_t sum, uint64_t total)
{
    total = (total & UINT32_MAX) + (total >> 32);
    return (uint32_t)checksum_fold(sum) + be16toh(checksum_fold((uint32_t)(total + (total >> 32))));
}

uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length)
{
    size_t bulk = vector_part(length);
    if (!bulk)
        return carry_into(sum, add_plain(bytes, length));
    return carry_into(sum, add_vectors(NULL, bytes, bulk) +
                               add_plain((const uint8_t *)bytes + bulk, length - bulk));
}

uint32_t checksum_copy(uint32_t sum, void *out, const void *bytes, size_t length)
{
    size_t bulk = vector_part(length);
    const uint8_t *rest = (const uint8_t *)bytes + bulk;
    uint64_t total = bulk ? add_vectors(out, bytes, bulk) : 0;
    memcpy((uint8_t *)out + bulk, rest, length - bulk);
    return carry_into(sum, total + add_plain(rest, length - bulk));
}

uint32_t checksum_pseudo(const void *ip, uint8_t protocol, size_t length)
{
    const uint8_t *bytes = ip;
    uint32_t sum = protocol + (uint32_t)length;
    if (ip_version(ip) == FAMILY_IP4)
        return checksum_add(sum, bytes + offsetof(struct ip4, source), 2 * sizeof(struct ip4_addr));
    return checksum_add(sum, bytes + offsetof(struct ip6, source), 2 * sizeof(struct ip6_addr));
}

void checksum_set_ip4(struct ip4 *ip)
{
    put16(&ip->checksum, 0);
    put16(&ip->checksum, checksum_finish(checksum_add(0, ip, ip4_header_length(ip))));
}

/* A veth leaves SCTP's CRC32c pending just as it does a sum, and only the field's place tells them apart. */
static void complete_sctp(uint8_t *start, size_t length)
{
    uint32_t crc = UINT32_MAX;
    put32(start + SCTP_CHECKSUM_OFFSET, 0);
    for (size_t i = 0; i < length; i++) {
        crc ^= start[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
    }
    put32(start + SCTP_CHECKSUM_OFFSET, __builtin_bswap32(~crc));
}

void checksum_complete(struct packet *packet)
{
    uint8_t *start = packet->checksum_start;
    if (!start)
        return;
    packet->checksum_start = NULL;
    size_t offset = packet->checksum_offset;
    const uint8_t *end = packet->data + packet->length;
    if (start < packet->data || start + offset + sizeof(be16) > end)
        return; /* the field went with a header that was taken off, or with padding */
    size_t length = (size_t)(end - start);
    if (offset == SCTP_CHECKSUM_OFFSET && length >= offset + sizeof(be32))
        complete_sctp(start, length);
    else
        put16(start + offset, checksum_for_field(checksum_add(0, start, length), offset));
}
