/* BGP as a feature of a node: the speaker's connections, timers, log lines and events. */
#include "srv6d/proto/bgp/feature.h"

#include <errno.h>

#include "alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/node/node.h"
#include "srv6d/proto/bfd/feature.h"
#include "srv6d/proto/bgp/speaker.h"

#include "srv6d/proto/bgp/show.h"
#include "srv6d/proto/tcp/tcp.h"

enum {
    READ_SIZE = 16 << 10, /* a thousand routes or a few */
    FAR_HOP_LIMIT = 255
};

/* How long the sockets are served before the rest of the control loop has its turn. */
#define SERVING_TIME (2 * MILLISECOND)

struct bgp_runtime {
    struct node *node;
    struct tcp_stack *tcp;
    struct bgp_speaker *speaker;
    struct timer running;
    uint64_t changes_reviewed;  /* of exporters and next hops, when the alarms were last due for a look */
    struct cds_list_head ready; /* sockets wait their turn, since a thousand may be ready at once */
};

struct bgp_socket {
    struct bgp_runtime *runtime;
    struct tcp_connection *tcp;
    struct bgp_connection *connection;
    struct bfd_client *bfd;

    struct cds_list_head turn; /* empty unless it is ready */
    bool is_writable;
};

static void run_soon(void *context)
{
    timer_soon(&((struct bgp_runtime *)context)->running);
}

static void wait_turn(struct bgp_socket *socket)
{
    if (cds_list_empty(&socket->turn))
        cds_list_add_tail(&socket->turn, &socket->runtime->ready);
}

static void on_ready(void *owner, unsigned events)
{
    struct bgp_socket *socket = owner;
    socket->connection->has_unread |= (events & STREAM_READ) != 0;
    socket->is_writable |= (events & STREAM_WRITE) != 0;
    wait_turn(socket);
    run_soon(socket->runtime);
}

static void watch(struct bgp_socket *socket, bool for_writing)
{
    stream_watch(socket->tcp->stream, STREAM_READ | (for_writing ? STREAM_WRITE : 0), on_ready, socket);
}

static void watch_output(struct bgp_connection *connection)
{
    if (connection && bgp_connection_has_output(connection))
        watch(connection->socket, true);
}

static void lose(struct bgp_socket *socket, int error)
{
    struct problem why;
    if (error)
        problem_set(&why, "the connection failed: %s", strerror(error));
    else
        problem_set(&why, "the peer closed the connection%s",
                    socket->connection->state == BGP_OPENSENT ? " and sent no OPEN: it may not know us" : "");
    bgp_connection_lost(socket->connection, why.text, node_now(socket->runtime->node));
}

/* This may free the socket. */
static void read_socket(struct bgp_socket *socket)
{
    uint8_t buffer[READ_SIZE];
    struct stream *stream = socket->tcp->stream;
    ssize_t length = stream->ops->read(stream, buffer, sizeof(buffer));
    socket->connection->has_unread = length == sizeof(buffer);
    if (socket->connection->has_unread)
        wait_turn(socket);
    if (length > 0)
        bgp_connection_receive(socket->connection, (struct bytes){buffer, (size_t)length},
                               node_now(socket->runtime->node));
    else if (length != -EAGAIN)
        lose(socket, (int)-length);
}

/* A failure is left to the reader, which may still find the peer's notification before it. */
static void write_socket(struct bgp_socket *socket)
{
    struct stream *stream = socket->tcp->stream;
    struct bytes output = bgp_connection_output(socket->connection);
    ssize_t length = output.length ? stream->ops->write(stream, output) : 0;
    socket->is_writable = false;
    bgp_connection_sent(socket->connection, length > 0 ? (size_t)length : 0, node_now(socket->runtime->node));
    if ((length < 0 && length != -EAGAIN) || !bgp_connection_has_output(socket->connection))
        watch(socket, false);
}

static void serve_sockets(struct bgp_runtime *runtime)
{
    for (nanos end = node_now(runtime->node) + SERVING_TIME;
         !cds_list_empty(&runtime->ready) && node_now(runtime->node) < end;) {
        struct bgp_socket *socket = cds_list_entry(runtime->ready.next, struct bgp_socket, turn);
        cds_list_del_init(&socket->turn);
        if (socket->is_writable)
            write_socket(socket);
        if (socket->connection->has_unread)
            read_socket(socket);
    }
}

static void on_run(void *context)
{
    struct bgp_runtime *runtime = context;
    if (!runtime->speaker)
        return;
    serve_sockets(runtime);
    nanos now = node_now(runtime->node), next = bgp_run(runtime->speaker, now);
    timer_set(&runtime->running, cds_list_empty(&runtime->ready) ? next : now);
    uint64_t changes = runtime->speaker->exporter_changes + runtime->speaker->hop_changes;
    if (changes != runtime->changes_reviewed)
        node_review_alarms(runtime->node);
    runtime->changes_reviewed = changes;
    VECTOR_EACH(peer, &runtime->speaker->peers) {
        watch_output((*peer)->session);
        watch_output((*peer)->attempts[0]);
        watch_output((*peer)->attempts[1]);
    }
}

static void on_connected(void *context, struct tcp_connection *tcp)
{
    struct bgp_peer *peer = context;
    struct bgp_runtime *runtime = peer->speaker->host.context;
    struct bgp_socket *socket = NEW(struct bgp_socket);
    struct bgp_ends ends = {tcp->local, tcp->remote, tcp->port_id, tcp->outgoing};
    *socket = (struct bgp_socket){.runtime = runtime, .tcp = tcp};
    CDS_INIT_LIST_HEAD(&socket->turn);
    socket->connection = bgp_peer_connected(peer, &ends, socket, node_now(runtime->node));
    run_soon(runtime);
    if (!socket->connection) {
        tcp_close(tcp);
        free(socket);
        return;
    }
    watch(socket, false);
}

static void on_failed(void *context, const struct tcp_failure *failure)
{
    struct bgp_peer *peer = context;
    struct bgp_runtime *runtime = peer->speaker->host.context;
    bgp_peer_connect_failed(peer, failure->outgoing, failure->text, node_now(runtime->node));
    run_soon(runtime);
}

static struct ip_addr source_for(const struct bgp_peer *peer)
{
    const struct bgp_peer_config *config = peer->config;
    const struct ip_addr *own =
        address_list_find(&peer->speaker->router->config->node.addresses, config->address.family);
    return !config->source.family && own && !bgp_peer_is_external(peer) && !bgp_peer_is_customer(peer)
               ? *own
               : config->source;
}

static void listen_for(void *context, struct bgp_peer *peer)
{
    const struct bgp_peer_config *config = peer->config;
    struct tcp_peer rule = {
        .vrf = config->vrf->name,
        .remote = config->address.family ? prefix_of(&config->address, family_bits(config->address.family))
                                         : config->accept,
        .port = config->port ? config->port->name : NULL,
        .source = source_for(peer),
        .password = config->password,
        .least_hop_limit =
            config->ttl_security ? FAR_HOP_LIMIT + 1 - (config->multihop ? config->multihop : 1) : 0,
        .hop_limit = config->ttl_security         ? FAR_HOP_LIMIT
                     : config->multihop           ? config->multihop
                     : bgp_peer_is_external(peer) ? 1
                                                  : FAR_HOP_LIMIT,
    };
    peer->listening = tcp_rule_add(((struct bgp_runtime *)context)->tcp, &rule,
                                   &(struct tcp_hooks){on_connected, on_failed, peer});
}

static void ignore(void *context __attribute__((unused)), struct bgp_peer *peer)
{
    tcp_rule_remove(peer->listening);
}

static void start_connect(void *context __attribute__((unused)), struct bgp_peer *peer)
{
    tcp_connect(peer->listening);
}

static void cancel(void *context __attribute__((unused)), struct bgp_peer *peer)
{
    tcp_connect_cancel(peer->listening);
}

static void close_socket(void *context __attribute__((unused)), struct bgp_connection *connection)
{
    struct bgp_socket *socket = connection->socket;
    const struct byte_queue *last = &connection->output;
    struct stream *stream = socket->tcp->stream;
    if (queue_length(last))
        stream->ops->write(stream,
                           (struct bytes){(const uint8_t *)last->bytes + last->start, queue_length(last)});
    cds_list_del(&socket->turn);
    bfd_unwatch(socket->bfd);
    tcp_close(socket->tcp);
    free(socket);
}

/* With no state it is an error that leaves the session as it is. */
static void record(struct bgp_runtime *runtime, const struct bgp_peer *peer, const char *state,
                   const char *reason)
{
    json_t *event = event_new(runtime->node, state ? "bgp" : "bgp-error");
    field_text(event, "peer", peer->config->name);
    field_address(event, "address", &peer->address);
    field_text(event, "vrf", peer->config->vrf->name);
    field_text(event, "state", state);
    field_text(event, "reason", reason);
    struct event_summary summary = {.subject = peer->config->name};
    if (state)
        summary.trouble = reason ? TROUBLE_BEGINS : TROUBLE_ENDS;
    /* The rule of an `accept` has no address of its own. */
    event_record(runtime->node, event, summary, "BGP peer %s%s%s%s%s", peer->config->name,
                 peer->address.family ? " at " : "", field_get_text(event, "address"),
                 !state   ? ": "
                 : reason ? " is down: "
                          : " is up",
                 reason ? reason : "");
}

static void complain(void *context, const struct bgp_peer *peer, const char *text)
{
    record(context, peer, NULL, text);
}

static void on_bfd_fall(void *context, const char *why)
{
    struct bgp_socket *socket = context;
    struct problem text;
    problem_set(&text, "BFD went down: %s", why);
    run_soon(socket->runtime);
    bgp_peer_unreachable(socket->connection->peer, BGP_BFD_DOWN, text.text, node_now(socket->runtime->node));
}

static void watch_with_bfd(struct bgp_socket *socket)
{
    const struct bgp_ends *ends = &socket->connection->ends;
    const struct bgp_peer *peer = socket->connection->peer;
    const struct port_config *link = bgp_peer_link(peer);
    if (link) {
        struct bfd_request request = {.port_id = peer->speaker->router->ports[link->index].id,
                                      .peer = ends->remote,
                                      .local = ends->local,
                                      .user = "bgp",
                                      .fell = on_bfd_fall,
                                      .context = socket};
        socket->bfd = bfd_watch(socket->runtime->node, &request);
    }
    if (!socket->bfd)
        complain(socket->runtime, peer,
                 "the session runs without BFD, which is only for a peer on one of our links");
}

static void changed(void *context, struct bgp_connection *connection, const char *reason)
{
    record(context, connection->peer, reason ? "down" : "established", reason);
    if (!reason && connection->peer->config->bfd)
        watch_with_bfd(connection->socket);
}

static void *open_feature(struct node *node)
{
    struct bgp_runtime *runtime = NEW(struct bgp_runtime);
    runtime->node = node;
    runtime->running = timer_new(&node->timers, on_run, runtime);
    CDS_INIT_LIST_HEAD(&runtime->ready);

    return runtime;
}

static bool prepare(void *context, const struct config *config, struct problem *problem)
{
    struct bgp_runtime *runtime = context;

    return !config->bgp || runtime->tcp || (runtime->tcp = tcp_start(runtime->node, problem));
}

static void stop_unused_tcp(void *context)
{
    struct bgp_runtime *runtime = context;
    if (runtime->tcp && !runtime->speaker) {
        tcp_stop(runtime->tcp);
        runtime->tcp = NULL;
    }
}

static void end_speaker(struct bgp_runtime *runtime, bool withdraw)
{
    NODE_TELL(runtime->node, instance_ends, runtime->speaker);
    bgp_speaker_free(runtime->speaker, withdraw);
    runtime->speaker = NULL;
    timer_stop(&runtime->running);
}

static void adopt(void *context)
{
    struct bgp_runtime *runtime = context;
    const struct router *router = runtime->node->router;
    struct bgp_host host = {runtime,      listen_for, ignore,   start_connect, cancel,
                            close_socket, changed,    complain, run_soon};
    if (router->config->bgp && runtime->speaker) {
        bgp_configure(runtime->speaker, router, node_now(runtime->node));
    } else if (router->config->bgp) {
        runtime->speaker = bgp_speaker_new(&host, router, node_now(runtime->node));
    } else if (runtime->speaker) {
        bgp_shut_down(runtime->speaker, BGP_DECONFIGURED, "BGP was removed from the config");
        end_speaker(runtime, true);
    }
}

static void start(void *context)
{
    stop_unused_tcp(context);
    if (((struct bgp_runtime *)context)->speaker)
        run_soon(context);
}

static void port_changed(void *context, const struct port *port)
{
    struct bgp_runtime *runtime = context;
    if (runtime->speaker) {
        bgp_port_changed(runtime->speaker, port, node_now(runtime->node));
        run_soon(runtime);
    }
}

static void next_hops_changed(void *context)
{
    struct bgp_runtime *runtime = context;
    if (runtime->speaker) {
        bgp_next_hops_changed(runtime->speaker);
        run_soon(runtime);
    }
}

static void drain_changed(void *context)
{
    struct bgp_runtime *runtime = context;
    if (!runtime->speaker)
        return;
    VECTOR_EACH(peer, &runtime->speaker->peers)
        for (enum bgp_family family = 0; (*peer)->session && family < BGP_FAMILY_COUNT; family++)
            (*peer)->session->channels[family].refresh_due |=
                (*peer)->session->channels[family].source != NULL;
    run_soon(runtime);
}

static void take_report(void *context, const struct report *report, struct bytes packet)
{
    struct bgp_runtime *runtime = context;
    if (runtime->tcp)
        tcp_receive(runtime->tcp, report, packet);
}

/* The notifications leave while the routes that carry them are still published. */
static void stop(void *context)
{
    struct bgp_runtime *runtime = context;
    if (runtime->speaker) {
        bgp_shut_down(runtime->speaker, BGP_SHUTDOWN, "srv6d is stopping");
        end_speaker(runtime, false);
    }
    stop_unused_tcp(runtime);
}

static void close_feature(void *context)
{
    stop(context);
    free(context);
}

static nanos longest_wait(void *context)
{
    const struct bgp_runtime *runtime = context;
    nanos longest = runtime->speaker && runtime->speaker->is_waiting
                        ? runtime->speaker->config->startup_wait * SECOND
                        : 0;
    VECTOR_EACH(peer, &runtime->node->router->config->peers)
        if ((*peer)->hold_time * SECOND > longest)
            longest = (*peer)->hold_time * SECOND;
    return longest;
}

static void *instance(void *context)
{
    return ((struct bgp_runtime *)context)->speaker;
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    struct bgp_runtime *runtime = context;
    if (runtime->speaker)
        bgp_raise_alarms(runtime->speaker, list);
}

static const struct feature_command bgp_commands[] = {
    {COMMAND_SHOW_BGP, serve_bgp},

    {COMMAND_CLEAR_BGP, serve_clear_bgp}, {COMMAND_PEER_UP, serve_peer_up},
    {COMMAND_PEER_DOWN, serve_peer_down}, {0},
};

const struct feature bgp_feature = {
    .open = open_feature,
    .prepare = prepare,
    .abort = stop_unused_tcp,
    .adopt = adopt,
    .start = start,
    .port_changed = port_changed,

    .next_hops_changed = next_hops_changed,
    .drain_changed = drain_changed,
    .report = take_report,
    .stop = stop,
    .close = close_feature,
    .longest_wait = longest_wait,
    .instance = instance,
    .alarms = raise_alarms,
    .commands = bgp_commands,
    .print_metrics = metrics_print_bgp,
};
