/* The flows that samples have shown lately. */
#pragma once

#include <urcu/list.h>

#include "srv6d/dataplane/forward/report.h"
#include "srv6d/lib/vector.h"

enum {
    FLOWS_MAX = 16384,
    RATE_SECONDS = 10, /* a flow's rate is over so long, and then an idle one is forgotten */
    SEGMENTS_KEPT_MAX = 33
};

struct flow {
    struct hash_link link;
    struct cds_list_head by_age;
    struct flow_key key; /* only the addresses, family, protocol and ports */
    nanos first_seen, last_seen;
    uint64_t estimates[RATE_SECONDS]; /* octets in each recent second, scaled up by the sampling */
    /* The samples that have not been exported. */
    struct flow_counts {
        uint64_t packets, octets;
        nanos since;
    } fresh;
    /* Of the latest sample. */
    uint32_t port_id;
    uint8_t dscp;
    struct srh *srh; /* or NULL */
    char vrf[];
};

struct flow_table {
    struct hash_table by_key;
    struct cds_list_head by_age; /* the one that has been idle longest is first */
    uint64_t seed;
};

void flow_table_init(struct flow_table *table, uint64_t seed);
void flow_table_free(struct flow_table *table);

/* The sample's flow, which may be new. */
struct flow *flow_table_add(struct flow_table *table, const char *vrf, const struct report *sample,
                            struct bytes srh, uint32_t interval);
void flow_table_remove(struct flow_table *table, struct flow *flow);

uint64_t flow_bits_per_second(const struct flow *flow, nanos now);
