/*
 * Finds a filter on one kind of packet. TCP and UDP go through the tunnel with a hop limit that ends at the
 * far PE, so that the host gets none, and then round that PE and back to this one. Each flow that stays
 * silent is tried again with an echo beside it, which tells a filter from a rate limit on the PE's errors.
 */
#include "srv6d/oam/diagnose/reply.h"
#include "srv6d/oam/probe/probe.h"
#include "stretch.h"

enum {
    CORE_FLOWS = 48,
    HOST_FLOWS = 4,
    TRACED_HOPS_MAX = 16,
    TCP_PORT_DEFAULT = 443
};

static struct problem kind_of(const struct customer_packet *packet)
{
    struct problem words, class = {""};
    if (packet->dscp)
        problem_set(&class, " with DSCP %u", packet->dscp);
    if (packet->protocol)
        problem_set(&words, "%s to port %u%s", packet->protocol == PROTO_TCP ? "TCP" : "UDP", packet->port,
                    class.text);
    else
        problem_set(&words, "packets%s", class.text);
    return words;
}

static const struct probe_stream *run(struct round *round, const struct customer_packet *packet,
                                      unsigned flows, int only_flow, bool *is_over)
{
    struct stream_plan plan;
    stream_plan_new(&plan, UNTIL_ALL_ANSWER, packet, flows);
    plan.ends_in_an_error = packet->hop_limit || (packet->protocol == PROTO_UDP && !packet->routed_as.family);
    if (only_flow >= 0)
        stream_plan_add_flow(&plan, (unsigned)only_flow);
    return round_stream(round, &plan, 0, is_over);
}

static bool is_tunneled(const struct round *round, const struct stretch *stretch)
{
    const struct why_route *route = &round->why->facts.route;
    return !round->is_bridged && !stretch->is_near && !stretch->is_off_route && route->path_count &&
           route->paths[stretch->path].kind == WHY_PATH_TUNNEL;
}

static struct customer_packet ending_at_far_pe(struct customer_packet packet)
{
    packet.hop_limit = 1;
    packet.outer_hop_limit = DEFAULT_HOP_LIMIT;
    return packet;
}

static void blame(struct round *round, const struct stretch *stretch, const struct customer_packet *packet,
                  double share, const struct ip_addr *router, const char *where)
{
    struct verdict *finding =
        round_find(round, CAUSE_FILTERED, router, "%s of %s for %s are dropped %s %s, while pings pass.",
                   share_in_words(share * stretch->weight), kind_of(packet).text, stretch->host.text, where,
                   IN_FULL_AT(round, router));
    finding->share = share * stretch->weight;
    verdict_advise(finding,
                   !strcmp(where, "after")
                       ? "Look at the filters of %s, and of the router after it."
                       : "Look at the filters of %s's port, of the customer's router and of the host.",
                   NAME_AT(round, router));
}

/* Along one flow that dies: the last router at which that kind of packet still draws an error. */
static void trace_filter(struct round *round, const struct stretch *stretch,
                         const struct customer_packet *kind, const struct probe_stream *dying, double share)
{
    struct customer_packet packet = ending_at_far_pe(*kind);
    struct ip_addr last = round->self;
    for (packet.outer_hop_limit = 1; packet.outer_hop_limit <= TRACED_HOPS_MAX; packet.outer_hop_limit++) {
        bool is_over;
        const struct probe_stream *hop = run(round, &packet, 0, (int)stream_first_dead_flow(dying), &is_over);
        if (!is_over)
            return;
        if (stream_silent_flows(hop, true))
            break;
        if (hop->answered) {
            last = *reply_sender(&hop->answer);
            why_name_router(&round->why->facts, &last,
                            domain_name(&round->why->node->router->state->domain, &last));
        }
    }
    blame(round, stretch, kind, share, &last, "after");
}

enum passage {
    AWAITED,
    PASSES,
    UNCLEAR,
    DROPPED
};

static enum passage reaches_far_pe(struct round *round, const struct stretch *stretch,
                                   const struct customer_packet *kind)
{
    struct customer_packet packet = ending_at_far_pe(*kind);
    bool is_over;
    const struct probe_stream *stream = run(round, &packet, CORE_FLOWS, -1, &is_over);
    if (!is_over)
        return AWAITED;
    if (!stream_silent_flows(stream, true))
        return stream_silent_flows(stream, false) ? UNCLEAR : PASSES;
    trace_filter(round, stretch, kind, stream, (double)stream_silent_flows(stream, true) / CORE_FLOWS);
    return DROPPED;
}

/* From an address of this node to itself, into the far SID. The far VRF sends it back as it would an answer.
 */
static enum passage comes_back(struct round *round, const struct stretch *stretch,
                               const struct customer_packet *kind)
{
    struct customer_packet packet = *kind;
    struct pe self = {.address = round->self, .answer = round->about_far};
    const struct ip_addr *own = &round->why->facts.route.own;
    bool is_over;
    packet.source = packet.destination = *own;
    packet.routed_as = kind->destination;
    if (!round_intercept(round, &self, own, own))
        return UNCLEAR;
    struct customer_packet echo = packet;
    echo.protocol = echo.dscp = echo.port = 0;
    bool is_routed_back = run(round, &echo, 1, -1, &is_over)->answered;
    if (!is_routed_back)
        return is_over ? UNCLEAR : AWAITED;
    const struct probe_stream *stream = run(round, &packet, CORE_FLOWS, -1, &is_over);
    /* Echoes may all have taken one path back, while another leads to a second PE that has the address too.
     */
    if (is_over && stream_silent_flows(stream, true)) {
        packet.protocol = packet.protocol == PROTO_UDP ? PROTO_TCP : PROTO_UDP;
        packet.dscp = 0;
        if (stream_silent_flows(run(round, &packet, CORE_FLOWS, -1, &is_over), false))
            return is_over ? UNCLEAR : AWAITED;
    }
    if (is_over && stream_silent_flows(stream, true))
        round_doubt(round, "Look at the filters on the way back. `why` at the far PE traces that way.",
                    "%s reaches %s, and is dropped on the way back, while pings pass.", kind_of(kind).text,
                    IN_FULL_AT(round, &stretch->pe));
    return !is_over                             ? AWAITED
           : stream_silent_flows(stream, true)  ? DROPPED
           : stream_silent_flows(stream, false) ? UNCLEAR
                                                : PASSES;
}

static enum passage crosses_core(struct round *round, const struct stretch *stretch,
                                 const struct customer_packet *kind)
{
    enum passage there = reaches_far_pe(round, stretch, kind);
    enum passage back = there == PASSES || there == UNCLEAR ? comes_back(round, stretch, kind) : there;
    if (back == PASSES || (back == UNCLEAR && there == PASSES))
        round_tested(round, "%s through the core to %s%s", kind_of(kind).text, NAME_AT(round, &stretch->pe),
                     back == PASSES ? " and back" : "");
    else if (back == UNCLEAR)
        round_tested(round, "not tried on every path: %s, since too few errors come from %s",
                     kind_of(kind).text, NAME_AT(round, &stretch->pe));
    return back == UNCLEAR ? there : back;
}

/* That kind of packet does not come back from the host. */
static void place_drop(struct round *round, const struct stretch *stretch, const struct customer_packet *kind,
                       double share)
{
    bool is_local = stretch_is_local(round, stretch);
    enum passage core = is_local                      ? PASSES
                        : is_tunneled(round, stretch) ? crosses_core(round, stretch, kind)
                                                      : UNCLEAR;
    if (core == PASSES)
        blame(round, stretch, kind, share, &stretch->pe, "behind");
    else if (core == UNCLEAR)
        round_doubt(round, "Look at the filters on the way, and at those of the host.",
                    "%s answers ping, and not %s.", stretch->host.text, kind_of(kind).text);
}

bool judge_dscp(struct round *round, const struct stretch *stretch)
{
    struct customer_packet packet = stretch->packet;
    bool is_over;
    packet.dscp = round->dscp;
    if (!packet.dscp)
        return true;
    const struct probe_stream *stream = run(round, &packet, CORE_FLOWS, -1, &is_over);
    if (is_over && stream_silent_flows(stream, true))
        place_drop(round, stretch, &packet, (double)stream_silent_flows(stream, true) / CORE_FLOWS);
    else if (is_over)
        round_tested(round, "echoes with DSCP %u", packet.dscp);
    return is_over && !stream_silent_flows(stream, true);
}

static bool judge_port(struct round *round, const struct stretch *stretch, const struct customer_packet *kind)
{
    bool is_over, is_tcp = kind->protocol == PROTO_TCP;
    const struct probe_stream *stream = run(round, kind, HOST_FLOWS, -1, &is_over);
    if (stream->answered || round->why->has_udp_answer) {
        bool is_open = is_tcp ? stream->answer.code & TCP_SYN : !stream->answered;
        round_tested(round, "%s of the host, which is %s", kind_of(kind).text, is_open ? "open" : "closed");
        round_tell_beside(round,
                          is_open ? "Its %s port %u answers."
                                  : "Its %s port %u is closed: the packets get there, and nothing listens.",
                          is_tcp ? "TCP" : "UDP", kind->port);
        return true;
    }
    if (is_over && (is_tcp || stream->errors))
        place_drop(round, stretch, kind, 1);
    else if (is_over)
        round_doubt(round,
                    "A service may ignore what it does not understand. Look at the host, and at the filters "
                    "before it.",
                    "%s answers ping, and neither answers nor refuses %s.", stretch->host.text,
                    kind_of(kind).text);
    return false;
}

bool answers_on_port(struct round *round, const struct stretch *stretch)
{
    const struct why_question *question = &round->why->question;
    struct customer_packet kind = stretch->packet;
    bool is_over;
    kind.protocol = question->protocol;
    kind.port = question->port;
    kind.dscp = round->dscp;
    return kind.protocol &&
           (run(round, &kind, HOST_FLOWS, -1, &is_over)->answered || round->why->has_udp_answer);
}

bool judge_protocols(struct round *round, const struct stretch *stretch)
{
    static const uint8_t protocols[] = {PROTO_TCP, PROTO_UDP};
    const struct why_question *question = &round->why->question;
    bool passes = true;
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        struct customer_packet kind = stretch->packet;
        kind.protocol = protocols[i];
        kind.dscp = round->dscp;
        kind.port = question->protocol           ? question->port
                    : kind.protocol == PROTO_TCP ? TCP_PORT_DEFAULT
                                                 : PROBE_UDP_BASE_PORT;
        if (question->protocol && question->protocol != kind.protocol)
            continue;
        enum passage core = is_tunneled(round, stretch) ? crosses_core(round, stretch, &kind) : UNCLEAR;
        passes &=
            (core == PASSES || core == UNCLEAR) && (!question->protocol || judge_port(round, stretch, &kind));
    }
    if (!question->protocol)
        round_tested(round, is_tunneled(round, stretch) ? "not tried: the host's TCP and UDP ports"
                                                        : "not tried: TCP and UDP");
    if (question->protocol)
        round_tested(round, "not tried: %s packets that carry much data",
                     question->protocol == PROTO_TCP ? "TCP" : "UDP");
    if (!question->dscp)
        round_tested(round, "not tried: any DSCP but %u", round->dscp);
    return passes;
}
