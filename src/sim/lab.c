/* Keeps the nodes of a simulated lab. */
#include "lab.h"

#include <libgen.h>
#include <math.h>

#include "bridge.h"
#include "site.h"
#include "srv6d/command/field.h"
#include "srv6d/lib/text.h"
#include "srv6d/os/process/log.h"
#include "srv6d/packet/address_text.h"

/* With no delay at all, a frame that goes round in a circle would stop the clock. */
#define DELAY_MIN (MILLISECOND / 1000)

enum {
    SAFE_LINE_SIZE = 4096
};

/* A config's errors, as they are written. */
struct complaints {
    FILE *out;
    char *text;
    size_t length;
};

static FILE *complaints_open(struct complaints *complaints)
{
    return complaints->out = memory_check(open_memstream(&complaints->text, &complaints->length));
}

/* Each line names the file as this machine does, since every node of a lab calls its own by the same name. */
static void complaints_print(struct complaints *complaints, const struct lab_node *node,
                             const struct binds *binds, bool failed)
{
    fclose(complaints->out);
    if (failed)
        log_error("the config of %s cannot be used", node->name);
    for (char *rest = complaints->text, *line; failed && (line = strsep(&rest, "\n")) && *line;) {
        char *path = strsep(&line, ":"), *source = line && *path == '/' ? binds_source_of(binds, path) : NULL;
        char safe[SAFE_LINE_SIZE];
        text_escape(safe, sizeof(safe), source ? source : path);
        fprintf(stderr, "%s%s%s\n", safe, line ? ":" : "", line ? line : "");
        free(source);
    }
    free(complaints->text);
}

struct lab_node *lab_find_node(const struct network *network, const char *name, struct problem *problem)
{
    struct near_miss miss = {.word = name};
    VECTOR_EACH(node, &network->nodes)
        if (!strcmp((*node)->name, name))
            return *node;
    VECTOR_EACH(node, &network->nodes)
        near_miss_offer(&miss, (*node)->name);
    if (miss.best)
        problem_set(problem, "there is no node '%.300s'; did you mean '%s'?", name, miss.best);
    else
        problem_set(problem, "there is no node '%.300s'", name);
    return NULL;
}

bool lab_set_power(struct network *network, struct lab_node *node, bool on)
{
    if (!node->router) {
        VECTOR_EACH(link, &network->sim->links)
            for (size_t i = 0; i < COUNT_OF((*link)->ends); i++)
                if (!strcmp((*link)->ends[i].node, node->name))
                    sim_end_set_power(&(*link)->ends[i], on);
        return true;
    }
    if (!on) {
        sim_router_power_off(node->router);
        return true;
    }
    struct complaints complaints;
    bool started = sim_router_power_on(node->router, complaints_open(&complaints));
    complaints_print(&complaints, node, &node->binds, !started);
    return started;
}

static void bind_config(struct binds *binds, const struct lab_node *node, const char *file)
{
    char *target = memory_copy_text(node->router->config.name), *source = memory_copy_text(file);
    binds_put(binds, target, source, NULL);
    if (node->has_no_folder)
        binds_put(binds, dirname(target), dirname(source), NULL);
    free(target);
    free(source);
}

bool lab_replace_config(struct lab_node *node, const char *file)
{
    bind_config(&node->binds, node, file);
    if (!node->router->node)
        return true;
    struct complaints complaints;
    bool reloaded = sim_router_reload(node->router, complaints_open(&complaints));
    complaints_print(&complaints, node, &node->binds, !reloaded);
    return reloaded;
}

struct config *lab_try_config(const struct lab_node *node, const char *file)
{
    struct binds binds;
    struct complaints complaints;
    struct config_source source = {node->router->config.name, .host_name = node->host_name,
                                   .files = &binds.files,
                                   .ignores_secrets = node->router->config.ignores_secrets};
    binds_init(&binds);
    VECTOR_EACH(bind, &node->binds.list)
        binds_put(&binds, bind->target, bind->source, bind->text);
    bind_config(&binds, node, file);
    struct config *config = config_read(&source, complaints_open(&complaints));
    complaints_print(&complaints, node, &binds, !config);
    binds_free(&binds);
    return config;
}

static void print_log(void *context __attribute__((unused)), const struct sim_router *router,
                      enum log_level level, const char *text)
{
    char safe[SAFE_LINE_SIZE];
    nanos time = router->sim->now - SIM_START;
    text_escape(safe, sizeof(safe), text);
    fprintf(stderr, "%4llu.%06llu %s: %s%s\n", (unsigned long long)(time / SECOND),
            (unsigned long long)(time % SECOND / (MILLISECOND / 1000)), router->name,
            level == LEVEL_ERROR ? "error: " : "", safe);
}

static const char *optional_text(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static bool is_of_kind(const json_t *node, const char *kind)
{
    return !strcmp(field_get_text(node, "kind"), kind);
}

static bool check_size(const json_t *lab, struct problem *problem)
{
    size_t index, routers = 0, links = json_array_size(json_object_get(lab, "links"));
    const json_t *node;
    json_array_foreach(json_object_get(lab, "nodes"), index, node)
        routers += is_of_kind(node, "srv6d");
    if (!routers)
        return problem_set(problem, "no node of the lab runs srv6d, so there is nothing to simulate");
    if (routers > NETWORK_ROUTERS_MAX)
        return problem_set(problem, "the lab has %zu routers, and the limit is %d", routers,
                           NETWORK_ROUTERS_MAX);
    return links <= NETWORK_LINKS_MAX ||
           problem_set(problem, "the lab has %zu links, and the limit is %d", links, NETWORK_LINKS_MAX);
}

static void add_link(struct sim *sim, const json_t *link)
{
    const json_t *ends = json_object_get(link, "ends"), *one = json_array_get(ends, 0),
                 *other = json_array_get(ends, 1);
    nanos delay = (nanos)llround(json_number_value(json_object_get(link, "delay_ms")) * MILLISECOND);
    sim_link_new(sim, optional_text(one, "node"), optional_text(one, "device"), optional_text(other, "node"),
                 optional_text(other, "device"), (unsigned)field_get_number(link, "mtu"),
                 delay > DELAY_MIN ? delay : DELAY_MIN);
}

static void add_node(struct network *network, const json_t *given)
{
    struct lab_node *node = NEW(struct lab_node);
    node->name = memory_copy_text(field_get_text(given, "name"));
    node->host_name = memory_copy_text(field_get_text(given, "hostname"));
    binds_init(&node->binds);
    VECTOR_PUSH(&network->nodes, node);
    if (is_of_kind(given, "bridge"))
        sim_bridge_new(network->sim, node->name);
    if (!is_of_kind(given, "srv6d"))
        return;
    size_t index;
    const json_t *bind;
    json_array_foreach(json_object_get(given, "binds"), index, bind) {
        binds_put(&node->binds, field_get_text(bind, "target"), optional_text(bind, "source"),
                  optional_text(bind, "text"));
    }
    node->router = sim_router_new(network->sim, node->name);
    node->router->config.files = &node->binds.files;
    node->router->config.host_name = node->host_name;
    node->router->has_state_directory = *field_get_text(json_object_get(given, "env"), "STATE_DIRECTORY");
    sim_router_set_config(node->router, field_get_text(given, "config"), NULL);
}

/* The routers made the links from `first` on, for devices that the lab does not have. */
static void note_loose_devices(struct network *network, size_t first)
{
    const struct sim *sim = network->sim;
    if (first == sim->links.count)
        return;
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    fprintf(out, "devices with no link, taken to be up with MTU %d:", SIM_MTU_DEFAULT);
    for (size_t i = first; i < sim->links.count; i++)
        fprintf(out, "%s %s:%s", i > first ? "," : "", sim->links.items[i]->ends->node,
                sim->links.items[i]->ends->device);
    fclose(out);
    json_array_append_new(network->unmodelled, string_json(memory_check(text)));
    free(text);
}

static void note_host(struct network *network, const struct sim_site *site)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    fprintf(out, "site %s:%s has a stand-in host", site->router->name, site->port);
    VECTOR_EACH(address, &site->addresses)
        fprintf(out, "%s %s", address == site->addresses.items ? " at" : ",", prefix_text(address).text);
    fclose(out);
    json_array_append_new(network->unmodelled, string_json(memory_check(text)));
    free(text);
}

bool lab_start(struct network *network)
{
    size_t wired = network->sim->links.count;
    bool started = true;
    VECTOR_EACH(each, &network->nodes) {
        struct lab_node *node = *each;
        if (!node->router)
            continue;
        started &= lab_set_power(network, node, true);
        if (!binds_find(&node->binds, node->router->config.name))
            json_array_append_new(network->unmodelled,
                                  json_sprintf("no bind holds the config of %s, so it is this machine's %s",
                                               node->name, node->router->config.name));
    }
    if (!started)
        return false;
    note_loose_devices(network, wired);
    sim_wait(network->sim, 0); /* for the sites to get their hosts */
    VECTOR_EACH(site, &network->sim->sites)
        if ((*site)->host)
            note_host(network, *site);
    return true;
}

struct network *lab_wire(const json_t *lab, uint64_t seed, bool shows_logs)
{
    struct problem problem;
    if (!check_size(lab, &problem)) {
        log_error("%s", problem.text);
        return NULL;
    }
    struct network *network = NEW(struct network);
    size_t index;
    const json_t *item;
    network->sim = sim_new(seed, (struct sim_observer){.log = shows_logs ? print_log : NULL});
    network->unmodelled = json_deep_copy(json_object_get(lab, "unmodelled"));
    json_array_foreach(json_object_get(lab, "links"), index, item) {
        add_link(network->sim, item);
    }
    json_array_foreach(json_object_get(lab, "nodes"), index, item) {
        add_node(network, item);
    }
    return network;
}

struct network *sim_network_new(const json_t *lab, uint64_t seed, bool shows_logs)
{
    struct network *network = lab_wire(lab, seed, shows_logs);
    if (!network || lab_start(network))
        return network;
    sim_network_free(network);
    return NULL;
}

void sim_network_free(struct network *network)
{
    sim_free(network->sim);
    if (network->originals)
        network->free_originals(network->originals);
    VECTOR_EACH(node, &network->nodes) {
        binds_free(&(*node)->binds);
        free((*node)->host_name);
        free((*node)->name);
        free(*node);
    }
    VECTOR_FREE(&network->nodes);
    json_decref(network->unmodelled);
    free(network);
}

const json_t *sim_network_unmodelled(const struct network *network)
{
    return network->unmodelled;
}
