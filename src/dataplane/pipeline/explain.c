/* Takes a described packet through the forwarding code. */
#include "srv6d/dataplane/pipeline/explain.h"

#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/packet/flow_key.h"
#include "srv6d/packet/frame.h"

enum {
    SMALL_PACKET = 100,
    SOURCE_PORT = 49152,
    ETHER_LOCAL_EXPERIMENT = 0x88b5
};

static size_t upper_header_length(const struct explain_request *request)
{
    return request->protocol == PROTO_TCP ? sizeof(struct tcp) : sizeof(struct udp);
}

static void write_ip(struct packet *packet, const struct explain_request *request)
{
    unsigned family = request->destination.family;
    uint8_t *upper = origin_payload(packet, family), protocol = request->protocol;
    size_t length = packet->length - ip_fixed_length(family);
    unsigned destination_port =
        request->destination_port.given ? request->destination_port.value : PROBE_UDP_BASE_PORT;
    if (protocol_has_ports(protocol)) {
        put16(upper, request->source_port.given ? request->source_port.value : SOURCE_PORT);
        put16(upper + 2, destination_port);
    } else if (protocol == icmp_protocol(family)) {
        upper[0] = family == FAMILY_IP4 ? ICMP4_ECHO : ICMP6_ECHO;
    }
    if (protocol == PROTO_UDP)
        put16(&((struct udp *)upper)->length, length);
    if (protocol == PROTO_TCP) {
        ((struct tcp *)upper)->offset = sizeof(struct tcp) / 4 << 4;
        ((struct tcp *)upper)->flags = request->established ? TCP_ACK : TCP_SYN;
    }
    ip_write(
        packet->data,
        &(struct ip_fields){request->source, request->destination, protocol, request->hop_limit, true, 0},
        length);
    if (protocol == PROTO_SCTP) /* ip_write() has put a checksum where ICMP has it */
        put16(upper + 2, destination_port);
    ip_set_dscp(packet->data, request->dscp);
}

static struct mac_addr destination_mac(const struct explain_request *request)
{
    const struct port *port = request->port;
    if (!IS_ZERO(&request->destination_mac))
        return request->destination_mac;
    if (port->vrf)
        return port->mac;
    if (port->evi && request->destination.family) {
        const struct binding *host =
            binding_find(port->evi->table, evi_port_tag(port->evi, port), &request->destination);
        if (host || port->evi->irb)
            return host ? host->key.mac : port->evi->irb->mac;
    }
    return (struct mac_addr){{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
}

static void add_frame_header(struct packet *packet, const struct explain_request *request)
{
    unsigned family = request->destination.family;
    struct mac_addr to = destination_mac(request),
                    from = IS_ZERO(&request->source_mac) ? PLACEHOLDER_MAC : request->source_mac;
    frame_push_header(packet, &to, &from,
                      !family                ? ETHER_LOCAL_EXPERIMENT
                      : family == FAMILY_IP4 ? ETHER_IP4
                                             : ETHER_IP6);
    port_tag_as_customer(request->port->config, packet);
}

static bool is_possible(const struct explain_request *request, struct problem *problem)
{
    const struct port_config *port = request->port->config;
    unsigned family = request->destination.family;
    size_t least = family ? ip_fixed_length(family) + upper_header_length(request) : 1;
    if (!port->device)
        return problem_set(problem, "no packet comes in by %s itself; name a port of its EVI", port->name);
    if (request->source.family != family)
        return problem_set(problem, "the source and the destination are of different families");
    if (!protocol_has_ports(request->protocol) &&
        (request->source_port.given || request->destination_port.given))
        return problem_set(problem, "%s has no ports",
                           request->protocol == icmp_protocol(family) ? "ICMP" : "that protocol");
    if (request->established && request->protocol != PROTO_TCP)
        return problem_set(problem, "only TCP can be established: add 'proto tcp'");
    if (!family && !request->port->framed)
        return problem_set(problem, "port %s carries IP alone, so it needs IP addresses", port->name);
    if (request->size && (request->size < least || request->size > IP_LENGTH_MAX))
        return problem_set(problem, "the size of this packet must be from %zu to %d", least, IP_LENGTH_MAX);
    return true;
}

bool explain_run(const struct router *router, nanos now, const struct explain_request *request,
                 void (*step)(void *context, const char *stage, const char *text), void *context,
                 struct problem *problem)
{
    if (!is_possible(request, problem))
        return false;
    struct forwarder *forwarder =
        forwarder_new(THREAD_DRY_RUN, (struct observer){.explain = step, .context = context});
    forwarder_begin(forwarder, router, now);
    struct packet *packet = forwarder_packet(forwarder, request->size ? request->size : SMALL_PACKET);
    memset(packet->data, 0, packet->length);
    if (request->destination.family)
        write_ip(packet, request);
    if (request->port->framed)
        add_frame_header(packet, request);
    pipeline_receive(forwarder, request->port->config->device->index, &packet, 1);
    forwarder_free(forwarder);
    return true;
}
