/*
 * Each port's packets and bits a second, over the last five to ten seconds. No timer takes the samples. Time
 * is cut into periods, and the first packet of each wakes the control loop, which notes the counters. If a
 * period passes with no sample, no packet has come in it, so the counters at its start are known all the
 * same.
 */
#pragma once

#include <jansson.h>

#include "srv6d/node/node.h"

enum {
    RATE_COUNTERS = TRAFFIC_OUT_OCTETS + 1
};

/* A port's counters at the start of the last two periods. */
struct port_samples {
    uint64_t previous[RATE_COUNTERS], present[RATE_COUNTERS];
};

/* In each turn of the node. It does nothing unless a period has ended. */
void port_rates_sample(struct node *node);
/* Adds `in_pps`, `in_bps`, `out_pps` and `out_bps`. */
void port_rates_describe(json_t *item, struct node *node, const struct port *port);
