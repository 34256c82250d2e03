#include "srv6d/bgp/path.h"
#include "srv6d/bgp_wire/as_path.h"

enum step {
    STEP_USABLE,
    STEP_OWN,
    STEP_LOCAL_PREF,
    STEP_AS_PATH,
    STEP_ORIGIN,
    STEP_MED, /* which orders only some pairs, and so is taken apart */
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

struct contest {
    const struct bgp_table *table;
    bool resolved;
};

static struct bytes as_path_of(const struct bgp_path *path)
{
    return bgp_attributes_part(path->key.attributes, PART_AS_PATH);
}

/* In a VRF, what comes by its own ports is preferred to what is imported, as an external route would be. */
static unsigned remoteness(const struct bgp_table *table, const struct bgp_source *source)
{
    if (source->kind != SOURCE_PEER)
        return source->kind == SOURCE_OWN ? 0 : 3;
    return (table->vrf && source->vpn ? 4 : 1) + !source->external;
}

/* The lower wins. */
static uint32_t score(const struct contest *contest, const struct bgp_path *path, enum step step)
{
    const struct bgp_source *source = path->key.source;
    const struct bgp_values *values = &path->key.attributes->values;
    switch (step) {
    case STEP_USABLE:
        return bgp_path_refusal(path) ? 2 : contest->resolved && bgp_path_obstacle(path);
    case STEP_OWN: /* a backup route has a lower preference, and competes */
        return contest->table->vrf ? source->kind != SOURCE_OWN || values->local_pref < BGP_DEFAULT_LOCAL_PREF
                                   : source->kind != SOURCE_EXPORT;
    case STEP_LOCAL_PREF:
        return ~values->local_pref;
    case STEP_AS_PATH:
        return as_path_length(as_path_of(path));
    case STEP_ORIGIN:
        return values->origin;
    case STEP_EXTERNAL:
        return remoteness(contest->table, source);
    case STEP_COST: /* a tunnel cannot loop, so PEs share the load however far they are */
        return path->next_hop && !(source->vpn && contest->table->vrf) ? path->next_hop->cost : 0;
    case STEP_IDENTIFIER: /* RFC 4456 9 */
        return values->originator ? values->originator : source->identifier;
    case STEP_CLUSTER_LIST:
        return (uint32_t)bgp_attributes_part(path->key.attributes, PART_CLUSTER_LIST).length;
    default:
        return 0;
    }
}

static enum step first_difference(const struct contest *contest, const struct bgp_path *a,
                                  const struct bgp_path *b)
{
    enum step step = 0;
    while (step < STEP_ADDRESS && score(contest, a, step) == score(contest, b, step))
        step++;
    return step;
}

static bool precedes(const struct contest *contest, const struct bgp_path *a, const struct bgp_path *b)
{
    enum step step = first_difference(contest, a, b);
    if (step < STEP_ADDRESS)
        return score(contest, a, step) < score(contest, b, step);
    int order = memcmp(&a->key.source->address, &b->key.source->address, sizeof(struct ip_addr));
    return (order ? order : memcmp(&a->key.rd, &b->key.rd, sizeof(struct rd))) < 0;
}

/* RFC 4271 9.1.2.2 c. */
static bool has_lower_med(const struct bgp_path *a, const struct bgp_path *b)
{
    return a->key.attributes->values.med < b->key.attributes->values.med &&
           as_path_first(as_path_of(a)) == as_path_first(as_path_of(b));
}

/* Of paths that tie before the MED, those that fewer others beat by it come first. */
static void order_by_med(struct bgp_path **paths, size_t count)
{
    size_t alike = 1;
    while (alike < count && paths[alike]->key.attributes->values.med == paths[0]->key.attributes->values.med)
        alike++;
    if (alike == count)
        return;
    /* Only so many are ever used, and the work grows with the square. */
    uint16_t beaten[4 * PATHS_PER_PREFIX_MAX] = {0};
    count = count < COUNT_OF(beaten) ? count : COUNT_OF(beaten);
    for (size_t i = 0; i < count; i++)
        for (size_t other = 0; other < count; other++)
            beaten[i] += has_lower_med(paths[other], paths[i]);
    for (size_t i = 1; i < count; i++) {
        struct bgp_path *path = paths[i];
        uint16_t times = beaten[i];
        size_t place = i;
        for (; place && beaten[place - 1] > times; place--) {
            paths[place] = paths[place - 1];
            beaten[place] = beaten[place - 1];
        }
        paths[place] = path;
        beaten[place] = times;
    }
}

/* By insertion, since all but one of them are usually in order. */
void bgp_paths_sort(const struct bgp_table *table, struct bgp_path **paths, size_t count, bool resolved)
{
    struct contest contest = {table, resolved};
    for (size_t i = 1; i < count; i++) {
        struct bgp_path *path = paths[i];
        size_t place = i;
        for (; place && precedes(&contest, path, paths[place - 1]); place--)
            paths[place] = paths[place - 1];
        paths[place] = path;
    }
    for (size_t start = 0, end; start + 1 < count; start = end) {
        end = start + 1;
        while (end < count && first_difference(&contest, paths[start], paths[end]) > STEP_MED)
            end++;
        order_by_med(paths + start, end - start);
    }
}

static enum step deciding_step(const struct bgp_table *table, const struct bgp_path *a,
                               const struct bgp_path *b, bool resolved)
{
    enum step step = first_difference(&(struct contest){table, resolved}, a, b);
    return step > STEP_MED && (has_lower_med(a, b) || has_lower_med(b, a)) ? STEP_MED : step;
}

bool bgp_paths_tie(const struct bgp_table *table, const struct bgp_path *a, const struct bgp_path *b)
{
    return deciding_step(table, a, b, false) > STEP_COST;
}

const char *bgp_paths_explain(const struct bgp_table *table, const struct bgp_path *best,
                              const struct bgp_path *other)
{
    struct contest contest = {table, true};
    enum step step = deciding_step(table, best, other, true);
    /* One that is ahead at that step has lost to a third path's MED. */
    return losses[score(&contest, best, step) > score(&contest, other, step) ? STEP_MED : step];
}
