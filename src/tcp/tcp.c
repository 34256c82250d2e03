/* The sockets' side: calls, callers, and the end of a connection. */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "srv6d/base/log.h"
#include "srv6d/oam/advertisement.h"
#include "srv6d/oam/origin.h"
#include "srv6d/oam/punt.h"
#include "srv6d/oam/way.h"
#include "srv6d/tcp/flow.h"

enum {
    BUCKETS = 16,
    /* Time for several SYNs, and for neighbor discovery to give up first. */
    CALL_SECONDS = 5,
    ADVERTISEMENT_SECONDS = 3, /* the least that RFC 4861 6.2.1 allows */
    REPAIR_SECONDS = 1,
    LAST_BATCHES_MAX = 64,
};

static struct forwarder *begin(const struct tcp_stack *stack)
{
    return stack->host.begin_sending(stack->host.context);
}

static void finish(const struct tcp_stack *stack)
{
    stack->host.finish_sending(stack->host.context);
}

static void hand_over(struct tcp_flow *flow)
{
    struct tcp_rule *rule = flow->rule;
    tcp_flow_set_state(flow, FLOW_OPEN);
    if (flow->connection.outgoing)
        tcp_rule_end_call(rule);
    rule->suspected_until = 0;
    *rule->notices[false].text = '\0';
    rule->hooks.connected(rule->hooks.context, &flow->connection);
}

static void on_answer(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct tcp_flow *flow = watcher->data;
    struct address_text peer = ip_text(&flow->connection.remote), own = ip_text(&flow->connection.local);
    int error = 0;
    getsockopt(watcher->fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof(error)});
    if (!error)
        hand_over(flow);
    else if (error == ECONNREFUSED || error == ECONNRESET || error == EPIPE)
        tcp_rule_fail(flow->rule, true, TCP_REFUSED, "refused by %s: it runs no BGP, or has no peer %s",
                      peer.text, own.text);
    else
        tcp_rule_fail(flow->rule, true, TCP_NO_RESOURCES, "cannot call %s: %s", peer.text, strerror(error));
}

static bool choose_source(const struct tcp_rule *rule, const struct way *way, struct tcp_connection *call,
                          struct problem *problem)
{
    const struct ip_addr *given = &rule->peer.source, *remote = &call->remote;
    const char *vrf = rule->peer.vrf;
    if (given->family) {
        const struct route *route = vrf_lookup(rule->vrf, given);
        call->local = *given;
        return (given->family == remote->family && ((route && route->paths[0]->target.kind == ROUTE_LOCAL) ||
                                                    (way->port && port_has_address(way->port, given)))) ||
               problem_set(problem, "no route to %s from %s, which is no IPv%u address of ours in VRF %s",
                           ip_text(remote).text, ip_text(given).text, remote->family, vrf);
    }
    if (way->port)
        call->local = way_source_on(way->port, remote);
    const struct ip_addr *other = origin_source(tcp_router(rule->stack), rule->vrf, NULL, remote->family);
    if (!call->local.family && other &&
        (vrf_is_default(rule->vrf) || vrf_own_address(rule->vrf, NULL, remote->family)))
        call->local = *other;
    return call->local.family ||
           problem_set(problem, "no route to %s: VRF %s has no IPv%u address to call from",
                       ip_text(remote).text, vrf, remote->family);
}

static bool find_way(struct tcp_rule *rule, const struct ip_addr *remote, struct way *way,
                     struct problem *problem)
{
    if (!tcp_rule_locate(rule))
        return problem_set(problem, "no route: the peer's VRF or port is gone");
    bool found = way_find(begin(rule->stack), rule->vrf, rule->port, remote, way, problem);
    finish(rule->stack);
    return found;
}

static void dial(struct tcp_rule *rule, const struct ip_addr *remote)
{
    struct tcp_stack *stack = rule->stack;
    struct tcp_connection call = {.outgoing = true, .remote = *remote, .remote_port = BGP_PORT};
    struct way way = {0};
    struct problem problem;
    if (!find_way(rule, remote, &way, &problem) || !choose_source(rule, &way, &call, &problem)) {
        tcp_rule_fail(rule, true, TCP_NO_ROUTE, "%s", problem.text);
        return;
    }
    unsigned host = tcp_flow_free_host(stack);
    call.port_id = way.port ? way.port->id : 0;
    call.fd = host ? tcp_device_connect(&stack->device, host, BGP_PORT, &call.local_port) : -1;
    if (call.fd < 0) {
        tcp_rule_fail(rule, true, TCP_NO_RESOURCES, "cannot call %s by the device %s: %s",
                      ip_text(remote).text, stack->device.name,
                      host ? strerror(errno) : "too many connections");
        return;
    }
    struct tcp_flow *flow = tcp_flow_new(rule, &call, host);
    ev_io_init(&flow->watcher, on_answer, call.fd, EV_WRITE);
    flow->watcher.data = flow;
    ev_io_start(stack->loop, &flow->watcher);
}

static void explain_silence(struct tcp_rule *rule, const struct tcp_connection call)
{
    struct address_text peer = ip_text(&call.remote);
    struct way way = {0};
    struct problem problem;
    if (!find_way(rule, &call.remote, &way, &problem))
        tcp_rule_fail(rule, true, TCP_NO_ROUTE, "%s", problem.text);
    else if (way.port && !way.is_answered)
        tcp_rule_fail(rule, true, TCP_NO_ANSWER, "no answer from %s: the next hop %s on port %s is silent",
                      peer.text, ip_text(&way.next_hop).text, way.port->desc->name);
    else if (time_now() < rule->suspected_until)
        tcp_rule_fail(rule, true, rule->suspicion.cause, "%s", rule->suspicion.text);
    else
        tcp_rule_fail(rule, true, TCP_NO_ANSWER,
                      "no answer from %s to our call from %s; a peer that has %s is silent too", peer.text,
                      ip_text(&call.local).text,
                      rule->peer.password ? "another password, or none," : "a password");
}

static void on_call_timeout(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct tcp_rule *rule = timer->data;
    if (rule->call)
        explain_silence(rule, rule->call->connection);
    else if (tcp_rule_locate(rule) && !port_is_up(rule->port))
        tcp_rule_fail(rule, true, TCP_NO_ROUTE, "no route: port %s is down", rule->peer.port);
    else if (time_now() < rule->suspected_until)
        tcp_rule_fail(rule, true, rule->suspicion.cause, "%s", rule->suspicion.text);
    else
        tcp_rule_fail(rule, true, TCP_NO_ANSWER, "no answer: no router advertises itself on port %s",
                      rule->peer.port);
}

void tcp_connect(struct tcp_rule *rule)
{
    const struct ip_addr *remote = rule->peer.remote.addr.family ? &rule->peer.remote.addr : &rule->neighbor;
    if (rule->is_calling || *rule->notices[true].text)
        return;
    rule->is_calling = true;
    ev_now_update(rule->stack->loop);
    ev_timer_set(&rule->call_timer, CALL_SECONDS, 0);
    ev_timer_start(rule->stack->loop, &rule->call_timer);
    if (remote->family)
        dial(rule, remote);
}

void tcp_connect_cancel(struct tcp_rule *rule)
{
    tcp_rule_end_call(rule);
    *rule->notices[true].text = '\0';
}

static void on_caller(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct tcp_stack *stack = watcher->data;
    unsigned host;
    uint16_t port;
    int fd = tcp_device_accept(&stack->device, &host, &port);
    struct tcp_flow *flow = fd < 0 ? NULL : tcp_flow_of_host(stack, host);
    if (flow && flow->state == FLOW_CALLED && flow->connection.remote_port == port) {
        flow->connection.fd = fd;
        hand_over(flow);
    } else if (fd >= 0) {
        close(fd);
    } else if (errno != EAGAIN && errno != ECONNABORTED) {
        log_error("cannot accept a BGP connection: %s", strerror(errno));
        ev_io_stop(loop, watcher);
        ev_timer_again(loop, &stack->repair_timer);
    }
}

/* To close a socket with input unread would reset it, and the peer might never read why we left. */
static void on_last_input(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    ssize_t length = recv(watcher->fd, NULL, 1 << 20, MSG_TRUNC);
    if (length > 0 || (length < 0 && errno == EAGAIN))
        return;
    ev_io_stop(loop, watcher);
    close(watcher->fd);
    ((struct tcp_flow *)watcher->data)->connection.fd = -1;
}

void tcp_close(struct tcp_connection *connection)
{
    struct tcp_flow *flow = caa_container_of(connection, struct tcp_flow, connection);
    shutdown(connection->fd, SHUT_WR);
    tcp_flow_set_state(flow, FLOW_CLOSING);
    ev_io_init(&flow->watcher, on_last_input, connection->fd, EV_READ);
    flow->watcher.data = flow;
    ev_io_start(flow->rule->stack->loop, &flow->watcher);
}

static void advertise(struct tcp_rule *rule)
{
    if (!tcp_rule_locate(rule))
        return;
    struct forwarder *forwarder = begin(rule->stack);
    rule->last_advertisement = forwarder->now;
    advertisement_send(forwarder, rule->port);
    finish(rule->stack);
}

static void on_advertisement_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct tcp_rule *rule = timer->data;
    if (!rule->open_flows)
        advertise(rule);
}

/* The neighbor may have restarted, and takes no call from an address that it has not heard advertised. */
static void meet_neighbor(struct tcp_rule *rule, const struct ip_addr *neighbor, nanos now)
{
    if (!rule->neighbor.family || now > rule->last_advertisement + SECOND)
        advertise(rule);
    rule->neighbor = *neighbor;
    if (rule->is_calling && !rule->call)
        dial(rule, neighbor);
}

/* False if no peer is looked for on that port. */
static bool hear_advertisement(struct tcp_stack *stack, const struct report *report,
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
    if (is_advertisement && hear_advertisement(stack, report, &neighbor))
        return;
    struct forwarder *forwarder = begin(stack);
    if (report->punt.kind == PUNT_TCP)
        tcp_relay_inward(stack, forwarder, report, packet);
    else if (report->punt.kind == PUNT_TCP_ERROR)
        tcp_relay_error(stack, forwarder, report, packet);
    else
        punt_drop(forwarder, report, packet, is_advertisement ? IGNORED_NOT_FOR_US : DROP_BAD_DISCOVERY);
    finish(stack);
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
    ev_init(&rule->call_timer, on_call_timeout);
    ev_timer_init(&rule->advertisement_timer, on_advertisement_timer, 0, ADVERTISEMENT_SECONDS);
    rule->call_timer.data = rule->advertisement_timer.data = rule;
    if (!peer->remote.addr.family)
        ev_timer_start(stack->loop, &rule->advertisement_timer);
    want_packets(stack, true);
    return rule;
}

void tcp_rule_remove(struct tcp_rule *rule)
{
    tcp_rule_end_call(rule);
    ev_timer_stop(rule->stack->loop, &rule->advertisement_timer);
    tcp_rule_release(rule);
}

static void close_device(struct tcp_stack *stack)
{
    ev_io_stop(stack->loop, &stack->segments);
    ev_io_stop(stack->loop, &stack->callers);
    tcp_device_close(&stack->device);
}

static void lose_device(struct tcp_stack *stack, const char *fate)
{
    log_error("the device %s %s, and BGP's connections with it: making it again", stack->device.name, fate);
    /* Their owners read the end of input, and close them. */
    for (struct tcp_flow *flow = NULL; (flow = tcp_flow_next(stack, flow));)
        if (flow->state == FLOW_OPEN)
            shutdown(flow->connection.fd, SHUT_RDWR);
    close_device(stack);
    ev_timer_again(stack->loop, &stack->repair_timer);
}

static void on_segments(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct tcp_stack *stack = watcher->data;
    int error = tcp_relay_outward(stack);
    if (error && error != EAGAIN)
        lose_device(stack, "is gone");
}

static void watch_device(struct tcp_stack *stack)
{
    ev_io_stop(stack->loop, &stack->segments);
    ev_io_stop(stack->loop, &stack->callers);
    ev_io_init(&stack->segments, on_segments, stack->device.fd, EV_READ);
    ev_io_init(&stack->callers, on_caller, stack->device.listener, EV_READ);
    stack->segments.data = stack->callers.data = stack;
    ev_io_start(stack->loop, &stack->segments);
    ev_io_start(stack->loop, &stack->callers);
}

static void on_repair(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    struct tcp_stack *stack = timer->data;
    struct problem problem;
    if (stack->device.fd >= 0 && !tcp_device_works(&stack->device))
        lose_device(stack, "has been taken down");
    if (stack->device.fd < 0 && !tcp_device_open(&stack->device, stack->host.listener, &problem)) {
        log_error("%s", problem.text);
        return;
    }
    ev_timer_stop(loop, timer);
    watch_device(stack);
}

/* The device is looked at from the timer, since closing it may release the namespace that gave this event. */
void tcp_link_changed(struct tcp_stack *stack, int index)
{
    if ((!index || index == stack->device.index) && !ev_is_active(&stack->repair_timer))
        ev_timer_again(stack->loop, &stack->repair_timer);
}

struct tcp_stack *tcp_start(const struct tcp_host *host, struct problem *problem)
{
    struct tcp_device device;
    if (!tcp_device_open(&device, host->listener, problem))
        return NULL;
    struct tcp_stack *stack = NEW(struct tcp_stack);
    *stack = (struct tcp_stack){.host = *host, .loop = host->listener->loop, .device = device};
    hash_init(&stack->address_rules, BUCKETS);
    hash_init(&stack->flows_by_ends, BUCKETS);
    hash_init(&stack->flows_by_host, BUCKETS);
    ev_timer_init(&stack->repair_timer, on_repair, 0, REPAIR_SECONDS);
    stack->repair_timer.data = stack;
    watch_device(stack);
    return stack;
}

void tcp_stop(struct tcp_stack *stack)
{
    for (int batch = 0; stack->flows_by_host.count && batch < LAST_BATCHES_MAX; batch++)
        if (tcp_relay_outward(stack))
            break;
    for (struct tcp_flow *flow = tcp_flow_next(stack, NULL), *next; flow; flow = next) {
        next = tcp_flow_next(stack, flow);
        tcp_flow_free(flow);
    }
    want_packets(stack, false);
    ev_timer_stop(stack->loop, &stack->repair_timer);
    close_device(stack);
    hash_free(&stack->address_rules);
    hash_free(&stack->flows_by_ends);
    hash_free(&stack->flows_by_host);
    VECTOR_FREE(&stack->wide_rules);
    free(stack);
}
