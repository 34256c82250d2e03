/* `show flows` */
#include "show.h"

#include "srv6d/command/field.h"
#include "srv6d/node/node.h"

enum {
    TOP_BY_DEFAULT = 20
};

struct ranked {
    const struct flow *flow;
    uint64_t rate;
};

static int compare_rates(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    int order = (a->rate < b->rate) - (a->rate > b->rate);
    return order ? order : memcmp(&a->flow->key, &b->flow->key, sizeof(a->flow->key));
}

static json_t *describe(const struct ranked *ranked)
{
    const struct flow_key *key = &ranked->flow->key;
    struct ip_addr source = flow_address_ip(key->source, key->fields.family);
    struct ip_addr destination = flow_address_ip(key->destination, key->fields.family);
    json_t *item = json_object();
    field_text(item, "vrf", ranked->flow->vrf);
    field_address(item, "src", &source);
    field_address(item, "dst", &destination);
    field_number(item, "proto", key->fields.protocol);
    if (key->fields.has_ports) {
        field_number(item, "src_port", key->fields.source_port);
        field_number(item, "dst_port", key->fields.destination_port);
    }
    field_number(item, "bits_per_second", ranked->rate);
    return item;
}

void flows_show(const struct request *request, const struct flow_table *table)
{
    const struct config *config = request->router->config;
    const char *vrf = request->arguments->values[ARG_VRF];
    struct problem problem;
    if (!config->flows || (vrf && !config_find_vrf(config, vrf, &problem))) {
        client_fail(request->client, "%s",
                    config->flows ? problem.text : "no packets are sampled: the config has no [flows]");
        return;
    }
    VECTOR(struct ranked) ranking = {0};
    nanos now = node_now(request->client->node);
    const struct flow *flow;
    cds_list_for_each_entry(flow, &table->by_age, by_age)
    {
        uint64_t rate = !vrf || !strcmp(vrf, flow->vrf) ? flow_bits_per_second(flow, now) : 0;
        if (rate)
            VECTOR_PUSH(&ranking, (struct ranked){flow, rate});
    }
    if (ranking.count)
        qsort(ranking.items, ranking.count, sizeof(struct ranked), compare_rates);
    uint64_t top = argument_number(request->arguments, ARG_TOP, TOP_BY_DEFAULT);
    for (size_t i = 0; i < ranking.count && i < top; i++)
        client_send(request->client, "item", describe(&ranking.items[i]));
    VECTOR_FREE(&ranking);
    client_finish(request->client, true, json_object());
}
