#include "srv6d/drivers/bgp_driver.h"

#include <errno.h>
#include <sys/socket.h>

#include "srv6d/base/log.h"
#include "srv6d/bgp/speaker.h"
#include "srv6d/control/events.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/drivers/bfd_driver.h"
#include "srv6d/drivers/evpn_driver.h"
#include "srv6d/tcp/tcp.h"

enum {
    READ_SIZE = 16 << 10, /* a thousand routes or a few */
    FAR_HOP_LIMIT = 255
};

/* How long the sockets are served before the rest of the control loop has its turn. */
#define SERVING_TIME (2 * MILLISECOND)

struct bgp_driver {
    struct daemon *daemon;
    struct tcp_stack *tcp;
    struct bgp_speaker *speaker;
    ev_timer running;
    struct cds_list_head ready; /* sockets wait their turn, since a thousand may be ready at once */
};

struct bgp_socket {
    struct bgp_driver *driver;
    struct tcp_connection *tcp;
    struct bgp_connection *connection;
    struct bfd_client *bfd;
    ev_io reading, writing;
    struct cds_list_head turn; /* empty unless it is ready */
    bool is_writable;
};

static void run_soon(void *context)
{
    struct bgp_driver *driver = context;
    if (ev_is_pending(&driver->running)) /* stopping it would put that run off */
        return;
    ev_timer_stop(driver->daemon->loop, &driver->running);
    ev_timer_set(&driver->running, 0, 0);
    ev_timer_start(driver->daemon->loop, &driver->running);
}

static void watch_output(struct bgp_driver *driver, struct bgp_connection *connection)
{
    if (connection && bgp_connection_has_output(connection))
        ev_io_start(driver->daemon->loop, &((struct bgp_socket *)connection->socket)->writing);
}

static void lose(struct bgp_socket *socket, int error)
{
    struct problem why;
    if (error)
        problem_set(&why, "the connection failed: %s", strerror(error));
    else
        problem_set(&why, "the peer closed the connection%s",
                    socket->connection->state == BGP_OPENSENT ? " and sent no OPEN: it may not know us" : "");
    bgp_connection_lost(socket->connection, why.text, time_now());
}

static bool would_block(void)
{
    return errno == EAGAIN || errno == EINTR;
}

static void wait_turn(struct bgp_socket *socket)
{
    if (cds_list_empty(&socket->turn))
        cds_list_add_tail(&socket->turn, &socket->driver->ready);
}

/* This may free the socket. */
static void read_socket(struct bgp_socket *socket)
{
    uint8_t buffer[READ_SIZE];
    ssize_t length = recv(socket->reading.fd, buffer, sizeof(buffer), 0);
    int error = length < 0 ? errno : 0;
    socket->connection->has_unread = length == sizeof(buffer);
    if (length < 0 && would_block())
        return;
    if (socket->connection->has_unread)
        wait_turn(socket);
    if (length > 0)
        bgp_connection_receive(socket->connection, (struct bytes){buffer, (size_t)length}, time_now());
    else
        lose(socket, error);
}

/* A failure is left to the reader, which may still find the peer's notification before it. */
static void write_socket(struct bgp_socket *socket)
{
    struct bytes output = bgp_connection_output(socket->connection);
    ssize_t length = output.length ? send(socket->writing.fd, output.data, output.length, MSG_NOSIGNAL) : 0;
    bool failed = length < 0 && !would_block();
    socket->is_writable = false;
    bgp_connection_sent(socket->connection, length > 0 ? (size_t)length : 0, time_now());
    if (failed || !bgp_connection_has_output(socket->connection))
        ev_io_stop(socket->driver->daemon->loop, &socket->writing);
}

static void serve_sockets(struct bgp_driver *driver)
{
    for (nanos end = time_now() + SERVING_TIME; !cds_list_empty(&driver->ready) && time_now() < end;) {
        struct bgp_socket *socket = cds_list_entry(driver->ready.next, struct bgp_socket, turn);
        cds_list_del_init(&socket->turn);
        if (socket->is_writable)
            write_socket(socket);
        if (socket->connection->has_unread)
            read_socket(socket);
    }
}

static void on_run(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    struct bgp_driver *driver = timer->data;
    if (!driver->speaker)
        return;
    serve_sockets(driver);
    nanos now = time_now(), next = bgp_run(driver->speaker, now);
    next = cds_list_empty(&driver->ready) ? next : now;
    ev_timer_stop(loop, timer);
    ev_timer_set(timer, next > now ? (double)(next - now) / SECOND : 0, 0);
    if (next != NEVER)
        ev_timer_start(loop, timer);
    VECTOR_EACH(peer, &driver->speaker->peers) {
        watch_output(driver, (*peer)->session);
        watch_output(driver, (*peer)->attempts[0]);
        watch_output(driver, (*peer)->attempts[1]);
    }
}

static void on_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct bgp_socket *socket = watcher->data;
    socket->connection->has_unread |= (events & EV_READ) != 0;
    socket->is_writable |= (events & EV_WRITE) != 0;
    wait_turn(socket);
    ev_feed_event(loop, &socket->driver->running, EV_TIMER);
}

static void on_connected(void *context, struct tcp_connection *tcp)
{
    struct bgp_peer *peer = context;
    struct bgp_driver *driver = peer->speaker->host.context;
    struct bgp_socket *socket = NEW(struct bgp_socket);
    struct bgp_ends ends = {tcp->local, tcp->remote, tcp->port_id, tcp->outgoing};
    *socket =
        (struct bgp_socket){.driver = driver, .tcp = tcp, .reading.data = socket, .writing.data = socket};
    CDS_INIT_LIST_HEAD(&socket->turn);
    socket->connection = bgp_peer_connected(peer, &ends, socket, time_now());
    run_soon(driver);
    if (!socket->connection) {
        tcp_close(tcp);
        free(socket);
        return;
    }
    ev_io_init(&socket->reading, on_ready, tcp->fd, EV_READ);
    ev_io_init(&socket->writing, on_ready, tcp->fd, EV_WRITE);
    ev_io_start(driver->daemon->loop, &socket->reading);
}

static void on_failed(void *context, const struct tcp_failure *failure)
{
    struct bgp_peer *peer = context;
    bgp_peer_call_failed(peer, failure->outgoing, failure->text, time_now());
    run_soon(peer->speaker->host.context);
}

static struct ip_addr source_for(const struct bgp_peer *peer)
{
    const struct bgp_peer_desc *desc = peer->desc;
    const struct ip_addr *own =
        address_list_find(&peer->speaker->router->desc->node.addresses, desc->address.family);
    return !desc->source.family && own && !bgp_peer_is_external(peer) && !bgp_peer_is_customer(peer)
               ? *own
               : desc->source;
}

static void listen_for(void *context, struct bgp_peer *peer)
{
    const struct bgp_peer_desc *desc = peer->desc;
    struct tcp_peer rule = {
        .vrf = desc->vrf->name,
        .remote = desc->address.family ? prefix_of(&desc->address, family_bits(desc->address.family))
                                       : desc->accept,
        .port = desc->port ? desc->port->name : NULL,
        .source = source_for(peer),
        .password = desc->password,
        .hop_limit = desc->multihop               ? desc->multihop
                     : bgp_peer_is_external(peer) ? 1
                                                  : FAR_HOP_LIMIT,
    };
    peer->listening = tcp_rule_add(((struct bgp_driver *)context)->tcp, &rule,
                                   &(struct tcp_hooks){on_connected, on_failed, peer});
}

static void ignore(void *context __attribute__((unused)), struct bgp_peer *peer)
{
    tcp_rule_remove(peer->listening);
}

static void call(void *context __attribute__((unused)), struct bgp_peer *peer)
{
    tcp_connect(peer->listening);
}

static void cancel(void *context __attribute__((unused)), struct bgp_peer *peer)
{
    tcp_connect_cancel(peer->listening);
}

static void close_socket(void *context, struct bgp_connection *connection)
{
    struct ev_loop *loop = ((struct bgp_driver *)context)->daemon->loop;
    struct bgp_socket *socket = connection->socket;
    const struct byte_queue *last = &connection->output;
    if (queue_length(last))
        send(socket->tcp->fd, last->bytes + last->start, queue_length(last), MSG_NOSIGNAL);
    ev_io_stop(loop, &socket->reading);
    ev_io_stop(loop, &socket->writing);
    cds_list_del(&socket->turn);
    bfd_unwatch(socket->bfd);
    tcp_close(socket->tcp);
    free(socket);
}

/* The rule of an `accept` has no address of its own. */
static void say(const struct bgp_peer *peer, const char *what, const char *text)
{
    log_info("BGP peer %s%s%s%s%s%s", peer->desc->name, peer->address.family ? " at " : "",
             peer->address.family ? ip_text(&peer->address).text : "", what, text ? ": " : "",
             text ? text : "");
}

static void announce(struct bgp_driver *driver, const char *name, const struct bgp_peer *peer,
                     const char *state, const char *reason)
{
    json_t *event = event_new(name, time_now());
    field_text(event, "peer", peer->desc->name);
    field_address(event, "address", &peer->address);
    field_text(event, "vrf", peer->desc->vrf->name);
    field_text(event, "state", state);
    field_text(event, "reason", reason);
    event_announce(driver->daemon->control, event);
}

static void complain(void *context, const struct bgp_peer *peer, const char *text)
{
    say(peer, "", text);
    announce(context, "bgp-error", peer, NULL, text);
}

static void on_bfd_fall(void *context, const char *why)
{
    struct bgp_socket *socket = context;
    struct problem text;
    problem_set(&text, "BFD went down: %s", why);
    run_soon(socket->driver);
    bgp_peer_unreachable(socket->connection->peer, BGP_BFD_DOWN, text.text, time_now());
}

static void watch_with_bfd(struct bgp_socket *socket)
{
    const struct bgp_ends *ends = &socket->connection->ends;
    const struct bgp_peer *peer = socket->connection->peer;
    const struct port_desc *link = bgp_peer_link(peer);
    if (link) {
        struct bfd_request request = {.port_id = peer->speaker->router->ports[link->index].id,
                                      .peer = ends->remote,
                                      .local = ends->local,
                                      .user = "bgp",
                                      .fell = on_bfd_fall,
                                      .context = socket};
        socket->bfd = bfd_watch(socket->driver->daemon, &request);
    }
    if (!socket->bfd)
        complain(socket->driver, peer,
                 "the session runs without BFD, which is only for a peer on one of our links");
}

static void changed(void *context, struct bgp_connection *connection, const char *reason)
{
    say(connection->peer, reason ? " is down" : " is up", reason);
    announce(context, "bgp", connection->peer, reason ? "down" : "established", reason);
    if (!reason && connection->peer->desc->bfd)
        watch_with_bfd(connection->socket);
}

static void *open_driver(struct daemon *daemon)
{
    struct bgp_driver *driver = NEW(struct bgp_driver);
    driver->daemon = daemon;
    driver->running.data = driver;
    CDS_INIT_LIST_HEAD(&driver->ready);
    ev_timer_init(&driver->running, on_run, 0, 0);
    /* After a stall, what has come is read before a hold timer is looked at. */
    ev_set_priority(&driver->running, EV_MINPRI);
    return driver;
}

static bool prepare(void *context, const struct description *description, struct problem *problem)
{
    struct bgp_driver *driver = context;
    struct daemon *daemon = driver->daemon;
    struct tcp_host host = {&daemon->device_context.listener, daemon, daemon->host.router, sender_begin,
                            sender_finish};
    return !description->bgp || driver->tcp || (driver->tcp = tcp_start(&host, problem));
}

static void stop_unused_tcp(void *context)
{
    struct bgp_driver *driver = context;
    if (driver->tcp && !driver->speaker) {
        tcp_stop(driver->tcp);
        driver->tcp = NULL;
    }
}

static void end_speaker(struct bgp_driver *driver, bool withdraw)
{
    evpn_driver_end(driver->daemon);
    bgp_speaker_free(driver->speaker, withdraw);
    driver->speaker = NULL;
    if (driver->daemon->control)
        driver->daemon->control->host.bgp = NULL;
    ev_timer_stop(driver->daemon->loop, &driver->running);
}

static void adopt(void *context)
{
    struct bgp_driver *driver = context;
    const struct router *router = driver->daemon->router;
    struct bgp_host host = {driver,       listen_for, ignore,   call,    cancel,
                            close_socket, changed,    complain, run_soon};
    if (router->desc->bgp && driver->speaker) {
        bgp_configure(driver->speaker, router, time_now());
    } else if (router->desc->bgp) {
        driver->daemon->control->host.bgp = driver->speaker = bgp_speaker_new(&host, router, time_now());
    } else if (driver->speaker) {
        bgp_shut_down(driver->speaker, BGP_DECONFIGURED, "BGP was removed from the config");
        end_speaker(driver, true);
    }
}

static void start(void *context)
{
    stop_unused_tcp(context);
    if (((struct bgp_driver *)context)->speaker)
        run_soon(context);
}

static void link_changed(void *context, int index)
{
    struct bgp_driver *driver = context;
    if (driver->tcp)
        tcp_link_changed(driver->tcp, index);
}

static void port_changed(void *context, const struct port *port)
{
    struct bgp_driver *driver = context;
    if (driver->speaker) {
        bgp_port_changed(driver->speaker, port, time_now());
        run_soon(driver);
    }
}

static void next_hops_changed(void *context)
{
    struct bgp_driver *driver = context;
    if (driver->speaker) {
        bgp_next_hops_changed(driver->speaker);
        run_soon(driver);
    }
}

static void take_report(void *context, const struct report *report, struct bytes packet)
{
    struct bgp_driver *driver = context;
    if (driver->tcp)
        tcp_receive(driver->tcp, report, packet);
}

/* The notifications leave while the routes that carry them are still published. */
static void stop(void *context)
{
    struct bgp_driver *driver = context;
    if (driver->speaker) {
        bgp_shut_down(driver->speaker, BGP_SHUTDOWN, "srv6d is stopping");
        end_speaker(driver, false);
    }
    stop_unused_tcp(driver);
}

static void close_driver(void *context)
{
    stop(context);
    free(context);
}

const struct routing_protocol bgp_protocol = {
    .open = open_driver,
    .prepare = prepare,
    .abort = stop_unused_tcp,
    .adopt = adopt,
    .start = start,
    .port_changed = port_changed,
    .link_changed = link_changed,
    .next_hops_changed = next_hops_changed,
    .report = take_report,
    .stop = stop,
    .close = close_driver,
};
