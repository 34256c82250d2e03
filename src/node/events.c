/* Hands each event to the log, the history and the monitors. */
#include "srv6d/node/events.h"

#include <stdarg.h>

#include "srv6d/lib/time_text.h"
#include "srv6d/rib/build.h"

enum {
    /* The history is bounded in octets too: a command may have a megabyte, and a config many errors. */
    KEPT_FIELD_MAX = 4096
};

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

void field_date(json_t *object, const char *key, const struct node *node, nanos time)
{
    field_text(object, key, time_text(node->host.epoch(node->host.context) + time).text);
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

/* For free(). */
static char *kept_fields(json_t *event)
{
    json_t *kept = json_object(), *value;
    const char *key;
    json_object_foreach(event, key, value) {
        if (!strcmp(key, "time_us") || !strcmp(key, "event"))
            continue;
        size_t size =
            json_is_array(value) ? json_dumpb(value, NULL, 0, FIELD_DUMP_FLAGS) : json_string_length(value);
        if (size > KEPT_FIELD_MAX)
            field_append(kept, "left_out", string_json(key));
        else
            field_set(kept, key, json_incref(value));
    }
    char *text = memory_check(json_dumps(kept, FIELD_DUMP_FLAGS));
    json_decref(kept);
    return text;
}

void event_keep(struct node *node, json_t *event, nanos time, struct event_summary summary, const char *text)
{
    char *fields = kept_fields(event);
    history_add(node->history,
                &(struct past_event){time, field_get_text(event, "event"),
                                     summary.subject ? summary.subject : "", summary.trouble, text, fields});
    free(fields);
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
    event_keep(node, event, node_now(node), summary, text);
    event_announce(node, event);
}

void event_record_edit(struct node *node, const char *command, size_t count)
{
    node->edits++;
    node->last_config_change = node_now(node);
    node->router->config->digest = 0; /* it is no longer what the file says */

    json_t *event = event_new(node, "config");
    field_text(event, "action", "changed");
    field_text(event, "command", command);
    field_number(event, "changes", count);
    event_record(node, event, (struct event_summary){.subject = "changed", .logged = NOT_LOGGED},
                 "a command made %zu change%s: %.500s", count, count == 1 ? "" : "s", command);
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
    VECTOR_EACH(peer, &outcome->switched_peers)
        field_append(object, (*peer)->enabled ? "peers_enabled" : "peers_disabled",
                     string_json((*peer)->name));
}
