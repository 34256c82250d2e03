/* The streams' side: connecting, accepting and closing. */
#include <errno.h>

#include "flow.h"
#include "srv6d/dataplane/host/advertisement.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/origin/path_lookup.h"
#include "srv6d/dataplane/punt/punt.h"

enum {
    BUCKETS = 16,
    /* Time for several SYNs, and for neighbor discovery to give up first. */
    CONNECT_SECONDS = 5,
    ADVERTISEMENT_SECONDS = 3, /* the least that RFC 4861 6.2.1 allows */
};

static void hand_over(struct tcp_flow *flow)
{
    struct tcp_rule *rule = flow->rule;
    tcp_flow_set_state(flow, FLOW_OPEN);
    if (flow->connection.outgoing)
        tcp_rule_end_connect(rule);
    rule->suspected_until = 0;
    *rule->notices[false].text = '\0';
    rule->hooks.connected(rule->hooks.context, &flow->connection);
}

static void on_answer(void *owner, unsigned events __attribute__((unused)))
{
    struct tcp_flow *flow = owner;
    struct address_text peer = ip_text(&flow->connection.remote), own = ip_text(&flow->connection.local);
    int error = flow->connection.stream->ops->error(flow->connection.stream);
    if (!error)
        hand_over(flow);
    else if (error == ECONNREFUSED || error == ECONNRESET || error == EPIPE)
        tcp_rule_fail(flow->rule, true, TCP_REFUSED, "refused by %s: it runs no BGP, or has no peer %s",
                      peer.text, own.text);
    else
        tcp_rule_fail(flow->rule, true, TCP_NO_RESOURCES, "cannot call %s: %s", peer.text, strerror(error));
}

static bool choose_source(const struct tcp_rule *rule, const struct egress *egress,
                          struct tcp_connection *outbound, struct problem *problem)
{
    const struct ip_addr *given = &rule->peer.source, *remote = &outbound->remote;
    const char *vrf = rule->peer.vrf;
    if (given->family) {
        const struct route *route = vrf_lookup(rule->vrf, given);
        outbound->local = *given;
        return (given->family == remote->family &&
                ((route && route->paths[0]->target.kind == ROUTE_LOCAL) ||
                 (egress->port && port_has_address(egress->port, given)))) ||
               problem_set(problem, "no route to %s from %s, which is no IPv%u address of ours in VRF %s",
                           ip_text(remote).text, ip_text(given).text, remote->family, vrf);
    }
    if (egress->port)
        outbound->local = egress_source_on(egress->port, remote);
    const struct ip_addr *other = origin_source(tcp_router(rule->stack), rule->vrf, NULL, remote->family);
    if (!outbound->local.family && other &&
        (vrf_is_default(rule->vrf) || vrf_own_address(rule->vrf, NULL, remote->family)))
        outbound->local = *other;
    return outbound->local.family ||
           problem_set(problem, "no route to %s: VRF %s has no IPv%u address to call from",
                       ip_text(remote).text, vrf, remote->family);
}

static bool find_egress(struct tcp_rule *rule, const struct ip_addr *remote, struct egress *egress,
                        struct problem *problem)
{
    if (!tcp_rule_locate(rule))
        return problem_set(problem, "no route: the peer's VRF or port is gone");
    bool found =
        egress_find(node_begin_sending(rule->stack->node), rule->vrf, rule->port, remote, egress, problem);
    node_finish_sending(rule->stack->node);
    return found;
}

static void start_connect(struct tcp_rule *rule, const struct ip_addr *remote)
{
    struct tcp_stack *stack = rule->stack;
    struct tcp_connection outbound = {.outgoing = true, .remote = *remote, .remote_port = BGP_PORT};
    struct egress egress = {0};
    struct problem problem;
    if (!find_egress(rule, remote, &egress, &problem) || !choose_source(rule, &egress, &outbound, &problem)) {
        tcp_rule_fail(rule, true, TCP_NO_ROUTE, "%s", problem.text);
        return;
    }
    const struct node_host *host = &stack->node->host;
    struct stream_ends inner = {tcp_flow_free_host(stack), BGP_PORT, 0};
    problem_set(&problem, "too many connections");
    outbound.port_id = egress.port ? egress.port->id : 0;
    outbound.stream = inner.peer ? host->tcp.connect(host->tcp_context, &inner, &problem) : NULL;
    outbound.local_port = inner.own_port;
    if (outbound.stream)
        stream_watch(outbound.stream, STREAM_WRITE, on_answer, tcp_flow_new(rule, &outbound, inner.peer));
    else
        tcp_rule_fail(rule, true, TCP_NO_RESOURCES, "cannot call %s: %s", ip_text(remote).text, problem.text);
}

static void explain_silence(struct tcp_rule *rule, const struct tcp_connection outbound)
{
    struct address_text peer = ip_text(&outbound.remote);
    struct egress egress = {0};
    struct problem problem;
    if (!find_egress(rule, &outbound.remote, &egress, &problem))
        tcp_rule_fail(rule, true, TCP_NO_ROUTE, "%s", problem.text);
    else if (egress.port && !egress.is_answered)
        tcp_rule_fail(rule, true, TCP_NO_ANSWER, "no answer from %s: the next hop %s on port %s is silent",
                      peer.text, ip_text(&egress.next_hop).text, egress.port->config->name);
    else if (node_now(rule->stack->node) < rule->suspected_until)
        tcp_rule_fail(rule, true, rule->suspicion.cause, "%s", rule->suspicion.text);
    else
        tcp_rule_fail(rule, true, TCP_NO_ANSWER,
                      "no answer from %s to our call from %s; a peer that has %s is silent too", peer.text,
                      ip_text(&outbound.local).text,
                      rule->peer.password ? "another password, or none," : "a password");
}

static void on_connect_timeout(void *context)
{
    struct tcp_rule *rule = context;
    if (rule->outbound)
        explain_silence(rule, rule->outbound->connection);
    else if (tcp_rule_locate(rule) && !port_is_up(rule->port))
        tcp_rule_fail(rule, true, TCP_NO_ROUTE, "no route: port %s is down", rule->peer.port);
    else if (node_now(rule->stack->node) < rule->suspected_until)
        tcp_rule_fail(rule, true, rule->suspicion.cause, "%s", rule->suspicion.text);
    else
        tcp_rule_fail(rule, true, TCP_NO_ANSWER, "no answer: no router advertises itself on port %s",
                      rule->peer.port);
}

void tcp_connect(struct tcp_rule *rule)
{
    const struct ip_addr *remote = rule->peer.remote.addr.family ? &rule->peer.remote.addr : &rule->neighbor;
    if (rule->is_connecting || *rule->notices[true].text)
        return;
    rule->is_connecting = true;
    timer_set(&rule->connect_timer, node_now(rule->stack->node) + CONNECT_SECONDS * SECOND);
    if (remote->family)
        start_connect(rule, remote);
}

void tcp_connect_cancel(struct tcp_rule *rule)
{
    tcp_rule_end_connect(rule);
    *rule->notices[true].text = '\0';
}

bool tcp_accept(struct tcp_stack *stack, const struct stream_ends *ends, struct stream *stream)
{
    struct tcp_flow *flow = tcp_flow_of_host(stack, ends->peer);
    if (!flow || flow->state != FLOW_INBOUND || flow->connection.remote_port != ends->peer_port)
        return false;
    flow->connection.stream = stream;
    hand_over(flow);
    return true;
}

/* To close a stream with input unread would reset it, and the peer might never read why we left. */
static void on_last_input(void *owner, unsigned events __attribute__((unused)))
{
    struct tcp_connection *connection = owner;
    uint8_t discarded[64 << 10];
    ssize_t length = connection->stream->ops->read(connection->stream, discarded, sizeof(discarded));
    if (length > 0 || length == -EAGAIN)
        return;
    connection->stream->ops->close(connection->stream, false);
    connection->stream = NULL;
}

void tcp_close(struct tcp_connection *connection)
{
    struct tcp_flow *flow = caa_container_of(connection, struct tcp_flow, connection);
    connection->stream->ops->shut(connection->stream, false);
    tcp_flow_set_state(flow, FLOW_CLOSING);
    stream_watch(connection->stream, STREAM_READ, on_last_input, connection);
}

static void advertise(struct tcp_rule *rule)
{
    if (!tcp_rule_locate(rule))
        return;
    struct forwarder *forwarder = node_begin_sending(rule->stack->node);
    rule->last_advertisement = forwarder->now;
    advertisement_send(forwarder, rule->port);
    node_finish_sending(rule->stack->node);
}

static void on_advertisement_timer(void *context)
{
    struct tcp_rule *rule = context;
    timer_set(&rule->advertisement_timer, node_now(rule->stack->node) + ADVERTISEMENT_SECONDS * SECOND);
    if (!rule->open_flows)
        advertise(rule);
}

/*
 * The neighbor may have restarted, and takes no connection from an address that it has not heard advertised.
 */
static void meet_neighbor(struct tcp_rule *rule, const struct ip_addr *neighbor, nanos now)
{
    if (!rule->neighbor.family || now > rule->last_advertisement + SECOND)
        advertise(rule);
    rule->neighbor = *neighbor;
    if (rule->is_connecting && !rule->outbound)
        start_connect(rule, neighbor);
}

/* False if no peer is looked for on that port. */
static bool note_advertisement(struct tcp_stack *stack, const struct report *report,
                               const struct ip_addr *neighbor)
{
    VECTOR_EACH(each, &stack->wide_rules) {
        struct tcp_rule *rule = *each;
        if (!rule->peer.remote.addr.family && tcp_rule_locate(rule) && rule->port->id == report->port_id) {
            meet_neighbor(rule, neighbor, report->time);
            return true;
        }
    }
    return false;
}

void tcp_receive(struct tcp_stack *stack, const struct report *report, struct bytes packet)
{
    if (report->kind != REPORT_PUNT || report->punt.kind > PUNT_ADVERTISEMENT)
        return;
    struct ip_addr neighbor;
    bool is_advertisement = report->punt.kind == PUNT_ADVERTISEMENT && advertisement_read(packet, &neighbor);
    if (is_advertisement && note_advertisement(stack, report, &neighbor))
        return;
    struct forwarder *forwarder = node_begin_sending(stack->node);
    if (report->punt.kind == PUNT_TCP)
        tcp_relay_inward(stack, forwarder, report, packet);
    else if (report->punt.kind == PUNT_TCP_ERROR)
        tcp_relay_error(stack, forwarder, report, packet);
    else
        punt_drop(forwarder, report, packet, is_advertisement ? IGNORED_NOT_FOR_US : DROP_BAD_DISCOVERY);
    node_finish_sending(stack->node);
}

static void want_packets(const struct tcp_stack *stack, bool wanted)
{
    const struct router *router = tcp_router(stack);
    for (enum punt_kind kind = PUNT_TCP; router && kind <= PUNT_ADVERTISEMENT; kind++)
        punt_want(router, kind, wanted);
}

struct tcp_rule *tcp_rule_add(struct tcp_stack *stack, const struct tcp_peer *peer,
                              const struct tcp_hooks *hooks)
{
    struct tcp_rule *rule = tcp_rule_new(stack, peer);
    rule->hooks = *hooks;
    rule->connect_timer = timer_new(&stack->node->timers, on_connect_timeout, rule);
    rule->advertisement_timer = timer_new(&stack->node->timers, on_advertisement_timer, rule);
    if (!peer->remote.addr.family)
        timer_soon(&rule->advertisement_timer);
    want_packets(stack, true);
    return rule;
}

void tcp_rule_remove(struct tcp_rule *rule)
{
    tcp_rule_end_connect(rule);
    timer_stop(&rule->advertisement_timer);
    tcp_rule_release(rule);
}

void tcp_host_failed(struct tcp_stack *stack)
{
    for (struct tcp_flow *flow = NULL; (flow = tcp_flow_next(stack, flow));)
        if (flow->state == FLOW_OPEN)
            flow->connection.stream->ops->shut(flow->connection.stream, true);
}

struct tcp_stack *tcp_start(struct node *node, struct problem *problem)
{
    struct tcp_stack *stack = NEW(struct tcp_stack);
    if (!node->host.tcp.start(node->host.tcp_context, stack, problem)) {
        free(stack);
        return NULL;
    }
    stack->node = node;
    hash_init(&stack->address_rules, BUCKETS);
    hash_init(&stack->flows_by_ends, BUCKETS);
    hash_init(&stack->flows_by_host, BUCKETS);
    return stack;
}

void tcp_stop(struct tcp_stack *stack)
{
    const struct node_host *host = &stack->node->host;
    if (stack->flows_by_host.count)
        host->tcp.flush(host->tcp_context);
    for (struct tcp_flow *flow = tcp_flow_next(stack, NULL), *next; flow; flow = next) {
        next = tcp_flow_next(stack, flow);
        tcp_flow_free(flow);
    }
    want_packets(stack, false);
    host->tcp.stop(host->tcp_context);
    hash_free(&stack->address_rules);
    hash_free(&stack->flows_by_ends);
    hash_free(&stack->flows_by_host);
    VECTOR_FREE(&stack->wide_rules);
    free(stack);
}
