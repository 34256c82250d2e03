/* Paces the streams of probes, and counts their answers by flow. */
#include "streams.h"

#include <math.h>

#include "srv6d/config/config.h"
#include "srv6d/dataplane/fib/reason.h"
#include "srv6d/oam/diagnose/reply.h"

enum {
    PROBES_PER_SECOND = 8000, /* of all streams */
    FAST_PER_SECOND = 4000,
    SLOW_PER_SECOND = 400,
    FIRST_PER_SECOND = 30,
    PROBES_PER_SECOND_LEAST = 20,
    SMALL_PROBE_SIZE = 64,
    FIRST_PROBES_MAX = 200,
    TRIES_MAX = 10
};

void stream_plan_new(struct stream_plan *plan, enum stream_mode mode, const struct customer_packet *packet,
                     unsigned flows)
{
    memset(plan, 0, sizeof(*plan));
    plan->mode = mode;
    if (packet)
        plan->packet = *packet;
    for (unsigned flow = 0; flow < flows; flow++)
        stream_plan_add_flow(plan, flow);
}

const struct probe_stream *streams_run(struct streams *streams, const struct stream_plan *plan,
                                       unsigned count)
{
    struct probe_stream *found = NULL;
    VECTOR_EACH(each, &streams->all)
        if (!found && !memcmp((const uint8_t *)&(*each)->plan, (const uint8_t *)plan, sizeof(*plan)))
            found = *each;
    if (!found) {
        found = NEW(struct probe_stream);
        memcpy(&found->plan, plan, sizeof(*plan));
        found->started = streams->now;
        VECTOR_PUSH(&streams->all, found);
    }
    found->wanted = count > found->wanted ? count : found->wanted;
    found->is_wanted = true;
    return found;
}

const struct probe_stream *streams_find(const struct streams *streams, const struct stream_plan *plan)
{
    VECTOR_EACH(each, &streams->all)
        if (!memcmp((const uint8_t *)&(*each)->plan, (const uint8_t *)plan,
                    offsetof(struct stream_plan, flows)))
            return *each;
    return NULL;
}

void streams_unwant(struct streams *streams)
{
    VECTOR_EACH(each, &streams->all)
        (*each)->is_wanted = false;
}

static nanos timeout(const struct streams *streams)
{
    return 50 * MILLISECOND + 3 * streams->round_trip;
}

static bool is_open(const struct probe_stream *stream, unsigned index)
{
    const struct stream_flow *flow = &stream->flows[index];
    return stream_plan_has_flow(&stream->plan, index) &&
           (stream->plan.mode != UNTIL_ALL_ANSWER ||
            (!flow->answered && flow->sent < TRIES_MAX && flow->controls < STREAM_CONTROLS));
}

static bool has_more(const struct probe_stream *stream)
{
    if (stream->plan.mode == UNTIL_ONE_ANSWERS)
        return !stream->answered && stream->sent < FIRST_PROBES_MAX;
    if (stream->plan.mode != UNTIL_ALL_ANSWER)
        return stream->sent < stream->wanted;
    for (unsigned flow = 0; flow < STREAM_FLOWS; flow++)
        if (is_open(stream, flow))
            return true;
    return false;
}

unsigned stream_silent_flows(const struct probe_stream *stream, bool for_sure)
{
    unsigned count = 0;
    for (unsigned flow = 0; flow < STREAM_FLOWS; flow++)
        count += stream_plan_has_flow(&stream->plan, flow) && !stream->flows[flow].answered &&
                 (!for_sure || stream->flows[flow].controls >= STREAM_CONTROLS);
    return count;
}

unsigned stream_first_dead_flow(const struct probe_stream *stream)
{
    unsigned flow = 0;
    while (flow < STREAM_FLOWS - 1 &&
           (stream->flows[flow].answered || stream->flows[flow].controls < STREAM_CONTROLS))
        flow++;
    return flow;
}

bool stream_is_over(const struct streams *streams, const struct probe_stream *stream)
{
    bool is_whole = stream->plan.mode == UNTIL_ONE_ANSWERS  ? stream->answered
                    : stream->plan.mode == UNTIL_ALL_ANSWER ? !stream_silent_flows(stream, false)
                                                            : stream->answered == stream->sent;
    return !has_more(stream) && (is_whole || streams->now >= stream->last_sent + timeout(streams));
}

struct sending {
    struct streams *streams;
    const struct customer_packet *packet;
};

/* A reload may have taken the VRF or the port away. The probe is then lost, as the customer's packets are. */
static bool send_as_customer(void *context, const char *vrf, const struct probe *probe,
                             struct problem *problem)
{
    const struct sending *sending = context;
    struct node *node = sending->streams->node;
    const struct router *router = node->router;
    struct probe_mark mark = {probe->identifier, probe->sequence, (uint16_t)probe->flow, false, false};
    struct port *port = router_port_by_id(router, sending->streams->port_id);
    const struct vrf_config *config =
        vrf ? config_find_vrf(router->config, vrf, problem) : router->vrfs->config;
    struct forwarder *forwarder = node_begin_sending(node);
    if (port && (port->evi || port->vpws))
        customer_probe_bridge(forwarder, port, sending->packet, mark);
    else if (config && !sending->streams->port_id)
        customer_probe_route(forwarder, &router->vrfs[config->index], sending->packet, mark);
    node_finish_sending(node);
    return true;
}

static void shoot(struct streams *streams, struct turn *turn, struct probe_stream *stream, unsigned flow,
                  bool is_control)
{
    const struct stream_plan *plan = &stream->plan;
    struct customer_packet packet = plan->packet;
    if (is_control)
        packet.protocol = packet.dscp = packet.size = 0;
    struct aim aim = plan->sid_aim ? *plan->sid_aim : (struct aim){.probe.target = plan->router};
    size_t headers = sizeof(struct ip6) + sizeof(struct icmp) +
                     (aim.probe.segment_count
                          ? sizeof(struct srh) + (aim.probe.segment_count + 1) * sizeof(struct ip6_addr)
                          : 0);
    struct turn own = {.now = turn->now, .outlet = turn->outlet};
    struct sending sending = {streams, &packet};
    aim.probe.kind = plan->router.family && packet.protocol == PROTO_UDP ? PROBE_UDP : PROBE_ECHO;
    aim.probe.flow = flow + 1;
    aim.probe.hop_limit = DEFAULT_HOP_LIMIT;
    aim.probe.source = packet.source;
    aim.probe.dont_fragment = true;
    aim.probe.payload_length = packet.size > headers ? packet.size - headers : PROBE_MARK_LENGTH;
    if (!aim.probe.target.family) {
        aim.vrf = (char *)streams->vrf;
        own.outlet = (struct probe_outlet){&sending, send_as_customer, NULL, turn->outlet.next_identifier};
    }
    VECTOR_PUSH(&streams->shots, (struct shot){stream, (uint8_t)flow, is_control, false});
    prober_send(&streams->prober, &own, &aim, streams->shots.count - 1, SHIFTS_LIKELY);
}

static void send_next(struct streams *streams, struct turn *turn, struct probe_stream *stream)
{
    static const unsigned rates[] = {[UNTIL_ONE_ANSWERS] = FIRST_PER_SECOND,
                                     [UNTIL_ALL_ANSWER] = FAST_PER_SECOND,
                                     [COUNTED] = FAST_PER_SECOND,
                                     [COUNTED_SLOWLY] = SLOW_PER_SECOND};
    while (stream->cursor < STREAM_FLOWS && !is_open(stream, stream->cursor))
        stream->cursor++;
    if (stream->cursor == STREAM_FLOWS) {
        stream->cursor = 0;
        if (stream->plan.mode == UNTIL_ALL_ANSWER)
            stream->next_send = stream->last_sent + timeout(streams);
        return;
    }
    unsigned flow = stream->cursor++;
    shoot(streams, turn, stream, flow, false);
    /* The control goes second, so that a rate limit takes it before it takes the probe in question. */
    if (stream->flows[flow].sent++ && stream->plan.mode == UNTIL_ALL_ANSWER)
        shoot(streams, turn, stream, flow, true);
    stream->sent++;
    stream->last_sent = turn->now;
    pace(&stream->next_send, turn->now, rates[stream->plan.mode]);
    double bits = 8 * (stream->plan.packet.size + SMALL_PROBE_SIZE), most = PROBES_PER_SECOND;
    if (streams->customers_rate && stream->plan.packet.destination.family)
        most = fmax(fmin(most, (double)streams->customers_rate / 2 / bits), PROBES_PER_SECOND_LEAST);
    pace(&streams->next_send, turn->now, most);
}

nanos streams_send(struct streams *streams, struct turn *turn)
{
    for (;;) {
        struct probe_stream *first = NULL;
        VECTOR_EACH(each, &streams->all)
            if ((*each)->is_wanted && (!first || (*each)->next_send < first->next_send) && has_more(*each))
                first = *each;
        if (!first)
            return NEVER;
        nanos due = first->next_send > streams->next_send ? first->next_send : streams->next_send;
        /* A few at a time cost fewer turns. */
        if (due > turn->now)
            return due + 2 * MILLISECOND;
        send_next(streams, turn, first);
    }
}

static bool is_answer(const struct stream_plan *plan, const struct reply *reply)
{
    if (reply->kind != REPLY_ERROR || !plan->ends_in_an_error)
        return reply->kind == REPLY_ECHO && (!reply->mtu || reply->is_intercepted);
    /* A hop limit does not run out at a PE whose own address is the target. */
    return reply_is_from_target(reply) || (plan->packet.hop_limit && reply_is_from_transit(reply));
}

/* It was not sent for want of room, which says nothing of the way. */
static bool is_congestion(const struct reply *reply)
{
    return reply->kind == REPLY_NOT_SENT &&
           (reply->reason == DROP_NEIGHBOR_QUEUE_FULL || reply->reason == DROP_SEND_FAILED ||
            reply->reason == DROP_NO_BUFFER);
}

bool streams_take(struct streams *streams, const struct reply *reply, nanos time)
{
    const struct attempt *attempt = prober_match(&streams->prober, reply);
    if (!attempt)
        return false;
    struct shot *shot = &streams->shots.items[attempt->tag];
    struct probe_stream *stream = shot->stream;
    if (shot->is_answered || is_congestion(reply))
        return true;
    if (!is_answer(&stream->plan, reply)) {
        if (shot->is_control)
            return true;
        stream->errors++;
        stream->error = *reply;
        if (reply->mtu && (!stream->told_mtu || reply->mtu < stream->told_mtu)) {
            stream->told_mtu = reply->mtu;
            stream->told_by = reply->kind == REPLY_NOT_SENT ? ip_from6(&streams->node->router->address)
                                                            : *reply_sender(reply);
        }
        return true;
    }
    shot->is_answered = true;
    nanos round_trip = time_earlier(attempt_round_trip(attempt, time), SECOND / 4);
    if (stream->plan.mode != UNTIL_ONE_ANSWERS && round_trip > streams->round_trip)
        streams->round_trip = round_trip;
    if (shot->is_control) {
        stream->flows[shot->flow].controls++;
        return true;
    }
    if (!streams->round_trip)
        streams->round_trip = time_earlier(round_trip, SECOND / 10);
    stream->flows[shot->flow].answered++;
    stream->answered++;
    stream->answer = *reply;
    stream->fragment_size = reply->kind == REPLY_ECHO && reply->mtu ? reply->mtu : stream->fragment_size;
    return true;
}

void streams_free(struct streams *streams)
{
    VECTOR_EACH(each, &streams->all)
        free(*each);
    VECTOR_FREE(&streams->all);
    VECTOR_FREE(&streams->shots);
    prober_free(&streams->prober);
}
