/* Catches the answers to probes that were sent in a customer's name. */
#include "srv6d/dataplane/forward/intercept.h"

#include "srv6d/packet/frame.h"
#include "srv6d/packet/probe_mark.h"

enum {
    UDP_ANSWERS_PER_SECOND = 10
};

static struct intercepted_pair *find_pair(const struct forwarder *forwarder, const struct ip_summary *packet)
{
    struct interception *all = SHARED_GET(forwarder->router->state->interception);
    for (size_t i = 0; all && i < all->count; i++) {
        struct intercepted_pair *pair = &all->pairs[i];
        if ((SAME(&pair->near, &packet->source) && SAME(&pair->far, &packet->destination)) ||
            (SAME(&pair->far, &packet->source) && SAME(&pair->near, &packet->destination)))
            return pair;
    }
    return NULL;
}

static bool summarize(const struct forwarder *forwarder, const struct packet *packet,
                      struct ip_summary *summary)
{
    size_t offset = packet->meta.flags & FRAMED ? frame_ip_offset(packet_bytes(packet)) : 0;
    return !forwarder_is_dry_run(forwarder) && (offset || !(packet->meta.flags & FRAMED)) &&
           ip_summarize(bytes_from(packet_bytes(packet), offset), summary);
}

/* `probe` is the probe, or its answer. */
static void report(struct forwarder *forwarder, const struct ip_summary *probe, struct probe_mark mark,
                   struct reply reply)
{
    reply.identifier = mark.identifier;
    reply.sequence = mark.sequence;
    reply.is_intercepted = true;
    reply.quoted = probe->destination;
    reply.quoted_source = probe->source;
    forwarder_report(forwarder, &(struct report){.kind = REPORT_REPLY, .reply = reply});
}

static bool take_answer(struct forwarder *forwarder, const struct ip_summary *answer, struct probe_mark mark)
{
    struct reply reply = {.kind = REPLY_ECHO, .from = answer->source, .hop_limit = answer->hop_limit};
    if (answer->fragment && mark.stops_at_first_pe)
        reply.mtu = (uint32_t)answer->length;
    if (answer->protocol == PROTO_TCP)
        reply.code = ((const struct tcp *)answer->payload.data)->flags;
    report(forwarder, answer, mark, reply);
    forwarder_count(forwarder, OUTCOME_PROBE_INTERCEPTED, 1);
    return true;
}

static bool take_error(struct forwarder *forwarder, const struct icmp_error *error, struct bytes quoted)
{
    struct ip_summary quote;
    struct probe_mark mark;
    enum probe_likeness likeness = ip_summarize(quoted, &quote) && find_pair(forwarder, &quote)
                                       ? probe_mark_read(&quote, &mark)
                                       : NOT_A_PROBE;
    if (likeness == NOT_A_PROBE)
        return false;
    struct reply reply = {.kind = REPLY_ERROR,
                          .from = error->source,
                          .type = error->fault.type,
                          .code = error->fault.code,
                          .hop_limit = error->hop_limit};
    if (error->source.family == FAMILY_IP6
            ? reply.type == ICMP6_TOO_BIG
            : reply.type == ICMP4_UNREACHABLE && reply.code == ICMP4_NEEDS_FRAGMENTING)
        reply.mtu = error->fault.value;
    node_id_find(error->objects, &reply.node);
    report(forwarder, &quote, mark, reply);
    forwarder_count(forwarder, OUTCOME_PROBE_INTERCEPTED, likeness == A_PROBE);
    return likeness == A_PROBE;
}

/* What a UDP service answers has no mark, and may as well be for the customer. So it is only noted. */
static void note_udp_answer(struct forwarder *forwarder, const struct ip_summary *packet)
{
    const struct udp *udp = (const void *)packet->payload.data;
    if (packet->protocol == PROTO_UDP && packet->payload.length >= sizeof(*udp) &&
        UINT16_MAX - get16(&udp->destination) <= PROBE_MARKED_FLOWS &&
        rate_allows(&forwarder->router->state->report_rate, forwarder->now, UDP_ANSWERS_PER_SECOND,
                    UDP_ANSWERS_PER_SECOND))
        report(forwarder, packet, (struct probe_mark){.sequence = get16(&udp->source)},
               (struct reply){.kind = REPLY_UDP, .from = packet->source});
}

/* A flooded frame leaves by other hosts' ports too, and has not arrived by that. */
static bool is_at_its_host(const struct packet *packet, const struct port *port)
{
    const struct evi *evi = port && packet->meta.flags & FRAMED ? port->evi : NULL;
    if (!evi)
        return true;
    struct mac_key key = {((const struct ethernet *)packet->data)->destination, evi_port_tag(evi, port)};
    const struct mac_entry *entry = mac_find(evi->table, key);
    return entry ? evi_local_port(evi, &entry->location, key.tag) == port
                 : SHARED_GET(evi->table->macs.count) >= evi->config->mac_limit;
}

RARE bool intercept_leaving(struct forwarder *forwarder, const struct packet *packet, const struct port *port)
{
    struct ip_summary summary;
    struct probe_mark mark;
    if (!summarize(forwarder, packet, &summary))
        return false;
    const struct icmp *icmp = icmp_of(&summary);
    if (icmp && icmp_is_error(summary.source.family, icmp->type)) {
        struct icmp_error error = icmp_error_read(&summary);
        return take_error(forwarder, &error, error.quote);
    }
    const struct intercepted_pair *pair = find_pair(forwarder, &summary);
    if (!pair || (SAME(&summary.destination, &pair->near) &&
                  (pair->lacks_near ||
                   (port && pair->near_port_id &&
                    pair->near_port_id != (port->evi && port->evi->irb ? port->evi->irb : port)->id))))
        return false;
    /* A probe from an address to itself has been round the far PE, and is its own answer. */
    if (probe_mark_read(&summary, &mark) != A_PROBE) {
        note_udp_answer(forwarder, &summary);
        return false;
    }
    if (!mark.is_answer && !SAME(&summary.source, &summary.destination))
        return false;
    if (is_at_its_host(packet, port))
        return take_answer(forwarder, &summary, mark);
    forwarder_count(forwarder, OUTCOME_PROBE_INTERCEPTED, 1);
    return true;
}

RARE bool intercept_arriving(struct forwarder *forwarder, struct packet *packet)
{
    struct ip_summary summary;
    struct probe_mark mark;
    struct intercepted_pair *pair =
        summarize(forwarder, packet, &summary) ? find_pair(forwarder, &summary) : NULL;
    if (!pair || probe_mark_read(&summary, &mark) != A_PROBE || !mark.is_answer)
        return false;
    __atomic_add_fetch(&pair->answers[SAME(&summary.source, &pair->far)], 1, __ATOMIC_RELAXED);
    if (packet->meta.flags & FRAMED && SAME(&summary.source, &pair->near)) {
        uint64_t bits = 0;
        memcpy(&bits, &((const struct ethernet *)packet->data)->destination, sizeof(struct mac_addr));
        SHARED_SET(pair->near_answers_to, bits);
    }
    if (mark.stops_at_first_pe)
        return take_answer(forwarder, &summary, mark);
    packet->meta.flow = (uint32_t)ip6_hash(mark.flow, &summary.source.v6) | 1U << 31;
    packet->meta.flags |= FLOW_GIVEN;
    return false;
}

RARE bool intercept_core_error(struct forwarder *forwarder, const struct icmp_error *error,
                               const struct ip_summary *tunnel)
{
    struct ip_summary inner;
    return error->fault.type == ICMP6_EXPIRED && !forwarder_is_dry_run(forwarder) &&
           (tunnel->protocol == PROTO_IP4 || tunnel->protocol == PROTO_IP6) &&
           ip_summarize(tunnel->payload, &inner) && inner.hop_limit == 1 &&
           take_error(forwarder, error, tunnel->payload);
}
