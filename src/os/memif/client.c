/* The end that connects, and connects again whenever it has no connection. */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "srv6d/os/memif/end.h"

#define PAUSE_MIN_SECONDS 0.02
#define PAUSE_MAX_SECONDS 1.0

struct client {
    struct memif_end end;
    struct memif_channel channel;
    ev_timer retry;
    double pause;
    size_t answers; /* on this connection */
    unsigned log2_ring_size_max;
};

static const char *introduce(struct client *client, const struct memif_message *greeting)
{
    const struct memif_config *config = &client->end.device.settings->memif;
    if (greeting->hello.version_min > MEMIF_VERSION || greeting->hello.version_max < MEMIF_VERSION)
        return "the server does not speak version 2.0";
    client->log2_ring_size_max = greeting->hello.log2_ring_size_max;
    struct memif_message message = {.type = MEMIF_INIT, .padding = {0}};
    message.init.version = MEMIF_VERSION;
    message.init.id = config->id;
    message.init.mode = config->mode == MEMIF_IP ? MEMIF_MODE_IP : MEMIF_MODE_ETHERNET;
    snprintf(message.init.program, sizeof(message.init.program), MEMIF_PROGRAM);
    return memif_channel_send(&client->channel, &message, -1);
}

static const char *offer_region(struct client *client, const struct memif_message *answer)
{
    (void)answer;
    struct memif_message message = {.type = MEMIF_ADD_REGION, .padding = {0}};
    int fd = memif_area_make(&client->channel.area, client->log2_ring_size_max);
    if (fd < 0)
        return strerror(errno);
    message.region.size = client->channel.area.regions[0].size;
    const char *failure = memif_channel_send(&client->channel, &message, fd);
    close(fd);
    return failure;
}

static const char *offer_ring(struct client *client, const struct memif_lane *lane)
{
    struct memif_message message = {.type = MEMIF_ADD_RING, .padding = {0}};
    message.ring = lane->place;
    return memif_channel_send(&client->channel, &message, lane->signal);
}

static const char *offer_ring_to_server(struct client *client, const struct memif_message *answer)
{
    (void)answer;
    return offer_ring(client, &client->channel.area.to_server);
}

static const char *offer_ring_to_client(struct client *client, const struct memif_message *answer)
{
    (void)answer;
    return offer_ring(client, &client->channel.area.to_client);
}

static const char *ask_to_connect(struct client *client, const struct memif_message *answer)
{
    (void)answer;
    struct memif_message message = {.type = MEMIF_CONNECT, .padding = {0}};
    snprintf(message.interface, sizeof(message.interface), "%s", client->end.device.settings->name);
    return memif_channel_send(&client->channel, &message, -1);
}

static const char *finish(struct client *client, const struct memif_message *answer)
{
    (void)answer;
    client->pause = PAUSE_MIN_SECONDS;
    memif_end_connect(&client->end, &client->channel);
    return NULL;
}

static const struct {
    enum memif_type awaited;
    const char *(*act)(struct client *client, const struct memif_message *answer);
} handshake[] = {
    {MEMIF_HELLO, introduce},          {MEMIF_ACK, offer_region},   {MEMIF_ACK, offer_ring_to_server},
    {MEMIF_ACK, offer_ring_to_client}, {MEMIF_ACK, ask_to_connect}, {MEMIF_CONNECTED, finish},
};

static const char *receive(struct memif_channel *channel, const struct memif_message *message,
                           int *fd) // NOLINT(readability-non-const-parameter): the server's takes it over
{
    (void)fd;
    struct client *client = caa_container_of(channel, struct client, channel);
    if (client->answers == COUNT_OF(handshake) || message->type != handshake[client->answers].awaited)
        return "a message comes out of turn";
    return handshake[client->answers++].act(client, message);
}

static void ended(struct memif_channel *channel, const char *cause)
{
    struct client *client = caa_container_of(channel, struct client, channel);
    memif_end_disconnect(&client->end, cause);
    ev_timer_set(&client->retry, client->pause, 0);
    ev_timer_start(client->end.device.context->listener.loop, &client->retry);
    client->pause = client->pause * 2 < PAUSE_MAX_SECONDS ? client->pause * 2 : PAUSE_MAX_SECONDS;
}

static void try_connect(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    struct client *client = caa_container_of(timer, struct client, retry);
    const char *name = client->end.device.settings->memif.socket;
    struct sockaddr_un address;
    socklen_t length = memif_address(name, &address);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, length) == 0) {
        client->answers = 0;
        memif_channel_open(&client->channel, loop, fd);
        return;
    }
    char cause[sizeof(client->end.cause)];
    snprintf(cause, sizeof(cause), "%s: %s", name,
             errno == ENOENT || errno == ECONNREFUSED ? "no server listens there" : strerror(errno));
    if (fd >= 0)
        close(fd);
    ended(&client->channel, cause);
}

static bool refresh(struct device *device, struct problem *problem)
{
    (void)problem;
    struct client *client = (struct client *)device;
    if (!client->channel.receive) {
        client->channel = (struct memif_channel){.receive = receive, .ended = ended};
        client->pause = PAUSE_MIN_SECONDS;
        /* From the event loop, and so only once a reload has taken effect. */
        ev_timer_init(&client->retry, try_connect, 0, 0);
        ev_timer_start(device->context->listener.loop, &client->retry);
    }
    memif_end_refresh(&client->end);
    return true;
}

static void close_device(struct device *device)
{
    struct client *client = (struct client *)device;
    ev_timer_stop(device->context->listener.loop, &client->retry);
    memif_channel_close(&client->channel, "the port is closed");
    memif_end_close(&client->end);
}

const struct driver memif_client_driver = {
    .size = sizeof(struct client), .shared_queues = true, .refresh = refresh, .close = close_device};
