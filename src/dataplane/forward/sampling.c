/*
 * [flows]: picks packets as they enter a VRF, and reports their headers to the control loop. The gaps between
 * samples are random, so that no rhythm in the traffic can hide a flow.
 */
#include "srv6d/dataplane/forward/step.h"

/* Of all threads together. It bounds what samples cost the control loop. */
enum {
    SAMPLES_PER_SECOND_MAX = 50000,
    SAMPLE_BURST = 2048
};

/* From 1 to just under twice the mean. */
static int64_t next_gap(struct sampler *sampler, const struct forwarder *forwarder)
{
    const struct config *config = forwarder->router->config;
    uint64_t random = hash_mix(config->salt + forwarder->thread, ++sampler->draws);
    return (int64_t)(1 + random % (2 * config->flows->sample - 1));
}

static struct bytes srh_of(const struct ip_summary *ip, const struct packet *packet)
{
    if (!ip->srh)
        return (struct bytes){0};
    size_t entries = ip->srh->last_entry + 1U,
           length = sizeof(struct srh) + entries * sizeof(struct ip6_addr);
    const uint8_t *start = (const uint8_t *)ip->srh;
    bool is_whole =
        entries <= ip->srh->length / 2U && packet_at(packet, (size_t)(start - packet->data), length);
    return is_whole ? (struct bytes){start, length} : (struct bytes){0};
}

/* The packet has not been checked yet. */
static void report_sample(struct forwarder *forwarder, const struct packet *packet, uint32_t hits,
                          size_t segments)
{
    const struct router *router = forwarder->router;
    struct ip_summary ip;
    if (!ip_summarize(packet_bytes(packet), &ip) || ip.length > packet->length ||
        ip.length < ip.header_length)
        return;
    if (!rate_allows(&router->state->sample_rate, forwarder->now, SAMPLES_PER_SECOND_MAX, SAMPLE_BURST)) {
        forwarder_count(forwarder, OUTCOME_SAMPLE_SKIPPED, hits);
        return;
    }
    const struct port *port = packet->meta.in_port;
    struct report report = {
        .kind = REPORT_SAMPLE,
        .time = forwarder->now,
        .port_id = port ? port->id : 0,
        .sample = {.generation = router->generation,
                   .vrf = (uint32_t)packet->meta.vrf->config->index,
                   .packets = hits,
                   .octets =
                       (uint32_t)(segments > 1 ? packet_wire_octets(packet) * hits / segments : ip.length)}};
    if (!flow_key_read((struct bytes){packet->data, ip.length}, &report.sample.key))
        report.sample.key.fields = (union flow_fields){.protocol = ip.protocol, .family = ip.source.family};
    forwarder->observer.report(forwarder->observer.context, &report, srh_of(&ip, packet));
}

APART void sampling_offer(struct forwarder *forwarder, const struct packet *packet)
{
    struct sampler *sampler = &forwarder->router->samplers[forwarder->thread];
    if (!forwarder->observer.report)
        return;
    if (UNLIKELY(!sampler->draws))
        sampler->left = next_gap(sampler, forwarder);
    size_t segments = packet_wire_count(packet);
    uint32_t hits = 0;
    for (sampler->left -= (int64_t)segments; sampler->left <= 0; hits++)
        sampler->left += next_gap(sampler, forwarder);
    if (hits)
        report_sample(forwarder, packet, hits, segments);
}
