/* [flows] as a feature of a node. */
#include "srv6d/proto/ipfix/feature.h"

#include <inttypes.h>

#include "message.h"
#include "show.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/metric_text.h"

/* A flow's samples wait so long for more, before they are exported. */
#define EXPORT_DELAY (5 * SECOND)
/* UDP shows a dead collector only now and then, so a failure is believed for this long. */
#define TROUBLE_TIME (30 * SECOND)

struct meter {
    struct node *node;
    struct flow_table flows;
    struct timer sweep;
    uint32_t interval; /* of the samples in the table; zero without [flows] */
    struct ipfix_message message;
    uint32_t sequence;
    nanos templates_due;
    uint64_t samples, records, failures;
    struct {
        nanos since, until;
        struct problem cause;
    } trouble;
};

static const char *collector_of(const struct meter *meter)
{
    const struct flows_config *config = meter->node->router->config->flows;
    return config && meter->node->host.send_to_collector ? config->collector : NULL;
}

static void send_message(struct meter *meter)
{
    const struct node_host *host = &meter->node->host;
    nanos now = node_now(meter->node);
    if (!meter->message.length)
        return;
    struct bytes bytes = ipfix_finish(&meter->message, now + host->epoch(host->context), meter->sequence);
    if (!host->send_to_collector(host->context, bytes, &meter->trouble.cause)) {
        meter->failures++;
        meter->trouble.since = now < meter->trouble.until ? meter->trouble.since : now;
        meter->trouble.until = now + TROUBLE_TIME;
        node_review_alarms(meter->node);
    }
    meter->sequence += meter->message.records;
    meter->message.length = meter->message.records = 0;
}

/* RFC 7011 8.4. Templates go ahead of each second's records, so a collector that has just started loses none.
 */
static void export(struct meter *meter, struct flow *flow)
{
    struct node *node = meter->node;
    if (flow->fresh.packets && collector_of(meter)) {
        if (node_now(node) >= meter->templates_due) {
            send_message(meter);
            ipfix_add_templates(&meter->message, meter->interval);
            meter->templates_due = node_now(node) + SECOND / 2;
        }
        const struct port *port = router_port_by_id(node->router, flow->port_id);
        struct ipfix_record record = {flow, port ? port->config->name : "",
                                      node->host.epoch(node->host.context), meter->interval};
        if (!ipfix_add_record(&meter->message, &record)) {
            send_message(meter);
            ipfix_add_record(&meter->message, &record);
        }
        meter->records++;
    }
    flow->fresh = (struct flow_counts){0};
}

static void sweep(void *context)
{
    struct meter *meter = context;
    nanos now = node_now(meter->node);
    struct flow *flow, *next;
    cds_list_for_each_entry_safe(flow, next, &meter->flows.by_age, by_age)
    {
        if (flow->fresh.since + EXPORT_DELAY <= now)
            export(meter, flow);
        if (flow->last_seen + RATE_SECONDS * SECOND <= now)
            flow_table_remove(&meter->flows, flow);
    }
    send_message(meter);
    if (meter->trouble.until && now >= meter->trouble.until) {
        meter->trouble.until = 0;
        node_review_alarms(meter->node);
    }
    if (meter->flows.by_key.count || meter->trouble.until)
        timer_set(&meter->sweep, now + SECOND);
}

static void export_all(void *context)
{
    struct meter *meter = context;
    struct flow *flow;
    cds_list_for_each_entry(flow, &meter->flows.by_age, by_age) export(meter, flow);
    send_message(meter);
}

/* A sample from before a reload names its VRF by an index that may have changed, and is let go. */
static void take_sample(void *context, const struct report *report, struct bytes srh)
{
    struct meter *meter = context;
    const struct router *router = meter->node->router;
    if (report->kind != REPORT_SAMPLE || report->sample.generation != router->generation)
        return;
    flow_table_add(&meter->flows, router->vrfs[report->sample.vrf].config->name, report, srh,
                   meter->interval);
    meter->samples += report->sample.packets;
    if (meter->flows.by_key.count > FLOWS_MAX) {
        struct flow *idlest = cds_list_first_entry(&meter->flows.by_age, struct flow, by_age);
        export(meter, idlest);
        flow_table_remove(&meter->flows, idlest);
    }
    timer_set_by(&meter->sweep, report->time + SECOND);
}

static void *open_meter(struct node *node)
{
    struct meter *meter = NEW(struct meter);
    meter->node = node;
    meter->sweep = timer_new(&node->timers, sweep, meter);
    flow_table_init(&meter->flows, 0);
    return meter;
}

/* Counts mean nothing without their interval, so they go out before that changes. */
static void start(void *context)
{
    struct meter *meter = context;
    const struct config *config = meter->node->router->config;
    uint32_t interval = config->flows ? config->flows->sample : 0;
    if (!collector_of(meter))
        meter->message.length = meter->message.records = meter->trouble.until = 0;
    if (interval != meter->interval)
        export_all(meter);
    if (!meter->flows.by_key.count)
        meter->flows.seed = config->salt;
    meter->interval = interval;
    meter->templates_due = 0;
}

static void close_meter(void *context)
{
    struct meter *meter = context;
    timer_stop(&meter->sweep);
    flow_table_free(&meter->flows);
    free(meter);
}

static void *instance(void *context)
{
    return ((struct meter *)context)->interval ? context : NULL;
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    const struct meter *meter = context;
    if (meter->trouble.until && collector_of(meter))
        alarm_raise(list, "collector", collector_of(meter), meter->trouble.since,
                    "flows do not reach the collector: %s", meter->trouble.cause.text);
}

static void print_metrics(FILE *out, const void *context, const struct router *router __attribute__((unused)))
{
    const struct meter *meter = context;
    const struct {
        const char *name, *help;
        uint64_t value;
    } samples[] = {
        {"flows", "Flows that have been sampled lately", meter->flows.by_key.count},
        {"flow_samples_total", "Packets that were sampled", meter->samples},
        {"flow_records_total", "IPFIX records of flows", meter->records},
        {"flow_export_failures_total", "IPFIX messages that were not sent, or that were refused",
         meter->failures},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        metric_print_head(out, samples[i].name, samples[i].help);
        fprintf(out, "srv6d_%s %" PRIu64 "\n", samples[i].name, samples[i].value);
    }
}

static void serve_flows(const struct request *request)
{
    const struct meter *meter = node_instance(request->client->node, &flows_feature);
    flows_show(request, meter ? &meter->flows : NULL);
}

static const struct feature_command flow_commands[] = {{COMMAND_SHOW_FLOWS, serve_flows}, {0}};

const struct feature flows_feature = {.open = open_meter,
                                      .start = start,
                                      .stop = export_all,
                                      .close = close_meter,
                                      .report = take_sample,
                                      .instance = instance,
                                      .commands = flow_commands,
                                      .alarms = raise_alarms,
                                      .print_metrics = print_metrics};
