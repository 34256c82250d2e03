/*
 * The end that listens. Servers with different ids share a socket, and a client names the one that it wants.
 */
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "srv6d/os/memif/end.h"
#include "srv6d/os/process/log.h"

#define ACCEPT_PAUSE_SECONDS 0.1

enum {
    UNIDENTIFIED_MAX = 16 /* clients that have not named a server yet */
};

struct server {
    struct memif_end end;
    struct server_socket *server_socket;
    struct client *client; /* or NULL */
};

struct client {
    struct memif_channel channel;
    struct server_socket *server_socket;
    struct server *server; /* NULL until it has named one */
};

struct server_socket {
    ev_io watcher;
    ev_timer pause;
    struct ev_loop *loop;
    char *name;
    VECTOR(struct server *) servers;
    VECTOR(struct client *) unidentified;
};

static VECTOR(struct server_socket *) server_sockets;

#define REMOVE_ITEM(vector, item)            \
    for (size_t i_ = (vector)->count; i_--;) \
        if ((vector)->items[i_] == (item))   \
    VECTOR_REMOVE(vector, i_)

static const char *introduce(struct client *client, const struct memif_message *message)
{
    struct server *named = NULL;
    VECTOR_EACH(server, &client->server_socket->servers)
        if ((*server)->end.device.settings->memif.id == message->init.id)
            named = *server;
    if (!named)
        return "no port has that id";
    if (named->client)
        return "the port with that id has a peer already";
    REMOVE_ITEM(&client->server_socket->unidentified, client);
    client->server = named;
    named->client = client;
    if (message->init.version != MEMIF_VERSION)
        return "the client does not speak version 2.0";
    if (named->end.device.settings->memif.mode == MEMIF_IP)
        return message->init.mode == MEMIF_MODE_IP ? NULL
                                                   : "the server's mode is ip, and the client's is not";
    return message->init.mode == MEMIF_MODE_ETHERNET
               ? NULL
               : "the server's mode is ethernet, and the client's is not";
}

static const char *finish(struct client *client)
{
    const struct memif_area *area = &client->channel.area;
    if (!area->to_server.ring || !area->to_client.ring)
        return "there is not a ring each way";
    if (area->to_server.ring->cookie != MEMIF_COOKIE || area->to_client.ring->cookie != MEMIF_COOKIE)
        return "a ring has the wrong cookie";
    struct memif_message answer = {.type = MEMIF_CONNECTED, .padding = {0}};
    snprintf(answer.interface, sizeof(answer.interface), "%s", client->server->end.device.settings->name);
    memif_end_connect(&client->server->end, &client->channel);
    return memif_channel_send(&client->channel, &answer, -1);
}

static const char *receive(struct memif_channel *channel, const struct memif_message *message, int *fd)
{
    struct client *client = (struct client *)channel;
    bool building = client->server && !client->server->end.connected;
    const char *refusal = "a message comes out of turn";
    if (building && message->type == MEMIF_CONNECT)
        return finish(client);
    if (!client->server && message->type == MEMIF_INIT)
        refusal = introduce(client, message);
    else if (building && message->type == MEMIF_ADD_REGION)
        refusal = memif_area_add_region(&channel->area, message->region.index, message->region.size, *fd);
    else if (building && message->type == MEMIF_ADD_RING)
        refusal = memif_area_add_ring(&channel->area, &message->ring, fd);
    return refusal
               ? refusal
               : memif_channel_send(channel, &(struct memif_message){.type = MEMIF_ACK, .padding = {0}}, -1);
}

static void dismiss(struct client *client, const char *reason)
{
    memif_channel_close(&client->channel, reason);
    if (client->server)
        client->server->client = NULL;
    REMOVE_ITEM(&client->server_socket->unidentified, client);
    free(client);
}

static void ended(struct memif_channel *channel, const char *cause)
{
    struct client *client = (struct client *)channel;
    if (client->server)
        memif_end_disconnect(&client->server->end, cause);
    else
        log_detail("a call on %s has failed: %s", client->server_socket->name, cause);
    dismiss(client, NULL);
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct server_socket *server_socket = (struct server_socket *)watcher;
    int fd = accept4(watcher->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0 || server_socket->unidentified.count + 1 >= UNIDENTIFIED_MAX) {
        /* With no descriptor left, the socket would stay readable. Further clients wait in its backlog. */
        ev_io_stop(loop, watcher);
        ev_timer_again(loop, &server_socket->pause);
    }
    if (fd < 0)
        return;
    if (server_socket->unidentified.count == UNIDENTIFIED_MAX)
        dismiss(server_socket->unidentified.items[0], "too many are calling");
    struct client *client = NEW(struct client);
    *client =
        (struct client){.channel = {.receive = receive, .ended = ended}, .server_socket = server_socket};
    VECTOR_PUSH(&server_socket->unidentified, client);
    memif_channel_open(&client->channel, loop, fd);
    struct memif_message greeting = {.type = MEMIF_HELLO, .padding = {0}};
    snprintf(greeting.hello.program, sizeof(greeting.hello.program), MEMIF_PROGRAM);
    greeting.hello.version_min = greeting.hello.version_max = MEMIF_VERSION;
    greeting.hello.last_region = MEMIF_REGIONS_MAX - 1;
    greeting.hello.log2_ring_size_max = MEMIF_LOG2_RING_SIZE_MAX;
    memif_channel_send(&client->channel, &greeting, -1);
}

static void on_pause_over(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    ev_timer_stop(loop, timer);
    ev_io_start(loop, &caa_container_of(timer, struct server_socket, pause)->watcher);
}

/* False, with errno set, if one that is missing cannot be made. */
static bool make_folders(const struct sockaddr_un *address)
{
    struct sockaddr_un copy = *address;
    for (char *slash = copy.sun_path; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(copy.sun_path, 0755) < 0 && errno != EEXIST)
            return false;
        *slash = '/';
    }
    return true;
}

/* A server that was killed has left its socket. */
static void remove_stale(const struct sockaddr_un *address)
{
    struct stat file;
    int probe = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return;
    if (lstat(address->sun_path, &file) == 0 && S_ISSOCK(file.st_mode) &&
        connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 && errno == ECONNREFUSED)
        unlink(address->sun_path);
    close(probe);
}

static int cannot_listen(const char *name, struct problem *problem)
{
    problem_set(problem, "cannot listen on %s: %s%s", name, strerror(errno),
                errno == EADDRINUSE ? ". If the peer listens there, give this port `role = client`"
                : errno == EROFS
                    ? ". Choose another `socket`, or under systemd name its folder in ReadWritePaths"
                    : "");
    return -1;
}

static int open_socket(const char *name, struct problem *problem)
{
    struct sockaddr_un address;
    socklen_t length = memif_address(name, &address);
    if (name[0] != '@') {
        if (!make_folders(&address))
            return cannot_listen(name, problem);
        remove_stale(&address);
    }
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* The file gets the socket's mode, less the umask. */
    if (fd >= 0 && fchmod(fd, 0660) == 0 && bind(fd, (struct sockaddr *)&address, length) == 0 &&
        listen(fd, SOMAXCONN) == 0)
        return fd;
    cannot_listen(name, problem);
    if (fd >= 0)
        close(fd);
    return -1;
}

static struct server_socket *server_socket_for(const char *name, struct ev_loop *loop,
                                               struct problem *problem)
{
    VECTOR_EACH(known, &server_sockets)
        if (!strcmp((*known)->name, name))
            return *known;
    int fd = open_socket(name, problem);
    if (fd < 0)
        return NULL;
    struct server_socket *server_socket = NEW(struct server_socket);
    server_socket->loop = loop;
    server_socket->name = memory_copy_text(name);
    ev_io_init(&server_socket->watcher, on_connection, fd, EV_READ);
    ev_timer_init(&server_socket->pause, on_pause_over, 0, ACCEPT_PAUSE_SECONDS);
    ev_io_start(loop, &server_socket->watcher);
    VECTOR_PUSH(&server_sockets, server_socket);
    return server_socket;
}

static void server_socket_close(struct server_socket *server_socket)
{
    for (size_t i = server_socket->unidentified.count; i--;)
        dismiss(server_socket->unidentified.items[i], "the port is closed");
    ev_io_stop(server_socket->loop, &server_socket->watcher);
    ev_timer_stop(server_socket->loop, &server_socket->pause);
    if (server_socket->name[0] != '@')
        unlink(server_socket->name);
    close(server_socket->watcher.fd);
    REMOVE_ITEM(&server_sockets, server_socket);
    if (!server_sockets.count)
        VECTOR_FREE(&server_sockets);
    VECTOR_FREE(&server_socket->servers);
    VECTOR_FREE(&server_socket->unidentified);
    free(server_socket->name);
    free(server_socket);
}

static bool refresh(struct device *device, struct problem *problem)
{
    struct server *server = (struct server *)device;
    if (!server->server_socket) {
        server->server_socket =
            server_socket_for(device->settings->memif.socket, device->context->listener.loop, problem);
        if (!server->server_socket)
            return false;
        VECTOR_PUSH(&server->server_socket->servers, server);
    }
    memif_end_refresh(&server->end);
    return true;
}

static void close_device(struct device *device)
{
    struct server *server = (struct server *)device;
    if (!server->server_socket)
        return;
    if (server->client)
        dismiss(server->client, "the port is closed");
    memif_end_close(&server->end);
    REMOVE_ITEM(&server->server_socket->servers, server);
    if (!server->server_socket->servers.count)
        server_socket_close(server->server_socket);
}

const struct driver memif_server_driver = {
    .size = sizeof(struct server), .shared_queues = true, .refresh = refresh, .close = close_device};
