#include "srv6d/proto/isis/database.h"

#include "srv6d/packet/headers.h"

struct isis_version isis_pdu_version(const uint8_t *pdu)
{
    return (struct isis_version){.id = isis_id_get(pdu + ISIS_LSP_ID_AT, ISIS_LSP_ID_LENGTH),
                                 .sequence = get32(pdu + ISIS_LSP_SEQUENCE_AT),
                                 .lifetime = get16(pdu + ISIS_LSP_LIFETIME_AT),
                                 .checksum = get16(pdu + ISIS_LSP_CHECKSUM_AT)};
}

void isis_pdu_set_version(uint8_t *pdu, struct isis_version version)
{
    put16(pdu + ISIS_LSP_LIFETIME_AT, version.lifetime);
    isis_id_put(pdu + ISIS_LSP_ID_AT, version.id, ISIS_LSP_ID_LENGTH);
    put32(pdu + ISIS_LSP_SEQUENCE_AT, version.sequence);
    put16(pdu + ISIS_LSP_CHECKSUM_AT, version.checksum);
}

struct isis_lsp *isis_lsp_new(struct bytes pdu, nanos now)
{
    struct isis_version version = isis_pdu_version(pdu.data);
    struct isis_lsp *lsp = memory_new(sizeof(*lsp) + pdu.length);
    lsp->id = version.id;
    lsp->sequence = version.sequence;
    lsp->purged = !version.lifetime;
    lsp->expires = now + version.lifetime * SECOND;
    lsp->hops = ISIS_UNREACHED;
    lsp->length = pdu.length;
    memcpy(lsp->pdu, pdu.data, pdu.length);
    if (!lsp->purged)
        isis_content_read(&lsp->content, isis_lsp_tlvs(lsp));
    isis_content_trim(&lsp->content);
    return lsp;
}

void isis_lsp_free(struct isis_lsp *lsp)
{
    if (lsp)
        isis_content_free(&lsp->content);
    free(lsp);
}

struct isis_version isis_lsp_version(const struct isis_lsp *lsp, nanos now)
{
    struct isis_version version = isis_pdu_version(lsp->pdu);
    /* RFC 1142 7.3.16.3: each router takes off at least a second. Only aging may take off the last. */
    if (!lsp->purged)
        version.lifetime =
            lsp->expires > now + 2 * SECOND ? (uint16_t)((lsp->expires - now - 1) / SECOND) : 1;
    return version;
}

size_t isis_database_place(const struct isis_database *database, isis_id id)
{
    const isis_id *ids = database->ids.items;
    size_t low = 0;
    for (size_t span = database->ids.count; span > 1; span -= span / 2)
        low += ids[low + span / 2] < id ? span / 2 : 0;
    return low + (database->ids.count && ids[low] < id);
}

static struct isis_lsp *found_at(const struct isis_database *database, size_t place, isis_id id)
{
    return place < database->ids.count && database->ids.items[place] == id ? database->lsps.items[place]
                                                                           : NULL;
}

struct isis_lsp *isis_database_find(const struct isis_database *database, isis_id id)
{
    return found_at(database, isis_database_place(database, id), id);
}

bool isis_database_has_room(const struct isis_database *database, const struct isis_lsp *replaced,
                            size_t length)
{
    if (!replaced)
        return database->lsps.count < ISIS_LSPS_MAX && database->octets + length <= ISIS_DATABASE_OCTETS_MAX;
    return length <= replaced->length ||
           database->octets + length - replaced->length <= ISIS_DATABASE_OCTETS_MAX;
}

struct isis_lsp *isis_database_put(struct isis_database *database, struct isis_lsp *lsp)
{
    size_t place = isis_database_place(database, lsp->id);
    struct isis_lsp *old = found_at(database, place, lsp->id);
    if (old) {
        database->lsps.items[place] = lsp;
    } else {
        *VECTOR_INSERT(&database->lsps, place) = lsp;
        *VECTOR_INSERT(&database->ids, place) = lsp->id;
    }
    database->octets = database->octets + lsp->length - (old ? old->length : 0);
    return old;
}

void isis_database_remove(struct isis_database *database, size_t place)
{
    database->octets -= database->lsps.items[place]->length;
    isis_lsp_free(database->lsps.items[place]);
    VECTOR_REMOVE(&database->lsps, place);
    VECTOR_REMOVE(&database->ids, place);
}

void isis_database_free(struct isis_database *database)
{
    VECTOR_EACH(lsp, &database->lsps)
        isis_lsp_free(*lsp);
    VECTOR_FREE(&database->lsps);
    VECTOR_FREE(&database->ids);
}

size_t isis_database_routers(const struct isis_database *database)
{
    size_t count = 0;
    VECTOR_EACH(lsp, &database->lsps)
        count += isis_lsp_is_reached(*lsp) && !isis_id_is_pseudonode((*lsp)->id);
    return count;
}

bool isis_database_is_attached(const struct isis_database *level_1, const struct isis_database *level_2)
{
    VECTOR_EACH(lsp, &level_2->lsps) {
        if (!isis_lsp_is_reached(*lsp) || isis_id_is_pseudonode((*lsp)->id))
            continue;
        const struct isis_lsp *within = isis_database_find(level_1, (*lsp)->id);
        if (!within || !isis_lsp_is_reached(within))
            return true;
    }
    return false;
}

bool isis_lsp_is_of_reached_router(const struct isis_lsp *lsp, isis_id *node)
{
    if (isis_lsp_is_reached(lsp) && !isis_id_is_pseudonode(lsp->id))
        *node = lsp->id;
    return *node && isis_id_node(lsp->id) == *node && !lsp->purged;
}

const char *isis_database_name(const struct isis_database *database, isis_id node)
{
    for (size_t i = isis_database_place(database, node);
         i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == node; i++)
        if (database->lsps.items[i]->content.name)
            return database->lsps.items[i]->content.name;
    return NULL;
}
