/* Compressed segment lists (RFC 9800). */
#pragma once

#include "srv6d/packet/address.h"

enum compression {
    COMPRESS_NO,
    COMPRESS_NEXT_CSID,
    COMPRESS_REPLACE_CSID
};

/* In bits: the locator block, and each CSID after it. */
struct csid_format {
    uint8_t block_length, csid_length;
};

/* The CSIDs of a SID, up to its last non-zero one. Zero if it has none or does not end on a CSID. */
unsigned csid_count(const struct ip6_addr *sid, struct csid_format format);

/* By common practice the CSIDs from 0xe000 up are local to a node: functions, and not other nodes. */
static inline bool starts_with_local_csid(const struct ip6_addr *address, struct csid_format format)
{
    return ip6_to_bits(address) << format.block_length >> 112 >= 0xe000;
}

/* RFC 9800 4.1.1, N05 and N06: takes `length` bits out after the block, and fills the end with zeros. */
struct ip6_addr csid_shift(const struct ip6_addr *addr, unsigned block_length, unsigned length);

/* The reverse: puts the `length` bits that follow the block in `node` before those of `addr`. */
struct ip6_addr csid_unshift(const struct ip6_addr *addr, const struct ip6_addr *node, unsigned block_length,
                             unsigned length);

/* REPLACE-CSID: the CSID at a position of a packed container, and the index bits of an address. */
uint32_t csid_at(const struct ip6_addr *container, struct csid_format format, unsigned position);
unsigned csid_index_mask(struct csid_format format);
/* RFC 9800 4.2.1, R20: the address with this CSID after its block and this index at its end. */
struct ip6_addr csid_replace(const struct ip6_addr *addr, struct csid_format format, uint32_t csid,
                             unsigned index);

/*
 * RFC 9800 6.2: packs a list, first hop first, into `packed`, which has room for as many entries. Returns
 * their number, or zero if REPLACE-CSID cannot express the list (6.4).
 */
size_t csid_compress(const struct ip6_addr *sids, size_t count, enum compression compression,
                     struct csid_format format, struct ip6_addr *packed);
