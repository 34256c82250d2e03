/* The control loop's share of ACLs and rates. */
#include "port_services.h"

#include <inttypes.h>

#include "srv6d/dataplane/fib/filter.h"
#include "srv6d/dataplane/fib/shaper.h"
#include "srv6d/dataplane/forward/shaping.h"
#include "srv6d/node/listing.h"
#include "srv6d/node/metric_text.h"

static bool list_rule(struct listing *listing, const struct router *router)
{
    const struct acl *acl = &router->acls[listing->index];
    size_t rule = listing->position++;
    bool is_last = rule == acl->config->rules.count;
    json_t *item = json_object();
    field_text(item, "acl", acl->config->name);
    if (!is_last)
        field_number(item, "number", rule + 1);
    field_text(item, "rule", acl_rule_text(acl->config, rule).text);
    field_number(item, "packets", counters_read(acl->counters, acl_counter(rule)));
    field_number(item, "bytes", counters_read(acl->counters, acl_counter(rule) + 1));
    listing_send(listing, item);
    return is_last;
}

static void serve_acls(const struct request *request)
{
    const struct config *config = request->router->config;
    const char *name = request->arguments->values[ARG_ACL];
    struct problem problem;
    const struct acl_config *acl = name ? config_find_acl(config, name, &problem) : NULL;
    if (name && !acl)
        client_fail(request->client, "%s", problem.text);
    else
        listing_start(request, list_rule, acl ? acl->index : 0, acl ? acl->index + 1 : config->acls.count);
}

/* A rule that has matched nothing has no sample, so a long ACL costs a scrape little. */
static void print_rules(FILE *out, const struct router *router, const char *name, const char *help,
                        size_t offset)
{
    if (router->config->acls.count)
        metric_print_head(out, name, help);
    for (const struct acl *acl = router->acls; acl < router->acls + router->config->acls.count; acl++)
        for (size_t rule = 0, count = acl->config->rules.count; rule <= count; rule++) {
            uint64_t value = counters_read(acl->counters, acl_counter(rule) + offset);
            if (!value && rule < count)
                continue;
            fprintf(out, "srv6d_%s", name);
            metric_print_label(out, "{acl", acl->config->name, "");
            metric_print_label(out, ",rule", acl_rule_text(acl->config, rule).text, "}");
            fprintf(out, " %" PRIu64 "\n", value);
        }
}

enum measure {
    MEASURE_POLICED,
    MEASURE_RATE_IN,
    MEASURE_QUEUE_DROPS, /* this and those after it are of `rate-out` */
    MEASURE_RATE_OUT,
    MEASURE_QUEUED
};

static uint64_t measure_port(const struct port *port, enum measure measure)
{
    if (measure == MEASURE_RATE_IN || measure == MEASURE_RATE_OUT)
        return (measure == MEASURE_RATE_IN ? port->config->service.rate_in : port->config->service.rate_out) /
               8;
    return measure == MEASURE_QUEUED
               ? SHARED_GET(port->shaper->held)
               : counters_read(port->rate_counters,
                               measure == MEASURE_POLICED ? RATE_POLICED : RATE_QUEUE_DROPS);
}

static void print_ports(FILE *out, const struct router *router, const char *name, const char *help,
                        enum measure measure)
{
    size_t printed = 0;
    for (const struct port *port = router->ports; port < router->ports + router->config->ports.count;
         port++) {
        if (measure < MEASURE_QUEUE_DROPS ? !port->policer : !port->shaper)
            continue;
        if (!printed++)
            metric_print_head(out, name, help);
        fprintf(out, "srv6d_%s", name);
        metric_print_label(out, "{port", port->config->name, "}");
        fprintf(out, " %" PRIu64 "\n", measure_port(port, measure));
    }
}

static void print_metrics(FILE *out, const void *node __attribute__((unused)), const struct router *router)
{
    print_rules(out, router, "acl_packets_total", "Packets that matched the rule", 0);
    print_rules(out, router, "acl_bytes_total", "Octets that matched the rule", 1);
    print_ports(out, router, "port_rate_in_bytes_per_second", "The port's rate-in", MEASURE_RATE_IN);
    print_ports(out, router, "port_policed_total", "Packets dropped by rate-in", MEASURE_POLICED);
    print_ports(out, router, "port_rate_out_bytes_per_second", "The port's rate-out", MEASURE_RATE_OUT);
    print_ports(out, router, "port_queue_drops_total", "Packets dropped by rate-out", MEASURE_QUEUE_DROPS);
    print_ports(out, router, "port_queue_bytes", "Memory that packets hold while they wait for rate-out",
                MEASURE_QUEUED);
}

static void *instance(void *node)
{
    return node;
}

/* The first router is adopted before any packet comes, and later ones share its state. */
static void adopt(void *context)
{
    struct node *node = context;
    struct node_state *state = node->router->state;
    if (!state->shaping.wake)
        state->shaping = (struct shaping_timer){node->host.wake_data_plane, node->host.context};
}

/* A worker may have asked for a new shaper's turn while the thread that gives it still had the old router. */
static void start(void *context)
{
    struct node *node = context;
    if (node->router->shaped_ports.count)
        node->host.wake_data_plane(node->host.context);
}

static nanos run_shapers(void *node __attribute__((unused)), struct forwarder *forwarder)
{
    return shaping_run(forwarder);
}

static const struct feature_command port_commands[] = {{COMMAND_SHOW_ACLS, serve_acls}, {0}};

const struct feature port_services_feature = {.adopt = adopt,
                                              .start = start,
                                              .run_data_plane = run_shapers,
                                              .instance = instance,
                                              .commands = port_commands,
                                              .print_metrics = print_metrics};
