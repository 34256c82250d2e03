/* EVPN as a feature of a node: its hooks and its commands. */
#include "srv6d/proto/evpn/feature.h"

#include "alarms.h"
#include "show.h"
#include "srv6d/node/events.h"
#include "srv6d/node/node.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/evpn/evpn.h"

struct evpn_runtime {
    struct node *node;
    struct evpn *evpn;
    const struct bgp_speaker *speaker; /* that it runs on */
};

static void on_event(void *context, const struct evpn_event *what)
{
    const struct evpn_runtime *runtime = context;
    json_t *event = event_new(runtime->node, what->name);
    if (what->evi)
        field_number(event, "evi", what->evi->number);
    field_text(event, "vpws", what->vpws ? what->vpws->name : NULL);
    field_text(event, "port", what->port ? what->port->name : NULL);
    field_text(event, "mac", what->mac ? mac_text(what->mac).text : NULL);
    field_text(event, "address", what->address ? ip_text(what->address).text : NULL);
    field_text(event, "pe", what->pe ? ip_text(what->pe).text : NULL);
    field_text(event, "state", what->state);
    field_text(event, "held_at", what->held_at);
    field_text(event, "seen_at", what->seen_at);
    field_text(event, "reason", what->vpws ? what->text : NULL);
    struct event_summary summary = {.subject = field_get_text(event, what->mac    ? "mac"
                                                                     : what->vpws ? "vpws"
                                                                                  : "port"),
                                    .logged = what->is_error ? LOGGED_AS_ERROR : LOGGED_AS_INFO};
    if (what->mac || what->vpws) /* a change of the forwarder is no trouble */
        summary.trouble = what->vpws && !strcmp(what->state, "up") ? TROUBLE_ENDS : TROUBLE_BEGINS;
    event_record(runtime->node, event, summary, "%s", what->text);
}

/* Whatever gives it work has given the node a turn. The rib has told by now of SIDs that have come or gone.
 */
static nanos run(void *context)
{
    struct evpn_runtime *runtime = context;
    return runtime->evpn ? evpn_run(runtime->evpn, node_now(runtime->node)) : NEVER;
}

static void *open_feature(struct node *node)
{
    struct evpn_runtime *runtime = NEW(struct evpn_runtime);
    runtime->node = node;
    return runtime;
}

static void instance_ends(void *context, const void *instance)
{
    struct evpn_runtime *runtime = context;
    if (!runtime->evpn || instance != runtime->speaker)
        return;
    evpn_delete(runtime->evpn);
    runtime->evpn = NULL;
}

static void adopt(void *context)
{
    struct evpn_runtime *runtime = context;
    if (runtime->evpn)
        evpn_adopt(runtime->evpn, runtime->node->router);
}

static void start(void *context)
{
    struct evpn_runtime *runtime = context;
    struct bgp_speaker *speaker = node_instance(runtime->node, &bgp_feature);
    if (speaker && !runtime->evpn)
        runtime->evpn = evpn_new(speaker, runtime->node->router, (struct evpn_observer){on_event, runtime});
    runtime->speaker = speaker;
}

static void port_changed(void *context, const struct port *port)
{
    struct evpn_runtime *runtime = context;
    if (runtime->evpn)
        evpn_port_changed(runtime->evpn, port);
}

static void drain_changed(void *context)
{
    struct evpn_runtime *runtime = context;
    if (runtime->evpn)
        evpn_peers_changed(runtime->evpn);
}

static void take_report(void *context, const struct report *report,
                        struct bytes packet __attribute__((unused)))
{
    struct evpn_runtime *runtime = context;
    if (report->kind != REPORT_PEER)
        return;
    node_review_alarms(runtime->node);
    if (runtime->evpn)
        evpn_peers_changed(runtime->evpn);
}

static nanos longest_wait(void *context)
{
    unsigned longest = 0;
    VECTOR_EACH(segment, &((struct evpn_runtime *)context)->node->router->config->segments)
        longest = (*segment)->election_wait > longest ? (*segment)->election_wait : longest;
    return longest * MILLISECOND;
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    struct evpn_runtime *runtime = context;
    evpn_raise_alarms(runtime->evpn, runtime->node->router, list);
}

/* Written services need no BGP, so there always is one. */
static void *instance(void *context)
{
    return context;
}

static const struct feature_command evpn_commands[] = {
    {COMMAND_SHOW_EVIS, serve_evis},
    {COMMAND_SHOW_MACS, serve_macs},
    {COMMAND_SHOW_ETHERNET_SEGMENTS, serve_ethernet_segments},
    {COMMAND_SHOW_VPWS, serve_vpws},
    {0},
};

const struct feature evpn_feature = {
    .open = open_feature,
    .adopt = adopt,
    .start = start,
    .run = run,
    .longest_wait = longest_wait,
    .instance_ends = instance_ends,
    .port_changed = port_changed,
    .drain_changed = drain_changed,
    .report = take_report,
    .close = free,
    .alarms = raise_alarms,
    .commands = evpn_commands,
    .instance = instance,
    .print_metrics = metrics_print_vpws,
};
