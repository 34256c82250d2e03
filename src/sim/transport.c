/* The simulator's stand-in for the kernel's TCP. */
#include "transport.h"

#include <errno.h>

#include "srv6d/lib/byte_queue.h"

#include "srv6d/proto/tcp/tcp.h"

/* Linux's defaults, and the daemon's limit on what is unsent. */
#define FIRST_TIMEOUT SECOND
#define TIMEOUT_MIN (200 * MILLISECOND)
#define TIMEOUT_MAX (120 * SECOND)
enum {
    RETRIES_MAX = 15,
    LOOSE_RETRIES_MAX = 5,
    FIRST_PORT = 32768,
    PORTS = 28232,
    OUTPUT_MAX = 128 << 10
};

/* A node reads all that has come in its next turn, so the window never closes. */
enum {
    WINDOW = UINT16_MAX,
    SEGMENT_SIZE = TCP_SEGMENT_SIZE - 20 /* room for a signature */
};

enum socket_state {
    SYN_SENT,
    SYN_RECEIVED,
    ESTABLISHED,
    FAILED
};

struct sim_socket {
    struct stream stream;
    struct sim_transport *transport;
    struct cds_list_head sibling;
    struct hash_link by_peer;
    struct stream_ends ends;
    enum socket_state state;
    int error;
    bool is_owned, awaits_accept; /* by the node */
    unsigned watched;

    struct byte_queue output;              /* from the first octet that is not acknowledged */
    uint32_t unacknowledged, next_to_send; /* a SYN and a FIN count as an octet each */
    bool has_fin, is_fin_acknowledged;
    nanos opened_at, timeout;
    unsigned retries;

    struct byte_queue input;
    uint32_t expected;
    bool has_input_ended, owes_acknowledgment;

    /* A node must not be called from inside its own calls, so those only take note and set `work`. */
    struct timer work, retransmission;
};

static struct sim_socket *socket_of(struct stream *stream)
{
    return caa_container_of(stream, struct sim_socket, stream);
}

static nanos now_of(const struct sim_socket *socket)
{
    return node_now(socket->transport->node);
}

static void work_soon(struct sim_socket *socket)
{
    timer_set_by(&socket->work, now_of(socket));
}

static void socket_free(struct sim_socket *socket)
{
    timer_stop(&socket->work);
    timer_stop(&socket->retransmission);
    cds_list_del(&socket->sibling);
    hash_remove(&socket->transport->by_peer, &socket->by_peer);
    free(socket->input.bytes);
    free(socket->output.bytes);
    free(socket);
}

static void fail(struct sim_socket *socket, int error)
{
    socket->state = FAILED;
    socket->error = error;
    timer_stop(&socket->retransmission);
    work_soon(socket);
}

/* With the node's forwarder begun. */
static void send_segment(struct sim_socket *socket, uint8_t flags, struct bytes data)
{
    struct tcp_segment segment = {.header.flags = flags, .data = data};
    put32(&segment.header.sequence, socket->next_to_send);
    put32(&segment.header.acknowledgment, flags & TCP_ACK ? socket->expected : 0);
    put16(&segment.header.window, WINDOW);
    tcp_output(socket->transport->stack, &socket->ends, &segment, 0);
    socket->next_to_send += data.length + !!(flags & (TCP_SYN | TCP_FIN));
    socket->owes_acknowledgment = false;
}

static size_t in_flight(const struct sim_socket *socket)
{
    return socket->next_to_send - socket->unacknowledged;
}

static void send_data(struct sim_socket *socket)
{
    const struct byte_queue *output = &socket->output;
    size_t end = queue_length(output) < WINDOW ? queue_length(output) : WINDOW;
    for (size_t offset; (offset = in_flight(socket)) < end;)
        send_segment(socket, TCP_ACK,
                     (struct bytes){(const uint8_t *)output->bytes + output->start + offset,
                                    end - offset < SEGMENT_SIZE ? end - offset : SEGMENT_SIZE});
    if (socket->has_fin && !socket->is_fin_acknowledged && in_flight(socket) == queue_length(output))
        send_segment(socket, TCP_FIN | TCP_ACK, (struct bytes){0});
    if (socket->owes_acknowledgment)
        send_segment(socket, TCP_ACK, (struct bytes){0});
}

static void send_what_is_due(struct sim_socket *socket)
{
    node_begin_sending(socket->transport->node);
    if (socket->state == ESTABLISHED)
        send_data(socket);
    else if (socket->state != FAILED && !in_flight(socket))
        send_segment(socket, socket->state == SYN_SENT ? TCP_SYN : TCP_SYN | TCP_ACK, (struct bytes){0});
    node_finish_sending(socket->transport->node);
    if (socket->state != FAILED && in_flight(socket) && !timer_is_set(&socket->retransmission))
        timer_set(&socket->retransmission,
                  now_of(socket) + time_earlier(socket->timeout << socket->retries, TIMEOUT_MAX));
}

static void on_timeout(void *context)
{
    struct sim_socket *socket = context;
    socket->next_to_send = socket->unacknowledged;
    if (++socket->retries > (socket->is_owned ? RETRIES_MAX : LOOSE_RETRIES_MAX))
        fail(socket, ETIMEDOUT);
    work_soon(socket);
}

static unsigned events_of(const struct sim_socket *socket)
{
    bool has_failed = socket->state == FAILED;
    bool has_room = socket->state == ESTABLISHED && queue_length(&socket->output) < OUTPUT_MAX;
    return (has_failed || socket->has_input_ended || queue_length(&socket->input) ? STREAM_READ : 0) |
           (has_failed || has_room ? STREAM_WRITE : 0);
}

/* What it calls of the node may free the socket. */
static void work(void *context)
{
    struct sim_socket *socket = context;
    struct sim_transport *transport = socket->transport;
    unsigned events = events_of(socket) & socket->watched;
    send_what_is_due(socket);
    if (events || socket->awaits_accept)
        timer_set_by(transport->turn, now_of(socket));
    if (socket->awaits_accept) {
        socket->awaits_accept = false;
        socket->is_owned = true;
        if (!tcp_accept(transport->stack, &socket->ends, &socket->stream))
            socket_free(socket);
    } else if (events) {
        socket->stream.ready(socket->stream.owner, events);
    } else if (!socket->is_owned && (socket->state == FAILED || socket->is_fin_acknowledged)) {
        socket_free(socket);
    }
}

static ssize_t read_stream(struct stream *stream, void *buffer, size_t size)
{
    struct sim_socket *socket = socket_of(stream);
    size_t length = queue_length(&socket->input) < size ? queue_length(&socket->input) : size;
    if (!length)
        return socket->has_input_ended ? 0 : socket->state == FAILED ? -socket->error : -EAGAIN;
    memcpy(buffer, socket->input.bytes + socket->input.start, length);
    queue_consume(&socket->input, length);
    if (events_of(socket) & STREAM_READ)
        work_soon(socket);
    return (ssize_t)length;
}

static ssize_t write_stream(struct stream *stream, struct bytes bytes)
{
    struct sim_socket *socket = socket_of(stream);
    if (socket->state == FAILED || socket->has_fin)
        return -EPIPE;
    if (!(events_of(socket) & STREAM_WRITE))
        return -EAGAIN;
    queue_append(&socket->output, bytes.data, bytes.length);
    work_soon(socket);
    return (ssize_t)bytes.length;
}

static void watch_stream(struct stream *stream, unsigned events)
{
    struct sim_socket *socket = socket_of(stream);
    socket->watched = events;
    if (events & events_of(socket))
        work_soon(socket);
}

static int stream_error(struct stream *stream)
{
    return socket_of(stream)->error;
}

static void shut_stream(struct stream *stream, bool input_too)
{
    struct sim_socket *socket = socket_of(stream);
    socket->has_fin = true;
    socket->has_input_ended |= input_too;
    work_soon(socket);
}

static void close_stream(struct stream *stream, bool resets)
{
    struct sim_socket *socket = socket_of(stream);
    socket->is_owned = false;
    socket->watched = 0;
    if (resets)
        socket_free(socket);
    else
        shut_stream(stream, true);
}

static struct sim_socket *socket_new(struct sim_transport *transport, const struct stream_ends *ends,
                                     enum socket_state state)
{
    static const struct stream_ops ops = {read_stream,  write_stream, watch_stream,
                                          stream_error, shut_stream,  close_stream};
    const struct node_host *host = &transport->node->host;
    struct sim_socket *socket = NEW(struct sim_socket);
    *socket = (struct sim_socket){.stream.ops = &ops,
                                  .transport = transport,
                                  .ends = *ends,
                                  .state = state,
                                  .timeout = FIRST_TIMEOUT,
                                  .opened_at = node_now(transport->node),
                                  .work = timer_new(transport->timers, work, socket),
                                  .retransmission = timer_new(transport->timers, on_timeout, socket)};
    socket->unacknowledged = socket->next_to_send = (uint32_t)host->random(host->context);
    cds_list_add_tail(&socket->sibling, &transport->sockets);
    hash_insert(&transport->by_peer, &socket->by_peer, ends->peer);
    hash_grow(&transport->by_peer);
    work_soon(socket);
    return socket;
}

static struct stream *connect_to(void *context, struct stream_ends *ends,
                                 struct problem *problem __attribute__((unused)))
{
    struct sim_transport *transport = context;
    ends->own_port = FIRST_PORT + transport->node->host.random(transport->node->host.context) % PORTS;
    struct sim_socket *socket = socket_new(transport, ends, SYN_SENT);
    socket->is_owned = true;
    return &socket->stream;
}

static void establish(struct sim_socket *socket)
{
    socket->awaits_accept = socket->state == SYN_RECEIVED;
    socket->state = ESTABLISHED;
    socket->timeout = TIMEOUT_MIN + (socket->retries ? 0 : now_of(socket) - socket->opened_at);
    socket->next_to_send = ++socket->unacknowledged;
    socket->retries = 0;
    timer_stop(&socket->retransmission);
}

static void take_acknowledgment(struct sim_socket *socket, uint32_t acknowledgment)
{
    size_t length = acknowledgment - socket->unacknowledged, queued = queue_length(&socket->output);
    if (!length || length > queued + (socket->has_fin && !socket->is_fin_acknowledged))
        return;
    if (length > in_flight(socket)) /* it was sent before the last timeout */
        socket->next_to_send = acknowledgment;
    socket->is_fin_acknowledged = length > queued;
    queue_consume(&socket->output, length - socket->is_fin_acknowledged);
    socket->unacknowledged = acknowledgment;
    socket->retries = 0;
    timer_stop(&socket->retransmission);
}

static void take_data(struct sim_socket *socket, const struct tcp_segment *segment)
{
    size_t known = socket->expected - get32(&segment->header.sequence);
    socket->owes_acknowledgment |= segment->data.length || segment->header.flags & (TCP_SYN | TCP_FIN);
    if (known > segment->data.length || segment->header.flags & TCP_SYN || socket->has_input_ended)
        return;
    struct bytes fresh = bytes_from(segment->data, known);
    if (fresh.length)
        queue_append(&socket->input, fresh.data, fresh.length);
    socket->has_input_ended = segment->header.flags & TCP_FIN;
    socket->expected += fresh.length + socket->has_input_ended;
}

/* RFC 9293 3.10.7.3 and 3.10.7.4 */
static void take_segment(struct sim_socket *socket, const struct tcp_segment *segment)
{
    uint32_t sequence = get32(&segment->header.sequence),
             acknowledgment = get32(&segment->header.acknowledgment);
    uint8_t flags = segment->header.flags;
    bool answers_syn = flags & TCP_ACK && acknowledgment == socket->unacknowledged + 1;
    if (socket->state == SYN_SENT) {
        if (!answers_syn || !(flags & (TCP_RST | TCP_SYN)))
            return;
        socket->expected = sequence + 1;
        socket->owes_acknowledgment = true;
        if (flags & TCP_RST)
            fail(socket, ECONNREFUSED);
        else
            establish(socket);
        return;
    }
    if (flags & TCP_RST) {
        if (sequence - socket->expected < WINDOW)
            fail(socket, ECONNRESET);
        return;
    }
    if (socket->state == SYN_RECEIVED && answers_syn)
        establish(socket);
    if (socket->state != ESTABLISHED)
        return;
    if (flags & TCP_ACK)
        take_acknowledgment(socket, acknowledgment);
    take_data(socket, segment);
}

static bool take_input(void *context, const struct stream_ends *ends, const struct tcp_segment *segment,
                       bool is_signed, uint16_t segment_size)
{
    (void)is_signed, (void)segment_size;
    struct sim_transport *transport = context;
    HASH_EACH_MATCH(link, &transport->by_peer, ends->peer) {
        struct sim_socket *socket = caa_container_of(link, struct sim_socket, by_peer);
        if (socket->state != FAILED && SAME(&socket->ends, ends)) {
            take_segment(socket, segment);
            work_soon(socket);
            return true;
        }
    }
    if (tcp_segment_opens(segment) && !ends->own_port)
        socket_new(transport, ends, SYN_RECEIVED)->expected = get32(&segment->header.sequence) + 1;
    return true;
}

static bool start(void *context, struct tcp_stack *stack, struct problem *problem __attribute__((unused)))
{
    struct sim_transport *transport = context;
    transport->stack = stack;
    hash_init(&transport->by_peer, 1);
    return true;
}

static void flush(void *context)
{
    struct sim_socket *socket;
    cds_list_for_each_entry(socket, &((struct sim_transport *)context)->sockets, sibling)
        send_what_is_due(socket);
}

static void stop(void *context)
{
    struct sim_transport *transport = context;
    struct sim_socket *socket, *next;
    cds_list_for_each_entry_safe(socket, next, &transport->sockets, sibling) socket_free(socket);
    hash_free(&transport->by_peer);
}

const struct tcp_host sim_tcp_host = {start, flush, stop, connect_to, take_input};

void sim_transport_init(struct sim_transport *transport, struct node *node, struct timers *timers,
                        struct timer *turn)
{
    *transport = (struct sim_transport){.node = node, .timers = timers, .turn = turn};
    CDS_INIT_LIST_HEAD(&transport->sockets);
}
