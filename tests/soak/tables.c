/* A router's tables, as its `show` commands list them, must not depend on how the network came to be as it
 * is. */
#include "../unit/sim_rig.h"
#include "../unit/snapshot_rig.h"
#include "soak.h"
#include "srv6d/command/field.h"

struct table {
    const char *command;
    const char *history[8]; /* the fields that tell of the past, and so may differ */
    bool needs_isis;
    bool asks_neighbors; /* a neighbor that has failed is asked again when it is wanted, as by this listing */
    const char *state; /* only items in this one count, since what is down stays listed with the neighbor that
                          it had */
};

static const struct table tables[] = {
    {"show isis", {"uptime_seconds", "last_error"}, .needs_isis = true, .state = "up"},
    {"show bfd", {"falls", "last_error"}, .state = "up"},
    {"show bgp", {"uptime_seconds", "last_reset", "notice"}, .state = "established"},
    {"show sids", .history = {"packets", "octets"}},
    {"show bgp routes", .history = {"sequence"}},
    {"show routes all", .asks_neighbors = true},
    /* The LSP of a router that is gone stays a while, and meanwhile a path to it is unused for another
       reason. */
    {"show policies", .history = {"packets", "bytes", "note", "unused"}},
    {"show isis algorithms", .needs_isis = true},
    {.command = "show evis"},
    {.command = "show segments"},
    {.command = "show vpws"},
    {"show macs", .history = {"age_seconds"}},
};

typedef VECTOR(char *) line_list;

static int compare_lines(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

/* These lists are sets, and come in the order in which their members were learned. */
static void sort_sets(json_t *item)
{
    static const char *const sets[] = {"floods", "aliases"};
    PLAN_EACH(name, sets, COUNT_OF(sets)) {
        json_t *members = json_object(), *member;
        size_t index;
        json_array_foreach(json_object_get(item, *name), index, member) {
            char *text = json_dumps(member, JSON_COMPACT | JSON_ENCODE_ANY);
            json_object_set_new(members, text,
                                json_integer(json_integer_value(json_object_get(members, text)) + 1));
            free(text);
        }
        char *sorted = json_dumps(members, JSON_COMPACT | JSON_SORT_KEYS);
        if (json_object_size(members))
            json_object_set_new(item, *name, json_loads(sorted, 0, NULL));
        free(sorted);
        json_decref(members);
    }
}

static void forget_history(json_t *item, const struct table *table)
{
    json_t *path;
    size_t index;
    for (const char *const *field = table->history; *field; field++) {
        json_object_del(item, *field);
        json_array_foreach(json_object_get(item, "paths"), index, path)
            json_object_del(path, *field);
    }
    json_array_foreach(json_object_get(item, "paths"), index, path)
        if (!strcmp(field_get_text(path, "liveness"), "down"))
            json_object_del(path, "liveness");
}

/* A switch's routers number their End.X SIDs as they hear each other. So the next hop stands in for that. */
static void name_lan_end_xs(const struct plan *plan, const struct sim *sim, char *line)
{
    PLAN_EACH(wire, plan->wires, plan->core_wire_count) {
        const struct plan_end *end = wire->ends;
        if (!leads_to_switch(wire) || !end->router->is_on)
            continue;
        VECTOR_EACH(each, &sim_router_named(sim, end->node)->node->router->sids) {
            const struct sid_config *sid = (*each)->config;
            if (sid->behavior != BEHAVIOR_END_X || strcmp(sid->port->name, end->device) != 0)
                continue;
            char old[16], new[16];
            snprintf(old, sizeof(old), ":%u:%x", end->router->locator, get16(&sid->address.bytes[6]));
            snprintf(new, sizeof(new), ":%u:x%03x", end->router->locator,
                     get16(&sid->nexthop.bytes[14]) >> 4);
            for (char *place = line; (place = strstr(place, old));)
                memcpy(place, new, strlen(old));
        }
    }
}

static line_list read_table(struct network *network, struct sim_router *router, const struct table *table)
{
    json_t *answer = rig_ask(router, "%s", table->command), *item;
    uint64_t *digest = &network->soak->totals->digest;
    line_list lines = {0};
    size_t index;
    if (strcmp(field_get_text(answer, "status"), "ok") != 0)
        network_fail(network, "%s does not answer '%s'", router->name, table->command);
    json_array_foreach(json_object_get(answer, "items"), index, item) {
        if (table->state && strcmp(field_get_text(item, "state"), table->state) != 0)
            continue;
        forget_history(item, table);
        sort_sets(item);
        VECTOR_PUSH(&lines, json_dumps(item, JSON_COMPACT));
        name_lan_end_xs(network->soak->plan, router->sim, lines.items[lines.count - 1]);
        *digest = hash_text(*digest, lines.items[lines.count - 1]);
    }
    json_decref(answer);
    if (lines.count)
        qsort(lines.items, lines.count, sizeof(*lines.items), compare_lines);
    return lines;
}

/* Writes the lines that only one of the two has, and frees both. */
static void write_difference(FILE *out, line_list *own, line_list *fresh)
{
    for (size_t i = 0, j = 0; i < own->count || j < fresh->count;) {
        int order = i == own->count ? 1 : j == fresh->count ? -1 : strcmp(own->items[i], fresh->items[j]);
        if (order)
            fprintf(out, "\n  %s %s",
                    order < 0 ? "extra:  " : "missing:", order < 0 ? own->items[i] : fresh->items[j]);
        if (order <= 0)
            free(own->items[i++]);
        if (order >= 0)
            free(fresh->items[j++]);
    }
    VECTOR_FREE(own);
    VECTOR_FREE(fresh);
}

static bool has_failed_neighbor(const line_list *lines)
{
    VECTOR_EACH(line, lines)
        if (strstr(*line, "the next hop does not answer"))
            return true;
    return false;
}

/* `what` is said of a difference between the router and its twin. */
static void compare_table(struct network *network, struct sim_router *router, struct sim_router *twin,
                          const struct table *table, const char *what)
{
    line_list own = read_table(network, router, table), wanted = read_table(network, twin, table);
    if (table->asks_neighbors && has_failed_neighbor(&own)) {
        VECTOR_EACH(line, &own)
            free(*line);
        VECTOR_FREE(&own);
        sim_wait(router->sim, SECOND);
        own = read_table(network, router, table);
    }
    char *difference;
    size_t length;
    FILE *out = memory_check(open_memstream(&difference, &length));
    write_difference(out, &own, &wanted);
    fclose(out);
    network->soak->totals->tables++;
    if (length) {
        record_line(network->soak, "ctl %s %s", router->name, table->command);
        network_fail(network, "'%s' on %s %s:%s", table->command, router->name, what, difference);
    }
    free(difference);
}

void tables_compare(struct network *network, struct network *fresh)
{
    const struct plan *plan = network->soak->plan;
    PLAN_EACH(table, tables, COUNT_OF(tables))
        PLAN_EACH(router, plan->routers, plan->router_count)
            if (router->is_on && !(table->needs_isis && router->ce_of))
                compare_table(network, network_router(network, router), network_router(fresh, router), table,
                              "differs from a fresh start");
}

void tables_compare_replica(struct network *network, struct network *fresh)
{
    const struct plan *plan = network->soak->plan;
    struct problem problem;
    size_t running = 0;
    PLAN_EACH(router, plan->routers, plan->router_count)
        running += router->is_on;
    if (!running)
        return;
    struct rig_replica replica = rig_replicate(network->sim, network->soak->seed);
    if (!replica.sim || !sim_settle(replica.sim, &problem))
        network_fail(network, "its snapshots %s", replica.sim ? "do not settle" : "are refused");
    PLAN_EACH(table, tables, COUNT_OF(tables))
        PLAN_EACH(router, plan->routers, plan->router_count)
            if (router->is_on && !(table->needs_isis && router->ce_of))
                compare_table(network, sim_router_named(replica.sim, router->name),
                              network_router(fresh, router), table,
                              "differs when it is started from snapshots");
    rig_replica_free(&replica);
}
