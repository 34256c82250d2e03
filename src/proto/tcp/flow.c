/* Keeps the rules and the flows, and finds those that a TCP segment belongs to. */
#include "flow.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    LOOSE_SECONDS = 10,
    LOOSE_PER_ADDRESS_MAX = 64,
    LOOSE_PER_PREFIX_MAX = 1024,
};

static char *copy_if_given(const char *text)
{
    return text ? memory_copy_text(text) : NULL;
}

static void on_notice(void *context)
{
    struct tcp_rule *rule = context;
    struct tcp_failure *notice = &rule->notices[!!*rule->notices[true].text], failure = *notice;
    *notice->text = '\0';
    /* One at a time, since the hook may remove the rule. */
    if (*rule->notices[false].text)
        timer_soon(&rule->notice_timer);
    if (*failure.text)
        rule->hooks.failed(rule->hooks.context, &failure);
}

struct tcp_rule *tcp_rule_new(struct tcp_stack *stack, const struct tcp_peer *peer)
{
    struct tcp_rule *rule = NEW(struct tcp_rule);
    rule->stack = stack;
    rule->peer = *peer;
    rule->peer.vrf = memory_copy_text(peer->vrf);
    rule->peer.port = copy_if_given(peer->port);
    rule->peer.password = copy_if_given(peer->password);
    rule->notice_timer = timer_new(&stack->node->timers, on_notice, rule);
    if (tcp_peer_is_address(peer)) {
        hash_grow(&stack->address_rules);
        hash_insert(&stack->address_rules, &rule->link, ip6_hash(0, &peer->remote.addr.v6));
    } else {
        VECTOR_PUSH(&stack->wide_rules, rule);
    }
    return rule;
}

static void free_if_unused(struct tcp_rule *rule)
{
    if (!rule->removed || rule->flows)
        return;
    free((char *)rule->peer.vrf);
    free((char *)rule->peer.port);
    free((char *)rule->peer.password);
    VECTOR_FREE(&rule->loose);
    free(rule);
}

void tcp_rule_release(struct tcp_rule *rule)
{
    struct tcp_stack *stack = rule->stack;
    if (tcp_peer_is_address(&rule->peer))
        hash_remove(&stack->address_rules, &rule->link);
    for (size_t i = stack->wide_rules.count; i--;)
        if (stack->wide_rules.items[i] == rule)
            VECTOR_REMOVE(&stack->wide_rules, i);
    for (size_t i = rule->loose.count; i--;)
        if (rule->loose.items[i]->state == FLOW_INBOUND)
            tcp_flow_free(rule->loose.items[i]);
    timer_stop(&rule->notice_timer);
    rule->removed = true;
    free_if_unused(rule);
}

bool tcp_rule_locate(struct tcp_rule *rule)
{
    struct router *router = tcp_router(rule->stack);
    if (rule->generation != router->generation) {
        rule->generation = router->generation;
        rule->vrf = NULL;
        rule->port = NULL;
        VECTOR_EACH(vrf, &router->config->vrfs)
            if (!strcmp((*vrf)->name, rule->peer.vrf))
                rule->vrf = &router->vrfs[(*vrf)->index];
        if (rule->vrf && rule->peer.port)
            VECTOR_EACH(port, &rule->vrf->config->ports)
                if (!strcmp((*port)->name, rule->peer.port))
                    rule->port = &router->ports[(*port)->index];
    }
    return rule->vrf && (rule->port || !rule->peer.port);
}

static bool covers(struct tcp_rule *rule, const struct vrf *vrf, uint32_t port_id,
                   const struct ip_addr *remote)
{
    const struct ip_prefix *prefix = &rule->peer.remote;
    return (prefix->addr.family ? prefix_contains(prefix, remote) : ip_is_link_local(remote)) &&
           tcp_rule_locate(rule) && rule->vrf == vrf && (!rule->port || rule->port->id == port_id);
}

static unsigned narrowness(const struct tcp_rule *rule)
{
    return rule->peer.remote.addr.family ? rule->peer.remote.length : family_bits(FAMILY_IP6);
}

struct tcp_rule *tcp_rule_match(struct tcp_stack *stack, const struct vrf *vrf, uint32_t port_id,
                                const struct ip_addr *remote)
{
    uint64_t hash = ip6_hash(0, &remote->v6);
    HASH_EACH_MATCH(link, &stack->address_rules, hash) {
        struct tcp_rule *rule = caa_container_of(link, struct tcp_rule, link);
        if (covers(rule, vrf, port_id, remote))
            return rule;
    }
    struct tcp_rule *best = NULL;
    VECTOR_EACH(rule, &stack->wide_rules)
        if (covers(*rule, vrf, port_id, remote) && (!best || narrowness(*rule) > narrowness(best)))
            best = *rule;
    return best;
}

void tcp_rule_end_connect(struct tcp_rule *rule)
{
    if (rule->outbound)
        tcp_flow_free(rule->outbound);
    rule->is_connecting = false;
    timer_stop(&rule->connect_timer);
}

void tcp_rule_fail(struct tcp_rule *rule, bool outgoing, enum tcp_cause cause, const char *format, ...)
{
    struct tcp_failure *failure = &rule->notices[outgoing];
    failure->cause = cause;
    failure->outgoing = outgoing;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure->text, sizeof(failure->text), format, arguments);
    va_end(arguments);
    if (outgoing)
        tcp_rule_end_connect(rule);
    if (!rule->removed)
        timer_soon(&rule->notice_timer);
}

static uint64_t hash_of_ends(const struct ip_addr *remote, uint16_t remote_port, uint16_t local_port)
{
    return ip6_hash((uint32_t)remote_port << 16 | local_port, &remote->v6);
}

struct tcp_flow *tcp_flow_find(struct tcp_stack *stack, const struct vrf *vrf, uint32_t port_id,
                               const struct tcp_ends *ends)
{
    uint64_t hash = hash_of_ends(&ends->source, ends->source_port, ends->destination_port);
    HASH_EACH_MATCH(link, &stack->flows_by_ends, hash) {
        struct tcp_flow *flow = caa_container_of(link, struct tcp_flow, by_ends);
        const struct tcp_connection *own = &flow->connection;
        if (SAME(&own->remote, &ends->source) && SAME(&own->local, &ends->destination) &&
            own->remote_port == ends->source_port && own->local_port == ends->destination_port &&
            (!ip_is_link_local(&own->remote) || own->port_id == port_id) && tcp_rule_locate(flow->rule) &&
            flow->rule->vrf == vrf)
            return flow;
    }
    return NULL;
}

static struct tcp_flow *flow_of(struct hash_link *by_host)
{
    return by_host ? caa_container_of(by_host, struct tcp_flow, by_host) : NULL;
}

/* A host's number serves as its hash. */
struct tcp_flow *tcp_flow_of_host(const struct tcp_stack *stack, unsigned host)
{
    return flow_of(hash_match(stack->flows_by_host.buckets[host & stack->flows_by_host.mask], host));
}

struct tcp_flow *tcp_flow_next(const struct tcp_stack *stack, const struct tcp_flow *flow)
{
    return flow_of(hash_next(&stack->flows_by_host, flow ? &flow->by_host : NULL));
}

/* In turn, so that the host has long forgotten a number's last connection. */
unsigned tcp_flow_free_host(struct tcp_stack *stack)
{
    if (stack->flows_by_host.count >= TCP_PEERS / 2)
        return 0;
    do
        stack->last_host = (stack->last_host + 1) % TCP_PEERS;
    while (stack->last_host < TCP_FIRST_PEER || tcp_flow_of_host(stack, stack->last_host));
    return stack->last_host;
}

static void on_expiry(void *flow)
{
    tcp_flow_free(flow);
}

/* Tells the workers that the connection has come or gone. */
static void mark(const struct tcp_flow *flow, int change)
{
    const struct tcp_connection *ends = &flow->connection;
    uint16_t *count = connection_mark(&tcp_router(flow->rule->stack)->state->connections, &ends->remote,
                                      ends->remote_port, ends->local_port);
    SHARED_SET(*count, (uint16_t)(*count + change));
}

struct tcp_flow *tcp_flow_new(struct tcp_rule *rule, const struct tcp_connection *connection, unsigned host)
{
    struct tcp_stack *stack = rule->stack;
    struct tcp_flow *flow = NEW(struct tcp_flow);
    flow->connection = *connection;
    flow->rule = rule;
    flow->inner = (struct stream_ends){host, connection->remote_port,
                                       connection->outgoing ? connection->local_port : 0};
    flow->expiry = timer_new(&stack->node->timers, on_expiry, flow);
    hash_grow(&stack->flows_by_ends);
    hash_grow(&stack->flows_by_host);
    hash_insert(&stack->flows_by_ends, &flow->by_ends,
                hash_of_ends(&connection->remote, connection->remote_port, connection->local_port));
    hash_insert(&stack->flows_by_host, &flow->by_host, host);
    mark(flow, 1);
    rule->flows++;
    if (connection->outgoing)
        rule->outbound = flow;
    else
        tcp_flow_set_state(flow, FLOW_INBOUND);
    return flow;
}

static void leave_state(struct tcp_flow *flow)
{
    struct tcp_rule *rule = flow->rule;
    if (flow->connection.stream)
        stream_watch(flow->connection.stream, 0, NULL, NULL);
    timer_stop(&flow->expiry);
    rule->open_flows -= flow->state == FLOW_OPEN;
    if (rule->outbound == flow)
        rule->outbound = NULL;
    for (size_t i = 0; i < rule->loose.count; i++)
        if (rule->loose.items[i] == flow) {
            VECTOR_REMOVE(&rule->loose, i);
            return;
        }
}

void tcp_flow_set_state(struct tcp_flow *flow, enum tcp_flow_state state)
{
    struct tcp_rule *rule = flow->rule;
    leave_state(flow);
    flow->state = state;
    if (state == FLOW_OPEN) {
        rule->open_flows++;
        return;
    }
    if (rule->loose.count ==
        (tcp_peer_is_address(&rule->peer) ? LOOSE_PER_ADDRESS_MAX : LOOSE_PER_PREFIX_MAX))
        tcp_flow_free(rule->loose.items[0]);
    VECTOR_PUSH(&rule->loose, flow);
    timer_set(&flow->expiry, node_now(rule->stack->node) + LOOSE_SECONDS * SECOND);
}

bool tcp_flow_deliver(const struct tcp_flow *flow, const struct tcp_segment *segment, uint16_t segment_size)
{
    const struct node_host *host = &flow->rule->stack->node->host;
    return host->tcp.input(host->tcp_context, &flow->inner, segment, flow->rule->peer.password != NULL,
                           segment_size);
}

/* The host is left with nothing: no half-open connection, and no unsent data. */
static void abort_in_host(const struct tcp_flow *flow)
{
    if (flow->state == FLOW_INBOUND) {
        struct tcp_segment reset = {.header.flags = TCP_RST};
        put32(&reset.header.sequence, flow->peer_sequence + 1);
        tcp_flow_deliver(flow, &reset, 0);
    }
    if (flow->connection.stream)
        flow->connection.stream->ops->close(flow->connection.stream, true);
}

void tcp_flow_free(struct tcp_flow *flow)
{
    struct tcp_rule *rule = flow->rule;
    leave_state(flow);
    abort_in_host(flow);
    hash_remove(&rule->stack->flows_by_ends, &flow->by_ends);
    hash_remove(&rule->stack->flows_by_host, &flow->by_host);
    mark(flow, -1);
    free(flow);
    rule->flows--;
    free_if_unused(rule);
}
