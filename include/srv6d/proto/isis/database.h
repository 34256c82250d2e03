/*
 * The link-state database: an array of LSPs in the order of their ids, so that a node's fragments lie
 * together and a CSNP's range is a slice. Each LSP keeps its PDU as received, for flooding, beside its parsed
 * content and its flags for each circuit. The count and the octets are bounded. Which copy is the newer is
 * for the update process to judge.
 */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/proto/isis/content.h"
#include "srv6d/rib/link_state/graph.h"

enum {
    ISIS_LSPS_MAX = 32768,
    ISIS_DATABASE_OCTETS_MAX = 16 << 20,
    ISIS_UNREACHED = UINT16_MAX
};

/* Which version of an LSP: what an SNP lists. */
struct isis_version {
    isis_id id;
    uint32_t sequence;
    uint16_t lifetime, checksum;
};

struct isis_lsp {
    isis_id id;
    uint32_t sequence;
    bool purged;
    nanos expires;                   /* when it is purged; if it is, when it is forgotten */
    slot_set unacknowledged, queued; /* ISO's SRM flags, and those that wait for their turn */
    uint16_t hops;                   /* in fragment zero: how far the last SPF found its node */
    uint32_t distance;               /* and at what cost */
    struct isis_content content;
    size_t length;
    uint8_t pdu[];
};

struct isis_database {
    VECTOR(struct isis_lsp *) lsps; /* by id */
    VECTOR(isis_id) ids;            /* of the same, so that a search need not touch an LSP at each step */
    size_t octets;
};

/* The place of the first LSP with this id or a later one. */
size_t isis_database_place(const struct isis_database *database, isis_id id);
struct isis_lsp *isis_database_find(const struct isis_database *database, isis_id id);
bool isis_database_has_room(const struct isis_database *database, const struct isis_lsp *replaced,
                            size_t length);
/* Returns the LSP that it replaces, for the caller to free, or NULL. */
struct isis_lsp *isis_database_put(struct isis_database *database, struct isis_lsp *lsp);
void isis_database_remove(struct isis_database *database, size_t place);
void isis_database_free(struct isis_database *database);
/* How many the last SPF reached, with this one. */
size_t isis_database_routers(const struct isis_database *database);
/*
 * RFC 1142 7.2.9.2: does level 2 lead out of the area? A router of level 2 alone is outside whatever its
 * area, since level 1 has no route to it. As of the last SPF of each.
 */
bool isis_database_is_attached(const struct isis_database *level_1, const struct isis_database *level_2);
/* For a walk over the fragments of the routers that the last SPF reached. `*node` starts as zero. */
bool isis_lsp_is_of_reached_router(const struct isis_lsp *lsp, isis_id *node);
/* A router's host name, or NULL. */
const char *isis_database_name(const struct isis_database *database, isis_id node);

struct isis_lsp *isis_lsp_new(struct bytes pdu, nanos now);
void isis_lsp_free(struct isis_lsp *lsp);
struct isis_version isis_pdu_version(const uint8_t *pdu);
void isis_pdu_set_version(uint8_t *pdu, struct isis_version version);
struct isis_version isis_lsp_version(const struct isis_lsp *lsp, nanos now);

static inline struct bytes isis_lsp_tlvs(const struct isis_lsp *lsp)
{
    return bytes_from((struct bytes){lsp->pdu, lsp->length}, ISIS_LSP_HEADER_LENGTH);
}

/* Is it fragment zero of a node that the last SPF reached? */
static inline bool isis_lsp_is_reached(const struct isis_lsp *lsp)
{
    return !lsp->purged && lsp->hops != ISIS_UNREACHED;
}

/* Some routers set only the header's bit, whatever their topologies. */
static inline bool isis_lsp_is_attached(const struct isis_lsp *lsp, uint16_t topology)
{
    return lsp->pdu[ISIS_LSP_FLAGS_AT] & ISIS_LSP_ATTACHED ||
           (topology == ISIS_MT_IP6 && lsp->content.ip6_topology_attached);
}

static inline bool isis_lsp_is_overloaded(const struct isis_lsp *lsp, uint16_t topology)
{
    return topology == ISIS_MT_IP6 ? lsp->content.ip6_topology_overload
                                   : lsp->pdu[ISIS_LSP_FLAGS_AT] & ISIS_LSP_OVERLOAD;
}
