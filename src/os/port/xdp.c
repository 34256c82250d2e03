/*
 * An ethernet port with `io = xdp`: a socket on each queue of the card, and a program that gives them every
 * frame. A descriptor holds the program on the interface, so it goes when the process does.
 */
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "packet_socket.h"
#include "srv6d/os/port/device.h"
#include "xdp_library.h"
#include "xdp_queue.h"

enum {
    /* The kernel frees the queues of a daemon that has just ended a moment later. */
    BUSY_TRIES = 40,
    BUSY_PAUSE_MICROSECONDS = 25000,
};

struct xdp {
    struct device device;
    VECTOR(int) held;  /* the packet socket, the map, the program and its link */
    int packet_socket; /* holds promiscuous mode, and loses its interface when the queues do */
};

static bool hold(struct xdp *xdp, int fd)
{
    if (fd >= 0)
        VECTOR_PUSH(&xdp->held, fd);
    return fd >= 0;
}

static void let_go(struct device *device)
{
    struct xdp *xdp = (struct xdp *)device;
    VECTOR_EACH(fd, &xdp->held)
        close(*fd);
    VECTOR_FREE(&xdp->held);
}

static bool lacks(const char *capability, const char *purpose, struct problem *problem)
{
    return problem_set(problem,
                       "`io = xdp` needs CAP_%s %s: start srv6d as the host's root, add --cap-add %s to its "
                       "container, or leave `io` out",
                       capability, purpose, capability);
}

/* Returns the map of sockets, or a negative number. */
static int make_map(struct xdp *xdp, struct problem *problem)
{
    int map =
        libxdp.bpf_map_create(BPF_MAP_TYPE_XSKMAP, "srv6d", sizeof(int), sizeof(int), WORKERS_MAX, NULL);
    if (hold(xdp, map))
        return map;
    if (errno == EPERM)
        lacks("BPF", "and CAP_NET_ADMIN, outside any user namespace, to load its program", problem);
    else
        problem_set(problem, "this kernel has no AF_XDP: %s", strerror(errno));
    return -1;
}

static bool attach_program(struct xdp *xdp, int map, struct problem *problem)
{
    /* return bpf_redirect_map(&map, context->rx_queue_index, XDP_PASS); */
    const struct bpf_insn code[] = {
        {BPF_LDX | BPF_MEM | BPF_W, BPF_REG_2, BPF_REG_1, offsetof(struct xdp_md, rx_queue_index), 0},
        {BPF_LD | BPF_DW, BPF_REG_1, BPF_PSEUDO_MAP_FD, 0, map},
        {0},
        {BPF_ALU64 | BPF_MOV, BPF_REG_3, 0, 0, XDP_PASS},
        {BPF_JMP | BPF_CALL, 0, 0, 0, BPF_FUNC_redirect_map},
        {BPF_JMP | BPF_EXIT, 0, 0, 0, 0},
    };
    const struct link *link = &xdp->device.link;
    int program = libxdp.bpf_prog_load(BPF_PROG_TYPE_XDP, "srv6d", "MIT", code, COUNT_OF(code), NULL);
    if (hold(xdp, program) && hold(xdp, libxdp.bpf_link_create(program, link->index, BPF_XDP, NULL)))
        return true;
    if (errno == EPERM)
        return lacks("NET_ADMIN", "to attach its program", problem);
    return problem_set(problem, "cannot attach an XDP program to %s: %s", link->name,
                       errno == EBUSY || errno == EEXIST ? "it has one already"
                       : errno == ERANGE                 ? "the MTU of its far end is too large"
                                                         : strerror(errno));
}

/* How many queues the interface receives on. Zero after a problem. */
static unsigned count_queues(const struct link *link, int fd, struct problem *problem)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    struct ifreq request = {.ifr_data = (void *)&channels};
    memcpy(request.ifr_name, link->name, sizeof(request.ifr_name));
    unsigned count = ioctl(fd, SIOCETHTOOL, &request) == 0 ? channels.rx_count + channels.combined_count : 1;
    if (count > WORKERS_MAX)
        return problem_set(problem, "%s has %u queues, and `io = xdp` takes %d: see `ethtool -L`", link->name,
                           count, WORKERS_MAX);
    return count ? count : 1;
}

static bool add_queue(struct device *device, int map, struct problem *problem)
{
    unsigned number = (unsigned)device->queue_count;
    struct queue *queue;
    for (int tries = 1;
         !(queue = xdp_queue_new(device->link.name, number)) && errno == EBUSY && tries < BUSY_TRIES; tries++)
        usleep(BUSY_PAUSE_MICROSECONDS);
    if (!queue && errno == ENOBUFS)
        return lacks("IPC_LOCK", "or a `ulimit -l` of 18 MB for each queue", problem);
    if (queue) {
        queue->veth = device->link.is_veth ? device->link.index : 0;
        device_add_queue(device, queue);
    }
    return (queue && libxdp.bpf_map_update_elem(map, &number, &queue->fd, BPF_ANY) == 0) ||
           problem_set(problem, "cannot open an AF_XDP socket on queue %u of %s: %s", number,
                       device->link.name, errno == EBUSY ? "another process has one there" : strerror(errno));
}

static bool attach(struct xdp *xdp, struct problem *problem)
{
    struct device *device = &xdp->device;
    int map = xdp_library_load(problem) ? make_map(xdp, problem) : -1;
    /* A missing capability should show now, and not when the interface comes. */
    if (map < 0 || !device->link.index)
        return map >= 0;
    if (device->link.mtu > XDP_MTU_MAX)
        return problem_set(problem, "%s has MTU %u, and `io = xdp` takes at most %d", device->link.name,
                           device->link.mtu, XDP_MTU_MAX);
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    xdp->packet_socket = fd;
    if (!hold(xdp, fd) || !packet_socket_bind(fd, device->link.index, false))
        return errno == EPERM
                   ? lacks("NET_RAW", "for its sockets", problem)
                   : problem_set(problem, "cannot attach to %s: %s", device->link.name, strerror(errno));
    unsigned count = count_queues(&device->link, fd, problem);
    while (device->queue_count < count)
        if (!add_queue(device, map, problem))
            return false;
    /* Promiscuous mode comes last: it is a link event, after which a failure would be tried again and again.
     */
    struct packet_mreq membership = {.mr_ifindex = device->link.index, .mr_type = PACKET_MR_PROMISC};
    return count && attach_program(xdp, map, problem) &&
           (setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &membership, sizeof(membership)) == 0 ||
            problem_set(problem, "cannot make %s promiscuous: %s", device->link.name, strerror(errno)));
}

static bool refresh(struct device *device, struct problem *problem)
{
    struct xdp *xdp = (struct xdp *)device;
    bool done = ethernet_find(device, device->queue_count ? xdp->packet_socket : -1, problem);
    if (!device->queue_count) {
        let_go(device);
        done = done && attach(xdp, problem);
    }
    if (!done) {
        device_drop_queues(device);
        let_go(device);
    }
    device->link.mtu = device->link.mtu < XDP_MTU_MAX ? device->link.mtu : XDP_MTU_MAX;
    device->io = "xdp";
    return done;
}

static void count_overruns(struct device *device)
{
    for (size_t i = 0; i < device->queue_count; i++)
        device->overruns += xdp_queue_take_overruns(device->queues[i]);
}

const struct driver xdp_driver = {.size = sizeof(struct xdp),
                                  .shared_queues = true,
                                  .refresh = refresh,
                                  .count_overruns = count_overruns,
                                  .close = let_go};
