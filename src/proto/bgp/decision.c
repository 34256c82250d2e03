/*
 * The decision process (RFC 4271 9.1.2). The MED orders only some pairs of paths, so they cannot be sorted.
 * As in the RFC, each step removes paths from those that are left, in a few passes over them.
 */
#include "srv6d/proto/bgp/path.h"

#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/proto/bgp/wire/evpn_nlri.h"

enum step {
    STEP_USABLE,
    STEP_OWN,
    STEP_MAC_MOBILITY,
    STEP_LOCAL_PREF,
    STEP_AS_PATH,
    STEP_ORIGIN,
    STEP_MED,
    STEP_EXTERNAL,
    STEP_COST,
    STEP_IDENTIFIER,
    STEP_CLUSTER_LIST,
    STEP_ADDRESS,
    STEP_COUNT
};

static const char *const losses[STEP_COUNT] = {
    [STEP_USABLE] = "it cannot be used",
    [STEP_OWN] = "this node has a route of its own",
    [STEP_MAC_MOBILITY] = "the MAC has moved, or another route for it wins",
    [STEP_LOCAL_PREF] = "another path has a higher local preference",
    [STEP_AS_PATH] = "another path has a shorter AS path",
    [STEP_ORIGIN] = "another path has a better origin",
    [STEP_MED] = "another path has a lower MED",
    [STEP_EXTERNAL] = "another path is direct or external",
    [STEP_COST] = "another path has a nearer next hop",
    [STEP_IDENTIFIER] = "another path has a lower router id",
    [STEP_CLUSTER_LIST] = "another path has a shorter cluster list",
    [STEP_ADDRESS] = "another path has a lower peer address",
};

enum usability {
    USABLE,
    UNRESOLVED,
    REFUSED
};

enum {
    USABILITY_SHIFT = 104,
    FEW = 16 /* contenders that need no allocation */
};

typedef unsigned __int128 scores;

/* A path with its scores, those of neighboring steps in one number. */
struct contender {
    scores before_med;
    uint64_t after_med;
    uint32_t neighbor_as, med, identifier;
    uint32_t place; /* among the paths */
};

/* In a VRF, what comes by its own ports is preferred to what is imported, as an external route would be. */
static unsigned remoteness(const struct bgp_table *table, const struct bgp_source *source)
{
    if (source->kind != SOURCE_PEER)
        return source->kind == SOURCE_OWN ? 0 : 3;
    return (table->vrf && source->vpn ? 4 : 1) + !source->external;
}

/* The lower wins. */
__attribute__((always_inline)) static inline uint64_t score(const struct bgp_table *table,
                                                            const struct bgp_path *path, enum step step)
{
    const struct bgp_source *source = path->group->source;
    const struct bgp_values *values = bgp_values_of(path->attributes);
    switch (step) {
    case STEP_USABLE:
        return !bgp_path_why_unusable(path) ? USABLE : bgp_path_refusal(path) ? REFUSED : UNRESOLVED;
    case STEP_OWN: /* a backup route has a lower preference, and competes */
        return table->vrf ? source->kind != SOURCE_OWN || values->local_pref < BGP_DEFAULT_LOCAL_PREF
                          : source->kind != SOURCE_EXPORT;
    case STEP_MAC_MOBILITY: /* RFC 7432 15 */
        return table->family == BGP_EVPN
                   ? evpn_mobility_rank(bgp_attributes_part(path->attributes, PART_EXTENDED))
                   : 0;
    case STEP_LOCAL_PREF:
        return UINT32_MAX - values->local_pref;
    case STEP_AS_PATH:
        return as_path_length(bgp_attributes_part(path->attributes, PART_AS_PATH));
    case STEP_ORIGIN:
        return values->origin;
    case STEP_MED:
        return path->attributes->med;
    case STEP_EXTERNAL:
        return remoteness(table, source);
    case STEP_COST: /* a tunnel cannot loop, so PEs share the load however far they are */
        return path->group->next_hop && !(source->vpn && table->vrf) ? path->group->next_hop->cost : 0;
    case STEP_IDENTIFIER: /* RFC 4456 9 */
        return values->originator ? values->originator : source->identifier;
    case STEP_CLUSTER_LIST:
        return bgp_attributes_part(path->attributes, PART_CLUSTER_LIST).length;
    default:
        return 0;
    }
}

/* The steps before the MED that do not depend on the state of the network. */
static scores merit(const struct bgp_table *table, const struct bgp_path *path)
{
    return (scores)(score(table, path, STEP_OWN) << 32 | score(table, path, STEP_MAC_MOBILITY)) << 64 |
           score(table, path, STEP_LOCAL_PREF) << 20 | score(table, path, STEP_AS_PATH) << 2 |
           score(table, path, STEP_ORIGIN);
}

static struct contender contender_at(const struct bgp_table *table, struct bgp_path *const *paths,
                                     size_t place)
{
    const struct bgp_path *path = paths[place];
    return (struct contender){
        .before_med = (scores)score(table, path, STEP_USABLE) << USABILITY_SHIFT | merit(table, path),
        .after_med = score(table, path, STEP_EXTERNAL) << 32 | score(table, path, STEP_COST),
        .neighbor_as = bgp_path_neighbor_as(path),
        .med = (uint32_t)score(table, path, STEP_MED),
        .identifier = (uint32_t)score(table, path, STEP_IDENTIFIER),
        .place = (uint32_t)place};
}

/* The caller frees them, unless they are the `few`. */
static struct contender *line_up(const struct bgp_table *table, struct bgp_path *const *paths, size_t count,
                                 struct contender *few)
{
    struct contender *all = count <= FEW ? few : memory_resize(NULL, count * sizeof(*all));
    for (size_t i = 0; i < count; i++)
        all[i] = contender_at(table, paths, i);
    return all;
}

static void swap(struct contender *a, struct contender *b)
{
    struct contender spare = *a;
    *a = *b;
    *b = spare;
}

/* Each of the `keep_` functions moves those that pass its steps to the front, and gives their number. */
static size_t keep_lowest(struct contender *all, size_t count, bool after_med)
{
    scores lowest = ~(scores)0;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        scores value = after_med ? all[i].after_med : all[i].before_med;
        if (value < lowest) {
            lowest = value;
            kept = 0;
        }
        if (value == lowest && kept++ != i)
            swap(&all[kept - 1], &all[i]);
    }
    return kept;
}

struct lowest_med {
    uint32_t as, med;
    bool is_taken;
};

static struct lowest_med *slot_of(struct lowest_med *slots, size_t mask, uint32_t as)
{
    size_t at = hash_mix((uintptr_t)slots, as) & mask;
    while (slots[at].is_taken && slots[at].as != as)
        at = (at + 1) & mask;
    return &slots[at];
}

static size_t keep_lowest_med_of_each_as(struct contender *all, size_t count)
{
    size_t size = 4, kept = 0;
    while (size < 2 * count)
        size *= 2;
    struct lowest_med *slots = memory_new(size * sizeof(*slots));
    for (size_t i = 0; i < count; i++) {
        struct lowest_med *slot = slot_of(slots, size - 1, all[i].neighbor_as);
        if (!slot->is_taken || all[i].med < slot->med)
            *slot = (struct lowest_med){all[i].neighbor_as, all[i].med, true};
    }
    for (size_t i = 0; i < count; i++)
        if (all[i].med == slot_of(slots, size - 1, all[i].neighbor_as)->med)
            swap(&all[kept++], &all[i]);
    free(slots);
    return kept;
}

/* RFC 4271 9.1.2.2 c. */
static size_t keep_lowest_med(struct contender *all, size_t count)
{
    uint32_t lowest = UINT32_MAX, meds_differ = 0, ases_differ = 0;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        lowest = all[i].med < lowest ? all[i].med : lowest;
        meds_differ |= all[i].med ^ all[0].med;
        ases_differ |= all[i].neighbor_as ^ all[0].neighbor_as;
    }
    if (!meds_differ)
        return count;
    if (ases_differ)
        return keep_lowest_med_of_each_as(all, count);
    for (size_t i = 0; i < count; i++)
        if (all[i].med == lowest)
            swap(&all[kept++], &all[i]);
    return kept;
}

static size_t keep_tier(struct contender *all, size_t count)
{
    return keep_lowest(all, keep_lowest_med(all, keep_lowest(all, count, false)), true);
}

static int compare_numbers(scores a, scores b)
{
    return (a > b) - (a < b);
}

/* The steps after the router id. */
static int break_tie(const struct bgp_path *a, const struct bgp_path *b)
{
    int order = compare_numbers(score(NULL, a, STEP_CLUSTER_LIST), score(NULL, b, STEP_CLUSTER_LIST));
    if (!order)
        order = memcmp(&a->group->source->address, &b->group->source->address, sizeof(struct ip_addr));
    if (!order)
        order = memcmp(&a->group->rd, &b->group->rd, sizeof(struct rd));
    if (!order && a->group->source == b->group->source)
        order = compare_numbers(bgp_path_id(a), bgp_path_id(b));
    /* A PE with IRB announces a prefix as a VPN route and in EVPN too. The first is preferred. */
    return order ? order
                 : compare_numbers(bgp_attributes_part(a->attributes, PART_EVPN).length,
                                   bgp_attributes_part(b->attributes, PART_EVPN).length);
}

static int compare_in_tier(const void *left, const void *right, void *context)
{
    const struct contender *a = left, *b = right;
    struct bgp_path *const *paths = context;
    int order = compare_numbers(a->identifier, b->identifier);
    return order ? order : break_tie(paths[a->place], paths[b->place]);
}

size_t bgp_paths_best(const struct bgp_table *table, struct bgp_path *const *paths, size_t count)
{
    struct contender few[FEW], *all = line_up(table, paths, count, few), *best = all;
    for (size_t i = keep_tier(all, count); i-- > 1;)
        if (compare_in_tier(&all[i], best, (void *)paths) < 0)
            best = &all[i];
    size_t place = count ? best->place : 0;
    if (all != few)
        free(all);
    return place;
}

void bgp_entry_rank(const struct bgp_table *table, struct bgp_entry *entry, unsigned tiers,
                    struct bgp_ranking *ranking)
{
    struct bgp_path **paths = bgp_entry_paths(entry);
    if (entry->count <= 1) {
        ranking->count = entry->count && !bgp_path_refusal(paths[0]);
        ranking->paths[0] = paths[0];
        ranking->tiers[0] = 0;
        return;
    }
    struct contender few[FEW], *all = line_up(table, paths, entry->count, few);
    size_t count = 0;
    for (unsigned tier = 0; tier < tiers && count < entry->count && count < PATHS_PER_PREFIX_MAX; tier++) {
        size_t size = keep_tier(all + count, entry->count - count), end = count + size;
        if (all[count].before_med >> USABILITY_SHIFT == REFUSED)
            break;
        if (size > 1)
            qsort_r(all + count, size, sizeof(*all), compare_in_tier, paths);
        for (; count < end && count < PATHS_PER_PREFIX_MAX; count++) {
            ranking->paths[count] = paths[all[count].place];
            ranking->tiers[count] = (uint8_t)tier;
        }
    }
    ranking->count = count;
    if (all != few)
        free(all);
}

bool bgp_path_outclasses(const struct bgp_table *table, const struct bgp_path *best,
                         const struct bgp_path *other)
{
    int order = compare_numbers(merit(table, best), merit(table, other));
    if (!order && bgp_path_neighbor_as(best) == bgp_path_neighbor_as(other))
        order = compare_numbers(score(table, best, STEP_MED), score(table, other, STEP_MED));
    return order < 0 && !bgp_path_why_unusable(best);
}

static enum step first_difference(const struct bgp_table *table, const struct bgp_path *a,
                                  const struct bgp_path *b, bool any_med)
{
    enum step step = 0;
    while (step < STEP_ADDRESS &&
           (score(table, a, step) == score(table, b, step) ||
            (step == STEP_MED && !any_med && bgp_path_neighbor_as(a) != bgp_path_neighbor_as(b))))
        step++;
    return step;
}

static int compare_for_reading(const void *left, const void *right, void *table)
{
    const struct bgp_path *a = *(struct bgp_path *const *)left, *b = *(struct bgp_path *const *)right;
    enum step step = first_difference(table, a, b, true);
    return step < STEP_ADDRESS ? compare_numbers(score(table, a, step), score(table, b, step))
                               : break_tie(a, b);
}

void bgp_paths_sort(const struct bgp_table *table, struct bgp_path **paths, size_t count)
{
    qsort_r(paths, count, sizeof(*paths), compare_for_reading, (void *)table);
}

/* One that is ahead at the step where the two differ has lost to a third path's MED. */
static enum step losing_step(const struct bgp_table *table, const struct bgp_path *best,
                             const struct bgp_path *other)
{
    enum step step = first_difference(table, best, other, false);
    return score(table, best, step) > score(table, other, step) ? STEP_MED : step;
}

const char *bgp_paths_explain(const struct bgp_table *table, const struct bgp_path *best,
                              const struct bgp_path *other)
{
    return losses[losing_step(table, best, other)];
}

const char *bgp_paths_explain_tier(const struct bgp_table *table, const struct bgp_path *best,
                                   const struct bgp_path *other)
{
    enum step step = losing_step(table, best, other);
    return losses[step > STEP_COST ? STEP_MED : step];
}
