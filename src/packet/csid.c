/* Compressed segment lists (RFC 9800). */
#include "srv6d/packet/csid.h"

unsigned csid_count(const struct ip6_addr *sid, struct csid_format format)
{
    ip6_bits bits = ip6_to_bits(sid);
    unsigned count = 0;
    for (unsigned end = format.block_length; bits & ~ip6_mask(end); count++) {
        end += format.csid_length;
        if (end > 128 || !format.csid_length)
            return 0;
    }
    return count;
}

struct ip6_addr csid_shift(const struct ip6_addr *addr, unsigned block_length, unsigned length)
{
    ip6_bits bits = ip6_to_bits(addr), block = ip6_mask(block_length);
    return ip6_from_bits((bits & block) | (length < 128 ? bits << length & ~block : 0));
}

struct ip6_addr csid_unshift(const struct ip6_addr *addr, const struct ip6_addr *node, unsigned block_length,
                             unsigned length)
{
    ip6_bits rest = ip6_to_bits(addr) & ~ip6_mask(block_length);
    return ip6_from_bits((ip6_to_bits(node) & ip6_mask(block_length + length)) | rest >> length);
}

static unsigned positions(struct csid_format format)
{
    return 128U / format.csid_length;
}

/* The CSID that starts at this bit, as a number. */
static uint32_t csid_from(ip6_bits bits, unsigned start, struct csid_format format)
{
    return (uint32_t)(bits << start >> (128 - format.csid_length));
}

/* The other way round. */
static ip6_bits csid_placed(uint32_t csid, unsigned start, struct csid_format format)
{
    return (ip6_bits)csid << (128 - format.csid_length) >> start;
}

uint32_t csid_at(const struct ip6_addr *container, struct csid_format format, unsigned position)
{
    return csid_from(ip6_to_bits(container), position * format.csid_length, format);
}

unsigned csid_index_mask(struct csid_format format)
{
    return positions(format) - 1;
}

struct ip6_addr csid_replace(const struct ip6_addr *addr, struct csid_format format, uint32_t csid,
                             unsigned index)
{
    ip6_bits replaced = csid_placed(UINT32_MAX, format.block_length, format) | csid_index_mask(format);
    return ip6_from_bits((ip6_to_bits(addr) & ~replaced) | csid_placed(csid, format.block_length, format) |
                         index);
}

static bool same_block(const struct ip6_addr *a, const struct ip6_addr *b, struct csid_format format)
{
    return !((ip6_to_bits(a) ^ ip6_to_bits(b)) & ip6_mask(format.block_length));
}

static size_t compress_next(const struct ip6_addr *sids, size_t count, struct csid_format format,
                            struct ip6_addr *packed)
{
    size_t entries = 0;
    unsigned filled = 128; /* bits of the last container */
    for (size_t i = 0; i < count; i++) {
        unsigned length = csid_count(&sids[i], format) * format.csid_length;
        if (length && filled + length <= 128 && same_block(&packed[entries - 1], &sids[i], format)) {
            ip6_bits own_part = ip6_to_bits(&sids[i]) << format.block_length >> filled;
            packed[entries - 1] = ip6_from_bits(ip6_to_bits(&packed[entries - 1]) | own_part);
            filled += length;
        } else {
            packed[entries++] = sids[i];
            filled = length ? format.block_length + length : 128;
        }
    }
    return entries;
}

/* How many SIDs from the start of the list are one CSID each, of one block. */
static size_t sequence_length(const struct ip6_addr *sids, size_t count, struct csid_format format)
{
    size_t length = 0;
    while (length < count && csid_count(&sids[length], format) == 1 &&
           same_block(sids, &sids[length], format))
        length++;
    return length;
}

/* The first SID stands whole; the others fill containers from the last position down. */
static size_t pack_sequence(const struct ip6_addr *sids, size_t count, struct csid_format format,
                            struct ip6_addr *packed)
{
    size_t entries = 0;
    ip6_bits container = 0;
    packed[entries++] = sids[0];
    for (size_t i = 1; i < count; i++) {
        unsigned position = csid_index_mask(format) - (unsigned)((i - 1) % positions(format));
        uint32_t csid = csid_from(ip6_to_bits(&sids[i]), format.block_length, format);
        container |= csid_placed(csid, position * format.csid_length, format);
        if (position == 0 || i == count - 1) {
            packed[entries++] = ip6_from_bits(container);
            container = 0;
        }
    }
    return entries;
}

static size_t compress_replace(const struct ip6_addr *sids, size_t count, struct csid_format format,
                               struct ip6_addr *packed)
{
    size_t entries = 0;
    for (size_t i = 0, length; i < count; i += length) {
        length = sequence_length(sids + i, count - i, format);
        /* RFC 9800 6.4: a sequence that other segments follow must end in a container with a free position.
         */
        if (length && i + length < count && (length - 1) % positions(format) == 0) {
            if (length == 1)
                return 0;
            length -= 2;
        }
        length = length ? length : 1;
        entries += pack_sequence(sids + i, length, format, packed + entries);
    }
    return entries;
}

size_t csid_compress(const struct ip6_addr *sids, size_t count, enum compression compression,
                     struct csid_format format, struct ip6_addr *packed)
{
    if (compression == COMPRESS_NEXT_CSID)
        return compress_next(sids, count, format, packed);
    if (compression == COMPRESS_REPLACE_CSID)
        return compress_replace(sids, count, format, packed);
    memcpy(packed, sids, count * sizeof(*sids));
    return count;
}
