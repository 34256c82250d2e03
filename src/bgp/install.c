/*
 * The rib gets a prefix's paths in our order of preference, whether they resolve or not. So when a PE is
 * lost, it moves to the next paths by itself, and no prefix is touched.
 */
#include "srv6d/bgp/routes.h"

enum {
    BATCH = 256,
    PREFETCHED = 64
};

struct choice {
    struct bgp_path *path;
    enum rank rank;
    uint8_t preference;
};

/* RFC 9256 8.4. */
static const char *policy_for(const struct description *description, const struct bgp_attributes *attributes)
{
    uint32_t color = 0;
    for (uint64_t ceiling = UINT64_MAX; bgp_attributes_color(attributes, ceiling, &color); ceiling = color)
        VECTOR_EACH(policy, &description->policies)
            if ((*policy)->color.given && (*policy)->color.value == color &&
                SAME(&(*policy)->endpoint, &attributes->values.next_hop))
                return (*policy)->name;
    return NULL;
}

static struct learned_path describe(const struct bgp_speaker *speaker, const struct choice *choice)
{
    const struct bgp_path *path = choice->path;
    const struct bgp_source *source = path->key.source;
    struct learned_path learned = {.origin = ORIGIN_BGP,
                                   .rank = choice->rank,
                                   .preference = choice->preference,
                                   .peer = source->name,
                                   .gate = source->gate,
                                   .rd = {source->vpn, path->key.rd}};
    if (source->kind == SOURCE_EXPORT) {
        learned.to_vrf = source->vrf->name;
        return learned;
    }
    /* A SID is resolved by itself, so a link-local next hop beside it adds nothing. */
    if (path->next_hop || !path->sid_hop)
        learned.next_hop = path->key.attributes->values.next_hop;
    if (path->sid_hop) {
        learned.sid = path->service.sid;
        learned.code_point = path->service.code_point;
        learned.policy = policy_for(speaker->router->desc, path->key.attributes);
    } else if (!path->next_hop) {
        learned.port = source->port;
    }
    return learned;
}

/* A new reference, or NULL if the VRF is gone. */
static struct candidate *make_candidate(struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                        const struct choice *choice)
{
    struct learned_path learned = describe(speaker, choice);
    return rib_candidate(speaker->rib, vrf->name, &learned);
}

/* The path keeps it, for its next prefix. */
static struct candidate *candidate_for(struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                       const struct choice *choice)
{
    struct bgp_path *path = choice->path;
    uint32_t order = (uint32_t)choice->rank << 8 | choice->preference;
    if (path->candidate_vrf != vrf || path->candidate_order != order ||
        path->candidate_epoch != speaker->epoch) {
        struct candidate *before = path->candidate;
        path->candidate = make_candidate(speaker, vrf, choice);
        path->candidate_vrf = vrf;
        path->candidate_order = order;
        path->candidate_epoch = speaker->epoch;
        candidate_release(speaker->rib, before);
    }
    return path->candidate;
}

/* As when two reflectors pass on one route. */
static bool leads_alike(const struct bgp_path *a, const struct bgp_path *b)
{
    return a->next_hop && a->next_hop == b->next_hop && a->sid_hop == b->sid_hop;
}

/* A twin does not share the load, and stands by for the loss of the other's session. */
static bool has_twin(const struct choice *choices, size_t count, const struct bgp_path *path)
{
    for (size_t i = 0; i < count; i++)
        if (leads_alike(choices[i].path, path))
            return true;
    return false;
}

/* Each tier has an even preference, and its twins and whatever exceeds `max-paths` the odd one after it. */
static size_t choose_sorted(const struct bgp_speaker *speaker, const struct bgp_table *table,
                            struct bgp_path *const *paths, size_t count, struct choice *choices)
{
    size_t chosen = 0, tier = 0, sharing = 0;
    struct choice next = {.rank = RANK_EXTERNAL};
    for (size_t i = 0; i < count && !bgp_path_refusal(paths[i]); i++) {
        const struct bgp_source *source = paths[i]->key.source;
        if (source->kind == SOURCE_OWN) {
            /* The rib would prefer to a backup route even the paths that have lost to it. */
            if (paths[i]->key.attributes->values.local_pref < BGP_DEFAULT_LOCAL_PREF)
                break;
            continue;
        }
        if (chosen && !(bgp_paths_tie(table, choices[tier].path, paths[i]) &&
                        bgp_paths_tie(table, choices[chosen - 1].path, paths[i]))) {
            next.preference += 2;
            tier = chosen;
            sharing = 0;
        }
        next.path = paths[i];
        next.rank = source->external ? next.rank : RANK_INTERNAL;
        bool shares =
            sharing < speaker->desc->max_paths && !has_twin(choices + tier, chosen - tier, paths[i]);
        choices[chosen] = next;
        choices[chosen++].preference += !shares;
        sharing += shares;
    }
    return chosen;
}

/* Where there are more paths than the rib takes, those that resolve are the ones considered. */
static size_t choose(const struct bgp_speaker *speaker, const struct bgp_table *table,
                     struct bgp_entry *entry, struct choice *choices)
{
    struct bgp_path *paths[PATHS_PER_PREFIX_MAX];
    size_t count = entry->count < COUNT_OF(paths) ? entry->count : COUNT_OF(paths);
    if (count <= 1)
        return choose_sorted(speaker, table, bgp_entry_paths(entry), count, choices);
    memcpy(paths, entry->paths, count * sizeof(*paths));
    bgp_paths_sort(table, paths, count, false);
    return choose_sorted(speaker, table, paths, count, choices);
}

static struct bgp_backlog *backlog_of(const struct bgp_feed *feed)
{
    return &feed->table->vrf->backlogs[feed - feed->table->vrf->to_rib];
}

/* Only a prefix that the rib does not have yet ever waits. */
static void install_entry(struct bgp_speaker *speaker, struct bgp_feed *feed, uint32_t number, bool may_wait)
{
    struct bgp_table *table = feed->table;
    struct bgp_entry *entry = bgp_table_at(table, number);
    struct choice choices[PATHS_PER_PREFIX_MAX];
    struct candidate *candidates[PATHS_PER_PREFIX_MAX];
    size_t count = table->vrf->running ? choose(speaker, table, entry, choices) : 0;
    for (size_t i = 0; i < count; i++)
        candidates[i] = candidate_for(speaker, table->vrf, &choices[i]);
    bool is_held = bgp_feed_holds(feed, number);
    if (may_wait && count && !is_held &&
        bgp_backlog_keep(backlog_of(feed), &speaker->inflow, speaker->now, table, number))
        count = 0;
    if (count || is_held) {
        struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
        rib_set(speaker->rib, table->vrf->name, &prefix, ORIGIN_BGP, candidates, count);
        table->vrf->hops_due = true;
    }
    bgp_feed_settle(feed, number, count);
}

void bgp_install(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget)
{
    uint32_t numbers[BATCH];
    for (size_t count; (count = bgp_feed_peek(feed, numbers, *budget < BATCH ? *budget : BATCH));
         *budget -= count)
        for (size_t i = 0; i < count; i++)
            install_entry(speaker, feed, numbers[i], true);
}

/* In the order of their prefixes, entries and paths lie all over the memory. */
static void prefetch(const struct bgp_table *table, const uint32_t *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bgp_prefetch(bgp_table_at(table, numbers[i]));
    for (size_t i = 0; i < count; i++) {
        struct bgp_entry *entry = bgp_table_at(table, numbers[i]);
        if (entry->count == 1) {
            bgp_prefetch(&entry->path->key.source);
            bgp_prefetch(&entry->path->key.refusal);
            bgp_prefetch(&entry->path->candidate);
            bgp_prefetch(&entry->path->candidate_order);
        }
    }
}

void bgp_install_backlog(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget)
{
    uint32_t numbers[PREFETCHED];
    for (size_t count; (count = bgp_backlog_take(backlog_of(feed), speaker->inflow.is_flood, numbers,
                                                 *budget < PREFETCHED ? *budget : PREFETCHED));
         *budget -= count) {
        prefetch(feed->table, numbers, count);
        for (size_t i = 0; i < count; i++)
            install_entry(speaker, feed, numbers[i], false);
    }
}

bool bgp_path_is_chosen(struct bgp_speaker *speaker, const struct bgp_table *table, struct bgp_entry *entry,
                        const struct bgp_path *path)
{
    struct choice choices[PATHS_PER_PREFIX_MAX];
    const struct choice *first = NULL;
    const struct bgp_path *best = bgp_entry_best(entry);
    if (!best || best->key.source->kind == SOURCE_OWN)
        return path == best;
    size_t count = choose(speaker, table, entry, choices);
    for (const struct choice *choice = choices; choice < choices + count; choice++)
        if (!bgp_path_obstacle(choice->path) && (!first || choice->preference < first->preference))
            first = choice;
    for (const struct choice *choice = choices; first && choice < choices + count; choice++)
        if (choice->path == path)
            return choice->preference == first->preference && !bgp_path_obstacle(path);
    return false;
}
