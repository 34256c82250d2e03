#include "srv6d/bgp/routes.h"

/* A path in a VRF that it was imported to is not counted again. */
static void count_route(const struct bgp_table *table, const struct bgp_path *path, int change)
{
    if (!path || (table->vrf && path->key.source->vpn))
        return;
    path->key.source->received += (size_t)change;
    path->key.source->accepted += path->key.refusal ? 0 : (size_t)change;
}

static size_t place_of(struct bgp_entry *entry, const struct bgp_source *source, const struct rd *rd)
{
    struct bgp_path **paths = bgp_entry_paths(entry);
    size_t place = 0;
    while (place < entry->count &&
           (paths[place]->key.source->owner != source->owner ||
            paths[place]->key.source->vpn != source->vpn || !SAME(&paths[place]->key.rd, rd)))
        place++;
    return place;
}

/* Would the two be announced alike? */
static bool same_offer(const struct bgp_path *a, const struct bgp_path *b)
{
    return a == b || (a && b && a->key.source == b->key.source && a->key.attributes == b->key.attributes &&
                      a->key.label == b->key.label);
}

static bool is_local(const struct bgp_path *path)
{
    return path && !path->key.source->vpn;
}

/* A reflector need not reach the PEs whose routes it passes on, though it prefers those that it does. */
static void decide(struct bgp_table *table, uint32_t number, const struct bgp_path *best_before,
                   unsigned changes)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    struct bgp_path **paths = bgp_entry_paths(entry);
    if (entry->count > 1)
        bgp_paths_sort(table, paths, entry->count, true);
    entry->has_best =
        entry->count && !(table->vrf ? bgp_path_obstacle(paths[0]) : bgp_path_refusal(paths[0]));
    const struct bgp_path *best = bgp_entry_best(entry);
    if (!same_offer(best_before, best))
        changes |= CHANGE_BEST | (is_local(best_before) || is_local(best) ? CHANGE_LOCAL_BEST : 0);
    bgp_table_changed(table, number, changes);
}

/* Gives the path that was at that place, or NULL, with the entry's reference. */
static struct bgp_path *exchange(struct bgp_table *table, uint32_t number, size_t place,
                                 struct bgp_path *path)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    struct bgp_path *best = bgp_entry_best(entry),
                    *old = place < entry->count ? bgp_entry_paths(entry)[place] : NULL;
    if (!old && (!path || entry->count == BGP_ENTRY_PATHS_MAX))
        return NULL;
    if (!old)
        bgp_entry_append(entry, path);
    else if (path)
        bgp_entry_paths(entry)[place] = path;
    else
        bgp_entry_remove(entry, place);
    if (path)
        path->references++;
    count_route(table, old, -1);
    count_route(table, path, 1);
    decide(table, number, best, old == path ? 0 : CHANGE_PATHS);
    return old;
}

static bool is_imported_by(const struct bgp_path *path, const struct bgp_vrf *vrf)
{
    for (size_t i = 0; path && i < path->importer_count; i++)
        if (path->importers[i] == vrf)
            return true;
    return false;
}

void bgp_route_import(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                      const struct bgp_path *like, struct bgp_path *path)
{
    uint32_t number = path ? bgp_table_ensure(table, key) : bgp_table_find(table, key);
    if (number) {
        size_t place = place_of(bgp_table_at(table, number), like->key.source, &like->key.rd);
        bgp_path_release(speaker, exchange(table, number, place, path));
    }
}

/* The key may be that of the entry, which stays readable though the entry is freed. */
static void replace(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number, size_t place,
                    struct bgp_path *path)
{
    const uint8_t *key = bgp_table_at(table, number)->key;
    unsigned index = family_index(bgp_family_ip(table->family));
    struct bgp_path *old = exchange(table, number, place, path);
    for (size_t i = 0; path && i < path->importer_count; i++)
        bgp_route_import(speaker, &path->importers[i]->tables[index], key, path, path);
    for (size_t i = 0; old && i < old->importer_count; i++)
        if (!is_imported_by(path, old->importers[i]))
            bgp_route_import(speaker, &old->importers[i]->tables[index], key, old, NULL);
    bgp_path_release(speaker, old);
}

void bgp_route_set(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                   struct bgp_path *path)
{
    uint32_t number = bgp_table_ensure(table, key);
    replace(speaker, table, number, place_of(bgp_table_at(table, number), path->key.source, &path->key.rd),
            path);
}

void bgp_route_withdraw(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                        const struct bgp_source *source)
{
    uint32_t number = bgp_table_find(table, key);
    struct rd rd = bgp_key_rd(table->family, key);
    if (number)
        replace(speaker, table, number, place_of(bgp_table_at(table, number), source, &rd), NULL);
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

void bgp_review_start(struct bgp_table *table)
{
    table->review_end = table->end;
    table->review_left = table->end - 1;
}

static bool is_outdated(const struct bgp_speaker *speaker, const struct bgp_table *table,
                        const struct bgp_path *path)
{
    bool imported = table->vrf && path->key.source->vpn;
    return !imported && (path->key.source->dead || path->key.epoch != speaker->epoch);
}

/* A new reference, or NULL. */
static struct bgp_path *judge_again(struct bgp_speaker *speaker, const struct bgp_table *table,
                                    const uint8_t *key, const struct bgp_path *path)
{
    struct bgp_admission admission = {speaker, table->family, path->key.source, path->key.received,
                                      NULL,    NULL};
    if (path->key.source->dead)
        return NULL;
    if (path->key.source->kind != SOURCE_PEER)
        return bgp_path_get(speaker, table->family, path->key);
    return bgp_admit(&admission, key, path->key.label);
}

/* The rib follows reachability by itself, and is told again only where costs decide or it lacks some paths.
 */
static bool rib_needs_telling(struct bgp_entry *entry)
{
    if (entry->count > PATHS_PER_PREFIX_MAX)
        return true;
    for (size_t i = 0; entry->count > 1 && i < entry->count; i++)
        if (!bgp_entry_paths(entry)[i]->key.source->vpn)
            return true;
    return false;
}

static void review_entry(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    for (size_t place = 0; place < entry->count; place++) {
        struct bgp_path *path = bgp_entry_paths(entry)[place];
        if (is_outdated(speaker, table, path)) {
            path = judge_again(speaker, table, entry->key, path);
            replace(speaker, table, number, place, path);
            bgp_path_release(speaker, path);
            place = (size_t)-1; /* they are in a new order */
        }
    }
    if (entry->count)
        decide(table, number, bgp_entry_best(entry),
               table->family == BGP_EVPN || rib_needs_telling(entry) ? CHANGE_PATHS : 0);
}

void bgp_review(struct bgp_speaker *speaker, struct bgp_table *table, size_t *budget)
{
    for (; table->review_left && *budget; --*budget) {
        table->review_at = table->review_at + 1 < table->review_end ? table->review_at + 1 : 1;
        table->review_left--;
        review_entry(speaker, table, table->review_at);
    }
}
