/* Sends a file's packets out of an interface, again and again, and prints how many it offered. */
#include <endian.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/socket.h>

#include "frames.h"
#include "srv6d/lib/time.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/packet/packet.h"

static int open_socket(const char *interface)
{
    /* The protocol goes with each message, so that the socket receives nothing. */
    int fd = socket(AF_PACKET, SOCK_RAW, 0), on = 1, size = 8 << 20;
    if (fd < 0 || setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)) < 0)
        err(1, "%s", interface);
    if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof(size)) < 0)
        setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size));
    return fd;
}

int main(int count, char **words)
{
    if (count != 6)
        errx(2, "usage: generate INTERFACE FILE LENGTH SECONDS RATE (0: as fast as it goes)");
    struct frames frames = frames_load(words[2], words[3]);
    struct sockaddr_ll to = {AF_PACKET, htobe16(ETHER_IP6), .sll_ifindex = (int)if_nametoindex(words[1])};
    double seconds = strtod(words[4], NULL), rate = strtod(words[5], NULL), elapsed;
    int fd = open_socket(words[1]);
    struct iovec parts[BATCH_MAX];
    struct mmsghdr messages[BATCH_MAX];
    for (size_t i = 0; i < BATCH_MAX; i++) {
        parts[i] = (struct iovec){frames.bytes + i % frames.count * frames.length, frames.length};
        messages[i].msg_hdr = (struct msghdr){
            .msg_name = &to, .msg_namelen = sizeof(to), .msg_iov = &parts[i], .msg_iovlen = 1};
    }
    size_t offered = 0;
    for (nanos start = time_now(); (elapsed = (double)(time_now() - start) / (double)SECOND) < seconds;) {
        if (rate > 0 && (double)offered > rate * elapsed)
            continue;
        size_t next = offered % BATCH_MAX, asked = BATCH_MAX - next;
        int sent = sendmmsg(fd, messages + next, (unsigned)asked, 0);
        /* The call ends at a packet that a full queue has dropped, and that one was offered too. */
        offered += sent < 0 ? 1 : (size_t)sent + ((size_t)sent < asked);
    }
    printf("%zu\n", offered);
    return 0;
}
