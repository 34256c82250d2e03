/* Packets for this node's own addresses and SIDs. */
#include "local.h"

#include <stdio.h>

#include "srv6d/dataplane/forward/intercept.h"
#include "srv6d/dataplane/forward/membership.h"
#include "srv6d/dataplane/host/dhcp_relay.h"
#include "srv6d/dataplane/host/mld.h"
#include "srv6d/dataplane/host/resolution.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/oam/icmp/relay.h"
#include "srv6d/oam/probe/lookup_message.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/oam/validation/poll.h"
#include "srv6d/oam/validation/responder.h"

static void send_back(struct forwarder *forwarder, const struct packet *packet,
                      const struct ip_summary *request, struct ip_addr source, struct packet *answer)
{
    struct port *link = packet->meta.in_port;
    answer->meta.fragment_size = packet->meta.fragment_size;
    origin_seal(forwarder, answer,
                (struct ip_fields){source, request->source, request->protocol, DEFAULT_HOP_LIMIT, false, 0});
    /* RFC 1812 4.3.2.5. So a ping tries its class in both directions. */
    ip_set_dscp(answer->data, ip_traffic_class(packet->data) >> DSCP_SHIFT);
    if (request->protocol == PROTO_ICMP6)
        probe_reflect_flow(answer, packet);
    origin_send(forwarder, answer, origin_return_vrf(&packet->meta, packet->meta.vrf, &request->source),
                packet->meta.flags & DECAPSULATED ? NULL : link);
}

/* RFC 4443 4.2: a group or an anycast address is no source. FAMILY_NONE if the port has none to give. */
static struct ip_addr echo_source(const struct packet *packet, const struct ip_addr *asked)
{
    const struct packet_meta *meta = &packet->meta;
    if (!ip_is_unicast(asked)) {
        const struct ip_addr *own = port_config_address(meta->in_port->config, FAMILY_IP6);
        return meta->in_port->framed ? ip_from6(&meta->in_port->link_local)
               : own                 ? *own
                                     : (struct ip_addr){0};
    }
    const struct port *port = ip_is_link_local(asked) ? meta->in_port : meta->path ? meta->path->port : NULL;
    struct ip_addr owner =
        port && !port_has_address(port, asked) ? membership_anycast_owner(port, asked) : (struct ip_addr){0};
    return owner.family ? owner : *asked;
}

static void answer_echo(struct forwarder *forwarder, const struct packet *packet,
                        const struct ip_summary *request)
{
    unsigned family = request->source.family;
    struct ip_addr source = echo_source(packet, &request->destination);
    if (!source.family) {
        forwarder_drop(forwarder, packet, DROP_MULTICAST);
        return;
    }
    struct packet *answer = origin_new(forwarder, family, request->payload.length);
    if (!answer)
        return;
    struct icmp *icmp =
        memcpy(origin_payload(answer, family), request->payload.data, request->payload.length);
    icmp->type = family == FAMILY_IP4 ? ICMP4_ECHO_ANSWER : ICMP6_ECHO_ANSWER;
    icmp->code = 0;
    forwarder_count(forwarder, OUTCOME_ECHO_ANSWERED, 1);
    send_back(forwarder, packet, request, source, answer);
}

/* A closed port, which is how `traceroute -T` knows that it has arrived. A super-packet is no SYN. */
static void refuse_tcp(struct forwarder *forwarder, const struct packet *packet,
                       const struct ip_summary *request)
{
    const struct tcp *tcp = (const void *)request->payload.data;
    bool is_syn =
        request->payload.length >= sizeof(*tcp) && (tcp->flags & (TCP_SYN | TCP_ACK | TCP_RST)) == TCP_SYN;
    forwarder_drop(forwarder, packet, DROP_NO_SERVICE);
    struct packet *answer = is_syn && icmp_packet_checksum_is_good(packet, request)
                                ? origin_new(forwarder, request->source.family, sizeof(*tcp))
                                : NULL;
    if (!answer)
        return;
    struct tcp *reset = (void *)origin_payload(answer, request->source.family);
    *reset = (struct tcp){.source = tcp->destination,
                          .destination = tcp->source,
                          .offset = sizeof(*reset) / 4 << 4,
                          .flags = TCP_RST | TCP_ACK};
    put32(&reset->acknowledgment, get32(&tcp->sequence) + 1);
    send_back(forwarder, packet, request, request->destination, answer);
}

static struct reply reply_of(enum reply_kind kind, const struct ip_summary *summary)
{
    const struct icmp *icmp = icmp_of(summary);
    return (struct reply){.kind = kind,
                          .identifier = get16(&icmp->identifier),
                          .sequence = kind == REPLY_VALIDATION ? icmp->rest[2] : get16(&icmp->sequence),
                          .from = summary->source,
                          .type = icmp->type,
                          .code = icmp->code,
                          .hop_limit = summary->hop_limit,
                          .length = (uint32_t)summary->payload.length};
}

/* A sender that does not name itself may be known to the IGP. */
static struct reply with_name(const struct router *router, const struct vrf *vrf, struct reply reply)
{
    const struct domain_router *sender = reply.node.address.family
                                             ? domain_router_at(&router->state->domain, &reply.node.address)
                                             : router_seen_at(router, vrf, &reply.from);
    if (!reply.node.name[0] && sender && sender->name)
        snprintf(reply.node.name, sizeof(reply.node.name), "%s", sender->name);
    return reply;
}

static void report_reply(struct forwarder *forwarder, const struct packet *packet, const struct reply *reply)
{
    if (poll_receive(forwarder, reply))
        return;
    if (reply->identifier < PROBE_IDENTIFIER_MIN)
        forwarder_drop(forwarder, packet, DROP_NO_SERVICE);
    else
        forwarder_report(forwarder,
                         &(struct report){.kind = REPORT_REPLY,
                                          .reply = with_name(forwarder->router, packet->meta.vrf, *reply)});
}

/* For TCP and UDP that `why` has sent from an address of this node. */
static bool is_intercepted(struct forwarder *forwarder, const struct packet *packet)
{
    return SHARED_GET(forwarder->router->state->interception) && intercept_leaving(forwarder, packet, NULL);
}

static void receive_error(struct forwarder *forwarder, struct packet *packet,
                          const struct ip_summary *summary)
{
    struct icmp_error error = icmp_error_read(summary);
    struct reply reply = reply_of(REPLY_ERROR, summary);
    struct ip_summary quote;
    bool is_ip6 = summary->source.family == FAMILY_IP6;
    if (!ip_summarize(error.quote, &quote)) {
        forwarder_drop(forwarder, packet, is_ip6 ? DROP_RELAY_SHORT_QUOTE : DROP_TRUNCATED);
        return;
    }
    bool is_ours = SAME(&quote.source, &summary->destination);
    /* Of what this node makes, only ICMP is large. TCP and tunnels keep MTUs of their own. */
    bool limits_us = is_ours && is_ip6 && error.fault.type == ICMP6_TOO_BIG && quote.protocol == PROTO_ICMP6;
    if (limits_us)
        origin_learn_mtu(forwarder, packet->meta.vrf, &quote, error.fault.value);
    if (is_ours && !icmp_of(&quote) && is_intercepted(forwarder, packet))
        return;
    if (is_ours && dhcp_relay_sent(&quote)) {
        forwarder_drop(forwarder, packet, DROP_DHCP_NO_SERVER);
    } else if (is_ours && probe_identify(forwarder->router, &quote, &reply)) {
        if (is_ip6 ? error.fault.type == ICMP6_TOO_BIG
                   : error.fault.type == ICMP4_UNREACHABLE && error.fault.code == ICMP4_NEEDS_FRAGMENTING)
            reply.mtu = error.fault.value;
        node_id_find(error.objects, &reply.node);
        reply.quoted = quote.destination;
        report_reply(forwarder, packet, &reply);
    } else if (!is_ip6) {
        forwarder_drop(forwarder, packet, DROP_NO_SERVICE);
    } else if (!limits_us && !(is_ours && intercept_core_error(forwarder, &error, &quote))) {
        relay_error(forwarder, packet, &error, &quote);
    }
}

static void receive_answer(struct forwarder *forwarder, const struct packet *packet,
                           const struct ip_summary *summary, enum reply_kind kind)
{
    struct reply reply = reply_of(kind, summary);
    struct lookup lookup;
    struct bytes text = {0};
    reply.has_lookup =
        kind == REPLY_VALIDATION && lookup_read(bytes_from(summary->payload, sizeof(struct icmp)),
                                                &forwarder->router->config->validation, &lookup);
    if (reply.has_lookup)
        reply.lookup = lookup.answer;
    if (kind == REPLY_VALIDATION && !reply.has_lookup &&
        query_read(bytes_from(summary->payload, sizeof(struct icmp)), &forwarder->router->config->validation,
                   &text))
        reply.kind = REPLY_QUERY;
    if (kind == REPLY_ECHO)
        reply.mtu = packet->meta.fragment_size;
    if (kind == REPLY_VALIDATION && !(packet->meta.flags & FROM_CORE))
        forwarder_drop(forwarder, packet, DROP_VALIDATION_NOT_FROM_CORE);
    else if (reply.kind == REPLY_QUERY)
        forwarder_report_with(forwarder, &(struct report){.kind = REPORT_REPLY, .reply = reply}, text);
    else
        report_reply(forwarder, packet, &reply);
}

static void receive_icmp(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *summary,
                         uint8_t type)
{
    const struct validation_config *validation = &forwarder->router->config->validation;
    bool is_ip6 = summary->source.family == FAMILY_IP6;
    bool to_group = !ip_is_unicast(&summary->destination);
    const struct port *port = packet->meta.in_port;
    if (is_ip6 && (type == ICMP6_SOLICITATION || type == ICMP6_ADVERTISEMENT))
        resolution_receive_packet(forwarder, packet, summary);
    else if (is_ip6 && type == ICMP6_LISTENER_QUERY)
        mld_receive_query(forwarder, packet, summary);
    else if (is_ip6 && type == ICMP6_ROUTER_SOLICITATION && port &&
             port->config->access.router_advertisements)
        resolution_receive_router_solicitation(forwarder, packet, summary);
    else if (to_group &&
             !(is_ip6 && type == ICMP6_ECHO && membership_has_group(port, &summary->destination.v6)))
        forwarder_drop(forwarder, packet, DROP_MULTICAST);
    else if (!ip_is_unicast(&summary->source))
        forwarder_drop(forwarder, packet, DROP_BAD_SOURCE);
    else if (type == (is_ip6 ? ICMP6_ECHO : ICMP4_ECHO))
        answer_echo(forwarder, packet, summary);
    else if (type == (is_ip6 ? ICMP6_ECHO_ANSWER : ICMP4_ECHO_ANSWER))
        receive_answer(forwarder, packet, summary, REPLY_ECHO);
    else if (is_ip6 && type == validation->request_type)
        responder_handle(forwarder, packet, summary);
    else if (is_ip6 && type == validation->reply_type)
        receive_answer(forwarder, packet, summary, REPLY_VALIDATION);
    else if (icmp_is_error(summary->source.family, type))
        receive_error(forwarder, packet, summary);
    else
        forwarder_drop(forwarder, packet, DROP_NO_SERVICE);
}

/* This node's own traceroute has reached one of this node's own addresses. */
static void answer_own_probe(struct forwarder *forwarder, const struct packet *packet,
                             const struct ip_summary *summary)
{
    struct fault fault =
        fault_in_family((struct fault){ICMP6_UNREACHABLE, UNREACHABLE_PORT, 0}, summary->source.family);
    struct reply reply = {
        .kind = REPLY_ERROR, .from = summary->destination, .type = fault.type, .code = fault.code};
    if (probe_identify(forwarder->router, summary, &reply))
        report_reply(forwarder, packet, &reply);
}

static void refuse(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *summary)
{
    if (summary->protocol == PROTO_TCP)
        refuse_tcp(forwarder, packet, summary);
    else if (summary->protocol == PROTO_UDP && packet->meta.flags & PROBE)
        answer_own_probe(forwarder, packet, summary);
    else if (summary->protocol == PROTO_UDP)
        forward_packet(forwarder, packet, step_unreachable(packet, DROP_NO_SERVICE, UNREACHABLE_PORT));
    else if (summary->protocol == PROTO_NONE)
        forwarder_drop(forwarder, packet, DROP_NO_SERVICE);
    else /* RFC 8200 4, RFC 1122 3.2.2.1 */
        forward_packet(forwarder, packet,
                       step_bad_parameter(packet, DROP_NO_SERVICE, PARAMETER_NEXT_HEADER,
                                          summary->source.family == FAMILY_IP6
                                              ? ip6_cursor_after_extensions(packet_bytes(packet)).link
                                              : 0));
}

/*
 * A router's error or a host's ping has a checksum over the address as it was written. For a local CSID that
 * is the address before this node's End shifted it, which is put back if the checksum fits.
 */
static void restore_destination(struct packet *packet, struct ip_summary *summary)
{
    const struct sid *sid = packet->meta.sid;
    unsigned shift = sid ? SHARED_GET(sid->shift) : 0;
    if (!shift || summary->fragment || icmp_packet_checksum_is_good(packet, summary))
        return;
    struct ip6 *ip = (void *)packet->data;
    ip->destination =
        csid_unshift(&ip->destination, SHARED_GET(sid->routable), sid->format.block_length, shift);
    if (icmp_packet_checksum_is_good(packet, summary))
        summary->destination.v6 = ip->destination;
    else
        ip->destination = summary->destination.v6;
}

void local_handle(struct forwarder *forwarder, struct packet *packet)
{
    struct ip_summary summary;
    if (!ip_summarize(packet_bytes(packet), &summary) || summary.cut) {
        forwarder_drop(forwarder, packet, DROP_TRUNCATED);
        return;
    }
    restore_destination(packet, &summary);
    EXPLAIN(forwarder, "local", "%s is this node's own", ip_text(&summary.destination).text);
    bool is_icmp = summary.protocol == icmp_protocol(summary.source.family);
    if (dhcp_relay_take(forwarder, packet, &summary) ||
        (!is_icmp && !summary.fragment && is_intercepted(forwarder, packet)))
        return;
    if (!ip_is_unicast(&summary.destination) && (!is_icmp || summary.fragment))
        forwarder_drop(forwarder, packet, DROP_MULTICAST);
    else if (packet->meta.pushed) /* a tunnel of this node's that ends at one of its plain addresses */
        forward_packet(forwarder, packet, step_unreachable(packet, DROP_NO_SERVICE, UNREACHABLE_ADDRESS));
    else if (summary.fragment)
        local_reassemble(forwarder, packet, &summary);
    else if (punt_local(forwarder, packet, &summary))
        return;
    else if (!is_icmp)
        refuse(forwarder, packet, &summary);
    else if (!icmp_of(&summary))
        forwarder_drop(forwarder, packet, DROP_TRUNCATED);
    else if (!icmp_packet_checksum_is_good(packet, &summary))
        forwarder_drop(forwarder, packet, DROP_BAD_CHECKSUM);
    else
        receive_icmp(forwarder, packet, &summary, icmp_of(&summary)->type);
}
