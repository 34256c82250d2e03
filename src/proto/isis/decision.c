/*
 * Routers that change their routes in the wrong order loop packets between them. So each waits by its
 * distance from the link that changed, as RFC 6976 orders them: a new link is taken up from its ends outward,
 * and a lost one is given up from afar inward, while the repair paths at its ends carry the traffic.
 */
#include "decision.h"

#include "crossing.h"

#define STEP (20 * MILLISECOND)
#define WAIT_MAX (300 * MILLISECOND)
#define PAUSE (2 * MILLISECOND)
#define PAUSE_PER_LSP (MILLISECOND / 100)

enum {
    ORDERED_HOPS = 5,
    /* The links of a longer list are not compared one by one. */
    COMPARED_LINKS_MAX = 256
};

/* To the nearer end of a link, which is the one where our packets would enter it. */
static unsigned hops_to(const struct isis *isis, const struct isis_database *database, isis_id one_end,
                        isis_id other_end)
{
    const struct isis_lsp *nearer = isis_database_find(database, one_end),
                          *other = isis_database_find(database, other_end);
    if (one_end == isis->id || other_end == isis->id)
        return 0;
    if (!nearer || nearer->hops == ISIS_UNREACHED ||
        (other && other->hops != ISIS_UNREACHED && other->distance < nearer->distance))
        nearer = other;
    return nearer && nearer->hops < ORDERED_HOPS ? nearer->hops : ORDERED_HOPS;
}

/* In every algorithm. Nothing says whether other affinities are better, so they count as worse. */
static bool serves_as_well(const struct link_attributes *one, const struct link_attributes *other)
{
    static const struct link_attributes none;
    one = one ? one : &none;
    other = other ? other : &none;
    return (!other->has_delay || (one->has_delay && one->delay <= other->delay)) &&
           (!other->has_te_metric || (one->has_te_metric && one->te_metric <= other->te_metric)) &&
           SAME(&one->affinities, &other->affinities);
}

static bool has_as_good(const struct isis_content *content, const struct isis_link *link)
{
    VECTOR_EACH(other, &content->links)
        if (other->neighbor == link->neighbor && other->topology == link->topology &&
            other->local_id == link->local_id && other->metric <= link->metric &&
            serves_as_well(other->attributes, link->attributes))
            return true;
    return false;
}

/* How far away the nearest link is that `content` has and `other` lacks or makes dearer. -1 with none. */
static int hops_to_difference(const struct isis *isis, const struct isis_database *database, isis_id node,
                              const struct isis_content *content, const struct isis_content *other)
{
    unsigned nearest = UINT16_MAX;
    VECTOR_EACH(link, &content->links) {
        if (content->links.count <= COMPARED_LINKS_MAX && has_as_good(other, link))
            continue;
        unsigned hops = hops_to(isis, database, node, link->neighbor);
        nearest = hops < nearest ? hops : nearest;
    }
    return nearest == UINT16_MAX ? -1 : (int)nearest;
}

static bool is_overloaded(const struct isis_lsp *lsp)
{
    return lsp && (isis_lsp_is_overloaded(lsp, ISIS_MT_STANDARD) || isis_lsp_is_overloaded(lsp, ISIS_MT_IP6));
}

/* This router's turn, in steps. -1 if no path between routers can have changed. */
static int turn_after(const struct isis *isis, const struct isis_database *database,
                      const struct isis_lsp *old, const struct isis_lsp *lsp)
{
    const struct isis_content *before = old ? &old->content : &(struct isis_content){0};
    isis_id node = isis_id_node(lsp->id);
    if (is_overloaded(old) != is_overloaded(lsp)) {
        int hops = (int)hops_to(isis, database, node, node);
        return is_overloaded(lsp) ? ORDERED_HOPS - hops : hops;
    }
    int lost = hops_to_difference(isis, database, node, before, &lsp->content);
    return lost >= 0 ? ORDERED_HOPS - lost : hops_to_difference(isis, database, node, &lsp->content, before);
}

static bool says_the_same(const struct isis_lsp *a, const struct isis_lsp *b)
{
    if (a->purged || b->purged || a->pdu[ISIS_LSP_FLAGS_AT] != b->pdu[ISIS_LSP_FLAGS_AT])
        return a->purged && b->purged;
    struct bytes first = isis_tlvs_unsigned(isis_lsp_tlvs(a)), second = isis_tlvs_unsigned(isis_lsp_tlvs(b));
    return first.length == second.length && !memcmp(first.data, second.data, first.length);
}

/* The two ends of a link tell of it at different times, so the turns count from the latest news. */
static void take_turn(struct isis *isis, int turn, nanos now)
{
    isis->spf_deadline = time_earlier(isis->spf_deadline, now + WAIT_MAX);
    nanos when = time_earlier(now + (nanos)turn * STEP, isis->spf_deadline);
    isis->spf_due = when > isis->spf_allowed ? when : isis->spf_allowed;
}

void isis_decision_schedule(struct isis *isis, nanos now)
{
    if (isis->spf_due == NEVER)
        take_turn(isis, 0, now);
}

static size_t count_unreachable(const struct isis_lsp *lsp)
{
    size_t count = 0;
    VECTOR_EACH(prefix, &lsp->content.prefixes)
        count += prefix->unreachable;
    return count;
}

void isis_decision_note(struct isis *isis, const struct isis_level *level, const struct isis_lsp *old,
                        const struct isis_lsp *lsp, nanos now)
{
    if (old && says_the_same(old, lsp))
        return;
    isis->statistics.lsp_changes++;
    if (isis->hooks.lsp_changed)
        isis->hooks.lsp_changed(isis->hooks.context, old, lsp);
    int turn = turn_after(isis, &level->database, old, lsp);
    /* A PE is gone, and its traffic is lost for as long as we wait. */
    if (isis_id_node(lsp->id) != isis->id && count_unreachable(lsp) > (old ? count_unreachable(old) : 0)) {
        isis->spf_deadline = now;
        turn = 0;
    }
    if (turn >= 0)
        take_turn(isis, turn, now);
    else if (isis->spf_due == NEVER) /* a change of prefixes may be the first sign of a lost link */
        take_turn(isis, ORDERED_HOPS, now);
}

void isis_decision_lose_circuit(struct isis *isis, const struct isis_circuit *circuit, nanos now)
{
    if (!isis_routes_lose(&isis->routes, circuit->slot))
        isis->spf_deadline = now;
    take_turn(isis, ORDERED_HOPS, now);
}

void isis_decide(struct isis *isis, nanos now)
{
    struct isis_spf_root root = {.id = isis->id,
                                 .multi_topology = isis_is_multi_topology(isis),
                                 .ti_lfa = isis->settings.ti_lfa,
                                 .protection = isis->settings.protection,
                                 .algorithms = isis->own.algorithms,
                                 .first_hops = isis_first_hops(isis),
                                 .summaries = isis->settings.summaries,
                                 .is_overloaded = isis_is_overloaded(isis, now),
                                 .publish_all = isis->next_hops_changed};
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        if (circuit->adjacency.state != ISIS_UP)
            continue;
        for (size_t family = 0; family < COUNT_OF(root.with_next_hop); family++)
            if (circuit->adjacency.next_hops[family].family)
                root.with_next_hop[family] |= slot_bit(circuit->slot);
    }
    size_t lsps = 0;
    ISIS_EACH_LEVEL(level, isis) {
        root.databases[level->number - 1] = &level->database;
        lsps += level->database.lsps.count;
    }
    struct algorithm_set joined[ISIS_LEVEL_COUNT] = {isis->routes.algorithms[0].joined,
                                                     isis->routes.algorithms[1].joined};
    isis_routes_compute(&isis->routes, &root);
    ISIS_EACH_LEVEL(level, isis)
        if (!SAME(&joined[level->number - 1], &isis_algorithms_at(isis, level)->joined))
            isis_origin_is_stale(isis);
    isis_cross_levels(isis, now);
    /* Our LSPs have had their part of this turn, so what SPF has changed in them waits for the next. */
    if (isis->origin_due <= now)
        isis->origin_due = now + 1;
    isis->next_hops_changed = false;
    isis->spf_due = isis->spf_deadline = NEVER;
    isis->spf_allowed = now + PAUSE + lsps * PAUSE_PER_LSP;
    isis->statistics.spf_runs++;
    isis->hooks.topology_changed(isis->hooks.context);
}
