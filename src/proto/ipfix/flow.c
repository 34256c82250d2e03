/* The flows that samples have shown lately. */
#include "flow.h"

void flow_table_init(struct flow_table *table, uint64_t seed)
{
    hash_init(&table->by_key, 1);
    CDS_INIT_LIST_HEAD(&table->by_age);
    table->seed = seed;
}

void flow_table_remove(struct flow_table *table, struct flow *flow)
{
    hash_remove(&table->by_key, &flow->link);
    cds_list_del(&flow->by_age);
    free(flow->srh);
    free(flow);
}

void flow_table_free(struct flow_table *table)
{
    struct flow *flow, *next;
    cds_list_for_each_entry_safe(flow, next, &table->by_age, by_age) flow_table_remove(table, flow);
    hash_free(&table->by_key);
}

static struct flow *find_or_make(struct flow_table *table, const char *vrf, struct flow_key key, nanos now)
{
    key.fields.dscp = key.fields.established = key.fields.later_fragment = key.fields.discovery = 0;
    uint64_t hash = hash_text(hash_bytes(table->seed, &key, sizeof(key)), vrf);
    HASH_EACH_MATCH(link, &table->by_key, hash) {
        struct flow *flow = caa_container_of(link, struct flow, link);
        if (SAME(&flow->key, &key) && !strcmp(flow->vrf, vrf))
            return flow;
    }
    struct flow *flow = memory_new(sizeof(*flow) + strlen(vrf) + 1);
    memcpy(flow->vrf, vrf, strlen(vrf) + 1);
    flow->key = key;
    flow->first_seen = flow->last_seen = now;
    CDS_INIT_LIST_HEAD(&flow->by_age);
    hash_grow(&table->by_key);
    hash_insert(&table->by_key, &flow->link, hash);
    return flow;
}

struct flow *flow_table_add(struct flow_table *table, const char *vrf, const struct report *sample,
                            struct bytes srh, uint32_t interval)
{
    struct flow *flow = find_or_make(table, vrf, sample->sample.key, sample->time);
    /* The samples of several workers are not quite in order. */
    nanos now = sample->time > flow->last_seen ? sample->time : flow->last_seen;
    for (nanos second = now / SECOND, i = 0; i < RATE_SECONDS && second - i > flow->last_seen / SECOND; i++)
        flow->estimates[(second - i) % RATE_SECONDS] = 0;
    flow->estimates[now / SECOND % RATE_SECONDS] += (uint64_t)sample->sample.octets * interval;
    flow->last_seen = now;
    if (!flow->fresh.packets)
        flow->fresh.since = now;
    flow->fresh.packets += sample->sample.packets;
    flow->fresh.octets += sample->sample.octets;
    flow->port_id = sample->port_id;
    flow->dscp = sample->sample.key.fields.dscp;
    free(flow->srh);
    bool keeps_srh = srh.length && ((const struct srh *)srh.data)->last_entry < SEGMENTS_KEPT_MAX;
    flow->srh = keeps_srh ? memory_copy(srh.data, srh.length) : NULL;
    cds_list_del(&flow->by_age);
    cds_list_add_tail(&flow->by_age, &table->by_age);
    return flow;
}

/* A young flow is judged over its own life, but one sample must not pass for a flood. */
uint64_t flow_bits_per_second(const struct flow *flow, nanos now)
{
    nanos first_second = now / SECOND >= RATE_SECONDS ? now / SECOND - RATE_SECONDS + 1 : 0;
    uint64_t octets = 0;
    for (nanos second = first_second; second <= flow->last_seen / SECOND; second++)
        octets += flow->estimates[second % RATE_SECONDS];
    nanos start = flow->first_seen > first_second * SECOND ? flow->first_seen : first_second * SECOND;
    nanos span = now > start + SECOND ? now - start : SECOND;
    return (uint64_t)(8.0 * (double)octets * (double)SECOND / (double)span);
}
