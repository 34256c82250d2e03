/* /dev/net/tun, and the calls that attach its descriptors to devices. */
#include "srv6d/os/port/tun_node.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "srv6d/os/port/vnet.h"

#ifndef TUN_F_USO4
#define TUN_F_USO4 0x20
#define TUN_F_USO6 0x40
#endif

#define NODE_PATH "/dev/net/tun"

enum {
    SPARES_MAX = 64
};

static int spares[SPARES_MAX];
static size_t spare_count;

/* The result is a descriptor or a negative errno. */
static void open_node(void *result)
{
    int fd = open(NODE_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    *(int *)result = fd < 0 ? -errno : fd;
}

static const char *advice(int error)
{
    if (error == ENOENT || error == ENODEV || error == ENXIO)
        return ". Load the driver with `modprobe tun`; give a container --device " NODE_PATH;
    if (error == EACCES || error == EPERM)
        return ". Open it to all users with `chmod 0666 " NODE_PATH
               "`, as most systems do; give a container --device " NODE_PATH;
    return "";
}

int tun_node_open(const struct netns *netns, struct problem *problem)
{
    int fd = -1;
    if (!netns_call(netns, open_node, &fd))
        fd = -errno;
    if (fd == -EACCES && spare_count && netns_is_own(netns))
        return spares[--spare_count];
    if (fd < 0)
        problem_set(problem, "cannot open " NODE_PATH ": %s%s", strerror(-fd), advice(-fd));
    return fd;
}

void tun_node_reserve(void)
{
    struct stat node;
    if (stat(NODE_PATH, &node) < 0 || (node.st_mode & (S_IROTH | S_IWOTH)) == (S_IROTH | S_IWOTH))
        return;
    for (; spare_count < SPARES_MAX; spare_count++) {
        open_node(&spares[spare_count]);
        if (spares[spare_count] < 0)
            return;
    }
}

bool tun_node_attach(int fd, const char *name, bool tap, bool multi_queue)
{
    int flags = (tap ? IFF_TAP : IFF_TUN) | IFF_NO_PI | IFF_VNET_HDR | (multi_queue ? IFF_MULTI_QUEUE : 0);
    struct ifreq request = {.ifr_flags = (short)flags};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
    /* A device that was made beforehand remembers the header size of its last user. */
    return ioctl(fd, TUNSETIFF, &request) == 0 && ioctl(fd, TUNSETVNETHDRSZ, &(int){VNET_LENGTH}) == 0;
}

bool tun_node_stop_reading(int fd)
{
    return ioctl(fd, TUNSETQUEUE, &(struct ifreq){.ifr_flags = IFF_DETACH_QUEUE}) == 0;
}

bool tun_node_identify(int fd, struct tun_identity *identity)
{
    struct ifreq request = {0};
    if (ioctl(fd, TUNGETIFF, &request) < 0)
        return false;
    memcpy(identity->name, request.ifr_name, sizeof(identity->name));
    identity->persistent = request.ifr_flags & IFF_PERSIST;
    return true;
}

int tun_node_open_netns(int fd)
{
    return ioctl(fd, TUNGETDEVNETNS);
}

bool tun_node_set_offload(int fd, bool offload)
{
    const unsigned tcp = TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN;
    bool has_udp = ioctl(fd, TUNSETOFFLOAD, tcp | TUN_F_USO4 | TUN_F_USO6) == 0;
    if (!has_udp || !offload)
        ioctl(fd, TUNSETOFFLOAD, offload ? tcp : 0);
    return has_udp;
}
