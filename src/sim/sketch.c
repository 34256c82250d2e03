/* Decides what is in a picture. */
#include "sketch.h"

#include "bridge.h"
#include "site.h"
#include "srv6d/command/field.h"

enum {
    SITES_DRAWN_MAX = 16,
    PAIRS_DRAWN_MAX = 24
};

#define NOWHERE SIZE_MAX

static size_t find_exactly(const struct sketch *sketch, const char *name, size_t length)
{
    VECTOR_EACH(node, &sketch->nodes)
        if (!strncmp(node->name, name, length) && !node->name[length])
            return (size_t)(node - sketch->nodes.items);
    return NOWHERE;
}

/* A node, or a site, or else the site's router. */
static size_t find(const struct sketch *sketch, const char *name)
{
    size_t index = find_exactly(sketch, name, strlen(name));
    return index != NOWHERE ? index : find_exactly(sketch, name, strcspn(name, ":"));
}

static void mark_node(struct sketch *sketch, const char *name, enum mark mark, size_t number)
{
    size_t index = find(sketch, name);
    struct sketch_node *node = index == NOWHERE ? NULL : sketch->nodes.items + index;
    if (!node || node->mark >= mark)
        return;
    node->mark = mark;
    node->number = number;
}

static void add_node(struct sketch *sketch, const char *name, const char *label, enum shape shape)
{
    VECTOR_PUSH(&sketch->nodes,
                (struct sketch_node){memory_copy_text(name), memory_copy_text(label), .shape = shape});
}

static void add_link(struct sketch *sketch, const struct sim_link *link, size_t one, size_t other)
{
    bool is_changed = link->ends[0].loss || link->ends[1].loss;
    if (one != NOWHERE && other != NOWHERE && one != other)
        VECTOR_PUSH(&sketch->links,
                    (struct sketch_line){{one, other}, link, .mark = is_changed ? MARK_CHANGED : MARK_NONE});
}

static bool has_site(const struct sim_router *router)
{
    VECTOR_EACH(site, &router->sim->sites)
        if ((*site)->router == router)
            return true;
    return false;
}

static void add_network(struct sketch *sketch, const struct sim *sim)
{
    VECTOR_EACH(router, &sim->routers)
        add_node(sketch, (*router)->name, (*router)->name, has_site(*router) ? SHAPE_PE : SHAPE_ROUTER);
    VECTOR_EACH(bridge, &sim->bridges)
        add_node(sketch, (*bridge)->name, (*bridge)->name, SHAPE_BRIDGE);
    VECTOR_EACH(link, &sim->links)
        add_link(sketch, *link, find(sketch, (*link)->ends[0].node), find(sketch, (*link)->ends[1].node));
    if (sim->sites.count > SITES_DRAWN_MAX)
        return;
    VECTOR_EACH(each, &sim->sites) {
        const struct sim_site *site = *each;
        char *name = sim_text("%s:%s", site->router->name, site->port);
        add_node(sketch, name, site->port, SHAPE_SITE);
        add_link(sketch, site->end->link, site->router->index, sketch->nodes.count - 1);
        free(name);
    }
}

static void mark_link(struct sketch *sketch, const struct sim *sim, char *end_name, enum mark mark,
                      size_t number)
{
    const char *node = strsep(&end_name, ":");
    const struct sim_end *end = end_name ? sim_end_named(sim, node, end_name) : NULL;
    bool is_drawn = false;
    VECTOR_EACH(line, &sketch->links)
        if (end && line->link == end->link) {
            line->mark = mark;
            line->number = number;
            is_drawn = true;
        }
    if (!is_drawn)
        mark_node(sketch, node, MARK_CHANGED, number);
}

/* An event is `link VERB END`, `node VERB NAME`, or a word and then a node. */
static void mark_event(struct sketch *sketch, const struct sim *sim, const char *event, size_t number)
{
    char *copy = memory_copy_text(event), *rest = copy;
    const char *first = strsep(&rest, " "), *second = strsep(&rest, " ");
    char *third = strsep(&rest, " ");
    enum mark mark =
        second && (!strcmp(second, "down") || !strcmp(second, "silent")) ? MARK_FAILED : MARK_CHANGED;
    if (third && !strcmp(first, "link"))
        mark_link(sketch, sim, third, mark, number);
    else if (third && !strcmp(first, "node"))
        mark_node(sketch, third, mark, number);
    else if (second)
        mark_node(sketch, second, MARK_CHANGED, number);
    free(copy);
}

static void add_pair(struct sketch *sketch, const json_t *pair, enum mark mark)
{
    size_t one = find(sketch, field_get_text(pair, "from")), other = find(sketch, field_get_text(pair, "to"));
    if (one == NOWHERE || other == NOWHERE || one == other || sketch->pairs.count > PAIRS_DRAWN_MAX)
        return;
    VECTOR_EACH(line, &sketch->pairs)
        if (line->ends[0] == one && line->ends[1] == other && line->mark == mark)
            return;
    VECTOR_PUSH(&sketch->pairs, (struct sketch_line){{one, other}, .mark = mark});
}

static void count_at(const struct sketch *sketch, size_t *counts, const char *site)
{
    size_t index = find(sketch, site);
    if (index != NOWHERE)
        counts[index]++;
}

/* A site that is cut off is in a pair with every other of its service. So only those that are in the most of
 * a service's pairs are marked. */
static void mark_service(struct sketch *sketch, const json_t *pairs, enum mark mark, size_t *totals)
{
    size_t index, most = 0, *counts = memory_new(sketch->nodes.count * sizeof(*counts));
    const json_t *pair;
    json_array_foreach(pairs, index, pair) {
        count_at(sketch, counts, field_get_text(pair, "from"));
        count_at(sketch, counts, field_get_text(pair, "to"));
    }
    for (size_t i = 0; i < sketch->nodes.count; i++)
        most = counts[i] > most ? counts[i] : most;
    for (size_t i = 0; i < sketch->nodes.count; i++) {
        struct sketch_node *node = &sketch->nodes.items[i];
        if (2 * counts[i] <= most)
            continue;
        mark_node(sketch, node->name, mark, 0);
        totals[i] += counts[i];
        node->pairs = totals[i] > node->pairs ? totals[i] : node->pairs;
    }
    free(counts);
}

static void mark_pairs(struct sketch *sketch, const json_t *items, enum mark mark)
{
    size_t index, *totals = memory_new(sketch->nodes.count * sizeof(*totals));
    json_t *by_service = json_object(), *item;
    const char *service;
    json_array_foreach(items, index, item) {
        if (json_is_true(json_object_get(item, "own")))
            continue;
        add_pair(sketch, item, mark);
        field_append(by_service, field_get_text(item, "service"), json_incref(item));
        if (json_object_get(item, "kind"))
            mark_node(sketch, field_get_text(item, "node_name"), mark, 0);
    }
    json_object_foreach(by_service, service, item)
        mark_service(sketch, item, mark, totals);
    json_decref(by_service);
    free(totals);
}

struct sketch sketch_of(const struct network *network, const json_t *answer, size_t numbered)
{
    struct sketch sketch = {0};
    json_t *hurting = failures_that_hurt(answer), *item;
    size_t index;
    add_network(&sketch, network->sim);
    json_array_foreach(json_object_get(answer, "events"), index, item)
        mark_event(&sketch, network->sim, json_string_value(item), 0);
    json_array_foreach(hurting, index, item) {
        mark_event(&sketch, network->sim, field_get_text(item, "event"), index < numbered ? index + 1 : 0);
        mark_pairs(&sketch, json_object_get(item, "lost"), MARK_CUT);
    }
    mark_pairs(&sketch, json_object_get(answer, "gained"), MARK_GAINED);
    mark_pairs(&sketch, json_object_get(answer, "lost"), MARK_CUT);
    mark_pairs(&sketch, json_object_get(answer, "findings"), MARK_CUT);
    json_decref(hurting);
    if (sketch.pairs.count > PAIRS_DRAWN_MAX)
        sketch.pairs.count = 0;
    return sketch;
}

void sketch_free(struct sketch *sketch)
{
    VECTOR_EACH(node, &sketch->nodes) {
        free(node->name);
        free(node->label);
    }
    VECTOR_FREE(&sketch->nodes);
    VECTOR_FREE(&sketch->links);
    VECTOR_FREE(&sketch->pairs);
}
