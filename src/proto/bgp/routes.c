/* Routes as their sources give and withdraw them, and the review that follows up other changes. */
#include "srv6d/proto/bgp/routes.h"

#include "exporters.h"

enum {
    PATHS_A_UNIT = 16
};

/* The key may be that of the entry, which stays readable though the entry is freed. */
static void replace(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number, size_t place,
                    struct bgp_path *path)
{
    const uint8_t *key = bgp_table_at(table, number)->key;
    size_t count = bgp_table_at(table, number)->count;
    struct bgp_path *old = bgp_entry_exchange(speaker, table, number, place, path);
    if (!table->vrf && (old || count < BGP_ENTRY_PATHS_MAX)) /* a full entry has not taken it */
        bgp_import_change(speaker, key, old, path);
    if (!table->vrf && path && count > (old != NULL))
        bgp_note_collision(speaker, table, bgp_table_at(table, number), path);
    bgp_path_release(speaker, old);
}

void bgp_route_set(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                   struct bgp_path *path)
{
    uint32_t number = bgp_table_ensure(table, key);
    replace(speaker, table, number, bgp_entry_place_of(bgp_table_at(table, number), path), path);
}

void bgp_route_withdraw(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                        const struct bgp_source *source, uint32_t id)
{
    uint32_t number = bgp_table_find(table, key);
    struct rd rd = bgp_key_rd(table->family, key);
    if (number)
        replace(speaker, table, number, bgp_entry_place(bgp_table_at(table, number), source, &rd, id), NULL);
}

void bgp_source_end(struct bgp_speaker *speaker, struct bgp_table *table, struct bgp_source **source)
{
    if (!*source)
        return;
    (*source)->dead = true;
    (*source)->peer = NULL;
    if ((*source)->received) {
        gate_set(speaker->rib, (*source)->gate, "the peer is down");
        bgp_review_start(table);
    }
    bgp_source_release(*source);
    *source = NULL;
}

void bgp_review_config(struct bgp_table *table)
{
    table->epoch++;
    bgp_review_start(table);
}

static bool is_outdated(const struct bgp_speaker *speaker, const struct bgp_table *table, const uint8_t *key,
                        const struct bgp_path *path)
{
    bool imported = table->vrf && path->group->source->vpn;
    return !imported && (path->group->source->dead || path->group->epoch != table->epoch ||
                         (path->group->refusal == bgp_refusal_interior) !=
                             bgp_interior_refuses(speaker, path->group->source, table->family, key));
}

/* A new reference, or NULL. */
static struct bgp_path *refilter(struct bgp_speaker *speaker, const struct bgp_table *table,
                                 const uint8_t *key, const struct bgp_path *path)
{
    struct bgp_admission admission = {speaker, table->family, path->group->source,
                                      .received = bgp_path_received(path), .sid = path->sid_apart};
    if (path->group->source->dead)
        return NULL;
    if (path->group->source->kind != SOURCE_PEER)
        return bgp_path_get(speaker, table->family, bgp_path_key_of(path));
    return bgp_admit(&admission, key, path->label, bgp_path_id(path));
}

static bool has_moved(const struct bgp_table *table, const struct bgp_hop *hop)
{
    return hop && hop->changed_at > table->hops_heeded;
}

/* Each exchange may reorder the entry, so this goes by a copy of its list. */
static void reimport(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    size_t count = entry->count;
    struct bgp_path **paths = memory_copy(bgp_entry_paths(entry), count * sizeof(*paths));
    for (size_t i = 0; i < count; i++) {
        if (!paths[i]->group->source->vpn)
            continue;
        struct bgp_path *path = bgp_admit_to_vrf(speaker, table, entry->key, paths[i]);
        if (path != paths[i])
            replace(speaker, table, number, bgp_entry_place_of(entry, path), path);
        bgp_path_release(speaker, path);
        speaker->work++;
    }
    free(paths);
}

/* Is it kept out though its VRF has room, or in though that has too many? */
static bool is_misplaced(const struct bgp_vrf *vrf, const struct bgp_entry *entry)
{
    return entry->is_surplus ? vrf->routes < vrf->max_routes
                             : entry->is_counted && vrf->routes > vrf->max_routes;
}

/* False if the budget ran out first. */
static bool review_entry(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number,
                         size_t *budget)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    bool must_decide = table->family == BGP_EVPN; /* whose SIDs evpn/ resolves, when it is told to look */
    uint64_t before = speaker->work;
    /* From the end: the best path is first, and while that stays most others go without a new decision. */
    for (size_t place = entry->count; place--;) {
        struct bgp_path *path = bgp_entry_paths(entry)[place];
        must_decide |= has_moved(table, path->group->next_hop) || has_moved(table, path->group->sid_hop);
        if (!is_outdated(speaker, table, entry->key, path))
            continue;
        if (!*budget)
            return false;
        path = refilter(speaker, table, entry->key, path);
        replace(speaker, table, number, place, path);
        bgp_path_release(speaker, path);
        bgp_charge(speaker, budget, before);
        before = speaker->work;
        place = entry->count; /* they may be in a new order */
    }
    if (table->reimports && entry->count)
        reimport(speaker, table, number);
    if ((must_decide || is_misplaced(table->vrf, entry)) && entry->count)
        bgp_entry_reconsider(speaker, table, number);
    speaker->work += entry->count / PATHS_A_UNIT;
    bgp_charge(speaker, budget, before);
    return true;
}

void bgp_review(struct bgp_speaker *speaker, struct bgp_table *table, size_t *budget)
{
    while (table->review_left && *budget) {
        uint32_t next = table->review_at + 1 < table->review_end ? table->review_at + 1 : 1;
        if (!review_entry(speaker, table, next, budget))
            return;
        table->review_at = next;
        if (!--table->review_left) {
            table->hops_heeded = table->hops_at_start;
            table->reimports = false;
        }
    }
}
