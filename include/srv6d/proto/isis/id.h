/*
 * The ids of routers, pseudonodes and LSPs. All three are one 64-bit number with the LSP id's layout, so they
 * compare and sort as integers, and masking gives an LSP's node or system. Here they are converted from and
 * to their octets and their dotted text.
 */
#pragma once

#include "srv6d/packet/validation.h"
#include "srv6d/proto/isis/config/isis.h"

/*
 * An LSP id as a number, so that it sorts as on the wire: system id, pseudonode, fragment. A node's id is
 * that of its fragment zero.
 */
typedef uint64_t isis_id;

enum {
    ISIS_SYSTEM_ID_LENGTH = 6,
    ISIS_NODE_ID_LENGTH = 7,
    ISIS_LSP_ID_LENGTH = 8,
    ISIS_FRAGMENTS_MAX = 256
};

static inline isis_id isis_id_system(isis_id id)
{
    return id & ~(isis_id)0xffff;
}

static inline isis_id isis_id_node(isis_id id)
{
    return id & ~(isis_id)0xff;
}

static inline bool isis_id_is_pseudonode(isis_id id)
{
    return id & 0xff00;
}

/* `length` is one of the three above. */
isis_id isis_id_get(const uint8_t *bytes, size_t length);
void isis_id_put(uint8_t *bytes, isis_id id, size_t length);
struct igp_id isis_id_to_igp(isis_id id);

struct isis_text {
    char text[40];
};

/* 0000.0000.0001, with .02 after it for a pseudonode. */
struct isis_text isis_node_text(isis_id id);
/* 0000.0000.0001.00-00 */
struct isis_text isis_lsp_text(isis_id id);
