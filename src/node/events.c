/* The streams of `monitor` and `capture`. */
#include "srv6d/node/events.h"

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
