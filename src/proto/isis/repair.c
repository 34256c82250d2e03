/*
 * RFC 9855's P and Q spaces come from one test. A router A of the post-convergence path sends a packet for a
 * later point X along paths that all avoid this router, S, if
 *
 *     after(X) - after(A)  <  distance(A, S) + before(X)
 *
 * that is, if X's detour is less than A's round trip. So one SPF toward S serves all destinations.
 */
#include "srv6d/proto/isis/repair.h"
#include "srv6d/packet/csid.h"

/* The routers of the post-convergence path, from the first hop on, and the repair list so far. */
struct walk {
    const struct isis_failure *failure;
    const uint32_t *path;
    size_t length;
    uint64_t detour; /* of the prefix */
    const struct isis_sid *sids[ISIS_REPAIR_SEGMENTS_MAX];
    uint32_t owners[ISIS_REPAIR_SEGMENTS_MAX]; /* their vertices */
    size_t sid_count;
    bool defers_usd; /* the next segment may leave our header to a later one */
};

static uint64_t round_trip(const struct walk *walk, size_t at)
{
    return walk->failure->after[walk->path[at]].distance + walk->failure->to_root[walk->path[at]].distance;
}

static bool is_in_p_space(const struct walk *walk, size_t of, size_t at)
{
    const struct isis_failure *failure = walk->failure;
    return failure->after[walk->path[at]].distance - failure->before[walk->path[at]].distance <
           round_trip(walk, of);
}

static bool is_in_q_space(const struct walk *walk, size_t at)
{
    return at == walk->length - 1 || walk->detour < round_trip(walk, at);
}

/* A SID's flavors, or -1 if it has another behavior or is REPLACE-CSID, which cannot stand alone in a list.
 */
static int flavors_of(const struct isis_sid *sid, enum behavior behavior)
{
    for (unsigned flavors = 0; flavors < FLAVOR_REPLACE_CSID; flavors++)
        if (behavior_code_point(behavior, flavors) == sid->code_point)
            return (int)flavors;
    return -1;
}

static int end_or_end_x_flavors(const struct isis_sid *sid)
{
    int flavors = flavors_of(sid, BEHAVIOR_END);
    return flavors < 0 ? flavors_of(sid, BEHAVIOR_END_X) : flavors;
}

/* The last segment must take our header off again. `at` is where this one leaves the packet. */
static bool can_serve(const struct walk *walk, const struct isis_sid *sid, enum behavior behavior, size_t at)
{
    int flavors = flavors_of(sid, behavior);
    return flavors >= 0 && isis_algorithm_is_spf(sid->algorithm) &&
           (flavors & FLAVOR_USD || walk->defers_usd || !is_in_q_space(walk, at));
}

static bool is_finished(const struct walk *walk, size_t at)
{
    return is_in_q_space(walk, at) &&
           (!walk->sid_count || end_or_end_x_flavors(walk->sids[walk->sid_count - 1]) & FLAVOR_USD);
}

static bool leads_here(const struct isis_graph *graph, const struct isis_locator *locator)
{
    return locator->topology == graph->topology && isis_algorithm_is_spf(locator->algorithm) &&
           locator->metric <= ISIS_PATH_METRIC_MAX && !locator->anycast && !locator->readvertised;
}

static const struct isis_sid *find_end(const struct walk *walk, size_t at)
{
    const struct isis_graph *graph = walk->failure->graph;
    const struct isis_vertex *vertex = &graph->vertices[walk->path[at]];
    for (uint32_t i = 0; i < vertex->fragment_count; i++)
        VECTOR_EACH(locator, &vertex->fragments[i]->content.locators)
            VECTOR_EACH(sid, &locator->sids)
                if (leads_here(graph, locator) && can_serve(walk, sid, BEHAVIOR_END, at))
                    return sid;
    return NULL;
}

/* RFC 9352 8: an End.X counts only inside a locator of its router. */
static bool is_located(const struct isis_graph *graph, uint32_t owner, const struct isis_sid *sid)
{
    const struct isis_vertex *vertex = &graph->vertices[owner];
    struct ip_addr address = ip_from6(&sid->address);
    for (uint32_t i = 0; i < vertex->fragment_count; i++)
        VECTOR_EACH(locator, &vertex->fragments[i]->content.locators)
            if (leads_here(graph, locator) && locator->algorithm == sid->algorithm &&
                prefix_contains(&locator->prefix, &address))
                return true;
    return false;
}

/* From the router at `at` to the next one, perhaps across a LAN. */
static const struct isis_sid *find_end_x(const struct walk *walk, size_t at)
{
    const struct isis_graph *graph = walk->failure->graph;
    const struct isis_edge *edge = walk->failure->after[walk->path[at + 1]].edge;
    isis_id lan_neighbor = 0;
    if (edge->from != walk->path[at]) {
        lan_neighbor = graph->vertices[edge->to].id;
        edge = walk->failure->after[edge->from].edge;
    }
    VECTOR_EACH(sid, &edge->link->sids)
        if (sid->lan_neighbor == lan_neighbor && can_serve(walk, sid, BEHAVIOR_END_X, at + 1) &&
            is_located(graph, walk->path[at], sid))
            return sid;
    return NULL;
}

/*
 * The segment that gets a packet furthest from `*at`, which it moves there. An End.X needs no End before it,
 * since its locator is routed (RFC 9855 7.2).
 */
static const struct isis_sid *next_segment(const struct walk *walk, size_t *at)
{
    const struct isis_sid *sid;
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
    const struct isis_sid *sid = NULL;
    for (size_t start = *at, try = 0; !sid && try < 2; try++) {
        *at = start;
        walk->defers_usd = try;
        sid = next_segment(walk, at);
    }
    if (!sid || walk->sid_count == ISIS_REPAIR_SEGMENTS_MAX)
        return false;
    /* An End.X leaves the packet one router beyond its own. */
    walk->owners[walk->sid_count] = walk->path[*at - (flavors_of(sid, BEHAVIOR_END_X) >= 0)];
    walk->sids[walk->sid_count++] = sid;
    return true;
}

static bool is_compressed(const struct isis_sid *sid, const struct isis_sid *like)
{
    int flavors = end_or_end_x_flavors(sid);
    struct isis_sid_structure parts = sid->structure;
    return flavors & FLAVOR_NEXT_CSID && parts.block && parts.block == like->structure.block && parts.node &&
           parts.node == like->structure.node && (!parts.function || parts.function == parts.node);
}

static void set_segments(const struct walk *walk, struct isis_repair *repair)
{
    bool compressed = walk->sid_count > 1;
    for (size_t i = 0; i < walk->sid_count; i++) {
        repair->segments[repair->segment_count++] = walk->sids[i]->address;
        compressed = compressed && is_compressed(walk->sids[i], walk->sids[0]);
    }
    if (compressed) {
        repair->block_length = walk->sids[0]->structure.block;
        repair->csid_length = walk->sids[0]->structure.node;
    }
}

/* FRR without an IPv4 router id has SIDs and no capability at all, so that says nothing of its limits. */
static struct isis_depths depths_of(const struct isis_graph *graph, uint32_t owner)
{
    const struct isis_vertex *vertex = &graph->vertices[owner];
    struct isis_depths found = {.segments_left = UINT8_MAX, .end_pop = UINT8_MAX, .end_d = UINT8_MAX};
    for (uint32_t i = 0; i < vertex->fragment_count; i++) {
        struct isis_depths depths = vertex->fragments[i]->content.depths;
        if (depths.announced && (!found.announced || (found.domain_wide && !depths.domain_wide)))
            found = depths;
    }
    return found;
}

/* How many addresses the first `count` segments take. */
static size_t packed_count(const struct isis_repair *repair, size_t count)
{
    struct ip6_addr packed[ISIS_REPAIR_SEGMENTS_MAX];
    return csid_compress(repair->segments, count, repair->csid_length ? COMPRESS_NEXT_CSID : COMPRESS_NO,
                         (struct csid_format){repair->block_length, repair->csid_length}, packed);
}

/* RFC 9352 4: can each segment's router take the SRH as it arrives there? The SRH is a reduced one. */
static bool is_within_depths(const struct walk *walk, const struct isis_repair *repair)
{
    size_t count = walk->sid_count, total = count > 1 ? packed_count(repair, count) : 1, listed = total - 1;
    for (size_t i = 0; listed && i < count; i++) {
        struct isis_depths most = depths_of(walk->failure->graph, walk->owners[i]);
        int flavors = end_or_end_x_flavors(walk->sids[i]);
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

void isis_repair_find(const struct isis_failure *failure, uint32_t vertex, uint64_t detour,
                      struct isis_repair *repair)
{
    const struct isis_graph *graph = failure->graph;
    uint32_t *path = failure->path + graph->count;
    const struct isis_edge *edge;
    do {
        edge = failure->after[vertex].edge;
        if (!isis_id_is_pseudonode(graph->vertices[vertex].id))
            *--path = vertex;
    } while ((vertex = edge->from) != graph->root);
    struct walk walk = {.failure = failure,
                        .path = path,
                        .length = (size_t)(failure->path + graph->count - path),
                        .detour = detour};
    for (size_t at = 0; !is_finished(&walk, at);)
        if (!add_segment(&walk, &at))
            return;
    struct isis_repair found = {.exists = true, .slot = (uint8_t)edge->slot};
    set_segments(&walk, &found);
    if (is_within_depths(&walk, &found))
        *repair = found;
}
