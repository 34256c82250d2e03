#include "srv6d/proto/isis/routes.h"

#include "graph.h"

#define NONE UINT32_MAX

struct entry {
    struct hash_link link;
    struct isis_route told;
    uint32_t choice; /* its place in the running computation, or NONE */
};

/* One router's announcement of a prefix. */
struct offer {
    uint32_t vertex, metric;
    uint32_t next; /* for the same prefix, or NONE */
};

struct choice {
    struct entry *entry;
    uint32_t offers;
    uint32_t originator; /* the last router that announces it as its own, or NONE */
    bool is_own, only_locator, is_anycast;
    uint64_t distance;
    slot_set first_hops;
};

/* Of one topology. */
struct computation {
    struct isis_routes *routes;
    const struct isis_vantage *vantage;
    struct isis_graph graph;
    struct spf_reach *reach;
    VECTOR(struct offer) offers;
    VECTOR(struct choice) choices;
};

static struct entry *entry_of(struct hash_link *link)
{
    return caa_container_of(link, struct entry, link);
}

static struct entry *entry_get(struct isis_routes *routes, const struct ip_prefix *prefix)
{
    uint64_t hash = ip6_hash(prefix->length, &prefix->addr.v6);
    HASH_EACH_MATCH(link, &routes->table, hash)
        if (SAME(&entry_of(link)->told.prefix, prefix))
            return entry_of(link);
    struct entry *entry = NEW(struct entry);
    entry->told.prefix = *prefix;
    entry->choice = NONE;
    hash_insert(&routes->table, &entry->link, hash);
    hash_grow(&routes->table);
    return entry;
}

static bool has_path(const struct isis_route *route)
{
    return route->first_hops || route->repair.exists;
}

static void tell(struct isis_routes *routes, struct entry *entry, const struct isis_route *route, bool always)
{
    struct isis_route *told = &entry->told;
    bool same = told->first_hops == route->first_hops && told->metric == route->metric &&
                told->repair_metric == route->repair_metric && SAME(&told->repair, &route->repair);
    if ((same && !always) || (!has_path(told) && !has_path(route)))
        return;
    *told = *route;
    routes->changed(routes->context, told);
}

static bool is_routable(const struct ip_prefix *prefix)
{
    return !ip_is_link_local(&prefix->addr) && (ip_is_unicast(&prefix->addr) || prefix->length < 8);
}

static void add_offer(struct computation *run, uint32_t vertex, const struct isis_prefix *offered,
                      bool is_locator)
{
    const struct ip_prefix *prefix = &offered->prefix;
    bool is_ip6 = prefix->addr.family == FAMILY_IP6;
    if (offered->metric > ISIS_PATH_METRIC_MAX || !is_routable(prefix) ||
        (run->vantage->multi_topology && is_ip6 != (run->graph.topology == ISIS_MT_IP6)))
        return;
    struct entry *entry = entry_get(run->routes, prefix);
    if (entry->choice == NONE) {
        entry->choice = (uint32_t)run->choices.count;
        VECTOR_PUSH(
            &run->choices,
            (struct choice){.entry = entry, .offers = NONE, .originator = NONE, .only_locator = true});
    }
    struct choice *choice = &run->choices.items[entry->choice];
    choice->is_own |= vertex == run->graph.graph.root;
    choice->is_anycast |= offered->marked_anycast;
    if (!offered->readvertised) {
        choice->is_anycast |= choice->originator != NONE && choice->originator != vertex;
        choice->originator = vertex;
    }
    /* RFC 9352 5: a plain prefix comes before a locator. All of those are offered first. */
    choice->only_locator &= is_locator;
    if (!is_locator || choice->only_locator) {
        VECTOR_PUSH(&run->offers, (struct offer){vertex, offered->metric, choice->offers});
        choice->offers = (uint32_t)run->offers.count - 1;
    }
}

static void offer_prefixes(struct computation *run, uint32_t vertex, struct isis_content *content)
{
    VECTOR_EACH(entry, &content->prefixes)
        if (entry->topology == run->graph.topology)
            add_offer(run, vertex, entry, false);
}

static bool is_routed(const struct computation *run, const struct isis_locator *locator)
{
    return locator->topology == run->graph.topology && isis_algorithm_is_spf(locator->algorithm);
}

static void offer_locators(struct computation *run, uint32_t vertex, struct isis_content *content)
{
    VECTOR_EACH(locator, &content->locators)
        if (is_routed(run, locator))
            add_offer(run, vertex,
                      &(struct isis_prefix){.prefix = locator->prefix,
                                            .metric = locator->metric,
                                            .readvertised = locator->readvertised,
                                            .marked_anycast = locator->marked_anycast},
                      true);
}

/* A repair path cannot name a router by a locator that leads to another as well. */
static void mark_anycast(struct computation *run, uint32_t vertex, struct isis_content *content)
{
    (void)vertex;
    VECTOR_EACH(locator, &content->locators) {
        if (!is_routed(run, locator))
            continue;
        uint32_t choice = entry_get(run->routes, &locator->prefix)->choice;
        locator->anycast = choice == NONE || run->choices.items[choice].is_anycast;
    }
}

static void each_reached_router(struct computation *run,
                                void (*visit)(struct computation *, uint32_t, struct isis_content *))
{
    for (uint32_t i = 0; i < run->graph.count; i++) {
        const struct isis_vertex *vertex = &run->graph.vertices[i];
        if (run->reach[i].distance != SPF_INFINITE && !isis_id_is_pseudonode(vertex->id))
            for (uint32_t fragment = 0; fragment < vertex->fragment_count; fragment++)
                visit(run, i, &vertex->fragments[fragment]->content);
    }
}

struct nearest {
    uint64_t distance;
    slot_set first_hops;
    uint32_t vertex;
};

static struct nearest nearest_offer(const struct computation *run, const struct choice *choice,
                                    const struct spf_reach *reach)
{
    struct nearest best = {.distance = SPF_INFINITE};
    for (uint32_t i = choice->offers; i != NONE; i = run->offers.items[i].next) {
        const struct offer *offer = &run->offers.items[i];
        uint64_t distance = reach[offer->vertex].distance + offer->metric;
        if (distance < best.distance)
            best = (struct nearest){distance, 0, offer->vertex};
        if (distance == best.distance)
            best.first_hops |= reach[offer->vertex].first_hops;
    }
    return best;
}

/* RFC 5308 5 */
static uint32_t shown_metric(uint64_t distance)
{
    return distance < ISIS_PATH_METRIC_MAX ? (uint32_t)distance : ISIS_PATH_METRIC_MAX;
}

static slot_set with_next_hop(const struct computation *run, const struct choice *choice)
{
    return run->vantage->with_next_hop[family_index(choice->entry->told.prefix.addr.family)];
}

static void add_repair(const struct computation *run, const struct link_failure *failure,
                       const struct choice *choice, struct isis_route *route)
{
    struct nearest after = nearest_offer(run, choice, failure->after);
    if (after.distance == SPF_INFINITE)
        return;
    struct repair_path repair = {0};
    repair_find(failure, after.vertex, after.distance - choice->distance, &repair);
    slot_set usable = repair.segment_count ? run->vantage->with_next_hop[family_index(FAMILY_IP6)]
                                           : with_next_hop(run, choice);
    if (repair.exists && usable & slot_bit(repair.slot)) {
        route->repair = repair;
        route->repair_metric = shown_metric(after.distance);
    }
}

/* `failure` may be NULL. */
static void settle(struct computation *run, struct choice *choice, const struct link_failure *failure)
{
    struct isis_route route = {.prefix = choice->entry->told.prefix,
                               .first_hops = choice->first_hops,
                               .metric = shown_metric(choice->distance)};
    if (failure)
        add_repair(run, failure, choice, &route);
    tell(run->routes, choice->entry, &route, run->vantage->tell_all);
}

/* Settles the routes that have only one of these circuits each. */
static void protect(struct computation *run, slot_set circuits)
{
    uint32_t count = run->graph.count;
    struct spf_reach *to_root = memory_new(2 * sizeof(*to_root) * count), *after = to_root + count;
    struct link_failure failure = {&run->graph.graph, run->reach, to_root, after,
                                   memory_new(count * sizeof(uint32_t))};
    each_reached_router(run, mark_anycast);
    isis_graph_add_sids(&run->graph);
    spf_to_root(&run->graph.graph, to_root);
    for (unsigned slot = 0; slot < ISIS_CIRCUITS_MAX; slot++) {
        slot_set lost = slot_bit(slot);
        if (!(circuits & lost))
            continue;
        spf_from_root(&run->graph.graph, lost, after);
        VECTOR_EACH(choice, &run->choices)
            if (choice->first_hops == lost)
                settle(run, choice, &failure);
    }
    free(failure.path);
    free(to_root);
}

static void choose(struct computation *run)
{
    slot_set to_protect = 0;
    VECTOR_EACH(choice, &run->choices) {
        struct nearest best = nearest_offer(run, choice, run->reach);
        choice->distance = best.distance;
        choice->first_hops = choice->is_own ? 0 : best.first_hops & with_next_hop(run, choice);
        if (run->vantage->ti_lfa && choice->first_hops && !(choice->first_hops & (choice->first_hops - 1)))
            to_protect |= choice->first_hops;
        else
            settle(run, choice, NULL);
    }
    if (to_protect)
        protect(run, to_protect);
}

static void note_hops(const struct computation *run)
{
    for (uint32_t i = 0; i < run->graph.count; i++) {
        struct isis_lsp *lsp = run->graph.vertices[i].fragments[0];
        if (run->reach[i].distance != SPF_INFINITE && run->reach[i].hops < lsp->hops) {
            lsp->hops = (uint16_t)run->reach[i].hops;
            lsp->distance = shown_metric(run->reach[i].distance);
        }
    }
}

static void compute_topology(struct isis_routes *routes, const struct isis_database *database,
                             const struct isis_vantage *vantage, uint16_t topology)
{
    struct computation run = {.routes = routes, .vantage = vantage};
    if (isis_graph_build(&run.graph, database, vantage->id, topology, vantage->circuit_ids)) {
        run.reach = memory_new(run.graph.count * sizeof(*run.reach));
        spf_from_root(&run.graph.graph, 0, run.reach);
        note_hops(&run);
        each_reached_router(&run, offer_prefixes);
        each_reached_router(&run, offer_locators);
        choose(&run);
    }
    free(run.reach);
    VECTOR_FREE(&run.offers);
    VECTOR_FREE(&run.choices);
    isis_graph_free(&run.graph);
}

/* Ends a computation: what it did not come upon is gone. */
static void sweep(struct isis_routes *routes)
{
    for (struct hash_link *link = hash_next(&routes->table, NULL), *next; link; link = next) {
        struct entry *entry = entry_of(link);
        next = hash_next(&routes->table, link);
        if (entry->choice != NONE) {
            entry->choice = NONE;
            continue;
        }
        tell(routes, entry, &(struct isis_route){.prefix = entry->told.prefix}, false);
        hash_remove(&routes->table, link);
        free(entry);
    }
}

void isis_routes_init(struct isis_routes *routes, void (*changed)(void *, const struct isis_route *),
                      void *context)
{
    *routes = (struct isis_routes){.changed = changed, .context = context};
    hash_init(&routes->table, 64);
}

void isis_routes_compute(struct isis_routes *routes, const struct isis_database *database,
                         const struct isis_vantage *vantage)
{
    VECTOR_EACH(lsp, &database->lsps)
        (*lsp)->hops = ISIS_UNREACHED;
    if (vantage->multi_topology)
        compute_topology(routes, database, vantage, ISIS_MT_IP6);
    compute_topology(routes, database, vantage, ISIS_MT_STANDARD);
    sweep(routes);
}

bool isis_routes_lose(struct isis_routes *routes, unsigned slot)
{
    bool all_served = true;
    for (struct hash_link *link = NULL; (link = hash_next(&routes->table, link));) {
        struct isis_route route = entry_of(link)->told;
        bool had_path = has_path(&route);
        route.first_hops &= ~slot_bit(slot);
        if (route.repair.exists && route.repair.slot == slot)
            route.repair = (struct repair_path){0};
        all_served &= has_path(&route) || !had_path;
        tell(routes, entry_of(link), &route, false);
    }
    return all_served;
}

void isis_routes_free(struct isis_routes *routes)
{
    sweep(routes);
    hash_free(&routes->table);
}
