/* Samples the ports' counters, and turns them into rates. */
#include "srv6d/node/port_rates.h"

#include "srv6d/command/field.h"
#include "srv6d/node/links.h"

#define PERIOD (5 * SECOND)

void port_rates_sample(struct node *node)
{
    const struct router *router = node->router;
    nanos now = node_now(node), due = router->state->sample_due;
    if (now < due)
        return;
    bool has_skipped = now >= due + PERIOD;
    SHARED_SET(router->state->sample_due, now - (now - node->started) % PERIOD + PERIOD);
    /* The first period starts with the counters, at zero. */
    for (size_t i = 0; due && i < router->config->ports.count; i++) {
        struct port_samples *samples = &node->port_records[i].samples;
        for (size_t counter = 0; counter < RATE_COUNTERS; counter++) {
            uint64_t total = counters_total(router->ports[i].counters, counter);
            samples->previous[counter] = has_skipped ? total : samples->present[counter];
            samples->present[counter] = total;
        }
    }
}

void port_rates_describe(json_t *item, struct node *node, const struct port *port)
{
    static const struct {
        const char *name;
        unsigned scale;
    } rates[RATE_COUNTERS] = {[TRAFFIC_IN_PACKETS] = {"in_pps", 1},
                              [TRAFFIC_IN_OCTETS] = {"in_bps", 8},
                              [TRAFFIC_OUT_PACKETS] = {"out_pps", 1},
                              [TRAFFIC_OUT_OCTETS] = {"out_bps", 8}};
    port_rates_sample(node);
    const struct port_samples *samples = &node->port_records[port->config->index].samples;
    nanos now = node_now(node);
    nanos span = time_earlier(now + 2 * PERIOD - node->router->state->sample_due, now - node->started);
    double seconds = span > SECOND ? (double)span / (double)SECOND : 1;
    for (size_t i = 0; i < RATE_COUNTERS; i++) {
        double amount = (double)(counters_total(port->counters, i) - samples->previous[i]) * rates[i].scale;
        field_number(item, rates[i].name, (uint64_t)(amount / seconds + 0.5));
    }
}
