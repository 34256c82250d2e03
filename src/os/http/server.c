/* libmicrohttpd on the control loop. */
#include "server.h"

#include <errno.h>
#include <unistd.h>

#include "srv6d/lib/vector.h"

enum {
    CLIENTS_KEPT = 32,
    SILENCE_SECONDS = 10,
};

static const ev_tstamp ACCEPT_PAUSE_SECONDS = 0.1;

struct http_server {
    struct ev_loop *loop;
    struct MHD_Daemon *daemon;
    http_handler *handler;
    void *context;
    ev_io accepting, working;
    ev_timer accept_pause, timer;
    VECTOR(int) clients; /* their sockets, oldest first */
};

void http_answer(struct MHD_Connection *connection, unsigned status, const char *text)
{
    struct MHD_Response *response =
        memory_check(mhd.create_response_from_buffer(strlen(text), (char *)text, MHD_RESPMEM_PERSISTENT));
    mhd.add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, "text/plain; charset=utf-8");
    if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
        mhd.add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    mhd.queue_response(connection, status, response);
    mhd.destroy_response(response);
}

/* An answer to the headers alone ends the connection: no body is read, and no client stays between scrapes.
 */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *body,
                                  size_t *body_length, /* NOLINT(readability-non-const-parameter) */
                                  void **request)
{
    (void)version, (void)body, (void)body_length, (void)request;
    struct http_server *server = context;
    if (!strcmp(method, MHD_HTTP_METHOD_GET) || !strcmp(method, MHD_HTTP_METHOD_HEAD))
        server->handler(server->context, connection, path);
    else
        http_answer(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "only GET and HEAD are served\n");
    return MHD_YES;
}

/* The oldest client makes way, so that those who say nothing cannot keep a scraper out. */
static void on_client(void *context, struct MHD_Connection *connection, void **unused,
                      enum MHD_ConnectionNotificationCode change)
{
    (void)unused;
    struct http_server *server = context;
    int fd = mhd.get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    for (size_t i = server->clients.count; i--;)
        if (server->clients.items[i] == fd)
            VECTOR_REMOVE(&server->clients, i);
    if (change != MHD_CONNECTION_NOTIFY_STARTED)
        return;
    if (server->clients.count == CLIENTS_KEPT) {
        shutdown(server->clients.items[0], SHUT_RDWR);
        VECTOR_REMOVE(&server->clients, 0);
    }
    VECTOR_PUSH(&server->clients, fd);
}

static void work(struct http_server *server)
{
    MHD_UNSIGNED_LONG_LONG milliseconds;
    mhd.run(server->daemon);
    ev_timer_stop(server->loop, &server->timer);
    if (mhd.get_timeout(server->daemon, &milliseconds) == MHD_YES) {
        ev_timer_set(&server->timer, (double)milliseconds / 1000, 0);
        ev_timer_start(server->loop, &server->timer);
    }
}

static void on_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    work(watcher->data);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    struct http_server *server = timer->data;
    if (timer == &server->accept_pause)
        ev_io_start(loop, &server->accepting);
    else
        work(server);
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct http_server *server = watcher->data;
    struct sockaddr_storage from;
    socklen_t length = sizeof(from);
    int fd = accept4(watcher->fd, (struct sockaddr *)&from, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0) {
        mhd.add_connection(server->daemon, fd, (struct sockaddr *)&from, length);
        work(server);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* Out of descriptors, the socket stays readable and the loop would spin. */
        ev_io_stop(loop, watcher);
        ev_timer_set(&server->accept_pause, ACCEPT_PAUSE_SECONDS, 0);
        ev_timer_start(loop, &server->accept_pause);
    }
}

struct http_server *http_server_open(struct ev_loop *loop, http_handler *handler, void *context,
                                     struct problem *problem)
{
    if (!mhd_load(problem))
        return NULL;
    struct http_server *server = NEW(struct http_server);
    *server = (struct http_server){.loop = loop, .handler = handler, .context = context};
    server->daemon = mhd.start_daemon(
        MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request,
        server, MHD_OPTION_CONNECTION_LIMIT, 2U * CLIENTS_KEPT, MHD_OPTION_CONNECTION_TIMEOUT,
        (unsigned)SILENCE_SECONDS, MHD_OPTION_NOTIFY_CONNECTION, on_client, server, MHD_OPTION_END);
    if (!server->daemon) {
        problem_set(problem, "[metrics] cannot start its server: %s", strerror(errno));
        free(server);
        return NULL;
    }
    ev_io_init(&server->working, on_ready,
               mhd.get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, EV_READ);
    ev_io_init(&server->accepting, on_connection, -1, EV_READ);
    ev_init(&server->accept_pause, on_timer);
    ev_init(&server->timer, on_timer);
    server->working.data = server->accepting.data = server->accept_pause.data = server->timer.data = server;
    ev_io_start(loop, &server->working);
    return server;
}

static void stop_listening(struct http_server *server)
{
    ev_io_stop(server->loop, &server->accepting);
    ev_timer_stop(server->loop, &server->accept_pause);
    if (server->accepting.fd >= 0)
        close(server->accepting.fd);
}

void http_server_listen(struct http_server *server, int fd)
{
    stop_listening(server);
    ev_io_set(&server->accepting, fd, EV_READ);
    ev_io_start(server->loop, &server->accepting);
}

void http_server_wake(struct http_server *server)
{
    ev_feed_event(server->loop, &server->working, EV_READ);
}

void http_server_close(struct http_server *server)
{
    stop_listening(server);
    ev_io_stop(server->loop, &server->working);
    ev_timer_stop(server->loop, &server->timer);
    mhd.stop_daemon(server->daemon);
    VECTOR_FREE(&server->clients);
    free(server);
}
