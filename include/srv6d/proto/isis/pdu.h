/*
 * What all PDUs share: the header, the checksum and authentication (RFC 1142 9, RFC 5304, 5310). Reading
 * checks the header, and that whole TLVs fill the rest, so the readers of each type can rely on both. Writing
 * begins with the header and room for a digest, takes TLVs, and ends by filling in the length, the digest and
 * the checksum, in that order.
 */
#pragma once

#include "srv6d/lib/tlv.h"
#include "srv6d/proto/isis/id.h"

enum isis_pdu_type {
    ISIS_L1_LAN_HELLO = 15,
    ISIS_LAN_HELLO = 16,
    ISIS_HELLO = 17,
    ISIS_L1_LSP = 18,
    ISIS_LSP = 20,
    ISIS_L1_CSNP = 24,
    ISIS_CSNP = 25,
    ISIS_L1_PSNP = 26,
    ISIS_PSNP = 27
};

enum isis_tlv_type {
    ISIS_TLV_AREAS = 1,
    ISIS_TLV_NARROW_NEIGHBORS = 2,
    ISIS_TLV_LAN_NEIGHBORS = 6,
    ISIS_TLV_INSTANCE = 7,
    ISIS_TLV_PADDING = 8,
    ISIS_TLV_LSP_ENTRIES = 9,
    ISIS_TLV_AUTHENTICATION = 10,
    ISIS_TLV_PURGE_ORIGINATOR = 13,
    ISIS_TLV_NEIGHBORS = 22,
    ISIS_TLV_LOCATORS = 27,
    ISIS_TLV_NARROW_PREFIXES = 128,
    ISIS_TLV_PROTOCOLS = 129,
    ISIS_TLV_NARROW_EXTERNAL_PREFIXES = 130,
    ISIS_TLV_IP4_ADDRESSES = 132,
    ISIS_TLV_IP4_ROUTER_ID = 134,
    ISIS_TLV_IP4_PREFIXES = 135,
    ISIS_TLV_HOSTNAME = 137,
    ISIS_TLV_SRLGS = 138,
    ISIS_TLV_IP6_SRLGS = 139,
    ISIS_TLV_IP6_ROUTER_ID = 140,
    ISIS_TLV_MT_NEIGHBORS = 222,
    ISIS_TLV_TOPOLOGIES = 229,
    ISIS_TLV_IP6_ADDRESSES = 232,
    ISIS_TLV_IP6_GLOBAL_ADDRESSES = 233,
    ISIS_TLV_MT_IP4_PREFIXES = 235,
    ISIS_TLV_IP6_PREFIXES = 236,
    ISIS_TLV_MT_IP6_PREFIXES = 237,
    ISIS_TLV_THREE_WAY = 240,
    ISIS_TLV_APPLICATION_SRLGS = 238,
    ISIS_TLV_CAPABILITY = 242
};

enum {
    ISIS_NLPID_IP4 = 0xcc,
    ISIS_NLPID_IP6 = 0x8e,
    ISIS_MT_STANDARD = 0,
    ISIS_MT_IP6 = 2,
    ISIS_MT_ID_MASK = 0xfff,
    ISIS_MT_OVERLOAD = 0x8000,
    ISIS_MT_ATTACHED = 0x4000,
    ISIS_LLC_LENGTH = 3,
    ISIS_LENGTH_WIDTH = 1, /* of the length of a TLV at any level, in octets */
    ISIS_TLV_LENGTH_MAX = 255,
    /* Our LSPs and SNPs fit any link that can carry IPv6. */
    ISIS_ORIGINATED_LENGTH_MAX = 1280 - ISIS_LLC_LENGTH,
    ISIS_PDU_LENGTH_MAX = 65535
};

/* Where an LSP's fixed fields are, and its flags. */
enum {
    ISIS_LSP_LIFETIME_AT = 10,
    ISIS_LSP_ID_AT = 12,
    ISIS_LSP_SEQUENCE_AT = 20,
    ISIS_LSP_CHECKSUM_AT = 24,
    ISIS_LSP_FLAGS_AT = 26,
    ISIS_LSP_HEADER_LENGTH = 27,
    ISIS_LSP_LEVEL_1 = 0x01, /* the router's type, and not the LSP's level */
    ISIS_LSP_LEVEL_2 = 0x03,
    ISIS_LSP_TYPE_MASK = 0x03,
    ISIS_LSP_OVERLOAD = 0x04,
    ISIS_LSP_ATTACHED = 0x08 /* by the default metric */
};

/* What became of a PDU. */
enum isis_verdict {
    ISIS_ACCEPTED,
    ISIS_MALFORMED,
    ISIS_BAD_CHECKSUM,
    ISIS_BAD_PASSWORD,
    ISIS_WRONG_LEVEL,
    ISIS_HELLO_REFUSED,
    ISIS_NO_ADJACENCY,
    ISIS_DATABASE_FULL,
    ISIS_OTHER_INSTANCE,
    ISIS_VERDICT_COUNT
};

struct isis_pdu {
    enum isis_pdu_type type; /* that of level 2, whatever its level */
    unsigned level;          /* zero for a point-to-point hello */
    struct bytes whole;      /* without the frame's padding */
    struct bytes tlvs;
};

/* The type that does at this level what `type` does at level 2. */
enum isis_pdu_type isis_pdu_type_at(enum isis_pdu_type type, unsigned level);

/* False unless the header is one of IS-IS, and the TLVs fill the PDU exactly. */
bool isis_pdu_read(struct bytes bytes, struct isis_pdu *pdu);

/* Of a PDU that has been read or written. Zero for a point-to-point hello. */
unsigned isis_pdu_level(struct bytes pdu);

/* Without a digest at their start, which differs in every version of an LSP. */
struct bytes isis_tlvs_unsigned(struct bytes tlvs);

/* Over an LSP from its id on. */
bool isis_checksum_is_right(struct bytes lsp);

enum isis_authentication {
    ISIS_AUTHENTIC,
    ISIS_UNSIGNED,
    ISIS_OTHER_METHOD, /* none of the keys is of its kind */
    ISIS_UNKNOWN_KEY,  /* or has its id and its length of digest */
    ISIS_WRONG_DIGEST
};

enum isis_authentication isis_pdu_authenticate(const struct isis_pdu *pdu, const isis_key_list *keys);

/* A PDU being written. */
struct isis_writer {
    struct writer out;
    struct open_length last_tlv; /* zero before the first */
    const struct isis_key *key;  /* or NULL */
};

void isis_put_tlv(struct isis_writer *writer, uint8_t type, const void *value, size_t length);
/* Adds to the last TLV if it has this type and `head`, and room; else starts one. False if the PDU is full.
 */
bool isis_put_entry(struct isis_writer *writer, uint8_t type, struct bytes head, struct bytes entry);

/* Writes the header, whose fixed fields are left zero, and the room for a digest if there is a key. */
struct isis_writer isis_pdu_begin(uint8_t *buffer, size_t capacity, enum isis_pdu_type type,
                                  const struct isis_key *key);
/* Fills in the length, the digest and an LSP's checksum. */
struct bytes isis_pdu_finish(struct isis_writer *writer);
