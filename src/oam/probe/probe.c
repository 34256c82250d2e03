/* The packets of ping, traceroute and validate. */
#include "srv6d/oam/probe/probe.h"

#include "srv6d/dataplane/forward/encap.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/oam/probe/lookup_message.h"
#include "srv6d/packet/checksum.h"

/* A UDP probe's ports are its flow. */
enum {
    UDP_SOURCE_PORTS = 32768,
};

static struct csid_format format_of(const struct router *router, const struct ip6_addr *target)
{
    return sid_config_format(router->config, &(struct sid_config){.address = *target});
}

static bool uses_next_csid(const struct config *config)
{
    VECTOR_EACH(policy, &config->policies)
        if ((*policy)->compression == COMPRESS_NEXT_CSID)
            return true;
    VECTOR_EACH(sid, &config->sids)
        if ((*sid)->flavors & FLAVOR_NEXT_CSID)
            return true;
    return false;
}

struct probe_shifts probe_guess_shifts(const struct router *router, const struct probe *probe)
{
    struct ip6_addr target = probe->target.v6;
    if (probe->vrf->index || probe->target.family != FAMILY_IP6 || !router_in_block(router, &target))
        return (struct probe_shifts){0};
    struct csid_format format = format_of(router, &target);
    unsigned count = csid_count(&target, format);
    struct probe_shifts shifts = {.most = count ? count - 1 : 0};
    for (bool goes_on = uses_next_csid(router->config); goes_on && shifts.likely < shifts.most;
         shifts.likely += goes_on) {
        const struct tunnel_end *end = tunnel_end_find(&router->state->tunnel_ends, &target);
        target = csid_shift(&target, format.block_length, format.csid_length);
        goes_on = !(end && tunnel_end_final(end) == end) && !starts_with_local_csid(&target, format);
    }
    return shifts;
}

static size_t write_validation(uint8_t *out, const struct validation_config *validation,
                               const struct probe *probe)
{
    struct icmp *icmp = (void *)out;
    *icmp = (struct icmp){.type = validation->request_type, .rest[2] = (uint8_t)probe->sequence};
    put16(&icmp->identifier, probe->identifier);
    uint8_t *structure = out + sizeof(*icmp);
    if (probe->query) {
        query_write(structure, validation, probe->query, QUERY_ROOM);
        return sizeof(*icmp) + query_structure_length(QUERY_ROOM);
    }
    if (probe->lookup) {
        lookup_write(structure, validation, probe->lookup, NULL);
        return sizeof(*icmp) + LOOKUP_STRUCTURE_LENGTH;
    }
    size_t length = EXTENSION_HEADER_LENGTH;
    for (size_t i = 0; i < probe->object_count; i++)
        length += validation_write(structure + length, validation->class_number, &probe->objects[i]);
    extension_seal(structure, length);
    return sizeof(*icmp) + length;
}

static size_t payload_room(const struct probe *probe)
{
    if (probe->kind == PROBE_DATAGRAM)
        return probe->datagram.length;
    if (probe->kind == PROBE_UDP)
        return PROBE_UDP_LENGTH_LEAST + probe->sequence;
    if (probe->query)
        return sizeof(struct icmp) + query_structure_length(QUERY_ROOM);
    if (probe->lookup)
        return sizeof(struct icmp) + LOOKUP_STRUCTURE_LENGTH;
    return sizeof(struct icmp) +
           (probe->kind == PROBE_ECHO
                ? probe->payload_length
                : EXTENSION_HEADER_LENGTH + probe->object_count * VALIDATION_OBJECT_LENGTH_MAX);
}

/* Returns the length of the upper layer. */
static size_t write_payload(uint8_t *out, const struct router *router, const struct probe *probe)
{
    if (probe->kind == PROBE_VALIDATION)
        return write_validation(out, &router->config->validation, probe);
    size_t length = payload_room(probe);
    if (probe->kind == PROBE_DATAGRAM) {
        memcpy(out, probe->datagram.data, length);
        return length;
    }
    for (size_t i = 0; i < length; i++)
        out[i] = (uint8_t)i;
    if (probe->kind == PROBE_UDP) {
        struct udp *udp = (void *)out;
        put16(&udp->source, UINT16_MAX - probe->flow % UDP_SOURCE_PORTS);
        put16(&udp->destination, PROBE_UDP_BASE_PORT + probe->flow / UDP_SOURCE_PORTS);
        put16(&udp->length, length);
    } else {
        struct icmp *icmp = (void *)out;
        *icmp = (struct icmp){.type = probe->target.family == FAMILY_IP4 ? ICMP4_ECHO : ICMP6_ECHO};
        put16(&icmp->identifier, probe->identifier);
        put16(&icmp->sequence, probe->sequence);
    }
    return length;
}

/* The first word of the data makes up for the change. Some routers hash an echo's checksum as a port. */
static void steer_checksum(uint8_t *upper, const struct probe *probe)
{
    bool is_udp = probe->kind == PROBE_UDP;
    if (!is_udp && (probe->kind != PROBE_ECHO || probe->payload_length < sizeof(be16)))
        return;
    be16 *checksum = is_udp ? &((struct udp *)upper)->checksum : &((struct icmp *)upper)->checksum;
    uint16_t wanted = is_udp ? probe->identifier : probe->flow % (UINT16_MAX - 1) + 1;
    checksum_replace((be16 *)(upper + sizeof(struct udp)), get16(checksum), wanted);
    put16(checksum, wanted);
}

/* The same for every kind of probe, so that in a VRF a ping and a trace of one flow cross the core alike. */
static uint32_t flow_hash(const struct probe *probe, const struct ip_addr *source)
{
    uint64_t hash = hash_bytes(probe->flow, source->bytes, sizeof(source->bytes));
    return (uint32_t)hash_bytes(hash, probe->target.bytes, sizeof(source->bytes)) | 1U << 31;
}

/* A UDP probe's length is its sequence number, so it grows by what follows the datagram. */
static size_t udp_padding(const struct probe *probe)
{
    size_t wanted = sizeof(struct udp) + probe->payload_length;
    bool is_padded =
        probe->kind == PROBE_UDP && probe->target.family == FAMILY_IP6 && wanted > payload_room(probe);
    return is_padded ? wanted - payload_room(probe) : 0;
}

static struct packet *build(struct forwarder *forwarder, const struct probe *probe,
                            const struct ip_addr *source)
{
    unsigned family = probe->target.family;
    struct packet *packet = origin_new(forwarder, family, payload_room(probe) + udp_padding(probe));
    if (!packet)
        return NULL;
    packet->length = (uint32_t)(ip_fixed_length(family) +
                                write_payload(origin_payload(packet, family), forwarder->router, probe));
    uint8_t protocol =
        probe->kind == PROBE_UDP || probe->kind == PROBE_DATAGRAM ? PROTO_UDP : icmp_protocol(family);
    struct ip_fields fields = {*source, probe->target, protocol, probe->hop_limit, probe->dont_fragment, 0};
    if (family == FAMILY_IP6 && probe->shifts) {
        struct csid_format format = format_of(forwarder->router, &probe->target.v6);
        fields.destination.v6 =
            csid_shift(&probe->target.v6, format.block_length, probe->shifts * format.csid_length);
    }
    origin_seal(forwarder, packet, fields);
    ip_set_dscp(packet->data, probe->dscp);
    steer_checksum(origin_payload(packet, family), probe);
    if (family == FAMILY_IP6) {
        memset(packet->data + packet->length, 0, udp_padding(probe));
        packet->length += udp_padding(probe);
        put16(&((struct ip6 *)packet->data)->payload_length, packet->length - sizeof(struct ip6));
        ((struct ip6 *)packet->data)->destination = probe->target.v6;
        put32(packet->data, get32(packet->data) | (probe->flow & IP6_LABEL_MASK));
    }
    packet->meta.flow = flow_hash(probe, source);
    packet->meta.flags =
        (probe->identifier >= PROBE_IDENTIFIER_MIN || probe->kind == PROBE_DATAGRAM ? PROBE : 0) |
        (probe->vrf->index ? 0 : FROM_CORE) | (probe->dont_fragment ? DONT_FRAGMENT : 0);
    packet->meta.probe_identifier = probe->identifier;
    packet->meta.probe_sequence = probe->sequence;
    return packet;
}

/* RFC 9259 A.1.2: the node's own packet needs no outer header, only an SRH. */
static void insert_srh(struct packet *packet, struct ip6_addr *list, size_t count)
{
    struct ip6 original = *(const struct ip6 *)packet->data;
    uint8_t header[TUNNEL_HEADER_MAX];
    list[count] = original.destination;
    size_t length = tunnel_write_header(header, list, count + 1, false);
    struct ip6 *ip = packet_push(packet, length - sizeof(*ip));
    memcpy(ip, header, length);
    ((struct srh *)(ip + 1))->next_header = original.next_header;
    *ip = (struct ip6){original.version_class_label, {{0}},           PROTO_ROUTING,
                       original.hop_limit,           original.source, list[0]};
    put16(&ip->payload_length, packet->length - sizeof(*ip));
}

static void send_by_path(struct forwarder *forwarder, struct packet *packet, struct vrf *vrf,
                         const struct path *path, const struct tunnel *tunnel)
{
    packet->meta.vrf = packet->meta.home_vrf = vrf;
    packet->meta.flags |= ORIGINATED | HOP_COUNTED;
    packet->meta.path = path;
    enum step step = encap_along(forwarder, packet, tunnel);
    packet->meta.path = NULL;
    forward_packet(forwarder, packet, step);
}

/* The segments take the place of the policy in the route that the VRF has. */
static void send_over_segments(struct forwarder *forwarder, struct packet *packet, struct vrf *vrf,
                               struct ip6_addr *list, size_t count)
{
    struct ip_addr target = ip_destination(packet->data);
    const struct route *route = vrf_lookup(vrf, &target);
    const struct ip6_addr *service = route ? path_sid(route->paths[0]) : &list[count - 1];
    if (!IS_ZERO(service) && !SAME(service, &list[count - 1]))
        list[count++] = *service;
    static struct tunnel_end no_known_mtu;
    _Alignas(struct tunnel) uint8_t storage[sizeof(struct tunnel) + TUNNEL_HEADER_MAX] = {0};
    struct tunnel *tunnel = (void *)storage;
    tunnel->end = &no_known_mtu;
    tunnel_set_header(tunnel, list, count, true);
    struct path path = {.target.kind = ROUTE_ENCAP, .has_sid = true, .tunnel = tunnel};
    send_by_path(forwarder, packet, vrf, &path, tunnel);
}

/* An address of the port that the probe leaves by, if it does, is one that the target can answer. */
static const struct ip_addr *choose_source(const struct router *router, const struct vrf *vrf,
                                           const struct ip_addr *target)
{
    const struct route *route = vrf_lookup(vrf, target);
    const struct port *port = route ? route->paths[0]->port : NULL;
    if (vrf_is_default(vrf))
        return origin_source(router, vrf, port, target->family);
    const struct ip_addr *on_link =
        port && port->vrf == vrf ? port_config_address(port->config, target->family) : NULL;
    return on_link ? on_link : vrf_own_address(vrf, NULL, target->family);
}

bool probe_identify(const struct router *router, const struct ip_summary *quote, struct reply *reply)
{
    const struct icmp *icmp = icmp_of(quote);
    if (quote->protocol == PROTO_UDP && quote->payload.length >= sizeof(struct udp)) {
        const struct udp *udp = (const void *)quote->payload.data;
        unsigned port = get16(&udp->destination) - PROBE_UDP_BASE_PORT;
        reply->identifier = port <= PROBE_FLOW_MAX / UDP_SOURCE_PORTS ? get16(&udp->checksum) : 0;
        reply->sequence = (uint16_t)(get16(&udp->length) - PROBE_UDP_LENGTH_LEAST);
        return true;
    }
    if (!icmp)
        return false;
    bool is_validation =
        quote->protocol == PROTO_ICMP6 && icmp->type == router->config->validation.request_type;
    reply->identifier = get16(&icmp->identifier);
    reply->sequence = is_validation ? icmp->rest[2] : get16(&icmp->sequence);
    return is_validation || icmp->type == (quote->protocol == PROTO_ICMP6 ? ICMP6_ECHO : ICMP4_ECHO);
}

void probe_reflect_flow(struct packet *answer, const struct packet *request)
{
    put32(answer->data, (get32(answer->data) & ~IP6_LABEL_MASK) | (get32(request->data) & IP6_LABEL_MASK));
}

static bool is_possible(const struct probe *probe, struct problem *problem)
{
    if (!ip_is_unicast(&probe->target) || ip_is_link_local(&probe->target))
        return problem_set(problem, "%s is not a routable unicast address", ip_text(&probe->target).text);
    if (probe->source.family && probe->source.family != probe->target.family)
        return problem_set(problem, "source %s and target %s are not of the same family",
                           ip_text(&probe->source).text, ip_text(&probe->target).text);
    if (probe->kind == PROBE_VALIDATION && probe->target.family != FAMILY_IP6)
        return problem_set(problem, "validation is ICMPv6, and %s is IPv4", ip_text(&probe->target).text);
    if (probe->segment_count > POLICY_SEGMENTS_MAX || probe->payload_length > PROBE_PAYLOAD_MAX ||
        probe->object_count > VALIDATION_OBJECTS_MAX)
        return problem_set(problem, "a probe has at most %d segments, %d octets and %d objects",
                           POLICY_SEGMENTS_MAX, PROBE_PAYLOAD_MAX, VALIDATION_OBJECTS_MAX);
    return true;
}

bool probe_send(struct forwarder *forwarder, const struct probe *probe, struct problem *problem)
{
    struct vrf *vrf = &forwarder->router->vrfs[probe->vrf->index];
    if (!is_possible(probe, problem))
        return false;
    const struct ip_addr *source =
        probe->source.family ? &probe->source : choose_source(forwarder->router, vrf, &probe->target);
    if (!source && vrf_is_default(vrf) && forwarder->router->config->vrfs.count > 1)
        return problem_set(problem,
                           "VRF default has no IPv%u address to send from; for a customer's address, "
                           "add 'vrf' and its name",
                           probe->target.family);
    if (!source)
        return problem_set(problem,
                           "VRF %s has no IPv%u address to send from; give it or one of its ports an address",
                           probe->vrf->name, probe->target.family);
    struct packet *packet = build(forwarder, probe, source);
    if (!packet)
        return problem_set(problem, "%s", reason_texts[DROP_NO_BUFFER].help);
    const struct route *route = probe->path_number ? vrf_lookup(vrf, &probe->target) : NULL;
    const struct tunnel *tunnel = NULL;
    const struct path *path = route ? route_numbered_path(route, probe->path_number, &tunnel) : NULL;
    if (path && tunnel) {
        send_by_path(forwarder, packet, vrf, path, tunnel);
        return true;
    }
    struct ip6_addr list[POLICY_SEGMENTS_MAX + 1];
    for (size_t i = 0; i < probe->segment_count; i++)
        list[i] = probe->segments[i];
    if (probe->segment_count && !(vrf_is_default(vrf) && probe->target.family == FAMILY_IP6)) {
        send_over_segments(forwarder, packet, vrf, list, probe->segment_count);
        return true;
    }
    if (probe->segment_count)
        insert_srh(packet, list, probe->segment_count);
    origin_send(forwarder, packet, vrf, NULL);
    return true;
}
