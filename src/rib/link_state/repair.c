/*
 * RFC 9855's P and Q spaces come from one test. A router A of the post-convergence path sends a packet for a
 * later point X along paths that all avoid a hazard H, be it this router or something that has failed, if
 *
 *     after(X) - after(A)  <  distance(A, H) + distance(H, X)
 *
 * So one SPF toward each hazard and one from it serve all destinations.
 */
#include "srv6d/rib/link_state/repair.h"

#include "failure.h"
#include "srv6d/packet/csid.h"

enum {
    SCOPES_MAX = 5
};

struct repair_search {
    const struct graph *graph;
    enum protection protection;
    struct distances distances;
    slot_set protected;                  /* the first hop that `failures` are of */
    struct failure failures[SCOPES_MAX]; /* the widest first */
    size_t failure_count;
    uint32_t *path; /* room for one entry a vertex */
};

/* The routers of the post-convergence path, from the first hop on, and the repair list so far. */
struct walk {
    const struct graph *graph;
    const struct failure *failure;
    const uint32_t *path;
    size_t length;
    size_t first_in_q_space; /* from there on, plain routing takes a packet to the prefix */
    const struct graph_sid *sids[REPAIR_SEGMENTS_MAX];
    uint32_t owners[REPAIR_SEGMENTS_MAX]; /* their vertices */
    size_t sid_count;
    bool defers_usd; /* the next segment may leave our header to a later one */
};

static uint64_t distance_after(const struct walk *walk, size_t at)
{
    return walk->failure->after[walk->path[at]].distance;
}

static bool is_in_p_space(const struct walk *walk, size_t of, size_t at)
{
    uint64_t cost = distance_after(walk, at) - distance_after(walk, of);
    VECTOR_EACH(hazard, &walk->failure->hazards)
        if (cost >= hazard->to[walk->path[of]] + hazard->metric + hazard->from[walk->path[at]])
            return false;
    return true;
}

/* `distance` is the prefix's, after the failure. */
static void find_q_space(struct walk *walk, const struct repair_target *targets, size_t target_count,
                         uint64_t distance)
{
    VECTOR_EACH(hazard, &walk->failure->hazards) {
        uint64_t beyond = SPF_INFINITE;
        for (size_t i = 0; i < target_count; i++)
            if (hazard->from[targets[i].vertex] + targets[i].metric < beyond)
                beyond = hazard->from[targets[i].vertex] + targets[i].metric;
        size_t at = walk->length - 1;
        while (at > walk->first_in_q_space && distance - distance_after(walk, at - 1) <
                                                  hazard->to[walk->path[at - 1]] + hazard->metric + beyond)
            at--;
        walk->first_in_q_space = at;
    }
}

static bool is_in_q_space(const struct walk *walk, size_t at)
{
    return at >= walk->first_in_q_space;
}

/*
 * REPLACE-CSID cannot stand alone in a list, and the last segment must take our header off again. `at` is
 * where this one leaves the packet.
 */
static bool can_serve(const struct walk *walk, const struct graph_sid *sid, size_t at)
{
    return !(sid->flavors & FLAVOR_REPLACE_CSID) &&
           (sid->flavors & FLAVOR_USD || walk->defers_usd || !is_in_q_space(walk, at));
}

static bool is_finished(const struct walk *walk, size_t at)
{
    return is_in_q_space(walk, at) &&
           (!walk->sid_count || walk->sids[walk->sid_count - 1]->flavors & FLAVOR_USD);
}

static const struct graph_sid *find_sid(const struct walk *walk, struct graph_sids list,
                                        uint32_t lan_neighbor, size_t at)
{
    for (uint32_t i = 0; i < list.count; i++) {
        const struct graph_sid *sid = &walk->graph->sids.items[list.first + i];
        if (sid->lan_neighbor == lan_neighbor && can_serve(walk, sid, at))
            return sid;
    }
    return NULL;
}

static const struct graph_sid *find_end(const struct walk *walk, size_t at)
{
    return find_sid(walk, walk->graph->vertices[walk->path[at]].ends, GRAPH_NO_VERTEX, at);
}

/* From the router at `at` to the next one, perhaps across a LAN. */
static const struct graph_sid *find_end_x(const struct walk *walk, size_t at)
{
    const struct graph_edge *edge = walk->failure->after[walk->path[at + 1]].edge;
    uint32_t lan_neighbor = GRAPH_NO_VERTEX;
    if (edge->from != walk->path[at]) {
        lan_neighbor = edge->to;
        edge = walk->failure->after[edge->from].edge;
    }
    const struct graph_sid *sid = find_sid(walk, edge->end_xs, lan_neighbor, at + 1);
    /* A link with many SIDs may be announced in parts, each of which is an edge. */
    GRAPH_EACH_OUT(part, walk->graph, edge->from)
        if (!sid && edge->id && part->id == edge->id && part->to == edge->to)
            sid = find_sid(walk, part->end_xs, lan_neighbor, at + 1);
    return sid;
}

/*
 * The segment that gets a packet furthest from `*at`, which it moves there. An End.X needs no End before it,
 * since its locator is routed (RFC 9855 7.2).
 */
static const struct graph_sid *next_segment(const struct walk *walk, size_t *at)
{
    const struct graph_sid *sid;
    size_t start = *at, last = start;
    if (!walk->defers_usd && is_in_q_space(walk, start) && (sid = find_end(walk, start)))
        return sid;
    while (last + 1 < walk->length && is_in_p_space(walk, start, last + 1)) {
        *at = ++last;
        if (is_in_q_space(walk, last) && (sid = find_end(walk, last)))
            return sid;
    }
    for (size_t p = last + 1; p-- > start;) {
        *at = p + 1;
        if (p + 1 < walk->length && (sid = find_end_x(walk, p)))
            return sid;
        *at = p;
        if (p > start && (sid = find_end(walk, p)))
            return sid;
    }
    return NULL;
}

/* Linux's SIDs have no USD, so a list that would end with one goes on to a router whose SIDs do. */
static bool add_segment(struct walk *walk, size_t *at)
{
    const struct graph_sid *sid = NULL;
    for (size_t start = *at, try = 0; !sid && try < 2; try++) {
        *at = start;
        walk->defers_usd = try;
        sid = next_segment(walk, at);
    }
    if (!sid || walk->sid_count == REPAIR_SEGMENTS_MAX)
        return false;
    /* An End.X leaves the packet one router beyond its own. */
    walk->owners[walk->sid_count] = walk->path[*at - (sid->behavior == BEHAVIOR_END_X)];
    walk->sids[walk->sid_count++] = sid;
    return true;
}

static bool is_compressed(const struct graph_sid *sid, const struct graph_sid *like)
{
    return sid->flavors & FLAVOR_NEXT_CSID && sid->block_length && sid->block_length == like->block_length &&
           sid->node_length && sid->node_length == like->node_length &&
           (!sid->function_length || sid->function_length == sid->node_length);
}

static void set_segments(const struct walk *walk, struct repair_path *repair)
{
    bool compressed = walk->sid_count > 1;
    for (size_t i = 0; i < walk->sid_count; i++) {
        repair->segments[repair->segment_count++] = walk->sids[i]->address;
        compressed = compressed && is_compressed(walk->sids[i], walk->sids[0]);
    }
    if (compressed) {
        repair->block_length = walk->sids[0]->block_length;
        repair->csid_length = walk->sids[0]->node_length;
    }
}

/* How many addresses the first `count` segments take. */
static size_t packed_count(const struct repair_path *repair, size_t count)
{
    struct ip6_addr packed[REPAIR_SEGMENTS_MAX];
    return csid_compress(repair->segments, count, repair->csid_length ? COMPRESS_NEXT_CSID : COMPRESS_NO,
                         (struct csid_format){repair->block_length, repair->csid_length}, packed);
}

/* RFC 9352 4: can each segment's router take the SRH as it arrives there? The SRH is a reduced one. */
static bool is_within_depths(const struct walk *walk, const struct repair_path *repair)
{
    size_t count = walk->sid_count, total = count > 1 ? packed_count(repair, count) : 1, listed = total - 1;
    for (size_t i = 0; listed && i < count; i++) {
        struct graph_depths most = walk->graph->vertices[walk->owners[i]].depths;
        unsigned flavors = walk->sids[i]->flavors;
        size_t left = total - packed_count(repair, i + 1);
        bool is_last = i + 1 == count;
        bool pops = is_last ? flavors & FLAVOR_USP
                            : flavors & FLAVOR_PSP && left == 1 && packed_count(repair, i + 2) == total;
        if (left > most.segments_left || (pops && listed > most.end_pop) ||
            (is_last && !pops && listed > most.end_d))
            return false;
        if (pops)
            listed = 0;
    }
    return true;
}

static const struct repair_target *nearest_target(const struct spf_reach *after,
                                                  const struct repair_target *targets, size_t count)
{
    const struct repair_target *nearest = targets;
    for (const struct repair_target *target = targets; target < targets + count; target++)
        if (after[target->vertex].distance + target->metric <
            after[nearest->vertex].distance + nearest->metric)
            nearest = target;
    return nearest;
}

static uint64_t repair_failure(const struct repair_search *search, const struct failure *failure,
                               const struct repair_target *targets, size_t target_count,
                               struct repair_path *repair)
{
    const struct graph *graph = search->graph;
    const struct repair_target *target = nearest_target(failure->after, targets, target_count);
    uint32_t vertex = target->vertex, *path = search->path + graph->count;
    uint64_t distance = failure->after[vertex].distance + target->metric;
    if (distance >= SPF_INFINITE || vertex == graph->root)
        return SPF_INFINITE;
    const struct graph_edge *edge;
    do {
        edge = failure->after[vertex].edge;
        if (!graph->vertices[vertex].is_lan)
            *--path = vertex;
    } while ((vertex = edge->from) != graph->root);
    struct walk walk = {graph, failure, path, .length = (size_t)(search->path + graph->count - path)};
    find_q_space(&walk, targets, target_count, distance);
    for (size_t at = 0; !is_finished(&walk, at);)
        if (!add_segment(&walk, &at))
            return SPF_INFINITE;
    struct repair_path found = {.exists = true, .slot = (uint8_t)edge->slot};
    set_segments(&walk, &found);
    if (!is_within_depths(&walk, &found))
        return SPF_INFINITE;
    *repair = found;
    return distance;
}

static void forget_failures(struct repair_search *search)
{
    while (search->failure_count)
        failure_free(&search->failures[--search->failure_count]);
    distances_forget(&search->distances);
}

static void add_failure(struct repair_search *search, const struct graph_edge *link, unsigned scope)
{
    failure_init(&search->failures[search->failure_count++], search->graph, link, scope);
}

static void add_failures(struct repair_search *search, const struct graph_edge *link)
{
    unsigned lan = search->graph->vertices[link->to].is_lan ? FAILS_LAN : 0;
    if (search->protection == PROTECT_SRLG && link->attributes && link->attributes->srlgs.count) {
        add_failure(search, link, lan | FAILS_SRLG | FAILS_NODE);
        add_failure(search, link, lan | FAILS_SRLG);
    }
    if (search->protection != PROTECT_LINK)
        add_failure(search, link, lan | FAILS_NODE);
    if (lan)
        add_failure(search, link, lan);
    add_failure(search, link, 0);
}

static void turn_to(struct repair_search *search, slot_set first_hop)
{
    if (search->protected == first_hop)
        return;
    forget_failures(search);
    search->protected = first_hop;
    GRAPH_EACH_OUT(edge, search->graph, search->graph->root)
        if (slot_bit(edge->slot) == first_hop && !search->failure_count)
            add_failures(search, edge);
}

slot_set repair_protected_hop(const struct graph *graph, slot_set first_hops)
{
    const struct graph_edge *first = NULL;
    if (first_hops == slot_lowest(first_hops))
        return first_hops;
    GRAPH_EACH_OUT(edge, graph, graph->root)
        if (first_hops & slot_bit(edge->slot) &&
            (!first || (edge->id == first->id ? graph_neighbor(graph, edge) < graph_neighbor(graph, first)
                                              : edge->id < first->id)))
            first = edge;
    return first ? slot_bit(first->slot) : slot_lowest(first_hops);
}

uint64_t repair_find(struct repair_search *search, slot_set first_hops, const struct repair_target *targets,
                     size_t target_count, struct repair_path *repair)
{
    uint64_t distance = SPF_INFINITE;
    turn_to(search, repair_protected_hop(search->graph, first_hops));
    for (size_t i = 0; i < search->failure_count && distance == SPF_INFINITE; i++) {
        struct failure *failure = &search->failures[i];
        if (first_hops & ~failure->lost)
            continue;
        failure_study(failure, &search->distances);
        distance = repair_failure(search, failure, targets, target_count, repair);
    }
    return distance;
}

struct repair_search *repair_search_new(const struct graph *graph, enum protection protection)
{
    struct repair_search *search = NEW(struct repair_search);
    search->graph = graph;
    search->protection = protection;
    search->path = memory_new(graph->count * sizeof(*search->path));
    distances_init(&search->distances, graph);
    return search;
}

void repair_search_free(struct repair_search *search)
{
    forget_failures(search);
    distances_free(&search->distances);
    free(search->path);
    free(search);
}
