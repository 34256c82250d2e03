#include "bgp_rig.h"

#include <setjmp.h>
#include <stdarg.h>

#include <errno.h>

#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/tcp/tcp.h"

#include <cmocka.h>

#define MICROSECOND (MILLISECOND / 1000)

enum {
    PER_UPDATE = 200
};

struct bgp_rig rig;
static VECTOR(struct far_end *) far_ends;

static const char config[] =
    "[node]\naddress = fd00::1\nrouter-id = 10.0.0.1\n[locator main]\nprefix = 5f00:0:1::/48\n"
    "[port core]\ntype = tun\naddress = fd00:19::1/64\n"
    "[port site]\ntype = tun\nvrf = red\naddress = 10.1.0.1/24\n"
    "[vrf default]\nroute = ::/0 via fd00:19::9\n[vrf red]\nroute-target = 65000:100\n"
    "[bgp]\nas = 65000\n[peer called]\naddress = fd00:7::7\n[peer pes]\naccept = fd00::/64\nfamilies = vpnv4 "
    "ipv6\n"
    "[peer customers]\nvrf = red\naccept = 10.1.0.0/24\nas = 65100\n%s\n";

static struct far_end *far_of(struct stream *stream)
{
    return caa_container_of(stream, struct far_end, stream);
}

static struct bytes bytes_in(const struct byte_queue *queue)
{
    return queue_length(queue)
               ? (struct bytes){(const uint8_t *)queue->bytes + queue->start, queue_length(queue)}
               : (struct bytes){0};
}

static ssize_t read_stream(struct stream *stream, void *buffer, size_t size)
{
    struct far_end *far = far_of(stream);
    struct bytes sent = bytes_in(&far->sent);
    size_t length = sent.length < size ? sent.length : size;
    if (!length)
        return -EAGAIN;
    memcpy(buffer, sent.data, length);
    queue_consume(&far->sent, length);
    return (ssize_t)length;
}

static ssize_t write_stream(struct stream *stream, struct bytes bytes)
{
    queue_append(&far_of(stream)->received, bytes.data, bytes.length);
    far_of(stream)->installed_at_receipt = rig.simulated->node->router->vrfs[1].route_counts[0];
    return (ssize_t)bytes.length;
}

static void watch_stream(struct stream *stream, unsigned events)
{
    far_of(stream)->watched = events;
}

static void end_stream(struct stream *stream, bool is_abrupt __attribute__((unused)))
{
    struct far_end *far = far_of(stream);
    struct bytes rest = bytes_in(&far->received);
    for (struct bytes message; rest.length && bytes_take(&rest, bgp_header_length(rest.data), &message);)
        if (bgp_header_type(message.data) == BGP_NOTIFICATION)
            far->last_words = get16(message.data + BGP_HEADER_SIZE);
    far->is_closed = true;
}

static struct stream *refuse_call(void *context, struct stream_ends *ends, struct problem *problem)
{
    (void)context, (void)ends;
    rig.calls++;
    problem_set(problem, "refused");
    return NULL;
}

static struct stream_ends last_caller;

static bool note_caller(void *context, const struct stream_ends *ends, const struct tcp_segment *segment,
                        bool is_signed, uint16_t segment_size)
{
    (void)context, (void)is_signed, (void)segment_size;
    if (tcp_segment_opens(segment))
        last_caller = *ends;
    return true;
}

void rig_configure(const char *customer_keys)
{
    char *text;
    assert_true(asprintf(&text, config, customer_keys) > 0);
    rig.sim = rig.sim ? rig.sim : rig_sim_new(1);
    rig.simulated = rig_apply_config(rig.sim, "rig", text);
    free(text);
    struct node *node = rig.simulated->node;
    node->host.tcp.connect = refuse_call;
    node->host.tcp.input = note_caller;
    rig.router = node->router;
    rig.speaker = node_instance(node, &bgp_feature);
    rig_pass(0);
}

int rig_tear_down(void **state)
{
    (void)state;
    sim_free(rig.sim);
    VECTOR_EACH(far, &far_ends) {
        free((*far)->sent.bytes);
        free((*far)->received.bytes);
        free(*far);
    }
    VECTOR_FREE(&far_ends);
    rig = (struct bgp_rig){0};
    return 0;
}

static void signal_streams(void)
{
    VECTOR_EACH(far, &far_ends)
        if (!(*far)->is_closed && queue_length(&(*far)->sent))
            (*far)->stream.ready((*far)->stream.owner, STREAM_READ);
    sim_router_wake(rig.simulated);
}

void rig_pass(nanos time)
{
    signal_streams();
    sim_wait(rig.sim, time);
    while (sim_step(rig.sim, rig.sim->now + MICROSECOND))
        continue;
}

struct bgp_peer *rig_peer(const char *name)
{
    VECTOR_EACH(peer, &rig.speaker->peers)
        if (strcmp((*peer)->config->name, name) == 0)
            return *peer;
    return NULL;
}

const struct path *rig_path(const char *address)
{
    struct ip_addr where;
    assert_true(ip_from_text(address, &where));
    const struct route *route = vrf_lookup(&rig.router->vrfs[1], &where);
    return route ? route->paths[0] : NULL;
}

static bool keep_report(void *kept, const struct report *report, struct bytes packet, bool favored)
{
    (void)packet, (void)favored;
    *(struct report *)kept = *report;
    return true;
}

/* It passes the router's forwarding and its relay, but gives it no turn. */
static void send_syn(const struct ip_addr *from)
{
    bool is_customer = from->family == FAMILY_IP4;
    struct tcp_form form = {{*from, .source_port = 1024 + far_ends.count, .destination_port = BGP_PORT},
                            .hop_limit = 64};
    uint8_t syn[TCP_HEADERS_MAX];
    struct report report = {0};
    assert_true(ip_from_text(is_customer ? "10.1.0.1" : "fd00::1", &form.ends.destination));
    size_t length = tcp_segment_write(syn, &(struct tcp_segment){.header.flags = TCP_SYN}, &form);
    struct forwarder *forwarder = rig.sim->forwarder;
    forwarder->observer = (struct observer){.punt = keep_report, .context = &report};
    forwarder_begin(forwarder, rig.router, rig.sim->now);
    struct packet *packet = forwarder_packet(forwarder, length);
    memcpy(packet->data, syn, length);
    pipeline_receive(forwarder, sim_end_named(rig.sim, "rig", is_customer ? "site" : "core")->index, &packet,
                     1);
    node_report(rig.simulated->node, &report, (struct bytes){syn, length});
}

struct far_end *far_call(const char *address)
{
    static const struct stream_ops ops = {read_stream, write_stream, watch_stream,
                                          NULL,        end_stream,   end_stream};
    struct far_end *far = NEW(struct far_end);
    VECTOR_PUSH(&far_ends, far);
    far->stream.ops = &ops;
    assert_true(ip_from_text(address, &far->address));
    send_syn(&far->address);
    assert_true(tcp_accept(rig.simulated->transport.stack, &last_caller, &far->stream));
    return far;
}

struct bgp_connection *far_connection(const struct far_end *far)
{
    assert_false(far->is_closed);
    VECTOR_EACH(peer, &rig.speaker->peers) {
        struct bgp_connection *all[] = {(*peer)->session, (*peer)->attempts[0], (*peer)->attempts[1]};
        for (size_t i = 0; i < COUNT_OF(all); i++)
            if (all[i] && SAME(&all[i]->ends.remote, &far->address))
                return all[i];
    }
    fail_msg("no connection with %s", ip_text(&far->address).text);
    abort();
}

void far_deliver(struct far_end *far)
{
    struct bytes sent = bytes_in(&far->sent);
    if (sent.length)
        bgp_connection_receive(far_connection(far), sent, rig.sim->now);
    queue_consume(&far->sent, sent.length);
    rig.speaker->host.wake(rig.speaker->host.context);
}

void far_hang_up(struct far_end *far)
{
    far_deliver(far);
    bgp_connection_lost(far_connection(far), "gone", rig.sim->now);
}

struct far_end *far_establish(const char *address, unsigned hold_time)
{
    struct far_end *far = far_call(address);
    bool is_customer = far->address.family == FAMILY_IP4;
    unsigned as = is_customer ? 65100 : 65000;
    far_send(far, BGP_OPEN,
             hex("04 %04x %04x %08x 16 0214  0104 0001 00%02x  0506 0001 0080 0002  4104 %08x", as, hold_time,
                 get32(far->address.bytes + (is_customer ? 0 : 12)), is_customer ? 1 : 128, as));
    far_send(far, BGP_KEEPALIVE, (struct bytes){0});
    far_deliver(far);
    assert_int_equal(far_connection(far)->state, BGP_ESTABLISHED);
    return far;
}

void far_send(struct far_end *far, enum bgp_message_type type, struct bytes body)
{
    uint8_t message[BGP_MESSAGE_MAX];
    memset(message, 0xff, 16);
    put16(message + 16, BGP_HEADER_SIZE + body.length);
    message[18] = type;
    if (body.length)
        memcpy(message + BGP_HEADER_SIZE, body.data, body.length);
    assert_false(far->is_closed);
    queue_append(&far->sent, message, BGP_HEADER_SIZE + body.length);
}

struct bytes far_read(struct far_end *far, enum bgp_message_type type)
{
    static uint8_t room[BGP_MESSAGE_MAX];
    struct writer bodies = WRITER_ON(room);
    signal_streams();
    do {
        if (far->watched & STREAM_WRITE)
            far->stream.ready(far->stream.owner, STREAM_WRITE);
        sim_router_wake(rig.simulated);
        sim_wait(rig.sim, MICROSECOND);
    } while (far->watched & STREAM_WRITE);
    struct bytes rest = bytes_in(&far->received);
    for (struct bytes message; rest.length && bytes_take(&rest, bgp_header_length(rest.data), &message);)
        if (bgp_header_type(message.data) == type)
            write_bytes(&bodies, bytes_from(message, BGP_HEADER_SIZE));
    queue_consume(&far->received, queue_length(&far->received));
    return written_since(&bodies, 0);
}

void far_announce(struct far_end *pe, unsigned first, unsigned count, const char *attributes)
{
    char routes[PER_UPDATE * 30 + 1];
    unsigned number = get16(pe->address.bytes + 14);
    for (size_t i = 0; i < count; i++)
        snprintf(routes + 30 * i, 31, "700000310000fde80000%04x%06zx", number,
                 (0x0b0000 + first + i) & 0xffffff);
    size_t reach = 29 + 15 * (size_t)count, length = 4 + reach + hex("%s", attributes).length + 11 + 31;
    far_send(
        pe, BGP_UPDATE,
        hex("0000 %04zx  900e %04zx 000180 18 0000000000000000 fd00000000000000000000000000%04x 00 %s %s"
            "c01008 0002fde800000064  c0281c 050019 00 010015 00 5f000000%04xe0000000000000000000 00001400",
            length, reach, number, routes, attributes, number));
}

void far_announce_table(struct far_end *pe, unsigned first, unsigned count, const char *attributes)
{
    for (unsigned done = 0; done < count; done += PER_UPDATE)
        far_announce(pe, first + done, PER_UPDATE, attributes);
}

unsigned rig_pe_for(const char *address)
{
    const struct path *path = rig_path(address);
    return path ? get16(path_sid(path)->bytes + 4) : 0;
}

void far_withdraw(struct far_end *pe, unsigned number)
{
    far_send(pe, BGP_UPDATE,
             hex("0000 0015 800f12 000180 70 800000 0000fde80000%04x %06x", get16(pe->address.bytes + 14),
                 0x0b0000 + number));
}
