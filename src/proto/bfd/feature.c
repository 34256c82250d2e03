#include "srv6d/proto/bfd/feature.h"

#include "srv6d/lib/retire.h"
#include "srv6d/node/events.h"
#include "srv6d/node/node.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/dataplane/origin/path_lookup.h"
#include "show.h"

typedef VECTOR(struct bfd_client *) client_list;

struct bfd_driver {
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
    if (!port || !(request->whole_link || way_is_on_link(port, &request->peer)))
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
static void watch_routes(struct bfd_driver *driver)
{
    const struct router *router = driver->node->router;
    client_list before = driver->routes;
    driver->routes = (client_list){0};
    driver->path_changes_seen = router->bfd_path_changes;
    for (struct hash_link *link = NULL;
         router->bfd_path_changes && (link = hash_next(&router->paths, link));) {
        const struct path *path = caa_container_of(link, struct path, link);
        if (!path->target.bfd || !path_is_written(path) || !path->port)
            continue;
        struct bfd_request request = {.port_id = path->port->id, .peer = path->next_hop, .user = "route"};
        VECTOR_PUSH(&driver->routes, bfd_client_add(router, &request));
    }
    release_all(&before);
}

static void announce(void *context, const struct bfd_status *status)
{
    struct bfd_driver *driver = context;
    const char *state = bfd_state_names[status->state];
    const char *why = status->state == BFD_UP ? NULL : status->error.text;
    node_log(driver->node, LEVEL_INFO, "BFD with %s on port %s is %s%s%s", ip_text(&status->peer).text,
             status->port, state, why ? ": " : "", why ? why : "");
    json_t *event = event_new(driver->node, "bfd");
    field_text(event, "port", status->port);
    field_address(event, "peer", &status->peer);
    field_text(event, "state", state);
    field_text(event, "reason", why);
    event_announce(driver->node, event);
    NODE_TELL(driver->node, next_hops_changed);
}

/* After the rib has let go of old paths. */
static nanos run(void *context)
{
    struct bfd_driver *driver = context;
    struct node *node = driver->node;
    if (driver->path_changes_seen != node->router->bfd_path_changes) {
        watch_routes(driver);
        NODE_TELL(node, next_hops_changed);
    }
    nanos now = node_now(node);
    if (__atomic_exchange_n(&driver->has_changed, false, __ATOMIC_ACQUIRE) || now >= driver->next_review)
        driver->next_review = bfd_clients_review(node->router, now, announce, driver);
    return driver->next_review;
}

static void wake_control_loop(void *context)
{
    struct bfd_driver *driver = context;
    SHARED_SET(driver->has_changed, true);
    driver->node->host.wake(driver->node->host.context);
}

static void wake_worker(void *context)
{
    struct bfd_driver *driver = context;
    if (driver->has_started)
        driver->node->host.wake_data_plane(driver->node->host.context);
}

static nanos run_table(void *context, struct forwarder *forwarder)
{
    return bfd_table_run(((struct bfd_driver *)context)->table, forwarder);
}

static void *open_driver(struct node *node)
{
    struct bfd_driver *driver = NEW(struct bfd_driver);
    uint64_t seed = node->host.random(node->host.context);
    driver->node = node;
    driver->table = bfd_table_new(&(struct bfd_hooks){wake_worker, wake_control_loop, driver}, seed);
    driver->next_review = NEVER;
    return driver;
}

static void adopt(void *context)
{
    struct bfd_driver *driver = context;
    bfd_table_attach(driver->table, driver->node->router);
    bfd_clients_adopt(driver->node->router);
    watch_routes(driver);
}

static void start(void *context)
{
    struct bfd_driver *driver = context;
    pthread_mutex_lock(&driver->table->lock);
    driver->has_started = true;
    wake_worker(driver);
    pthread_mutex_unlock(&driver->table->lock);
}

static void port_changed(void *context, const struct port *port)
{
    struct bfd_driver *driver = context;
    if (port_is_up(port) && port->bfd_sessions)
        bfd_clients_port_up(driver->node->router, port);
}

static void take_report(void *context, const struct report *report, struct bytes packet)
{
    struct node *node = ((struct bfd_driver *)context)->node;
    if (report->kind != REPORT_PUNT || report->punt.kind != PUNT_BFD ||
        bfd_clients_answer(node->router, report, packet, node_now(node)))
        return;
    punt_drop(node_begin_sending(node), report, packet, DROP_BFD_NO_SESSION);
    node_finish_sending(node);
}

static void stop(void *context)
{
    struct bfd_driver *driver = context;
    bfd_table_stop(driver->table, node_begin_sending(driver->node));
    node_finish_sending(driver->node);
}

static nanos longest_wait(void *context)
{
    unsigned longest = 0;
    VECTOR_EACH(port, &((struct bfd_driver *)context)->node->router->desc->ports)
        longest = (*port)->bfd_interval > longest ? (*port)->bfd_interval : longest;
    return 3 * MILLISECOND * longest;
}

static void close_driver(void *context)
{
    struct bfd_driver *driver = context;
    bfd_table_stop(driver->table, NULL);
    release_all(&driver->routes);
    retire_with(bfd_table_free, driver->table);
    free(driver);
}

const struct feature bfd_feature = {
    .open = open_driver,
    .adopt = adopt,
    .start = start,
    .run = run,
    .longest_wait = longest_wait,
    .run_data_plane = run_table,
    .port_changed = port_changed,
    .report = take_report,
    .stop = stop,
    .close = close_driver,
    .commands = (const struct feature_command[]){{COMMAND_SHOW_BFD, serve_bfd}, {0}},
};
