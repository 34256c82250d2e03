#include "srv6d/proto/isis/routes.h"

#include "graph.h"

#define NONE UINT32_MAX

struct entry {
    struct hash_link link;
    struct isis_route published;
    uint32_t choice; /* its place in the running computation, or NONE */
    bool is_settled; /* by an earlier computation of this run, whose route is preferred */
};

/* One router's announcement of a prefix. */
struct advertisement {
    uint32_t vertex, metric;
    uint32_t next; /* for the same prefix, or NONE */
};

struct choice {
    struct entry *entry;
    uint32_t advertisements;
    uint32_t originator; /* the last router that announces it as its own, or NONE */
    bool is_own, only_locator, is_anycast;
    uint64_t distance;
    slot_set first_hops, protected_hop;
};

/*
 * RFC 5302 3.2: a route within level 1 is preferred to one of level 2, and that to one that was passed down
 * to level 1. So these are computed in turn, and each leaves alone the prefixes that an earlier one has
 * settled.
 */
struct preference {
    uint8_t level;
    bool is_down;
    bool follows_attached; /* it takes a default route to the nearest router that is attached */
};

/* Of one preference, topology and algorithm. */
struct computation {
    struct preference preference;
    struct isis_routes *routes;
    const struct isis_spf_root *root;
    struct isis_graph graph;
    struct spf_reach *reach;
    VECTOR(struct advertisement) advertisements;
    VECTOR(struct choice) choices;
    VECTOR(struct repair_target) targets; /* of the prefix that is being repaired */
};

static struct entry *entry_of(struct hash_link *link)
{
    return caa_container_of(link, struct entry, link);
}

static uint64_t hash_of(const struct ip_prefix *prefix)
{
    return ip6_hash(prefix->length, &prefix->addr.v6);
}

static struct entry *entry_find(const struct isis_routes *routes, const struct ip_prefix *prefix)
{
    uint64_t hash = hash_of(prefix);
    HASH_EACH_MATCH(link, &routes->table, hash)
        if (SAME(&entry_of(link)->published.prefix, prefix))
            return entry_of(link);
    return NULL;
}

const struct isis_route *isis_routes_find(const struct isis_routes *routes, const struct ip_prefix *prefix)
{
    const struct entry *entry = entry_find(routes, prefix);
    return entry && (entry->published.first_hops || entry->published.is_discard) ? &entry->published : NULL;
}

static struct entry *entry_get(struct isis_routes *routes, const struct ip_prefix *prefix)
{
    struct entry *entry = entry_find(routes, prefix);
    if (entry)
        return entry;
    entry = NEW(struct entry);
    entry->published.prefix = *prefix;
    entry->choice = NONE;
    hash_insert(&routes->table, &entry->link, hash_of(prefix));
    hash_grow(&routes->table);
    return entry;
}

static bool has_path(const struct isis_route *route)
{
    return route->first_hops || route->repair.exists || route->is_discard;
}

static void publish(struct isis_routes *routes, struct entry *entry, const struct isis_route *route,
                    bool always)
{
    struct isis_route *published = &entry->published;
    bool same = published->level == route->level && published->is_down == route->is_down &&
                published->is_discard == route->is_discard && published->first_hops == route->first_hops &&
                published->metric == route->metric && published->repair_metric == route->repair_metric &&
                SAME(&published->repair, &route->repair);
    if ((same && !always) || (!has_path(published) && !has_path(route)))
        return;
    *published = *route;
    routes->changed(routes->context, published);
}

static bool is_routable(const struct ip_prefix *prefix)
{
    return !ip_is_link_local(&prefix->addr) && (ip_is_unicast(&prefix->addr) || prefix->length < 8);
}

static void add_advertisement(struct computation *run, uint32_t vertex, const struct isis_prefix *advertised,
                              bool is_locator)
{
    const struct ip_prefix *prefix = &advertised->prefix;
    bool is_ip6 = prefix->addr.family == FAMILY_IP6;
    if (advertised->metric > ISIS_PATH_METRIC_MAX || !is_routable(prefix) ||
        (run->root->multi_topology && is_ip6 != (run->graph.topology == ISIS_MT_IP6)))
        return;
    /* What we pass on from the other level is no sign that we still reach it. */
    if ((advertised->is_down && run->preference.level == ISIS_LEVEL_1 && !run->preference.is_down) ||
        (advertised->readvertised && vertex == run->graph.graph.root))
        return;
    struct entry *entry = entry_get(run->routes, prefix);
    if (entry->choice == NONE) {
        entry->choice = (uint32_t)run->choices.count;
        VECTOR_PUSH(&run->choices,
                    (struct choice){
                        .entry = entry, .advertisements = NONE, .originator = NONE, .only_locator = true});
    }
    struct choice *choice = &run->choices.items[entry->choice];
    choice->is_own |= vertex == run->graph.graph.root;
    choice->is_anycast |= advertised->marked_anycast;
    if (!advertised->readvertised) {
        choice->is_anycast |= choice->originator != NONE && choice->originator != vertex;
        choice->originator = vertex;
    }
    /* RFC 9352 5: a plain prefix comes before a locator. All of those are advertised first. */
    choice->only_locator &= is_locator;
    if (!is_locator || choice->only_locator) {
        VECTOR_PUSH(&run->advertisements,
                    (struct advertisement){vertex, advertised->metric, choice->advertisements});
        choice->advertisements = (uint32_t)run->advertisements.count - 1;
    }
}

static void add_prefixes(struct computation *run, uint32_t vertex, struct isis_content *content)
{
    VECTOR_EACH(entry, &content->prefixes)
        if (entry->topology == run->graph.topology)
            add_advertisement(run, vertex, entry, false);
}

/* RFC 1142 7.2.9.1, RFC 1195 3.10.1 */
static void add_default_routes(struct computation *run)
{
    static const unsigned families[] = {FAMILY_IP4, FAMILY_IP6};
    for (uint32_t i = 0; i < run->graph.count; i++) {
        const struct graph_vertex *vertex = &run->graph.graph.vertices[i];
        if (i == run->graph.graph.root || run->reach[i].distance == SPF_INFINITE || vertex->is_lan ||
            vertex->overload ||
            !isis_lsp_is_attached(run->graph.vertices[i].fragments[0], run->graph.topology))
            continue;
        for (size_t k = 0; k < COUNT_OF(families); k++)
            add_advertisement(run, i, &(struct isis_prefix){.prefix.addr.family = families[k]}, false);
    }
}

static void add_locators(struct computation *run, uint32_t vertex, struct isis_content *content)
{
    VECTOR_EACH(locator, &content->locators)
        if (isis_graph_routes(&run->graph, locator))
            add_advertisement(run, vertex,
                              &(struct isis_prefix){.prefix = locator->prefix,
                                                    .metric = locator->metric,
                                                    .readvertised = locator->readvertised,
                                                    .is_down = locator->is_down,
                                                    .marked_anycast = locator->marked_anycast},
                              true);
}

/* A repair path cannot name a router by a locator that leads to another as well. */
static void mark_anycast(struct computation *run, uint32_t vertex, struct isis_content *content)
{
    (void)vertex;
    VECTOR_EACH(locator, &content->locators) {
        if (!isis_graph_routes(&run->graph, locator))
            continue;
        const struct entry *entry = entry_find(run->routes, &locator->prefix);
        locator->anycast = !entry || entry->choice == NONE || run->choices.items[entry->choice].is_anycast;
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

static void find_nearest(const struct computation *run, struct choice *choice)
{
    choice->distance = SPF_INFINITE;
    for (uint32_t i = choice->advertisements; i != NONE; i = run->advertisements.items[i].next) {
        const struct advertisement *advertisement = &run->advertisements.items[i];
        const struct spf_reach *reach = &run->reach[advertisement->vertex];
        uint64_t distance = reach->distance + advertisement->metric;
        if (distance < choice->distance) {
            choice->distance = distance;
            choice->first_hops = 0;
        }
        if (distance == choice->distance)
            choice->first_hops |= reach->first_hops;
    }
}

/* RFC 5308 5 */
static uint32_t shown_metric(uint64_t distance)
{
    return distance < ISIS_PATH_METRIC_MAX ? (uint32_t)distance : ISIS_PATH_METRIC_MAX;
}

static slot_set with_next_hop(const struct computation *run, const struct choice *choice)
{
    return run->root->with_next_hop[family_index(choice->entry->published.prefix.addr.family)];
}

static void add_repair(struct computation *run, struct repair_search *search, const struct choice *choice,
                       struct isis_route *route)
{
    struct repair_path repair = {0};
    run->targets.count = 0;
    for (uint32_t i = choice->advertisements; i != NONE; i = run->advertisements.items[i].next)
        VECTOR_PUSH(&run->targets, (struct repair_target){run->advertisements.items[i].vertex,
                                                          run->advertisements.items[i].metric});
    uint64_t distance =
        repair_find(search, choice->first_hops, run->targets.items, run->targets.count, &repair);
    slot_set usable = repair.segment_count ? run->root->with_next_hop[family_index(FAMILY_IP6)]
                                           : with_next_hop(run, choice);
    if (repair.exists && usable & slot_bit(repair.slot)) {
        route->repair = repair;
        route->repair_metric = shown_metric(distance);
    }
}

/* Publishes the route, with a repair path unless `search` is NULL. */
static void settle(struct computation *run, struct choice *choice, struct repair_search *search)
{
    struct isis_route route = {.prefix = choice->entry->published.prefix,
                               .first_hops = choice->first_hops,
                               .metric = shown_metric(choice->distance),
                               .level = run->preference.level,
                               .is_down = run->preference.is_down};
    if (search)
        add_repair(run, search, choice, &route);
    publish(run->routes, choice->entry, &route, run->root->publish_all);
}

/* Settles the routes whose protected hop is one of these. */
static void protect(struct computation *run, slot_set slots)
{
    each_reached_router(run, mark_anycast);
    isis_graph_add_sids(&run->graph);
    struct repair_search *search = repair_search_new(&run->graph.graph, run->root->protection);
    for (; slots; slots &= slots - 1)
        VECTOR_EACH(choice, &run->choices)
            if (choice->protected_hop == slot_lowest(slots))
                settle(run, choice, search);
    repair_search_free(search);
}

static void choose(struct computation *run)
{
    slot_set to_protect = 0;
    VECTOR_EACH(choice, &run->choices) {
        if (choice->entry->is_settled)
            continue;
        choice->entry->is_settled = true;
        find_nearest(run, choice);
        choice->first_hops &= choice->is_own ? 0 : with_next_hop(run, choice);
        if (run->root->ti_lfa)
            choice->protected_hop = repair_protected_hop(&run->graph.graph, choice->first_hops);
        to_protect |= choice->protected_hop;
        if (!choice->protected_hop)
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

/* On the computation's graph. */
static void compute(struct computation *run)
{
    run->reach = memory_new(run->graph.count * sizeof(*run->reach));
    spf_from_root(&run->graph.graph, NULL, run->reach);
    if (!run->graph.algorithm) {
        note_hops(run);
        each_reached_router(run, add_prefixes);
        if (run->preference.follows_attached)
            add_default_routes(run);
    }
    each_reached_router(run, add_locators);
    choose(run);
    VECTOR_EACH(choice, &run->choices)
        choice->entry->choice = NONE;
    free(run->reach);
    VECTOR_FREE(&run->advertisements);
    VECTOR_FREE(&run->choices);
    VECTOR_FREE(&run->targets);
}

static void compute_algorithms(const struct computation *plain, const struct isis_database *database)
{
    struct isis_algorithms *algorithms = &plain->routes->algorithms[plain->preference.level - 1];
    isis_algorithms_elect(algorithms, &plain->root->algorithms, database);
    for (size_t i = 0; i < algorithms->count; i++) {
        if (!algorithm_is_in(&algorithms->joined, algorithms->items[i].number))
            continue;
        struct computation run = {
            .preference = plain->preference, .routes = plain->routes, .root = plain->root};
        isis_graph_view(&run.graph, &plain->graph, &algorithms->items[i]);
        compute(&run);
        isis_graph_free(&run.graph);
    }
}

static void compute_topology(struct isis_routes *routes, const struct isis_spf_root *root,
                             struct preference preference, uint16_t topology)
{
    const struct isis_database *database = root->databases[preference.level - 1];
    struct computation run = {.preference = preference, .routes = routes, .root = root};
    if (isis_graph_build(&run.graph, database, root->id, topology, &root->first_hops)) {
        compute(&run);
        if (root->multi_topology == (topology == ISIS_MT_IP6))
            compute_algorithms(&run, database);
    }
    isis_graph_free(&run.graph);
}

/* Ends a run: what it did not come upon is gone. */
static void sweep(struct isis_routes *routes)
{
    for (struct hash_link *link = hash_next(&routes->table, NULL), *next; link; link = next) {
        struct entry *entry = entry_of(link);
        next = hash_next(&routes->table, link);
        if (entry->is_settled) {
            entry->is_settled = false;
            continue;
        }
        publish(routes, entry, &(struct isis_route){.prefix = entry->published.prefix}, false);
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

static void compute_level(struct isis_routes *routes, const struct isis_spf_root *root,
                          struct preference preference)
{
    VECTOR_EACH(lsp, &root->databases[preference.level - 1]->lsps)
        (*lsp)->hops = ISIS_UNREACHED;
    if (root->multi_topology)
        compute_topology(routes, root, preference, ISIS_MT_IP6);
    compute_topology(routes, root, preference, ISIS_MT_STANDARD);
}

/* Unless the prefix has a route. */
static void discard(struct isis_routes *routes, const struct ip_prefix *prefix, unsigned level,
                    uint32_t metric)
{
    struct entry *entry = is_routable(prefix) ? entry_get(routes, prefix) : NULL;
    if (!entry || entry->is_settled)
        return;
    entry->is_settled = true;
    publish(routes, entry,
            &(struct isis_route){
                .prefix = *prefix, .metric = metric, .level = (uint8_t)level, .is_discard = true},
            false);
}

/*
 * RFC 1195 3.2: what a summary draws and level 1 has no route for must not go back to level 2. The summary
 * costs what the nearest of its parts does. Those are all that is settled so far.
 */
static void add_summaries(struct isis_routes *routes, const struct isis_spf_root *root)
{
    VECTOR_EACH(summary, &root->summaries) {
        uint32_t lowest = UINT32_MAX;
        for (struct hash_link *link = NULL; (link = hash_next(&routes->table, link));) {
            const struct isis_route *part = &entry_of(link)->published;
            if (entry_of(link)->is_settled && part->first_hops && part->metric < lowest &&
                prefix_covers(summary, &part->prefix))
                lowest = part->metric;
        }
        if (lowest != UINT32_MAX)
            discard(routes, summary, ISIS_LEVEL_1, lowest ? lowest : 1);
    }
}

/* RFC 9929 5. No shorter route then stands in for the prefix, so whatever is resolved by it goes out of use.
 */
static void add_unreachable(struct isis_routes *routes, const struct isis_spf_root *root, unsigned level)
{
    isis_id node = 0;
    VECTOR_EACH(lsp, &root->databases[level - 1]->lsps) {
        if (!isis_lsp_is_of_reached_router(*lsp, &node) || node == root->id)
            continue;
        VECTOR_EACH(entry, &(*lsp)->content.prefixes)
            if (entry->unreachable)
                discard(routes, &entry->prefix, level, entry->metric);
        VECTOR_EACH(locator, &(*lsp)->content.locators)
            if (locator->unreachable)
                discard(routes, &locator->prefix, level, locator->metric);
    }
}

void isis_routes_compute(struct isis_routes *routes, const struct isis_spf_root *root)
{
    const struct isis_database *area = root->databases[0], *backbone = root->databases[1];
    memset(routes->algorithms, 0, sizeof(routes->algorithms));
    if (area)
        compute_level(routes, root, (struct preference){.level = ISIS_LEVEL_1});
    if (!root->is_overloaded)
        add_summaries(routes, root);
    if (backbone)
        compute_level(routes, root, (struct preference){.level = ISIS_LEVEL_2});
    if (area)
        compute_level(
            routes, root,
            (struct preference){ISIS_LEVEL_1, true, !backbone || !isis_database_is_attached(area, backbone)});
    for (unsigned level = ISIS_LEVEL_1; level <= ISIS_LEVEL_2; level++)
        if (root->databases[level - 1])
            add_unreachable(routes, root, level);
    sweep(routes);
}

bool isis_routes_lose(struct isis_routes *routes, unsigned slot)
{
    bool all_served = true;
    for (struct hash_link *link = NULL; (link = hash_next(&routes->table, link));) {
        struct isis_route route = entry_of(link)->published;
        bool had_path = has_path(&route);
        route.first_hops &= ~slot_bit(slot);
        if (route.repair.exists && route.repair.slot == slot)
            route.repair = (struct repair_path){0};
        all_served &= has_path(&route) || !had_path;
        publish(routes, entry_of(link), &route, false);
    }
    return all_served;
}

void isis_routes_withdraw(struct isis_routes *routes)
{
    sweep(routes);
}

void isis_routes_free(struct isis_routes *routes)
{
    sweep(routes);
    hash_free(&routes->table);
}
