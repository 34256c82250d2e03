/* The drain of a node, and the command that waits for its effect. */
#include "drain.h"

#include <inttypes.h>

#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/node/metric_text.h"
#include "srv6d/node/request.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/bgp/speaker.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/proto/lacp/feature.h"

#define POLL (100 * MILLISECOND)
#define WINDOW SECOND /* over which the traffic is measured */
#define PATIENCE (60 * SECOND)

enum {
    CHATTER = 10 /* packets a second that hellos, keepalives and ARP explain on a port */
};

struct drain {
    struct node *node;
    bool has_recalled;
    nanos since;
};

struct drain_job {
    enum {
        TELLING,
        WATCHING,
        LISTING
    } phase;
    nanos started, window_start;
    uint64_t *counts; /* each port's packets at the window's start */
    uint64_t last_rate;
    struct drain_survey survey;
    struct problem warning;
};

static bool isis_has_told(const struct isis *isis, nanos now)
{
    ISIS_EACH_LEVEL(level, isis) {
        const struct isis_database *database = &level->database;
        for (size_t i = isis_database_place(database, isis->id);
             i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == isis->id; i++)
            if (database->lsps.items[i]->unacknowledged & level->up)
                return false;
    }
    return isis->origin_due > now + SECOND;
}

/* With `says`, the first that has not becomes an item. */
static bool all_have_heard(struct client *client, nanos now, bool says)
{
    const struct isis *isis = node_instance(client->node, &isis_feature);
    const struct bgp_speaker *speaker = node_instance(client->node, &bgp_feature);
    const char *device = lacp_device_still_leaving(client->node), *peer = NULL;
    bool isis_is_done = !isis || isis_has_told(isis, now);
    for (size_t i = 0; speaker && i < speaker->peers.count; i++)
        if (speaker->peers.items[i]->session && bgp_connection_has_output(speaker->peers.items[i]->session))
            peer = speaker->peers.items[i]->config->name;
    if (says && !isis_is_done)
        drain_tell(client, "waiting", "isis", "a neighbor has not acknowledged our LSPs");
    if (says && peer)
        drain_tell(client, "waiting", peer, "the BGP peer has not taken all our routes");
    if (says && device)
        drain_tell(client, "waiting", device,
                   "the customer's LACP has not heard that the link is out of service");
    return isis_is_done && !peer && !device;
}

static void open_window(const struct router *router, struct drain_job *job, nanos now)
{
    job->counts = memory_resize(job->counts, (router->config->ports.count + 1) * sizeof(*job->counts));
    for (size_t i = 0; i < router->config->ports.count; i++)
        job->counts[i] = counters_read(router->ports[i].counters, TRAFFIC_IN_PACKETS);
    job->window_start = now;
}

/* Packets a second in this window; zero if the router's own protocols explain them. */
static uint64_t traffic_of(const struct port *port, const struct drain_job *job, nanos now)
{
    uint64_t count = counters_read(port->counters, TRAFFIC_IN_PACKETS),
             before = job->counts[port->config->index];
    nanos elapsed = now - job->window_start;
    uint64_t rate = count > before && elapsed ? (count - before) * SECOND / elapsed : 0;
    uint64_t bfd = port->bfd_sessions ? port->bfd_sessions * 1500 / port->config->bfd_interval : 0;
    return port->config->device && rate > CHATTER + bfd ? rate : 0;
}

/* Ends a window. True, after listing the ports that are still busy, once the traffic has stopped falling. */
static bool traffic_has_settled(struct client *client, struct drain_job *job, nanos now)
{
    const struct router *router = client->node->router;
    const struct port *ports = router->ports, *end = ports + router->config->ports.count;
    uint64_t rate = 0, before = job->last_rate;
    for (const struct port *port = ports; port < end; port++)
        rate += traffic_of(port, job, now);
    job->last_rate = rate;
    if (rate && rate < before - before / 10 && now < job->started + PATIENCE) {
        open_window(router, job, now);
        return false;
    }
    for (const struct port *port = ports; port < end; port++)
        if (traffic_of(port, job, now))
            drain_tell(client, "traffic", port->config->name,
                       "the port still receives %" PRIu64 " packets a second", traffic_of(port, job, now));
    return true;
}

static nanos finish(struct client *client, const struct drain_job *job, bool has_moved, nanos now)
{
    json_t *result = json_object();
    field_flag(result, "moved", has_moved);
    field_number(result, "elapsed_ms", (now - job->started) / MILLISECOND);
    field_text(result, "warning", *job->warning.text ? job->warning.text : NULL);
    client_finish(client, has_moved, result);
    return NEVER;
}

static nanos resume(struct client *client, void *context, nanos now)
{
    struct drain_job *job = context;
    if (!client->node->router->state->is_drained) {
        client_fail(client, "the router has been undrained meanwhile");
        return NEVER;
    }
    if (job->phase == TELLING) {
        bool is_late = now >= job->started + PATIENCE;
        /* The protocols take it up in the node's next turns. */
        if (now < job->started + POLL || !all_have_heard(client, now, is_late))
            return is_late ? finish(client, job, false, now) : now + POLL;
        job->phase = WATCHING;
        job->last_rate = UINT64_MAX;
        open_window(client->node->router, job, now);
    }
    if (job->phase == WATCHING) {
        if (now < job->window_start + WINDOW || !traffic_has_settled(client, job, now))
            return job->window_start + WINDOW;
        job->phase = LISTING;
        drain_tell_of_routers(client);
        drain_tell_of_sites(client);
    }
    return drain_tell_of_prefixes(client, &job->survey) ? finish(client, job, true, now) : 0;
}

/* The ports and the VRFs have other numbers now. */
static void reloaded(struct client *client, void *context)
{
    struct drain_job *job = context;
    if (job->phase == LISTING)
        client_fail(client, "a reload cut the list short; the router is drained, and drain lists it again");
    job->phase = TELLING;
    client_wake(client);
}

static void release(void *context)
{
    free(((struct drain_job *)context)->counts);
}

static void record(struct drain *drain, const char *text)
{
    json_t *event = event_new(drain->node, "drain");
    field_text(event, "state", drain->node->router->state->is_drained ? "drained" : "undrained");
    drain->since = node_now(drain->node);
    event_record(drain->node, event, (struct event_summary){.subject = "drain"}, "%s", text);
}

/* False with a problem if a restart would undo it. */
static bool set_drained(struct drain *drain, bool is_drained, struct problem *problem)
{
    struct node *node = drain->node;
    bool is_kept = node->host.keep_drained(node->host.context, is_drained, problem);
    if (node->router->state->is_drained != is_drained) {
        node->router->state->is_drained = is_drained;
        record(drain, is_drained ? "the router is drained" : "the router is no longer drained");
        NODE_TELL(node, drain_changed);
    }
    return is_kept;
}

static void serve_drain(const struct request *request)
{
    static const struct job_type type = {.resume = resume, .reloaded = reloaded, .release = release};
    struct drain_job *job = NEW(struct drain_job);
    struct problem problem;
    job->started = node_now(request->client->node);
    if (!set_drained(client_instance(request->client), true, &problem))
        problem_set(&job->warning, "a restart will end the drain: %s", problem.text);
    client_start_job(request->client, &type, job);
}

static void serve_undrain(const struct request *request)
{
    struct problem problem;
    if (set_drained(client_instance(request->client), false, &problem))
        client_finish(request->client, true, NULL);
    else
        client_fail(request->client, "the router takes traffic again, but a restart may drain it: %s",
                    problem.text);
}

static void *open_feature(struct node *node)
{
    struct drain *drain = NEW(struct drain);
    drain->node = node;
    return drain;
}

/* Before any protocol starts, so that none ever offers a way through. */
static void adopt(void *context)
{
    struct drain *drain = context;
    if (!drain->has_recalled && NODE_ASK_HOST(drain->node, was_drained)) {
        drain->node->router->state->is_drained = true;
        record(drain, "the router starts drained, as it was left; undrain ends that");
    }
    drain->has_recalled = true;
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    const struct drain *drain = context;
    if (drain->node->router->state->is_drained)
        alarm_raise(list, "drained", drain->node->router->config->node.name, drain->since,
                    "the router is drained, and takes only traffic that has no other way; undrain ends that");
}

static void *instance(void *context)
{
    return context;
}

static void print_metrics(FILE *out, const void *drain __attribute__((unused)), const struct router *router)
{
    metric_print_head(out, "drained", "Whether the router is drained");
    fprintf(out, "srv6d_drained %d\n", router->state->is_drained);
}

const struct feature drain_feature = {
    .open = open_feature,
    .adopt = adopt,
    .close = free,
    .instance = instance,
    .commands =
        (const struct feature_command[]){{COMMAND_DRAIN, serve_drain}, {COMMAND_UNDRAIN, serve_undrain}, {0}},
    .alarms = raise_alarms,
    .print_metrics = print_metrics,
};
