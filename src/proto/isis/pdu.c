#include "srv6d/proto/isis/pdu.h"

#include <nettle/memops.h>

#include "digest.h"
#include "srv6d/packet/headers.h"

enum {
    DISCRIMINATOR = 0x83,
    VERSION = 1,
    COMMON_HEADER_LENGTH = 8,
    HEADER_LENGTH_MAX = 33,
    HEADER_LENGTH_AT = 1,
    TYPE_AT = 4,
    TYPE_MASK = 0x1f
};

static const struct layout {
    uint8_t header_length, pdu_length_at, level, type_at_level_2;
} layouts[TYPE_MASK + 1] = {
    [ISIS_HELLO] = {20, 17, 0, ISIS_HELLO},
    [ISIS_L1_LAN_HELLO] = {27, 17, 1, ISIS_LAN_HELLO},
    [ISIS_LAN_HELLO] = {27, 17, 2, ISIS_LAN_HELLO},
    [ISIS_L1_LSP] = {27, 8, 1, ISIS_LSP},
    [ISIS_LSP] = {27, 8, 2, ISIS_LSP},
    [ISIS_L1_CSNP] = {33, 8, 1, ISIS_CSNP},
    [ISIS_CSNP] = {33, 8, 2, ISIS_CSNP},
    [ISIS_L1_PSNP] = {17, 8, 1, ISIS_PSNP},
    [ISIS_PSNP] = {17, 8, 2, ISIS_PSNP},
};

enum isis_pdu_type isis_pdu_type_at(enum isis_pdu_type type, unsigned level)
{
    return level == ISIS_LEVEL_2 ? type : type - (type == ISIS_LSP ? 2 : 1);
}

unsigned isis_pdu_level(struct bytes pdu)
{
    return layouts[pdu.data[TYPE_AT] & TYPE_MASK].level;
}

static bool is_lsp(struct bytes pdu)
{
    return layouts[pdu.data[TYPE_AT] & TYPE_MASK].type_at_level_2 == ISIS_LSP;
}

struct bytes isis_tlvs_unsigned(struct bytes tlvs)
{
    struct bytes rest = tlvs;
    struct tlv tlv;
    return tlv_take(&rest, ISIS_LENGTH_WIDTH, &tlv) && tlv.type == ISIS_TLV_AUTHENTICATION ? rest : tlvs;
}

bool isis_pdu_read(struct bytes bytes, struct isis_pdu *pdu)
{
    const uint8_t *header = bytes.data;
    if (bytes.length < COMMON_HEADER_LENGTH || header[0] != DISCRIMINATOR || header[2] != VERSION ||
        header[5] != VERSION || (header[3] && header[3] != ISIS_SYSTEM_ID_LENGTH))
        return false;
    struct layout layout = layouts[header[TYPE_AT] & TYPE_MASK];
    pdu->type = layout.type_at_level_2;
    pdu->level = layout.level;
    if (!layout.header_length || header[HEADER_LENGTH_AT] != layout.header_length ||
        bytes.length < layout.header_length)
        return false;
    pdu->whole = (struct bytes){header, get16(header + layout.pdu_length_at)};
    if (pdu->whole.length < layout.header_length || pdu->whole.length > bytes.length)
        return false;
    pdu->tlvs = bytes_from(pdu->whole, layout.header_length);
    return tlv_list_is_whole(pdu->tlvs, ISIS_LENGTH_WIDTH);
}

/* The two running sums of ISO 8473's checksum. */
struct sums {
    int first, second;
};

static struct sums fletcher(struct bytes lsp)
{
    uint64_t first = 0, second = 0;
    for (size_t i = ISIS_LSP_ID_AT; i < lsp.length; i++) {
        first += lsp.data[i];
        second += first;
    }
    return (struct sums){(int)(first % 255), (int)(second % 255)};
}

bool isis_checksum_is_right(struct bytes lsp)
{
    struct sums sums = fletcher(lsp);
    return !sums.first && !sums.second && get16(lsp.data + ISIS_LSP_CHECKSUM_AT);
}

static uint8_t check_octet(int value)
{
    value %= 255;
    return (uint8_t)(value > 0 ? value : value + 255);
}

static void set_checksum(uint8_t *lsp, size_t length)
{
    struct sums sums = fletcher((struct bytes){lsp, length});
    int after = (int)(length - ISIS_LSP_CHECKSUM_AT - 1);
    lsp[ISIS_LSP_CHECKSUM_AT] = check_octet(after * sums.first - sums.second);
    lsp[ISIS_LSP_CHECKSUM_AT + 1] = check_octet(sums.second - (after + 1) * sums.first);
}

static enum isis_authentication try_key(const struct isis_pdu *pdu, struct bytes value,
                                        const struct isis_key *key)
{
    struct isis_digest_head head = isis_digest_head(key);
    size_t length = isis_digest_length(key);
    if (!value.length || value.data[0] != head.bytes[0])
        return ISIS_OTHER_METHOD;
    if (value.length != head.length + length || memcmp(value.data, head.bytes, head.length) != 0)
        return key->algorithm == ISIS_HMAC_MD5 ? ISIS_OTHER_METHOD : ISIS_UNKNOWN_KEY;
    const uint8_t *given = value.data + head.length;
    uint8_t digest[ISIS_DIGEST_LENGTH_MAX];
    isis_digest(pdu->whole, pdu->type == ISIS_LSP, (size_t)(given - pdu->whole.data), key, digest);
    return memeql_sec(digest, given, length) ? ISIS_AUTHENTIC : ISIS_WRONG_DIGEST;
}

/* A failure is that of the key that came nearest. */
enum isis_authentication isis_pdu_authenticate(const struct isis_pdu *pdu, const isis_key_list *keys)
{
    struct bytes value;
    enum isis_authentication nearest = ISIS_OTHER_METHOD;
    if (!tlv_find(pdu->tlvs, ISIS_LENGTH_WIDTH, ISIS_TLV_AUTHENTICATION, &value))
        return ISIS_UNSIGNED;
    VECTOR_EACH(key, keys) {
        enum isis_authentication found = try_key(pdu, value, key);
        if (found == ISIS_AUTHENTIC)
            return found;
        nearest = found > nearest ? found : nearest;
    }
    return nearest;
}

void isis_put_tlv(struct isis_writer *writer, uint8_t type, const void *value, size_t length)
{
    writer->last_tlv = write_tlv_open(&writer->out, ISIS_LENGTH_WIDTH, type);
    write_octets(&writer->out, value, length);
    write_length_close(&writer->out, writer->last_tlv);
}

static bool joins_last_tlv(const struct isis_writer *writer, uint8_t type, struct bytes head, size_t length)
{
    if (!writer->last_tlv.at)
        return false;
    struct bytes rest = written_since(&writer->out, writer->last_tlv.at - 1);
    struct tlv last;
    return tlv_take(&rest, ISIS_LENGTH_WIDTH, &last) && last.type == type &&
           last.value.length + length <= ISIS_TLV_LENGTH_MAX &&
           (!head.length || !memcmp(last.value.data, head.data, head.length));
}

bool isis_put_entry(struct isis_writer *writer, uint8_t type, struct bytes head, struct bytes entry)
{
    bool joins = joins_last_tlv(writer, type, head, entry.length);
    if (writer->out.length + entry.length + (joins ? 0 : 2 + head.length) > writer->out.capacity)
        return false;
    if (!joins)
        isis_put_tlv(writer, type, head.data, head.length);
    write_bytes(&writer->out, entry);
    write_length_close(&writer->out, writer->last_tlv);
    return true;
}

struct isis_writer isis_pdu_begin(uint8_t *buffer, size_t capacity, enum isis_pdu_type type,
                                  const struct isis_key *key)
{
    struct isis_writer writer = {.out = {.data = buffer, .capacity = capacity}, .key = key};
    uint8_t header_length = layouts[type].header_length;
    const uint8_t header[HEADER_LENGTH_MAX] = {DISCRIMINATOR, header_length, VERSION, 0, type, VERSION};
    write_octets(&writer.out, header, header_length);
    if (key) {
        struct isis_digest_head head = isis_digest_head(key);
        uint8_t value[sizeof(head.bytes) + ISIS_DIGEST_LENGTH_MAX] = {0};
        memcpy(value, head.bytes, head.length);
        isis_put_tlv(&writer, ISIS_TLV_AUTHENTICATION, value, head.length + isis_digest_length(key));
    }
    return writer;
}

struct bytes isis_pdu_finish(struct isis_writer *writer)
{
    struct bytes pdu = written_since(&writer->out, 0);
    struct layout layout = layouts[pdu.data[TYPE_AT]];
    put16(writer->out.data + layout.pdu_length_at, pdu.length);
    if (writer->key) {
        size_t digest_at = layout.header_length + 2U + isis_digest_head(writer->key).length;
        isis_digest(pdu, is_lsp(pdu), digest_at, writer->key, writer->out.data + digest_at);
    }
    if (is_lsp(pdu))
        set_checksum(writer->out.data, pdu.length);
    return pdu;
}
