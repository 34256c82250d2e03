/* BFD as a feature of a node: sessions for static routes, and for the other protocols. */
#include "srv6d/proto/bfd/feature.h"

#include "show.h"
#include "srv6d/dataplane/origin/path_lookup.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/lib/retire.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/node/links.h"

typedef VECTOR(struct bfd_client *) client_list;

struct bfd_runtime {
    struct node *node;
    struct bfd_table *table;
    bool has_started; /* under the table's lock */
    bool has_changed; /* set on any thread */
    nanos next_review;
    uint64_t path_changes_seen;
    client_list routes;
};

struct bfd_client *bfd_watch(struct node *node, const struct bfd_request *request)
{
    const struct port *port = router_port_by_id(node->router, request->port_id);
    if (!port || !(request->whole_link || address_is_on_link(port, &request->peer)))
        return NULL;
    return bfd_client_add(node->router, request);
}

void bfd_unwatch(struct bfd_client *client)
{
    if (client)
        bfd_client_remove(client);
}

static void release_all(client_list *clients)
{
    VECTOR_EACH(client, clients)
        bfd_unwatch(*client);
    VECTOR_FREE(clients);
}

/* The new clients come before the old ones go, so a session that stays is never without one. */
static void watch_routes(struct bfd_runtime *runtime)
{
    const struct router *router = runtime->node->router;
    client_list before = runtime->routes;
    runtime->routes = (client_list){0};
    runtime->path_changes_seen = router->bfd_path_changes;
    for (const struct path *path = NULL;
         router->bfd_path_changes && (path = router_next_path(router, path));) {
        if (!path->target.bfd || !path_is_written(path) || !path->port)
            continue;
        struct bfd_request request = {.port_id = path->port->id, .peer = path->next_hop, .user = "route"};
        VECTOR_PUSH(&runtime->routes, bfd_client_add(router, &request));
    }
    release_all(&before);
}

static void announce(void *context, const struct bfd_status *status)
{
    struct bfd_runtime *runtime = context;
    const char *state = bfd_state_names[status->state];
    const char *why = status->state == BFD_UP ? NULL : status->error.text;
    json_t *event = event_new(runtime->node, "bfd");
    field_text(event, "port", status->port);
    field_address(event, "peer", &status->peer);
    field_text(event, "state", state);
    field_text(event, "reason", why);
    event_record(runtime->node, event,
                 (struct event_summary){.subject = field_get_text(event, "peer"),
                                        .trouble = why ? TROUBLE_BEGINS : TROUBLE_ENDS},
                 "BFD with %s on port %s is %s%s%s", ip_text(&status->peer).text, status->port, state,
                 why ? ": " : "", why ? why : "");
    NODE_TELL(runtime->node, next_hops_changed);
}

/* After the rib has let go of old paths. */
static nanos run(void *context)
{
    struct bfd_runtime *runtime = context;
    struct node *node = runtime->node;
    if (runtime->path_changes_seen != node->router->bfd_path_changes) {
        watch_routes(runtime);
        NODE_TELL(node, next_hops_changed);
    }
    nanos now = node_now(node);
    if (__atomic_exchange_n(&runtime->has_changed, false, __ATOMIC_ACQUIRE) || now >= runtime->next_review)
        runtime->next_review = bfd_clients_review(node->router, now, announce, runtime);
    return runtime->next_review;
}

static void wake_control_loop(void *context)
{
    struct bfd_runtime *runtime = context;
    SHARED_SET(runtime->has_changed, true);
    runtime->node->host.wake(runtime->node->host.context);
}

static void wake_worker(void *context)
{
    struct bfd_runtime *runtime = context;
    if (runtime->has_started)
        runtime->node->host.wake_data_plane(runtime->node->host.context);
}

static nanos run_table(void *context, struct forwarder *forwarder)
{
    return bfd_table_run(((struct bfd_runtime *)context)->table, forwarder);
}

static void *open_feature(struct node *node)
{
    struct bfd_runtime *runtime = NEW(struct bfd_runtime);
    uint64_t seed = node->host.random(node->host.context);
    runtime->node = node;
    runtime->table = bfd_table_new(&(struct bfd_hooks){wake_worker, wake_control_loop, runtime}, seed);
    runtime->next_review = NEVER;
    return runtime;
}

static void adopt(void *context)
{
    struct bfd_runtime *runtime = context;
    bfd_table_attach(runtime->table, runtime->node->router);
    bfd_clients_adopt(runtime->node->router);
    watch_routes(runtime);
}

static void start(void *context)
{
    struct bfd_runtime *runtime = context;
    pthread_mutex_lock(&runtime->table->lock);
    runtime->has_started = true;
    wake_worker(runtime);
    pthread_mutex_unlock(&runtime->table->lock);
}

static void port_changed(void *context, const struct port *port)
{
    struct bfd_runtime *runtime = context;
    if (port_is_up(port) && port->bfd_sessions)
        bfd_clients_port_up(runtime->node->router, port);
}

static void take_report(void *context, const struct report *report, struct bytes packet)
{
    struct node *node = ((struct bfd_runtime *)context)->node;
    if (report->kind != REPORT_PUNT || report->punt.kind != PUNT_BFD ||
        bfd_clients_answer(node->router, report, packet, node_now(node)))
        return;
    punt_drop(node_begin_sending(node), report, packet, DROP_BFD_NO_SESSION);
    node_finish_sending(node);
}

static void stop(void *context)
{
    struct bfd_runtime *runtime = context;
    bfd_table_stop(runtime->table, node_begin_sending(runtime->node));
    node_finish_sending(runtime->node);
}

static nanos longest_wait(void *context)
{
    unsigned longest = 0;
    VECTOR_EACH(port, &((struct bfd_runtime *)context)->node->router->config->ports)
        longest = (*port)->bfd_interval > longest ? (*port)->bfd_interval : longest;
    return 3 * MILLISECOND * longest;
}

/* A port that is down has an alarm of its own. */
static void raise_alarms(void *context, struct alarm_list *list)
{
    const struct node *node = ((struct bfd_runtime *)context)->node;
    for (size_t i = 0; i < bfd_status_count(node->router); i++) {
        struct bfd_status status;
        bfd_status_of(node->router, i, &status);
        const struct bfd_neighbor *neighbor = status.neighbor;
        const struct port *port = router_port_by_id(node->router, neighbor->next_hop.port_id);
        if (status.state != BFD_UP && neighbor->clients.count && port && port_is_up(port))
            alarm_raise(list, "bfd-down", port_neighbor_text(status.port, &status.peer).text,
                        neighbor->down_since ? neighbor->down_since : node_now(node),
                        "BFD with %s on port %s is down: %s", ip_text(&status.peer).text, status.port,
                        status.error.text);
    }
}

static void close_feature(void *context)
{
    struct bfd_runtime *runtime = context;
    bfd_table_stop(runtime->table, NULL);
    release_all(&runtime->routes);
    retire_with(bfd_table_free, runtime->table);
    free(runtime);
}

const struct feature bfd_feature = {
    .open = open_feature,
    .adopt = adopt,
    .start = start,
    .run = run,
    .longest_wait = longest_wait,
    .run_data_plane = run_table,
    .port_changed = port_changed,
    .report = take_report,
    .stop = stop,
    .close = close_feature,
    .alarms = raise_alarms,
    .commands = (const struct feature_command[]){{COMMAND_SHOW_BFD, serve_bfd}, {0}},
};
