/* The Prometheus text format. A family's samples stand together. */
#include "srv6d/manage/metrics.h"

#include <inttypes.h>

#include "show.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/listing.h"
#include "srv6d/node/metric_text.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/bfd/status.h"

enum {
    SAMPLES_PER_STEP = 256
};

enum subject {
    OF_NODE,
    OF_DROP,
    OF_OUTCOME,
    OF_IGNORED,
    OF_PORT,
    OF_VRF,
    OF_SID,
    OF_BFD,
    OF_EVI
};

/* What is not a traffic counter. */
enum measure {
    MEASURE_ONE = TRAFFIC_COUNTERS,
    MEASURE_UPTIME,
    MEASURE_RELOADS,
    MEASURE_FAILED_RELOADS,
    MEASURE_LOG_LINES_LOST,
    MEASURE_UP,
    MEASURE_ENABLED,
    MEASURE_FALLS,
    MEASURE_FLAPS,
    MEASURE_MTU,
    MEASURE_ENTRIES,
};

// clang-format off
static const struct metric {
    const char *name, *help;
    enum subject subject;
    unsigned measure;
} families[] = {
    {"info", "The node's name and the daemon's version", OF_NODE, MEASURE_ONE},
    {"uptime_seconds", "Time since the daemon started", OF_NODE, MEASURE_UPTIME},
    {"reloads_total", "Reloads that took effect", OF_NODE, MEASURE_RELOADS},
    {"failed_reloads_total", "Reloads that were refused", OF_NODE, MEASURE_FAILED_RELOADS},
    {"log_lines_lost_total", "Lines of the log that stderr did not take", OF_NODE, MEASURE_LOG_LINES_LOST},
    {"drops_total", "Packets dropped, by reason", OF_DROP, 0},
    {"ignored_total", "Frames that were never meant for this node, by reason", OF_IGNORED, 0},
    {"outcomes_total", "Errors, validations, learning and other outcomes", OF_OUTCOME, 0},
    {"port_up", "Whether the port carries packets", OF_PORT, MEASURE_UP},
    {"port_enabled", "Whether the port is meant to be up", OF_PORT, MEASURE_ENABLED},
    {"port_flaps_total", "Times that the port went down", OF_PORT, MEASURE_FLAPS},
    {"port_mtu_bytes", "The port's MTU", OF_PORT, MEASURE_MTU},
    {"port_neighbors", "Entries in the port's neighbor cache", OF_PORT, MEASURE_ENTRIES},
    {"port_in_packets_total", "Packets received", OF_PORT, TRAFFIC_IN_PACKETS},
    {"port_in_bytes_total", "Octets received", OF_PORT, TRAFFIC_IN_OCTETS},
    {"port_out_packets_total", "Packets sent", OF_PORT, TRAFFIC_OUT_PACKETS},
    {"port_out_bytes_total", "Octets sent", OF_PORT, TRAFFIC_OUT_OCTETS},
    {"port_drops_total", "Packets that came in by the port and were dropped", OF_PORT, TRAFFIC_DROPS},
    {"vrf_routes", "Prefixes in the VRF's tables", OF_VRF, MEASURE_ENTRIES},
    {"vrf_in_packets_total", "Packets that entered the VRF", OF_VRF, TRAFFIC_IN_PACKETS},
    {"vrf_in_bytes_total", "Octets that entered the VRF", OF_VRF, TRAFFIC_IN_OCTETS},
    {"vrf_out_packets_total", "Packets encapsulated from the VRF", OF_VRF, TRAFFIC_OUT_PACKETS},
    {"vrf_out_bytes_total", "Octets encapsulated from the VRF", OF_VRF, TRAFFIC_OUT_OCTETS},
    {"vrf_drops_total", "Packets dropped in the VRF", OF_VRF, TRAFFIC_DROPS},
    {"vrf_errors_sent_total", "ICMP errors originated in the VRF", OF_VRF, TRAFFIC_ERRORS_SENT},
    {"vrf_errors_relayed_total", "ICMP errors relayed from the core", OF_VRF, TRAFFIC_ERRORS_RELAYED},
    {"vrf_errors_limited_total", "ICMP errors held back by the rate", OF_VRF, TRAFFIC_ERRORS_LIMITED},
    {"sid_packets_total", "Packets that the SID processed", OF_SID, TRAFFIC_IN_PACKETS},
    {"sid_bytes_total", "Octets that the SID processed", OF_SID, TRAFFIC_IN_OCTETS},
    {"bfd_up", "Whether the BFD session is up", OF_BFD, MEASURE_UP},
    {"bfd_falls_total", "Times that the BFD session was up and failed", OF_BFD, MEASURE_FALLS},
    {"evi_macs", "Entries in the EVI's MAC table", OF_EVI, MEASURE_ENTRIES},
};
// clang-format on

static size_t sample_count(const struct router *router, enum subject subject)
{
    const size_t counts[] = {
        [OF_NODE] = 1,
        [OF_IGNORED] = REASON_COUNT,
        [OF_DROP] = REASON_COUNT,
        [OF_OUTCOME] = REASON_COUNT,
        [OF_PORT] = router->config->ports.count,
        [OF_VRF] = router->config->vrfs.count,
        [OF_SID] = router->sids.count,
        [OF_BFD] = bfd_status_count(router),
        [OF_EVI] = router->config->evis.count,
    };
    return counts[subject];
}

static uint64_t measure_node(FILE *out, const struct node *node, unsigned measure)
{
    if (measure == MEASURE_UPTIME)
        return (node_now(node) - node->started) / SECOND;
    if (measure == MEASURE_LOG_LINES_LOST)
        return NODE_ASK_HOST(node, log_lines_lost);
    if (measure != MEASURE_ONE)
        return measure == MEASURE_RELOADS ? node->reloads : node->failed_reloads;
    metric_print_label(out, "{name", node->router->config->node.name, "");
    metric_print_label(out, ",version", SRV6D_VERSION, "}");
    return 1;
}

static uint64_t measure_port(FILE *out, const struct node *node, const struct port *port, unsigned measure)
{
    metric_print_label(out, "{port", port->config->name, "}");
    if (measure == MEASURE_ENTRIES)
        return port->neighbors ? SHARED_GET(port->neighbors->table.count) : 0;
    if (measure == MEASURE_FLAPS)
        return node->port_records[port->config->index].flaps;
    if (measure == MEASURE_UP)
        return port_is_up(port);
    if (measure == MEASURE_ENABLED)
        return port->config->enabled;
    return measure == MEASURE_MTU ? port->mtu : counters_read(port->counters, measure);
}

static uint64_t measure_vrf(FILE *out, const struct vrf *vrf, unsigned measure)
{
    metric_print_label(out, "{vrf", vrf->config->name, "}");
    return measure == MEASURE_ENTRIES ? vrf->route_counts[0] + vrf->route_counts[1]
                                      : counters_read(vrf->counters, measure);
}

static uint64_t measure_sid(FILE *out, const struct sid *sid, unsigned measure)
{
    metric_print_label(out, "{sid", ip6_text(&sid->config->address).text, "");
    metric_print_label(out, ",behavior", behavior_names[sid->behavior], "}");
    return counters_read(sid->counters, measure);
}

static enum subject subject_of(enum reason reason)
{
    return reason_is_drop(reason) ? OF_DROP : reason_is_ignored(reason) ? OF_IGNORED : OF_OUTCOME;
}

static bool has_sample(enum subject subject, size_t index)
{
    /* Queries name these two among the drops, where they stay at zero. */
    if (subject == OF_DROP && (index == IGNORED_OTHER_HOST || index == IGNORED_OTHER_TARGET))
        return true;
    return subject < OF_DROP || subject > OF_IGNORED || subject == subject_of(index);
}

static uint64_t measure_bfd(FILE *out, const struct router *router, size_t index, unsigned measure)
{
    struct bfd_status status;
    bfd_status_of(router, index, &status);
    metric_print_label(out, "{port", status.port, "");
    metric_print_label(out, ",peer", ip_text(&status.peer).text, "}");
    return measure == MEASURE_UP ? status.state == BFD_UP : status.falls;
}

/* Prints a sample's labels, and returns its value. */
static uint64_t measure(FILE *out, const struct node *node, const struct metric *family, size_t index)
{
    const struct router *router = node->router;
    switch (family->subject) {
    case OF_NODE:
        return measure_node(out, node, family->measure);
    case OF_PORT:
        return measure_port(out, node, &router->ports[index], family->measure);
    case OF_VRF:
        return measure_vrf(out, &router->vrfs[index], family->measure);
    case OF_SID:
        return measure_sid(out, router->sids.items[index], family->measure);
    case OF_BFD:
        return measure_bfd(out, router, index, family->measure);
    case OF_EVI:
        fprintf(out, "{evi=\"%" PRIu32 "\"}", router->evis[index].config->number);
        return SHARED_GET(router->evis[index].table->macs.count);
    default:
        metric_print_label(out, family->subject == OF_OUTCOME ? "{outcome" : "{reason",
                           reason_texts[index].name, "}");
        return family->subject == subject_of(index) ? counters_read(router->state->counters, index) : 0;
    }
}

static void print_family(FILE *out, const struct node *node, struct metrics_cursor *cursor)
{
    const struct metric *family = &families[cursor->family];
    size_t count = sample_count(node->router, family->subject);
    if (count && !cursor->position)
        metric_print_head(out, family->name, family->help);
    for (size_t end = cursor->position + SAMPLES_PER_STEP;
         cursor->position < count && cursor->position < end;) {
        size_t index = cursor->position++;
        if (!has_sample(family->subject, index))
            continue;
        fprintf(out, "srv6d_%s", family->name);
        fprintf(out, " %" PRIu64 "\n", measure(out, node, family, index));
    }
    if (cursor->position >= count)
        *cursor = (struct metrics_cursor){.family = cursor->family + 1};
}

struct alarm_samples {
    FILE *out;
    size_t count;
};

static void print_alarm(void *context, const struct alarm *alarm)
{
    struct alarm_samples *samples = context;
    if (!samples->count++)
        metric_print_head(samples->out, "alarm", "Something that is wrong now: see `show alarms`");
    metric_print_label(samples->out, "srv6d_alarm{kind", alarm->kind, "");
    /* A subject may be a peer's word, and one label that is not UTF-8 would spoil the whole page. */
    json_t *subject = string_json(alarm->subject);
    metric_print_label(samples->out, ",subject", json_string_value(subject), "} 1\n");
    json_decref(subject);
}

static void print_alarms(FILE *out, const struct node *node)
{
    struct alarm_samples samples = {.out = out};
    node_alarms(node, print_alarm, &samples);
    metric_print_head(out, "alarms", "How many things are wrong now");
    fprintf(out, "srv6d_alarms %zu\n", samples.count);
}

bool metrics_print_more(FILE *out, const struct node *node, struct metrics_cursor *cursor)
{
    if (!cursor->family)
        NODE_ASK_HOST(node, collect_counters);
    if (cursor->family < COUNT_OF(families)) {
        print_family(out, node, cursor);
        return false;
    }
    for (size_t i = 0; i < node->feature_count; i++) {
        const struct feature *feature = node->features[i];
        if (feature->print_metrics && node_instance(node, feature))
            feature->print_metrics(out, node_instance(node, feature), node->router);
    }
    print_alarms(out, node);
    return true;
}

static bool list_metrics(struct listing *listing, const struct router *router __attribute__((unused)))
{
    struct text_lines lines;
    text_lines_open(&lines);
    bool is_whole = metrics_print_more(lines.out, listing->client->node, listing->notes);
    text_lines_send(&lines, listing->client);
    return is_whole;
}

void serve_metrics(const struct request *request)
{
    listing_start(request, list_metrics, 0, 1)->notes = NEW(struct metrics_cursor);
}
