/* The end that listens. Servers with different ids share a socket, and a caller names the one that it wants.
 */
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "srv6d/os/memif/end.h"
#include "srv6d/os/process/log.h"

#define ACCEPT_PAUSE_SECONDS 0.1

enum {
    STRANGERS_MAX = 16 /* callers that have not named a server yet */
};

struct server {
    struct memif_end end;
    struct switchboard *switchboard;
    struct caller *caller; /* or NULL */
};

struct caller {
    struct memif_channel channel;
    struct switchboard *switchboard;
    struct server *server; /* NULL until it has named one */
};

struct switchboard {
    ev_io watcher;
    ev_timer pause;
    struct ev_loop *loop;
    char *name;
    VECTOR(struct server *) servers;
    VECTOR(struct caller *) strangers;
};

static VECTOR(struct switchboard *) switchboards;

#define REMOVE_ITEM(vector, item)            \
    for (size_t i_ = (vector)->count; i_--;) \
        if ((vector)->items[i_] == (item))   \
    VECTOR_REMOVE(vector, i_)

static const char *introduce(struct caller *caller, const struct memif_message *message)
{
    struct server *named = NULL;
    VECTOR_EACH(server, &caller->switchboard->servers)
        if ((*server)->end.device.settings->memif.id == message->init.id)
            named = *server;
    if (!named)
        return "no port has that id";
    if (named->caller)
        return "the port with that id has a peer already";
    REMOVE_ITEM(&caller->switchboard->strangers, caller);
    caller->server = named;
    named->caller = caller;
    if (message->init.version != MEMIF_VERSION)
        return "the client does not speak version 2.0";
    if (named->end.device.settings->memif.mode == MEMIF_IP)
        return message->init.mode == MEMIF_MODE_IP ? NULL
                                                   : "the server's mode is ip, and the client's is not";
    return message->init.mode == MEMIF_MODE_ETHERNET
               ? NULL
               : "the server's mode is ethernet, and the client's is not";
}

static const char *finish(struct caller *caller)
{
    const struct memif_area *area = &caller->channel.area;
    if (!area->to_server.ring || !area->to_client.ring)
        return "there is not a ring each way";
    if (area->to_server.ring->cookie != MEMIF_COOKIE || area->to_client.ring->cookie != MEMIF_COOKIE)
        return "a ring has the wrong cookie";
    struct memif_message answer = {.type = MEMIF_CONNECTED, .padding = {0}};
    snprintf(answer.interface, sizeof(answer.interface), "%s", caller->server->end.device.settings->name);
    memif_end_connect(&caller->server->end, &caller->channel);
    return memif_channel_send(&caller->channel, &answer, -1);
}

static const char *receive(struct memif_channel *channel, const struct memif_message *message, int *fd)
{
    struct caller *caller = (struct caller *)channel;
    bool building = caller->server && !caller->server->end.connected;
    const char *refusal = "a message comes out of turn";
    if (building && message->type == MEMIF_CONNECT)
        return finish(caller);
    if (!caller->server && message->type == MEMIF_INIT)
        refusal = introduce(caller, message);
    else if (building && message->type == MEMIF_ADD_REGION)
        refusal = memif_area_add_region(&channel->area, message->region.index, message->region.size, *fd);
    else if (building && message->type == MEMIF_ADD_RING)
        refusal = memif_area_add_ring(&channel->area, &message->ring, fd);
    return refusal
               ? refusal
               : memif_channel_send(channel, &(struct memif_message){.type = MEMIF_ACK, .padding = {0}}, -1);
}

static void dismiss(struct caller *caller, const char *reason)
{
    memif_channel_close(&caller->channel, reason);
    if (caller->server)
        caller->server->caller = NULL;
    REMOVE_ITEM(&caller->switchboard->strangers, caller);
    free(caller);
}

static void ended(struct memif_channel *channel, const char *cause)
{
    struct caller *caller = (struct caller *)channel;
    if (caller->server)
        memif_end_disconnect(&caller->server->end, cause);
    else
        log_detail("a call on %s has failed: %s", caller->switchboard->name, cause);
    dismiss(caller, NULL);
}

static void on_call(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct switchboard *switchboard = (struct switchboard *)watcher;
    int fd = accept4(watcher->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0 || switchboard->strangers.count + 1 >= STRANGERS_MAX) {
        /* With no descriptor left, the socket would stay readable. Further callers wait in its backlog. */
        ev_io_stop(loop, watcher);
        ev_timer_again(loop, &switchboard->pause);
    }
    if (fd < 0)
        return;
    if (switchboard->strangers.count == STRANGERS_MAX)
        dismiss(switchboard->strangers.items[0], "too many are calling");
    struct caller *caller = NEW(struct caller);
    *caller = (struct caller){.channel = {.receive = receive, .ended = ended}, .switchboard = switchboard};
    VECTOR_PUSH(&switchboard->strangers, caller);
    memif_channel_open(&caller->channel, loop, fd);
    struct memif_message greeting = {.type = MEMIF_HELLO, .padding = {0}};
    snprintf(greeting.hello.program, sizeof(greeting.hello.program), MEMIF_PROGRAM);
    greeting.hello.version_min = greeting.hello.version_max = MEMIF_VERSION;
    greeting.hello.last_region = MEMIF_REGIONS_MAX - 1;
    greeting.hello.log2_ring_size_max = MEMIF_LOG2_RING_SIZE_MAX;
    memif_channel_send(&caller->channel, &greeting, -1);
}

static void on_pause_over(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    ev_timer_stop(loop, timer);
    ev_io_start(loop, &caa_container_of(timer, struct switchboard, pause)->watcher);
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

static struct switchboard *switchboard_for(const char *name, struct ev_loop *loop, struct problem *problem)
{
    VECTOR_EACH(known, &switchboards)
        if (!strcmp((*known)->name, name))
            return *known;
    int fd = open_socket(name, problem);
    if (fd < 0)
        return NULL;
    struct switchboard *switchboard = NEW(struct switchboard);
    switchboard->loop = loop;
    switchboard->name = memory_copy_text(name);
    ev_io_init(&switchboard->watcher, on_call, fd, EV_READ);
    ev_timer_init(&switchboard->pause, on_pause_over, 0, ACCEPT_PAUSE_SECONDS);
    ev_io_start(loop, &switchboard->watcher);
    VECTOR_PUSH(&switchboards, switchboard);
    return switchboard;
}

static void switchboard_close(struct switchboard *switchboard)
{
    for (size_t i = switchboard->strangers.count; i--;)
        dismiss(switchboard->strangers.items[i], "the port is closed");
    ev_io_stop(switchboard->loop, &switchboard->watcher);
    ev_timer_stop(switchboard->loop, &switchboard->pause);
    if (switchboard->name[0] != '@')
        unlink(switchboard->name);
    close(switchboard->watcher.fd);
    REMOVE_ITEM(&switchboards, switchboard);
    if (!switchboards.count)
        VECTOR_FREE(&switchboards);
    VECTOR_FREE(&switchboard->servers);
    VECTOR_FREE(&switchboard->strangers);
    free(switchboard->name);
    free(switchboard);
}

static bool refresh(struct device *device, struct problem *problem)
{
    struct server *server = (struct server *)device;
    if (!server->switchboard) {
        server->switchboard =
            switchboard_for(device->settings->memif.socket, device->context->listener.loop, problem);
        if (!server->switchboard)
            return false;
        VECTOR_PUSH(&server->switchboard->servers, server);
    }
    memif_end_refresh(&server->end);
    return true;
}

static void close_device(struct device *device)
{
    struct server *server = (struct server *)device;
    if (!server->switchboard)
        return;
    if (server->caller)
        dismiss(server->caller, "the port is closed");
    memif_end_close(&server->end);
    REMOVE_ITEM(&server->switchboard->servers, server);
    if (!server->switchboard->servers.count)
        switchboard_close(server->switchboard);
}

const struct driver memif_server_driver = {
    .size = sizeof(struct server), .shared_queues = true, .refresh = refresh, .close = close_device};
