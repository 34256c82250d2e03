/* Hands each event to the log, the history and the monitors. */
#include "srv6d/node/events.h"

#include <stdarg.h>

#include "srv6d/rib/build.h"

void interests_publish(struct node *node)
{
    struct router *router = node->router;
    unsigned drops = 0, monitors = 0;
    VECTOR_EACH(client, &node->clients) {
        drops += (*client)->interest.drops;
        monitors += (*client)->interest.events;
    }
    SHARED_SET(router->state->drop_watchers, drops);
    SHARED_SET(router->state->monitors, monitors);
    for (size_t i = 0; i < router->config->ports.count; i++) {
        unsigned watchers = 0;
        VECTOR_EACH(client, &node->clients)
            watchers += (*client)->interest.port_id == router->ports[i].id;
        SHARED_SET(router->ports[i].watchers, watchers);
    }
}

void field_time(json_t *object, const struct node *node, nanos time)
{
    field_number(object, "time_us", (node->host.epoch(node->host.context) + time) / 1000);
}

json_t *event_new_at(const struct node *node, const char *name, nanos time)
{
    json_t *event = json_object();
    field_time(event, node, time);
    field_text(event, "event", name);
    return event;
}

json_t *event_new(const struct node *node, const char *name)
{
    return event_new_at(node, name, node_now(node));
}

void event_announce(struct node *node, json_t *event)
{
    node->last_change = node_now(node);
    VECTOR_EACH(client, &node->clients)
        if ((*client)->interest.events)
            client_stream(*client, json_incref(event));
    json_decref(event);
}

static void remember(struct node *node, json_t *event, struct event_summary summary, const char *text)
{
    json_t *others = memory_check(json_copy(event));
    json_object_del(others, "time_us");
    json_object_del(others, "event");
    char *fields = memory_check(json_dumps(others, FIELD_DUMP_FLAGS));
    history_add(node->history,
                &(struct past_event){node_now(node), field_get_text(event, "event"),
                                     summary.subject ? summary.subject : "", summary.trouble, text, fields});
    free(fields);
    json_decref(others);
}

void event_record(struct node *node, json_t *event, struct event_summary summary, const char *format, ...)
{
    static const enum log_level levels[] = {
        [LOGGED_AS_INFO] = LEVEL_INFO, [LOGGED_AS_ERROR] = LEVEL_ERROR, [LOGGED_AS_DETAIL] = LEVEL_DETAIL};
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    if (summary.logged != NOT_LOGGED)
        node->host.log(node->host.context, levels[summary.logged], text);
    remember(node, event, summary, text);
    event_announce(node, event);
}

void describe_reload(json_t *object, const struct router *router)
{
    const struct reload_outcome *outcome = router_outcome(router);
    if (outcome->discarded)
        field_number(object, "discarded_changes", outcome->discarded);
    VECTOR_EACH(warning, &router->config->warnings)
        field_append(object, "warnings", string_json(*warning));
    VECTOR_EACH(port, &outcome->switched)
        field_append(object, (*port)->enabled ? "ports_enabled" : "ports_disabled",
                     string_json((*port)->name));
}
