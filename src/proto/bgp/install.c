/*
 * The rib gets a prefix's first tiers of paths, in our order of preference. So when a PE is lost, it moves to
 * the next paths by itself, before any prefix is touched. A review then gives it the new order.
 */
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/rib/inspect.h"
#include "srv6d/rib/policy.h"

enum {
    BATCH = 256,
    PREFETCHED = 64,
    TIERS = 8,
    /* In units of work. */
    CANDIDATE_WORK = 4,
    PATHS_A_UNIT = 4,
    /* The first prefixes that a slice changes in a table each copy nodes, which later ones share. */
    COPYING_PREFIXES = 128,
    COPYING_WORK = 16
};

struct choice {
    const struct bgp_path *path;
    enum rank rank;
    uint8_t preference;
};

/* RFC 9256 8.4 */
struct color_steering *bgp_steering_by_color(const struct bgp_speaker *speaker,
                                             const struct bgp_attributes *attributes)
{
    uint32_t colors[ROUTE_COLORS_MAX];
    size_t count = 0;
    while (count < ROUTE_COLORS_MAX &&
           bgp_attributes_color(attributes, count ? colors[count - 1] : UINT64_MAX, &colors[count]))
        count++;
    return count ? color_steering_get(speaker->rib, colors, count, &bgp_values_of(attributes)->next_hop)
                 : NULL;
}

/* The caller releases its `colors`. */
static struct learned_path describe(const struct bgp_speaker *speaker, const struct choice *choice)
{
    const struct bgp_path *path = choice->path;
    const struct bgp_source *source = path->group->source;
    struct learned_path learned = {.origin = ORIGIN_BGP,
                                   .rank = choice->rank,
                                   .preference = choice->preference,
                                   .peer = source->name,
                                   .gate = source->gate,
                                   .rd = {source->vpn, path->group->rd}};
    if (source->kind == SOURCE_EXPORT) {
        learned.to_vrf = source->vrf->name;
        return learned;
    }
    /* A SID is resolved by itself, so a link-local next hop beside it adds nothing. */
    if (path->group->next_hop || !path->group->sid_hop)
        learned.next_hop = bgp_values_of(path->attributes)->next_hop;
    if (path->group->sid_hop) {
        learned.rd.given = true; /* validation knows the Internet table by the RD 0:0 */
        struct bgp_service service = bgp_path_service(path);
        learned.sid = service.sid;
        learned.code_point = service.code_point;
        learned.colors = path->group->next_hop ? bgp_steering_by_color(speaker, path->attributes) : NULL;
    } else if (!path->group->next_hop) {
        learned.port = source->port;
    }
    return learned;
}

/* A new reference, or NULL if the VRF is gone. */
static struct candidate *make_candidate(const struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                        const struct choice *choice)
{
    struct learned_path learned = describe(speaker, choice);
    struct candidate *candidate = rib_candidate(speaker->rib, vrf->name, &learned);
    color_steering_release(learned.colors);
    return candidate;
}

/* A new reference. The group keeps it, since its next path most often needs the same but for the SID. */
static struct candidate *candidate_for(struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                       const struct choice *choice)
{
    struct bgp_group *group = choice->path->group;
    struct bgp_installed *last = &group->installed[choice->preference != 0];
    struct candidate *before = last->candidate;
    uint16_t order = (uint16_t)(choice->rank << 8 | choice->preference);
    struct ip6_addr sid = group->sid_hop ? bgp_path_sid(choice->path) : (struct ip6_addr){0};
    bool is_like =
        before && last->vrf == vrf && last->order == order && last->epoch == speaker->steering_epoch;
    struct candidate *candidate =
        is_like ? candidate_with_sid(speaker->rib, before, &sid) : make_candidate(speaker, vrf, choice);
    if (!is_like || candidate != before) {
        *last = (struct bgp_installed){candidate_share(candidate), vrf, speaker->steering_epoch, order};
        speaker->work += CANDIDATE_WORK;
        candidate_release(speaker->rib, before);
    }
    return candidate;
}

/* As when two reflectors pass on one route. */
static bool leads_alike(const struct bgp_path *a, const struct bgp_path *b)
{
    const struct bgp_group *one = a->group, *other = b->group;
    if (!one->next_hop || one->next_hop != other->next_hop)
        return false;
    if (!one->sid_hop || !other->sid_hop)
        return one->sid_hop == other->sid_hop;
    struct ip6_addr sids[] = {bgp_path_sid(a), bgp_path_sid(b)};
    return SAME(&sids[0], &sids[1]);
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
static size_t choose(const struct bgp_speaker *speaker, const struct bgp_ranking *ranking,
                     struct choice *choices)
{
    size_t chosen = 0, first = 0, sharing = 0;
    unsigned tier = 0;
    struct choice next = {.rank = RANK_EXTERNAL};
    for (size_t i = 0; i < ranking->count; i++) {
        const struct bgp_source *source = ranking->paths[i]->group->source;
        if (source->kind == SOURCE_OWN) {
            /* The rib would prefer to a backup route even the paths that have lost to it. */
            if (bgp_values_of(ranking->paths[i]->attributes)->local_pref < BGP_DEFAULT_LOCAL_PREF)
                break;
            continue;
        }
        if (chosen && ranking->tiers[i] != tier) {
            next.preference += 2;
            first = chosen;
            sharing = 0;
        }
        tier = ranking->tiers[i];
        next.path = ranking->paths[i];
        next.rank = source->external ? next.rank : RANK_INTERNAL;
        bool shares =
            sharing < speaker->config->max_paths && !has_twin(choices + first, chosen - first, next.path);
        choices[chosen] = next;
        choices[chosen++].preference += !shares;
        sharing += shares;
    }
    return chosen;
}

static struct bgp_backlog *backlog_of(const struct bgp_feed *feed)
{
    return &feed->table->vrf->backlogs[feed - feed->table->vrf->to_rib];
}

/* Only a prefix that the rib does not have yet ever waits. */
static void install_entry(struct bgp_speaker *speaker, struct bgp_feed *feed, uint32_t number, bool may_wait,
                          size_t *budget, size_t *changed)
{
    uint64_t before = speaker->work;
    struct bgp_ranking ranking;
    struct bgp_table *table = feed->table;
    struct bgp_entry *entry = bgp_table_at(table, number);
    struct choice choices[PATHS_PER_PREFIX_MAX];
    struct candidate *candidates[PATHS_PER_PREFIX_MAX];
    bool is_held = bgp_feed_holds(feed, number);
    size_t count = 0;
    /* One that waits is ranked later, so its paths need not be fetched from memory now. */
    if (table->vrf->running && !entry->is_surplus &&
        !(may_wait && entry->has_best && !is_held &&
          bgp_backlog_keep(backlog_of(feed), &speaker->inflow, speaker->now, table, number))) {
        bgp_entry_rank(table, entry, TIERS, &ranking);
        count = choose(speaker, &ranking, choices);
    }
    for (size_t i = 0; i < count; i++)
        candidates[i] = candidate_for(speaker, table->vrf, &choices[i]);
    speaker->work += entry->count / PATHS_A_UNIT + (count ? count - 1 : 0);
    if (count || is_held) {
        struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
        rib_set(speaker->rib, table->vrf->name, &prefix, ORIGIN_BGP, candidates, count);
        table->vrf->hops.due = true;
        speaker->work += ++*changed <= COPYING_PREFIXES ? COPYING_WORK : 0;
    }
    for (size_t i = 0; i < count; i++)
        candidate_release(speaker->rib, candidates[i]);
    bgp_feed_settle(feed, number, count);
    bgp_charge(speaker, budget, before);
}

void bgp_install(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget)
{
    uint32_t numbers[BATCH];
    size_t changed = 0;
    for (size_t count; *budget && (count = bgp_feed_peek(feed, numbers, BATCH));)
        for (size_t i = 0; i < count && *budget; i++)
            install_entry(speaker, feed, numbers[i], true, budget, &changed);
}

/*
 * In the order of their prefixes, entries and paths lie all over the memory. These reads do not depend on
 * each other, so their cache misses overlap. Prefetches in their place were seen to leave things out of the
 * cache.
 */
static void prefetch(const struct bgp_table *table, const uint32_t *numbers, size_t count)
{
    const struct bgp_path *paths[PREFETCHED];
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        const struct bgp_entry *entry = bgp_table_at(table, numbers[i]);
        paths[found] = entry->path;
        found += entry->count == 1;
        (void)*(const volatile uint16_t *)bgp_table_holders(table, numbers[i]);
    }
    for (size_t i = 0; i < found; i++) {
        (void)*(const volatile uint32_t *)&paths[i]->references;
        bgp_prefetch(paths[i]->group);
        bgp_prefetch(paths[i]->group->installed);
    }
}

void bgp_install_backlog(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget)
{
    uint32_t numbers[PREFETCHED];
    size_t changed = 0;
    for (size_t count; (count = bgp_backlog_take(backlog_of(feed), speaker->inflow.is_flood, numbers,
                                                 *budget < PREFETCHED ? *budget : PREFETCHED));) {
        prefetch(feed->table, numbers, count);
        for (size_t i = 0; i < count; i++)
            install_entry(speaker, feed, numbers[i], false, budget, &changed);
    }
}

/* The routing table has the last word, between BGP and the other sources of routes. */
static const char *why_overruled(const struct bgp_table *table, const struct bgp_entry *entry)
{
    struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
    const struct route *route = table->vrf->running ? vrf_exact(table->vrf->running, &prefix) : NULL;
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (path->origin == ORIGIN_BGP || path->rank >= RANK_BACKUP || path->target.bfd)
            break;
        if (!path->port || port_is_up(path->port))
            return "the routing table prefers a route that is not BGP's";
    }
    return NULL;
}

/* Has the rib this path for the prefix, and keeps it from packets because its policy has no valid path? */
static bool is_dropped(const struct bgp_table *table, const struct bgp_entry *entry,
                       const struct bgp_path *path)
{
    struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
    const struct vrf *vrf = table->vrf->running;
    const struct route_slot *slot =
        vrf && path->group->sid_hop
            ? prefix_table_exact(&vrf->tables[family_index(prefix.addr.family)], &prefix)
            : NULL;
    if (!slot)
        return false;
    struct ip6_addr sid = bgp_path_sid(path);
    rib_entry_list entries = {0};
    bool dropped = false;
    rib_entries(slot, &entries);
    VECTOR_EACH(each, &entries)
        dropped |= each->unusable == policy_has_no_path && each->peer &&
                   strcmp(each->peer, path->group->source->name) == 0 && SAME(path_sid(each->path), &sid);
    VECTOR_FREE(&entries);
    return dropped;
}

const char *bgp_path_why_unused(const struct bgp_speaker *speaker, const struct bgp_table *table,
                                struct bgp_entry *entry, const struct bgp_path *path)
{
    struct bgp_ranking ranking;
    struct choice choices[PATHS_PER_PREFIX_MAX];
    const struct bgp_path *best = bgp_entry_paths(entry)[0];
    if (entry->is_surplus && !bgp_path_refusal(path))
        return "the VRF has reached its max-routes";
    if (!bgp_path_why_unusable(path) && is_dropped(table, entry, path))
        return policy_has_no_path;
    if (bgp_path_why_unusable(path) || (path == best && path->group->source->kind == SOURCE_OWN))
        return bgp_path_why_unusable(path);
    if (best->group->source->kind == SOURCE_OWN || bgp_path_outclasses(table, best, path))
        return bgp_paths_explain(table, best, path);
    bgp_entry_rank(table, entry, 1, &ranking);
    size_t count = choose(speaker, &ranking, choices), place = 0;
    while (place < count && choices[place].path != path)
        place++;
    if (place < count && !choices[place].preference)
        return why_overruled(table, entry);
    if (place < count)
        return "an equal path leads the same way, or max-paths of them are in use";
    /* A full ranking may have left out some of the first tier. */
    return (count == PATHS_PER_PREFIX_MAX ? bgp_paths_explain : bgp_paths_explain_tier)(table, best, path);
}
