/* A baseline: copies packets between two new tun devices, with one read and one write each. */
#include <err.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    PACKETS_PER_TURN = 64
};

static int make_tun(const char *name)
{
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
    int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
    if (fd < 0 || ioctl(fd, TUNSETIFF, &request) < 0)
        err(1, "%s", name);
    return fd;
}

static void copy(int from, int to)
{
    static char packet[65536];
    for (int i = 0; i < PACKETS_PER_TURN; i++) {
        ssize_t length = read(from, packet, sizeof(packet));
        if (length < 0 || write(to, packet, (size_t)length) < 0)
            return;
    }
}

int main(int count, char **words)
{
    if (count != 3)
        errx(2, "usage: relay TUN TUN");
    struct pollfd ends[2] = {{.fd = make_tun(words[1]), .events = POLLIN},
                             {.fd = make_tun(words[2]), .events = POLLIN}};
    puts("ready");
    fflush(stdout);
    while (poll(ends, 2, -1) > 0 && !((ends[0].revents | ends[1].revents) & POLLERR))
        for (int i = 0; i < 2; i++)
            if (ends[i].revents)
                copy(ends[i].fd, ends[!i].fd);
    return 0;
}
