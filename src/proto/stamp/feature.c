/* Keeps a node's links and probes in step with its config, and brings them their answers. */
#include "srv6d/proto/stamp/feature.h"

#include "link_events.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/proto/isis/feature.h"
#include "state.h"

static bool needs_link(const struct config *config, const struct port_config *port)
{
    return port->stamp.measure ||
           (port->isis.mode == ISIS_ACTIVE && config->validation.enable && config->validation.allows_isis);
}

static void adopt_links(struct stamp *stamp)
{
    const struct router *router = stamp->node->router;
    const struct config *config = router->config;
    struct stamp_link **links = NULL;
    VECTOR_EACH(port, &config->ports)
        if (!links && needs_link(config, *port))
            links = memory_new(config->ports.count * sizeof(struct stamp_link *));
    struct stamp old = {.links = stamp->links, .port_count = stamp->port_count};
    stamp->links = links;
    stamp->port_count = links ? config->ports.count : 0;
    STAMP_EACH_LINK(link, &old) {
        const struct port *port = stamp_link_port(link);
        if (links && port && needs_link(config, port->config)) {
            links[port->config->index] = link;
        } else {
            stamp_link_retire(link);
            stamp_link_free(link);
        }
    }
    free(old.links);
    for (size_t i = 0; i < stamp->port_count; i++)
        if (!links[i] && needs_link(config, config->ports.items[i]))
            links[i] = stamp_link_new(stamp->node, &stamp->reflector, &router->ports[i]);
}

static void adopt_probes(struct stamp *stamp)
{
    __typeof__(stamp->probes) old = stamp->probes;
    stamp->probes = (__typeof__(old)){0};
    VECTOR_EACH(config, &stamp->node->router->config->probes) {
        size_t at = 0;
        while (at < old.count && !stamp_probe_fits(old.items[at], *config))
            at++;
        struct stamp_probe *probe = at < old.count ? old.items[at] : stamp_probe_new(stamp->node, *config);
        if (at < old.count)
            VECTOR_REMOVE(&old, at);
        probe->config = *config;
        VECTOR_PUSH(&stamp->probes, probe);
    }
    VECTOR_EACH(probe, &old) {
        stamp_probe_retire(*probe);
        stamp_probe_free(*probe);
    }
    VECTOR_FREE(&old);
}

static void adopt(void *context)
{
    struct stamp *stamp = context;
    const struct router *router = stamp->node->router;
    adopt_links(stamp);
    adopt_probes(stamp);
    SHARED_SET(router->state->stamp, &stamp->reflector.lane);
    punt_want(router, PUNT_STAMP_REQUEST, stamp->links || router->config->validation.enable);
    punt_want(router, PUNT_STAMP_ANSWER, stamp->links || stamp->probes.count);
}

static bool ssid_is_taken(const struct stamp *stamp, uint16_t ssid)
{
    VECTOR_EACH(probe, &stamp->probes)
        if ((*probe)->sender.ssid == ssid)
            return true;
    STAMP_EACH_LINK(link, stamp)
        if (link->sender.ssid == ssid)
            return true;
    return !ssid;
}

/* RFC 8972 3. It is random, so that it is hard to guess, and a restart does not go on with an old session. */
static uint16_t ssid_for(const struct stamp *stamp, const struct stamp_sender *sender)
{
    uint16_t ssid = sender->ssid;
    while (!sender->ssid && ssid_is_taken(stamp, ssid))
        ssid = (uint16_t)NODE_ASK_HOST(stamp->node, random);
    return ssid;
}

static void start(void *context)
{
    struct stamp *stamp = context;
    STAMP_EACH_LINK(link, stamp)
        stamp_link_configure(
            link, stamp_link_port(link)->config->stamp.measure ? ssid_for(stamp, &link->sender) : 0);
    VECTOR_EACH(probe, &stamp->probes)
        stamp_probe_start(*probe, ssid_for(stamp, &(*probe)->sender));
}

static nanos run(void *context)
{
    struct stamp *stamp = context;
    if (!stamp->links)
        return NEVER;
    const struct isis *isis = node_instance(stamp->node, &isis_feature);
    uint64_t changes = isis ? isis->statistics.adjacency_changes + isis->statistics.neighbor_moves : 0;
    if (__atomic_exchange_n(&stamp->reflector.has_news, false, __ATOMIC_ACQUIRE) ||
        changes != stamp->adjacency_changes)
        STAMP_EACH_LINK(link, stamp)
            stamp_link_review(link);
    stamp->adjacency_changes = changes;
    return NEVER;
}

static struct stamp_link *link_of(const struct stamp *stamp, const struct port *port)
{
    return stamp && stamp->links && port ? stamp->links[port->config->index] : NULL;
}

static void port_changed(void *context, const struct port *port)
{
    struct stamp_link *link = link_of(context, port);
    if (link)
        timer_soon(&link->timer);
}

static bool deliver(const struct stamp *stamp, const struct report *report, const struct stamp_answer *answer)
{
    struct stamp_link *link = link_of(stamp, router_port_by_id(stamp->node->router, report->port_id));
    if (link && stamp_link_take(link, answer, report->time))
        return true;
    VECTOR_EACH(probe, &stamp->probes)
        if (stamp_probe_take(*probe, answer, report->time))
            return true;
    return false;
}

static void take_report(void *context, const struct report *report, struct bytes packet)
{
    struct stamp *stamp = context;
    struct stamp_answer answer;
    if (report->kind == REPORT_REPLY && report->reply.kind == REPLY_NOT_SENT)
        VECTOR_EACH(probe, &stamp->probes)
            stamp_probe_note_drop(*probe, &report->reply);
    if (report->kind != REPORT_PUNT || report->punt.kind != PUNT_STAMP_ANSWER)
        return;
    bool is_whole = stamp_answer_read(packet, &answer);
    if (is_whole && deliver(stamp, report, &answer))
        return;
    punt_drop(node_begin_sending(stamp->node), report, packet,
              is_whole ? DROP_STAMP_NO_SESSION : DROP_STAMP_MALFORMED);
    node_finish_sending(stamp->node);
}

static nanos longest_wait(void *context)
{
    nanos longest = 0;
    STAMP_EACH_LINK(link, (struct stamp *)context)
        longest = stamp_link_longest_wait(link) > longest ? stamp_link_longest_wait(link) : longest;
    return longest;
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    const struct stamp *stamp = context;
    STAMP_EACH_LINK(link, stamp)
        link_raise_alarms(link, list);
    VECTOR_EACH(probe, &stamp->probes)
        stamp_probe_raise_alarm(*probe, list);
}

static void *open_feature(struct node *node)
{
    struct stamp *stamp = NEW(struct stamp);
    stamp->node = node;
    reflector_init(&stamp->reflector, &node->host);
    return stamp;
}

static void close_feature(void *context)
{
    struct stamp *stamp = context;
    STAMP_EACH_LINK(link, stamp)
        stamp_link_free(link);
    VECTOR_EACH(probe, &stamp->probes)
        stamp_probe_free(*probe);
    VECTOR_FREE(&stamp->probes);
    reflector_free(&stamp->reflector);
    free(stamp->links);
    free(stamp);
}

static void *instance(void *context)
{
    struct stamp *stamp = context;
    return stamp->links || stamp->probes.count ? stamp : NULL;
}

bool stamp_measurement(const struct node *node, const struct port *port, struct link_measurement *measurement)
{
    const struct stamp_link *link = link_of(node_instance(node, &stamp_feature), port);
    *measurement = (struct link_measurement){.is_penalized = link && stamp_link_is_penalized(link)};
    if (!link || link->state != LINK_MEASURED || !port_is_up(port))
        return false;
    struct stamp_summary summary = stamp_window_summary(&link->window);
    measurement->sent = (unsigned)summary.sent;
    measurement->lost = (unsigned)summary.lost;
    measurement->lost_there = (unsigned)summary.lost_there;
    measurement->lost_back = (unsigned)summary.lost_back;
    measurement->delay = summary.median / 2;
    measurement->least_delay = summary.least / 2;
    measurement->most_delay = summary.most / 2;
    measurement->jitter = summary.jitter;
    return true;
}

const struct feature stamp_feature = {
    .open = open_feature,
    .adopt = adopt,
    .start = start,
    .run = run,
    .port_changed = port_changed,
    .report = take_report,
    .longest_wait = longest_wait,
    .close = close_feature,
    .instance = instance,
    .commands = (const struct feature_command[]){{COMMAND_SHOW_LINKS, serve_links},
                                                 {COMMAND_SHOW_PROBES, serve_probes},
                                                 {0}},
    .alarms = raise_alarms,
    .print_metrics = metrics_print_stamp,
};
