/* From a path's objective to its best paths, and from those to a list that the routers can take. */
#include "srv6d/rib/link_state/dynamic_path.h"

#include "segment_search.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/rib/link_state/constraints.h"

enum {
    TREES_HELD_MAX = 32,
    BARRED_MAX = 8
};

_Static_assert((int)POLICY_AFFINITY_MAX == (int)AFFINITY_MAX, "a policy must be able to name each affinity");

/* The best paths from the root, for a metric and the affinities that are excluded. */
struct held_tree {
    const struct sr_area *area;
    struct link_constraints constraints;
    uint32_t *costs;
    uint64_t *distances;
};

struct path_computer {
    const struct sr_database *database;
    struct distance_cache plain[SR_AREAS_MAX];
    VECTOR(struct held_tree) trees;
    size_t work;
};

struct question {
    struct path_computer *computer;
    const struct policy_path_config *objective;
    const struct sr_router *endpoint;
    const struct graph *graph;
    struct link_constraints constraints;
    bool *avoided, *barred;
    bool avoids_any;
};

struct path_computer *path_computer_new(const struct sr_database *database)
{
    struct path_computer *computer = NEW(struct path_computer);
    computer->database = database;
    return computer;
}

static void forget_trees(struct path_computer *computer)
{
    VECTOR_EACH(tree, &computer->trees) {
        free(tree->costs);
        free(tree->distances);
    }
    VECTOR_FREE(&computer->trees);
}

void path_computer_free(struct path_computer *computer)
{
    if (!computer)
        return;
    forget_trees(computer);
    for (size_t i = 0; i < SR_AREAS_MAX; i++)
        distance_cache_free(&computer->plain[i]);
    free(computer);
}

size_t path_computer_work(const struct path_computer *computer)
{
    size_t work = computer->work;
    for (size_t i = 0; i < SR_AREAS_MAX; i++)
        work += computer->plain[i].work;
    return work;
}

/* Gives the distances, and fills `costs` unless that is NULL. */
static uint64_t *constrained_distances(const struct question *question, const bool *avoided, uint32_t *costs)
{
    const struct graph *graph = question->graph;
    struct graph view;
    graph_view(&view, graph, &question->constraints, avoided);
    uint64_t *distances = path_tree_distances(&view, graph->root);
    for (size_t i = 0; costs && i < graph->edges.count; i++)
        costs[i] = GRAPH_METRIC_UNUSABLE;
    for (size_t i = 0; costs && i < view.edges.count; i++)
        costs[view.edges.items[i].place] = view.edges.items[i].metric;
    graph_free(&view);
    question->computer->work += 2 * (size_t)graph->count;
    return distances;
}

static const struct held_tree *tree_for(const struct question *question)
{
    struct path_computer *computer = question->computer;
    VECTOR_EACH(tree, &computer->trees)
        if (tree->area == question->endpoint->area &&
            tree->constraints.metric == question->constraints.metric &&
            SAME(&tree->constraints.exclude, &question->constraints.exclude))
            return tree;
    if (computer->trees.count == TREES_HELD_MAX)
        forget_trees(computer);
    struct held_tree tree = {question->endpoint->area, question->constraints,
                             memory_new((question->graph->edges.count + 1) * sizeof(uint32_t)), NULL};
    tree.distances = constrained_distances(question, NULL, tree.costs);
    VECTOR_PUSH(&computer->trees, tree);
    return &computer->trees.items[computer->trees.count - 1];
}

/* A router that is not there is avoided already. */
static void add_constraint(struct question *question, const struct policy_constraint *constraint)
{
    const struct sr_area *area = question->endpoint->area;
    if (!constraint->node) {
        affinity_add(&question->constraints.exclude, constraint->affinity);
        return;
    }
    question->avoids_any = true;
    const struct sr_router *owner =
        constraint->address.family ? sr_owner(question->computer->database, &constraint->address) : NULL;
    sr_area_mark_named(area, owner ? owner->id : constraint->node, question->avoided);
}

static bool is_cut_off(const struct question *question)
{
    uint64_t *distances = constrained_distances(question, question->avoided, NULL);
    bool is_cut = distances[question->endpoint->vertex] == SPF_INFINITE;
    free(distances);
    return is_cut;
}

/* Takes the constraints one at a time, until no path is left. */
static bool blame_constraint(struct question *question, struct problem *problem)
{
    const char *endpoint = question->endpoint->name;
    const struct policy_path_config *objective = question->objective;
    question->constraints.exclude = (struct affinity_set){0};
    memset(question->avoided, 0, question->graph->count);
    if (is_cut_off(question))
        return problem_set(problem, "`metric %s` leaves no path to %s: each has a link that announces no %s",
                           policy_metric_names[objective->metric], endpoint,
                           objective->metric == POLICY_METRIC_DELAY ? "delay" : "usable metric");
    const struct policy_constraint *last = objective->constraints.items;
    for (add_constraint(question, last); !is_cut_off(question);)
        add_constraint(question, ++last);
    question->constraints.exclude = (struct affinity_set){0};
    memset(question->avoided, 0, question->graph->count);
    add_constraint(question, last);
    const char *others = is_cut_off(question) ? "" : ", with the constraints before it";
    if (last->node)
        return problem_set(problem, "`avoid %s` leaves no path to %s%s", last->node, endpoint, others);
    return problem_set(problem, "`exclude %u` leaves no path to %s%s", last->affinity, endpoint, others);
}

static bool is_compressed(const struct graph_sid *sid, struct csid_format format)
{
    return sid->flavors & FLAVOR_NEXT_CSID && sid->block_length && sid->block_length == format.block_length &&
           sid->node_length && sid->node_length == format.csid_length &&
           (!sid->function_length || sid->function_length == sid->node_length) &&
           csid_count(&sid->address, format) == 1U + !!sid->function_length;
}

/* The first NEXT-CSID SID gives the format, and those of any other stay whole. */
static void take_sids(const struct sr_database *database, const graph_sid_list *sids,
                      struct dynamic_path *path)
{
    struct segment_list *list = &path->list;
    *list = (struct segment_list){.segments = path->segments, .count = sids->count, .reduced = list->reduced};
    for (size_t i = 0; i < sids->count; i++) {
        const struct graph_sid *sid = sids->items[i];
        struct csid_format own = {sid->block_length, sid->node_length};
        path->segments[i] = sid->address;
        if (!list->compression && is_compressed(sid, own)) {
            list->compression = COMPRESS_NEXT_CSID;
            list->format = own;
        }
        if (!is_compressed(sid, list->format))
            list->plain |= 1U << i;
    }
    const struct sr_sid *last = sr_find_sid(database, &path->segments[list->count - 1]);
    path->last_locator = last ? last->locator : (struct ip_prefix){0};
}

/* A router that cannot take the list may still forward it, so the search goes on without its SIDs. */
static bool find_list(struct question *question, const struct path_tree *best, struct dynamic_path *path,
                      struct problem *problem)
{
    const struct sr_database *database = question->computer->database;
    const struct sr_router *endpoint = question->endpoint;
    struct segment_search search = {database, best, endpoint->vertex, question->barred,
                                    &question->computer->plain[endpoint->area - database->areas]};
    graph_sid_list sids = {0};
    bool found = false;
    memset(question->barred, 0, question->graph->count);
    problem_set(problem, "the routers on the best path to %s lack the SIDs to hold packets to it",
                endpoint->name);
    for (size_t tries = 0; !found && tries < BARRED_MAX && segment_search_run(&search, &sids); tries++) {
        if (sids.count > POLICY_SEGMENTS_MAX) {
            problem_set(problem, "the best path to %s needs %zu segments, and a list has at most %d",
                        endpoint->name, sids.count, POLICY_SEGMENTS_MAX);
            break;
        }
        take_sids(database, &sids, path);
        struct segment_list before_service = path->list;
        before_service.count -= !!path->last_locator.addr.family;
        struct depth_excess excess = sr_check_depths(database, &before_service, endpoint);
        found = !excess.router;
        if (excess.router && !tries)
            problem_set(problem, "the best path to %s needs a depth (%s) of %u at %s, which announces %u",
                        endpoint->name, excess.depth, excess.needed, excess.router->name, excess.announced);
        const struct sr_router *culprit = excess.router ? sr_router_in(endpoint->area, excess.router) : NULL;
        if (!culprit || culprit == endpoint)
            break;
        question->barred[culprit->vertex] = true;
    }
    VECTOR_FREE(&sids);
    return found;
}

/* Where one of the best paths passes no avoided router, the tree that all such policies share will do. */
static bool answer(struct question *question, struct dynamic_path *path, struct problem *problem)
{
    const struct held_tree *shared = tree_for(question);
    struct path_tree best = {question->graph, question->graph->root, shared->distances, shared->costs,
                             question->avoided};
    uint32_t target = question->endpoint->vertex;
    if (best.distances[target] == SPF_INFINITE)
        return blame_constraint(question, problem);
    bool found = find_list(question, &best, path, problem);
    if (found || !question->avoids_any)
        return found;
    uint64_t *distances = constrained_distances(question, question->avoided, NULL);
    best.distances = distances;
    found = distances[target] == SPF_INFINITE ? blame_constraint(question, problem)
                                              : find_list(question, &best, path, problem);
    free(distances);
    return found;
}

bool dynamic_path_compute(struct path_computer *computer, const struct policy_path_config *objective,
                          const struct ip_addr *endpoint, bool reduced, struct dynamic_path *path,
                          struct problem *problem)
{
    static const enum metric_type metrics[] = {[POLICY_METRIC_IGP] = METRIC_IGP,
                                               [POLICY_METRIC_DELAY] = METRIC_DELAY,
                                               [POLICY_METRIC_TE] = METRIC_TE};
    const struct sr_router *router = sr_owner(computer->database, endpoint);
    computer->work++;
    if (!router)
        return problem_set(problem, "no router in this one's IS-IS database has the endpoint %s",
                           ip_text(endpoint).text);
    if (!router->is_reached)
        return problem_set(problem, "IS-IS does not reach the endpoint, %s", router->name);
    const struct graph *graph = &router->area->graph;
    if (router->vertex == graph->root)
        return problem_set(problem, "the endpoint is this router");
    bool *flags = memory_new(2 * (size_t)graph->count);
    struct question question = {.computer = computer,
                                .objective = objective,
                                .endpoint = router,
                                .graph = graph,
                                .constraints = {.metric = metrics[objective->metric]},
                                .avoided = flags,
                                .barred = flags + graph->count};
    VECTOR_EACH(constraint, &objective->constraints)
        add_constraint(&question, constraint);
    path->list.reduced = reduced;
    bool found = answer(&question, path, problem);
    free(flags);
    return found;
}
