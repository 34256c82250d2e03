#include "snp.h"

#include "srv6d/packet/headers.h"

enum {
    SOURCE_AT = 10,
    FIRST_AT = 17,
    LAST_AT = 25,
    /* An entry is the part of an LSP's header from its lifetime to its checksum. */
    ENTRY_LENGTH = 16
};

bool isis_snp_read(const struct isis_pdu *pdu, struct isis_snp *snp)
{
    const uint8_t *header = pdu->whole.data;
    *snp = (struct isis_snp){
        .type = pdu->type,
        .level = pdu->level,
        .source = isis_id_get(header + SOURCE_AT, ISIS_SYSTEM_ID_LENGTH),
        .entries = memory_new((pdu->tlvs.length / ENTRY_LENGTH + 1) * sizeof(*snp->entries)),
    };
    if (pdu->type == ISIS_CSNP) {
        snp->first = isis_id_get(header + FIRST_AT, ISIS_LSP_ID_LENGTH);
        snp->last = isis_id_get(header + LAST_AT, ISIS_LSP_ID_LENGTH);
    }
    struct bytes rest = pdu->tlvs;
    for (struct tlv tlv; tlv_take(&rest, ISIS_LENGTH_WIDTH, &tlv);) {
        if (tlv.type != ISIS_TLV_LSP_ENTRIES)
            continue;
        for (const uint8_t *entry; (entry = bytes_take_fixed(&tlv.value, ENTRY_LENGTH));)
            snp->entries[snp->count++] = isis_pdu_version(entry - ISIS_LSP_LIFETIME_AT);
        if (tlv.value.length)
            return false;
    }
    return true;
}

struct bytes isis_snp_write(uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX], const struct isis_snp *snp,
                            const struct isis_key *key)
{
    struct isis_writer writer =
        isis_pdu_begin(buffer, ISIS_ORIGINATED_LENGTH_MAX, isis_pdu_type_at(snp->type, snp->level), key);
    isis_id_put(buffer + SOURCE_AT, snp->source, ISIS_NODE_ID_LENGTH);
    if (snp->type == ISIS_CSNP) {
        isis_id_put(buffer + FIRST_AT, snp->first, ISIS_LSP_ID_LENGTH);
        isis_id_put(buffer + LAST_AT, snp->last, ISIS_LSP_ID_LENGTH);
    }
    for (size_t i = 0; i < snp->count; i++) {
        uint8_t header[ISIS_LSP_HEADER_LENGTH];
        isis_pdu_set_version(header, snp->entries[i]);
        isis_put_entry(&writer, ISIS_TLV_LSP_ENTRIES, (struct bytes){0},
                       (struct bytes){header + ISIS_LSP_LIFETIME_AT, ENTRY_LENGTH});
    }
    return isis_pdu_finish(&writer);
}
