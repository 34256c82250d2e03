/* The paths of one prefix in one table, and the best of them. */
#include "srv6d/proto/bgp/routes.h"

/* How many of these cost a unit of work. */
enum {
    PATHS_SEARCHED = 64,
    PATHS_COMPARED = 8,
    FEEDS_MARKED = 32,
    SLOTS_MOVED = 4
};

/* A path in a VRF that it was imported to is not counted again. */
static void count_route(const struct bgp_table *table, const struct bgp_path *path, int change)
{
    if (!path || (table->vrf && path->group->source->vpn))
        return;
    path->group->source->received += (size_t)change;
    path->group->source->accepted += path->group->refusal ? 0 : (size_t)change;
}

size_t bgp_entry_place(struct bgp_entry *entry, const struct bgp_source *source, const struct rd *rd,
                       uint32_t id)
{
    struct bgp_path **paths = bgp_entry_paths(entry);
    size_t place = 0, count = entry->count;
    while (place < count &&
           (!SAME(&paths[place]->group->rd, rd) || paths[place]->group->source->owner != source->owner ||
            paths[place]->group->source->vpn != source->vpn || bgp_path_id(paths[place]) != id))
        place++;
    return place;
}

/* Would the two be announced alike? */
static bool same_offer(const struct bgp_path *a, const struct bgp_path *b)
{
    return a == b || (a && b && a->group->source == b->group->source &&
                      bgp_paths_have_same_attributes(a, b) && a->label == b->label);
}

static bool is_local(const struct bgp_path *path)
{
    return path && !path->group->source->vpn;
}

/* RFC 4456 6. */
static bool goes_to_mesh(const struct bgp_table *table, const struct bgp_path *path)
{
    return path && (path->group->source->client || !bgp_source_needs_reflection(path->group->source, table));
}

/* A prefix that the VRF has by other means too takes no place. */
static bool needs_a_place(struct bgp_entry *entry)
{
    struct bgp_path **paths = bgp_entry_paths(entry);
    for (size_t i = 0; i < entry->count; i++)
        if (paths[i]->group->source->kind == SOURCE_OWN)
            return false;
    return entry->count && !bgp_path_refusal(paths[0]);
}

/* Prefixes get their places in the order in which they come. A review hands on one that has become free. */
static void count_prefix(struct bgp_speaker *speaker, struct bgp_vrf *vrf, struct bgp_entry *entry)
{
    bool needs = needs_a_place(entry), had_place = entry->is_counted, had_surplus = vrf->surplus;
    vrf->routes -= entry->is_counted;
    vrf->surplus -= entry->is_surplus;
    entry->is_counted = needs && vrf->routes < vrf->max_routes;
    entry->is_surplus = needs && !entry->is_counted;
    vrf->routes += entry->is_counted;
    vrf->surplus += entry->is_surplus;
    speaker->exporter_changes += had_surplus != (vrf->surplus != 0);
    if (had_place && !needs && vrf->surplus) {
        bgp_review_start(&vrf->tables[0]);
        bgp_review_start(&vrf->tables[1]);
    }
}

/* A reflector need not reach the PEs whose routes it passes on, though it prefers those that it does. */
static void decide(struct bgp_speaker *speaker, const struct bgp_table *table, struct bgp_entry *entry)
{
    struct bgp_path **paths = bgp_entry_paths(entry);
    if (entry->count > 1) {
        size_t place = bgp_paths_best(table, paths, entry->count);
        struct bgp_path *best = paths[place];
        paths[place] = paths[0];
        paths[0] = best;
        speaker->work += entry->count / PATHS_COMPARED;
    }
    if (table->vrf)
        count_prefix(speaker, table->vrf, entry);
    entry->has_best = entry->count && !entry->is_surplus &&
                      !(table->vrf ? bgp_path_why_unusable(paths[0]) : bgp_path_refusal(paths[0]));
}

static void tell_feeds(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number,
                       const struct bgp_path *best_before, unsigned changes)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    const struct bgp_path *best = bgp_entry_best(entry);
    if (!same_offer(best_before, best))
        changes |= CHANGE_BEST | (is_local(best_before) || is_local(best) ? CHANGE_LOCAL_BEST : 0) |
                   (goes_to_mesh(table, best_before) || goes_to_mesh(table, best) ? CHANGE_MESH_BEST : 0);
    speaker->work += 1 + entry->count / PATHS_SEARCHED +
                     (changes & table->followed ? table->feeds.count / FEEDS_MARKED : 0);
    bgp_table_changed(table, number, changes);
}

void bgp_entry_reconsider(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    const struct bgp_path *best = bgp_entry_best(entry);
    bool was_surplus = entry->is_surplus;
    decide(speaker, table, entry);
    /* The rib follows a lone path's reachability by itself. Of several, the order has changed. */
    tell_feeds(
        speaker, table, number, best,
        table->family == BGP_EVPN || entry->count > 1 || entry->is_surplus != was_surplus ? CHANGE_PATHS : 0);
}

static bool has_no_say(const struct bgp_table *table, const struct bgp_path *best,
                       const struct bgp_path *path)
{
    return best && (!path || bgp_path_outclasses(table, best, path));
}

/* Would the one do all that the other does? evpn/ knows the paths that it imports by their addresses. */
static bool is_equivalent(const struct bgp_table *table, const struct bgp_path *a, const struct bgp_path *b)
{
    return a == b || (a && b && table->family != BGP_EVPN && bgp_paths_are_alike(a, b) &&
                      !a->group->sid_hop == !b->group->sid_hop);
}

struct bgp_path *bgp_entry_exchange(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number,
                                    size_t place, struct bgp_path *path)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    struct bgp_path *best = bgp_entry_best(entry),
                    *old = place < entry->count ? bgp_entry_paths(entry)[place] : NULL;
    if (!old && (!path || entry->count == BGP_ENTRY_PATHS_MAX))
        return NULL;
    if (old)
        bgp_note_lost_route(speaker, table, entry, old, path);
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
    bool is_same = is_equivalent(table, old, path);
    if (!is_same && !(has_no_say(table, best, old) && has_no_say(table, best, path)))
        decide(speaker, table, entry);
    tell_feeds(speaker, table, number, best, is_same ? 0 : CHANGE_PATHS);
    return old;
}

void bgp_route_import(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                      const struct bgp_path *like, struct bgp_path *path)
{
    uint32_t moved = table->index.moved;
    uint32_t number = path ? bgp_table_ensure(table, key) : bgp_table_find(table, key);
    /* The tables that import one target all grow at the same route. */
    speaker->work += (table->index.moved - moved) / SLOTS_MOVED;
    if (!number)
        return;
    struct bgp_path *copy =
        path && table->vrf->digests.import ? bgp_admit_to_vrf(speaker, table, key, path) : NULL;
    size_t place = bgp_entry_place_of(bgp_table_at(table, number), like);
    bgp_path_release(speaker, bgp_entry_exchange(speaker, table, number, place, copy ? copy : path));
    bgp_path_release(speaker, copy);
}
