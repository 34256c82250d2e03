#include "srv6d/proto/isis/id.h"

#include <endian.h>
#include <stdio.h>

isis_id isis_id_get(const uint8_t *bytes, size_t length)
{
    uint64_t word = 0;
    memcpy(&word, bytes, length);
    return be64toh(word);
}

void isis_id_put(uint8_t *bytes, isis_id id, size_t length)
{
    memcpy(bytes, &(uint64_t){htobe64(id)}, length);
}

struct igp_id isis_id_to_igp(isis_id id)
{
    struct igp_id igp;
    isis_id_put(igp.bytes, id, ISIS_SYSTEM_ID_LENGTH);
    return igp;
}

struct isis_text isis_lsp_text(isis_id id)
{
    struct isis_text out;
    snprintf(out.text, sizeof(out.text), "%04x.%04x.%04x.%02x-%02x", (uint16_t)(id >> 48),
             (uint16_t)(id >> 32), (uint16_t)(id >> 16), (uint8_t)(id >> 8), (uint8_t)id);
    return out;
}

struct isis_text isis_node_text(isis_id id)
{
    struct isis_text out = isis_lsp_text(id);
    out.text[strlen(isis_id_is_pseudonode(id) ? "0000.0000.0000.00" : "0000.0000.0000")] = '\0';
    return out;
}
