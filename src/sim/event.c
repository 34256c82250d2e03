/* Carries out one line of a script. */
#include "event.h"

#include <math.h>

#include "site.h"
#include "srv6d/config/syntax/word_cursor.h"
#include "srv6d/lib/text.h"

enum {
    LINK_MTU_MIN = 68,
    LINK_MTU_MAX = 65535
};

static void know_device(struct stage *stage, const char *node, const char *device)
{
    if (!json_object_get(stage->devices, node))
        json_object_set_new(stage->devices, node, json_object());
    json_object_set_new(json_object_get(stage->devices, node), device, json_true());
}

void stage_open(struct stage *stage, struct network *network, bool json, bool has_stdin)
{
    *stage = (struct stage){network, {.json = json, .has_stdin = has_stdin}, json_object()};
    VECTOR_EACH(link, &network->sim->links)
        for (size_t i = 0; i < COUNT_OF((*link)->ends); i++)
            know_device(stage, (*link)->ends[i].node, (*link)->ends[i].device);
}

bool stage_close(struct stage *stage)
{
    json_decref(stage->devices);
    return console_end_streams(&stage->console, NULL);
}

/* Decimal digits with at most one point, up to `max`. The amount is that times `scale`. */
static bool take_decimal(struct word_cursor *cursor, const char *what, unsigned max, uint64_t scale,
                         uint64_t *amount)
{
    const char *word = word_take(cursor, what);
    if (!word)
        return false;
    char *end;
    double value = strtod(word, &end);
    if (end == word || *end || word[strspn(word, "0123456789.")] || value > max)
        return word_refuse(cursor, "is not %s from 0 to %u", what, max);
    *amount = (uint64_t)llround(value * (double)scale);
    return true;
}

static bool take_node(const struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    const char *name = word_take(cursor, "a node");
    event->node = name ? lab_find_node(stage->network, name, cursor->problem) : NULL;
    return event->node;
}

static bool take_router(const struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    return take_node(stage, cursor, event) &&
           (event->node->router || word_refuse(cursor, "does not run srv6d"));
}

/* A port's name is the likeliest slip, since `show ports` lists those first. */
static bool refuse_device(struct word_cursor *cursor, const struct sim_event *event, json_t *devices)
{
    const struct sim_router *router = event->node->router;
    const struct port_config *port =
        router ? config_find_port(router->node->router->config, event->device, NULL) : NULL;
    if (port && port->device)
        return word_refuse(cursor, "names a port; its device is %s:%s", router->name, port->device->name);
    struct near_miss miss = {.word = event->device};
    for (void *each = json_object_iter(devices); each; each = json_object_iter_next(devices, each))
        near_miss_offer(&miss, json_object_iter_key(each));
    problem_set(cursor->problem, "%s has no device '%.300s'", event->node->name, event->device);
    return word_suggest(cursor, miss.best);
}

static bool take_end(const struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    const char *word = word_take(cursor, "NODE:DEVICE"), *colon = word ? strchr(word, ':') : NULL;
    if (!colon)
        return word && word_refuse(cursor, "is not NODE:DEVICE");
    char *name = memory_check(strndup(word, (size_t)(colon - word)));
    event->node = lab_find_node(stage->network, name, cursor->problem);
    event->device = colon + 1;
    json_t *devices = json_object_get(stage->devices, name);
    free(name);
    return event->node && (json_object_get(devices, event->device) || refuse_device(cursor, event, devices));
}

static bool read_link(struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    static const char *const verbs[] = {[EVENT_LINK_DOWN] = "down",
                                        [EVENT_LINK_UP] = "up",
                                        [EVENT_LINK_SILENT] = "silent",
                                        [EVENT_LINK_LOSS] = "loss",
                                        [EVENT_LINK_MTU] = "mtu"};
    unsigned kind;
    uint32_t mtu = 0;
    if (!word_take_choice(cursor, CHOICES(verbs), &kind) || !take_end(stage, cursor, event))
        return false;
    event->kind = kind;
    if (kind == EVENT_LINK_LOSS)
        return take_decimal(cursor, "a percentage", 100, SIM_LOSS_SCALE / 100, &event->amount);
    if (kind == EVENT_LINK_MTU && !word_take_number(cursor, LINK_MTU_MIN, LINK_MTU_MAX, &mtu))
        return false;
    event->amount = mtu;
    return true;
}

static bool read_node(struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    static const char *const verbs[] = {[EVENT_NODE_DOWN] = "down", [EVENT_NODE_UP] = "up"};
    unsigned kind;
    if (!word_take_choice(cursor, CHOICES(verbs), &kind))
        return false;
    event->kind = kind;
    return take_node(stage, cursor, event);
}

static bool read_ctl(struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    if (!take_router(stage, cursor, event))
        return false;
    event->words = cursor->rest;
    if (!word_take(cursor, "a command"))
        return false;
    cursor->rest.count = 0;
    return console_check(&stage->console, event->words, cursor->problem);
}

/* NULL with a problem, unless the event's port has a stand-in host. */
static struct sim_site *site_of(const struct sim *sim, const struct sim_event *event, struct problem *problem)
{
    struct sim_site *site = sim_site_named(sim, event->node->name, event->port);
    if (site && site->host)
        return site;
    problem_set(problem, "%s has no port '%.300s' with a stand-in host", event->node->name, event->port);
    return NULL;
}

static bool take_host_addresses(struct word_cursor *cursor, prefix_list *addresses)
{
    do {
        struct ip_prefix address;
        if (!word_take_link_address(cursor, &address))
            return false;
        VECTOR_PUSH(addresses, address);
    } while (cursor->rest.count);
    return true;
}

static bool read_host(struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    if (!take_router(stage, cursor, event) || !(event->port = word_take(cursor, "a port")) ||
        !site_of(stage->network->sim, event, cursor->problem))
        return false;
    prefix_list addresses = {0};
    event->words = cursor->rest;
    bool good = take_host_addresses(cursor, &addresses);
    VECTOR_FREE(&addresses);
    return good;
}

static bool read_words(struct stage *stage, struct word_cursor *cursor, struct sim_event *event)
{
    static const char *const firsts[] = {
        [EVENT_LINK_DOWN] = "link", [EVENT_NODE_DOWN] = "node", [EVENT_CONFIG] = "config",
        [EVENT_CTL] = "ctl",        [EVENT_WAIT] = "wait",      [EVENT_SETTLE] = "settle",
        [EVENT_HOST] = "host"};
    unsigned kind;
    if (!word_take_choice(cursor, CHOICES(firsts), &kind))
        return false;
    event->kind = kind;
    switch (event->kind) {
    case EVENT_LINK_DOWN:
        return read_link(stage, cursor, event);
    case EVENT_NODE_DOWN:
        return read_node(stage, cursor, event);
    case EVENT_CONFIG:
        return take_router(stage, cursor, event) && (event->file = word_take(cursor, "a file"));
    case EVENT_HOST:
        return read_host(stage, cursor, event);
    case EVENT_CTL:
        return read_ctl(stage, cursor, event);
    case EVENT_WAIT:
        return take_decimal(cursor, "a number of seconds", WAIT_SECONDS_MAX, SECOND, &event->amount);
    default:
        return true;
    }
}

static bool refuse_config(const struct sim_event *event, struct problem *problem)
{
    return problem_set(problem, "%s cannot be reloaded with %s", event->node->name, event->file);
}

static bool check_config(struct stage *stage, const struct sim_event *event, struct problem *problem)
{
    struct config *config = lab_try_config(event->node, event->file);
    if (!config)
        return refuse_config(event, problem);
    VECTOR_EACH(device, &config->devices)
        know_device(stage, event->node->name, (*device)->name);
    config_free(config);
    return true;
}

enum exit_status sim_event_read(struct stage *stage, struct words words, struct sim_event *event,
                                struct problem *problem)
{
    struct word_cursor cursor = {.rest = words, .problem = problem};
    *event = (struct sim_event){0};
    if (!read_words(stage, &cursor, event) || !word_expect_end(&cursor))
        return EXIT_USAGE;
    return event->kind != EVENT_CONFIG || check_config(stage, event, problem) ? EXIT_GOOD : EXIT_FAILED;
}

static bool change_link(const struct sim *sim, const struct sim_event *event, struct problem *problem)
{
    static const enum sim_link_state states[] = {
        [EVENT_LINK_DOWN] = LINK_DOWN, [EVENT_LINK_UP] = LINK_WORKS, [EVENT_LINK_SILENT] = LINK_SILENT};
    struct sim_end *end = sim_end_named(sim, event->node->name, event->device);
    if (!end)
        return problem_set(problem, "%s has not yet run a config with the device '%s'", event->node->name,
                           event->device);
    if (event->kind == EVENT_LINK_LOSS)
        sim_end_set_loss(end, (uint32_t)event->amount);
    else if (event->kind == EVENT_LINK_MTU)
        sim_end_set_mtu(end, (unsigned)event->amount);
    else
        sim_link_set_state(end->link, states[event->kind]);
    return true;
}

static bool cut_power(struct stage *stage, struct lab_node *node, struct problem *problem)
{
    bool good = !node->router || console_end_streams(&stage->console, node->router);
    lab_set_power(stage->network, node, false);
    return good || problem_set(problem, "a stream at %s has failed", node->name);
}

static bool pin_host(struct sim *sim, const struct sim_event *event, struct problem *problem)
{
    sim_wait(sim, 0); /* the sites follow the configs */
    const struct sim_site *site = site_of(sim, event, problem);
    prefix_list addresses = {0};
    if (!site)
        return false;
    take_host_addresses(&(struct word_cursor){.rest = event->words, .problem = problem}, &addresses);
    VECTOR_EACH(leg, &sim->sites)
        if (sim_sites_share_host(site, *leg))
            sim_site_pin(*leg, &addresses);
    VECTOR_FREE(&addresses);
    return true;
}

static bool change_network(struct stage *stage, const struct sim_event *event, struct problem *problem)
{
    struct sim *sim = stage->network->sim;
    switch (event->kind) {
    case EVENT_NODE_DOWN:
        return cut_power(stage, event->node, problem);
    case EVENT_NODE_UP:
        return lab_set_power(stage->network, event->node, true) ||
               problem_set(problem, "%s does not start", event->node->name);
    case EVENT_CONFIG:
        return lab_replace_config(event->node, event->file) || refuse_config(event, problem);
    case EVENT_HOST:
        return pin_host(sim, event, problem);
    case EVENT_WAIT:
        sim_wait(sim, event->amount);
        return true;
    case EVENT_SETTLE:
        return sim_settle(sim, problem);
    default:
        return change_link(sim, event, problem);
    }
}

enum exit_status sim_event_apply(struct stage *stage, const struct sim_event *event, struct problem *problem)
{
    if (event->kind != EVENT_CTL)
        return change_network(stage, event, problem) ? EXIT_GOOD : EXIT_FAILED;
    enum exit_status status = console_run(&stage->console, event->node->router, event->words);
    problem_set(problem, "the command's exit status is %d", status);
    return status;
}
