#include "sim_rig.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "srv6d/command/field.h"
#include "srv6d/node/session.h"

#define ANSWER_TIME (600 * SECOND)

static void print_log(void *context, const struct sim_router *router, enum log_level level, const char *text)
{
    (void)context, (void)level;
    fprintf(stderr, "%10.4f %s: %s\n", (double)(router->sim->now - SIM_START) / SECOND, router->name, text);
}

struct sim *rig_sim_new(uint64_t seed)
{
    return sim_new(seed, (struct sim_observer){.log = getenv("SIM_LOG") ? print_log : NULL});
}

struct sim_link *rig_link(struct sim *sim, const char *one, const char *other)
{
    char words[4][64];
    assert_int_equal(sscanf(one, "%63[^:]:%63s", words[0], words[1]), 2);
    assert_int_equal(sscanf(other, "%63[^:]:%63s", words[2], words[3]), 2);
    return sim_link_new(sim, words[0], words[1], words[2], words[3], SIM_MTU_DEFAULT, SIM_DELAY_DEFAULT);
}

#define FORMAT_INTO(text, format)                                \
    do {                                                         \
        va_list arguments;                                       \
        va_start(arguments, format);                             \
        assert_true(vasprintf(&(text), format, arguments) >= 0); \
        va_end(arguments);                                       \
    } while (0)

struct sim_router *rig_router(struct sim *sim, const char *name, const char *format, ...)
{
    char *text;
    FORMAT_INTO(text, format);
    struct sim_router *router = sim_router_new(sim, name);
    sim_router_set_config(router, name, text);
    free(text);
    assert_true(sim_router_power_on(router, stderr));
    return router;
}

void rig_settle(struct sim *sim)
{
    struct problem problem;
    if (!sim_settle(sim, &problem))
        fail_msg("%s", problem.text);
}

struct conversation {
    struct client *client;
    json_t *items, *last;
};

static void take_lines(void *owner)
{
    struct conversation *conversation = owner;
    const struct byte_queue *output = &conversation->client->output;
    while (queue_length(output)) {
        const char *start = output->bytes + output->start;
        size_t length = (size_t)((char *)memchr(start, '\n', queue_length(output)) - start) + 1;
        json_t *line = json_loadb(start, length, 0, NULL);
        json_array_append(conversation->items, json_object_get(line, "item"));
        if (json_object_get(line, "status"))
            conversation->last = json_incref(line);
        json_decref(line);
        client_take_output(conversation->client, length);
    }
}

json_t *rig_ask(struct sim_router *router, const char *format, ...)
{
    char *command;
    FORMAT_INTO(command, format);
    struct conversation conversation = {.items = json_array()};
    json_t *request = json_pack("{ss}", "command", command);
    char *line = json_dumps(request, 0);
    conversation.client = client_open(router->node, take_lines, &conversation);
    client_give_input(conversation.client, line, strlen(line));
    client_end_input(conversation.client);
    sim_router_wake(router);
    for (nanos end = router->sim->now + ANSWER_TIME; !conversation.last && sim_step(router->sim, end);)
        continue;
    client_close(conversation.client);
    if (!conversation.last)
        fail_msg("no answer to '%s'", command);
    json_object_set_new(conversation.last, "items", conversation.items);
    json_decref(request);
    free(line);
    free(command);
    return conversation.last;
}

/* A link reads its loss and delay after the observer has seen the frame. */
static void apply_weather(void *context, const struct sim_end *from, struct bytes frame)
{
    const struct rig_weather *weather = context;
    struct sim_link *link = from->link;
    nanos time = weather->transit_time(weather->context, from, frame);
    link->ends[from - link->ends].loss = time == NEVER ? SIM_LOSS_SCALE : 0;
    link->delay = time == NEVER ? link->delay : time;
}

void rig_set_weather(struct sim *sim, struct rig_weather *weather)
{
    sim->observer.frame = apply_weather;
    sim->observer.context = weather;
}

struct sim_router *rig_apply_config(struct sim *sim, const char *name, const char *text)
{
    struct sim_router *router = sim_router_named(sim, name);
    router = router ? router : sim_router_new(sim, name);
    sim_router_set_config(router, name, text);
    assert_true(router->node ? sim_router_reload(router, stderr) : sim_router_power_on(router, stderr));
    return router;
}

struct rig_monitor {
    struct conversation conversation;
};

struct rig_monitor *rig_monitor_open(struct sim_router *router)
{
    static const char line[] = "{\"command\": \"monitor\"}\n";
    struct rig_monitor *monitor = NEW(struct rig_monitor);
    struct conversation *conversation = &monitor->conversation;
    conversation->items = json_array();
    conversation->client = client_open(router->node, take_lines, conversation);
    client_give_input(conversation->client, line, strlen(line));
    sim_router_wake(router);
    sim_wait(router->sim, 0);
    return monitor;
}

size_t rig_monitor_count(const struct rig_monitor *monitor, const char *key, const char *text)
{
    size_t index, count = 0;
    const json_t *event;
    assert_null(monitor->conversation.last);
    json_array_foreach(monitor->conversation.items, index, event)
        count += !strcmp(field_get_text(event, key), text);
    return count;
}

void rig_monitor_close(struct rig_monitor *monitor)
{
    client_close(monitor->conversation.client);
    json_decref(monitor->conversation.items);
    free(monitor);
}

struct rig_text rig_field_where(struct sim_router *router, const char *command, const char *key,
                                const char *value, const char *field)
{
    json_t *answer = rig_ask(router, "%s", command);
    const json_t *items = json_object_get(answer, "items"), *item;
    struct rig_text found = {""};
    if (json_object_get(answer, "error"))
        fail_msg("%s: %s", command, field_get_text(answer, "error"));
    for (size_t i = 0;
         (item = json_array_get(items, i)) && key && strcmp(field_get_text(item, key), value) != 0;)
        i++;
    const json_t *held = json_object_get(item || key ? item : json_object_get(answer, "result"), field);
    if (json_is_string(held))
        snprintf(found.text, sizeof(found.text), "%s", json_string_value(held));
    else if (held)
        json_dumpb(held, found.text, sizeof(found.text) - 1, JSON_ENCODE_ANY);
    json_decref(answer);
    return found;
}

struct rig_text rig_field(struct sim_router *router, const char *command, const char *field)
{
    return rig_field_where(router, command, NULL, NULL, field);
}

bool rig_succeeds(struct sim_router *router, const char *command)
{
    json_t *answer = rig_ask(router, "%s", command);
    bool is_ok = !strcmp(field_get_text(answer, "status"), "ok");
    json_decref(answer);
    return is_ok;
}

void rig_edit_config(struct sim_router *router, const char *old, const char *replacement)
{
    const char *before = router->config.text, *place = strstr(before, old);
    char *text;
    assert_non_null(place);
    assert_true(
        asprintf(&text, "%.*s%s%s", (int)(place - before), before, replacement, place + strlen(old)) >= 0);
    rig_apply_config(router->sim, router->name, text);
    free(text);
}

int rig_free_sim(void **state)
{
    if (*state)
        sim_free(*state);
    *state = NULL;
    return 0;
}
