/* One connection on a memif socket, which lasts as long as the link does. */
#include "srv6d/os/memif/channel.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define HANDSHAKE_SECONDS 10.0

union rights {
    struct cmsghdr header;
    uint8_t space[CMSG_SPACE(sizeof(int))];
};

socklen_t memif_address(const char *name, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    snprintf(address->sun_path, sizeof(address->sun_path), "%s", name);
    if (name[0] != '@')
        return sizeof(*address);
    size_t length = offsetof(struct sockaddr_un, sun_path) + strlen(address->sun_path);
    address->sun_path[0] = '\0';
    return (socklen_t)length;
}

const char *memif_channel_send(const struct memif_channel *channel, const struct memif_message *message,
                               int fd)
{
    union rights rights = {.space = {0}};
    struct msghdr header = {.msg_iov = &(struct iovec){(void *)message, sizeof(*message)}, .msg_iovlen = 1};
    if (fd >= 0) {
        rights.header.cmsg_len = CMSG_LEN(sizeof(fd));
        rights.header.cmsg_level = SOL_SOCKET;
        rights.header.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&rights.header), &fd, sizeof(fd));
        header.msg_control = &rights;
        header.msg_controllen = sizeof(rights);
    }
    return sendmsg(channel->watcher.fd, &header, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 ? strerror(errno) : NULL;
}

void memif_channel_close(struct memif_channel *channel, const char *reason)
{
    if (!ev_is_active(&channel->watcher))
        return;
    if (reason) {
        struct memif_message message = {.type = MEMIF_DISCONNECT, .padding = {0}};
        snprintf(message.disconnect.reason, sizeof(message.disconnect.reason), "%s", reason);
        memif_channel_send(channel, &message, -1);
    }
    ev_io_stop(channel->loop, &channel->watcher);
    ev_timer_stop(channel->loop, &channel->deadline);
    close(channel->watcher.fd);
    memif_area_free(&channel->area);
}

static void end(struct memif_channel *channel, const char *cause, bool tell_peer)
{
    memif_channel_close(channel, tell_peer ? cause : NULL);
    channel->ended(channel, cause);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct memif_channel *channel = watcher->data;
    struct memif_message message;
    union rights rights;
    /* Room for exactly one descriptor, so that the kernel closes any others. */
    struct msghdr header = {.msg_iov = &(struct iovec){&message, sizeof(message)},
                            .msg_iovlen = 1,
                            .msg_control = &rights,
                            .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t length = recvmsg(watcher->fd, &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC | MSG_TRUNC);
    int fd = -1;
    if (length < 0 && (errno == EAGAIN || errno == ECONNRESET)) /* its last words come after a reset */
        return;
    if (length >= 0 && CMSG_FIRSTHDR(&header) && rights.header.cmsg_type == SCM_RIGHTS)
        memcpy(&fd, CMSG_DATA(&rights.header), sizeof(fd));
    char words[sizeof(message.disconnect.reason) + 32];
    const char *refusal = NULL;
    if (length <= 0) {
        end(channel, "the peer has gone", false);
    } else if (length != sizeof(message)) {
        refusal = "a message is not 128 octets long";
    } else if (message.type == MEMIF_DISCONNECT) {
        snprintf(words, sizeof(words), "the peer says \"%.*s\"", (int)sizeof(message.disconnect.reason),
                 message.disconnect.reason);
        end(channel, words, false);
    } else if (fd < 0 && header.msg_flags & MSG_CTRUNC) {
        refusal = strerror(EMFILE);
    } else {
        refusal = channel->receive(channel, &message, &fd);
    }
    if (refusal)
        end(channel, refusal, true);
    if (fd >= 0)
        close(fd);
}

static void on_deadline(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    end(timer->data, "the handshake took too long", true);
}

void memif_channel_open(struct memif_channel *channel, struct ev_loop *loop, int fd)
{
    channel->loop = loop;
    channel->watcher.data = channel->deadline.data = channel;
    ev_io_init(&channel->watcher, on_readable, fd, EV_READ);
    ev_timer_init(&channel->deadline, on_deadline, HANDSHAKE_SECONDS, 0);
    ev_io_start(loop, &channel->watcher);
    ev_timer_start(loop, &channel->deadline);
}
