/* The inner TUN device of the kernel's TCP, and the sockets on it. */
#include "srv6d/os/daemon/tcp_device.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

#include "srv6d/os/port/link.h"
#include "srv6d/os/port/tun_node.h"
#include "srv6d/os/port/vnet.h"
#include "srv6d/packet/checksum.h"

/* The /16s from 240.0.0.0 on, which no network routes. */
#define FIRST_RANGE 0xf0000000U

enum {
    RANGES = 15 * 256,
    RANGE_LENGTH = 16,
    RANGE_TRIES = 16,
    QUEUE_LENGTH = 4096,
    BACKLOG = 4096,
    /* A window that fits the queue from the workers; and so little unsent that a keepalive is not late. */
    RECEIVE_BUFFER = 200 << 10,
    UNSENT_MAX = 128 << 10,
    /* From <netinet/tcp.h>, whose other names clash with ours. */
    OPTION_NODELAY = 1,
    OPTION_NOTSENT_LOWAT = 25,
};

struct ip_addr tcp_device_address(const struct tcp_device *device, unsigned host)
{
    struct ip_addr address = {.family = FAMILY_IP4};
    put32(address.bytes, device->range | host);
    return address;
}

unsigned tcp_device_host(const struct tcp_device *device, const struct ip_addr *address)
{
    uint32_t host = get32(address->bytes) - device->range;
    return address->family == FAMILY_IP4 && host < TCP_HOSTS ? host : 0;
}

static struct sockaddr_in socket_address(const struct tcp_device *device, unsigned host, uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(device->range | host)};
}

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof(value)) == 0;
}

static int give_up(int fd)
{
    int error = errno;
    close(fd);
    errno = error;
    return -1;
}

/* On a port of the kernel's choice. An accepted socket inherits the options. */
static int open_socket(const struct tcp_device *device, uint16_t *port)
{
    struct sockaddr_in own = socket_address(device, TCP_KERNEL_HOST, 0);
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    set_option(fd, IPPROTO_TCP, OPTION_NODELAY, 1);
    set_option(fd, IPPROTO_TCP, OPTION_NOTSENT_LOWAT, UNSENT_MAX);
    set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
    if (setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, device->name, sizeof(device->name)) < 0 ||
        bind(fd, (struct sockaddr *)&own, sizeof(own)) < 0 ||
        getsockname(fd, (struct sockaddr *)&own, &(socklen_t){sizeof(own)}) < 0)
        return give_up(fd);
    *port = ntohs(own.sin_port);
    return fd;
}

int tcp_device_connect(const struct tcp_device *device, unsigned host, uint16_t port, uint16_t *own_port)
{
    struct sockaddr_in to = socket_address(device, host, port);
    int fd = open_socket(device, own_port);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&to, sizeof(to)) < 0 && errno != EINPROGRESS)
        return give_up(fd);
    return fd;
}

int tcp_device_accept(const struct tcp_device *device, unsigned *host, uint16_t *port)
{
    struct sockaddr_in from = {0};
    int fd = accept4(device->listener, (struct sockaddr *)&from, &(socklen_t){sizeof(from)},
                     SOCK_NONBLOCK | SOCK_CLOEXEC);
    struct ip_addr address = ip_from4((const struct ip4_addr *)&from.sin_addr);
    *host = tcp_device_host(device, &address);
    *port = ntohs(from.sin_port);
    return fd;
}

static bool range_is_taken(const struct tcp_device *device)
{
    struct sockaddr_in own = socket_address(device, TCP_KERNEL_HOST, 0);
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool taken = bind(fd, (struct sockaddr *)&own, sizeof(own)) == 0;
    close(fd);
    return taken;
}

/* Daemons of one namespace have devices with different indexes, so two that start together do not race. */
static void choose_range(struct tcp_device *device)
{
    for (unsigned tries = 0; tries < RANGE_TRIES; tries++) {
        unsigned number = ((unsigned)device->index + tries * (RANGES / RANGE_TRIES + 1)) % RANGES;
        device->range = FIRST_RANGE + (number << RANGE_LENGTH);
        if (!range_is_taken(device))
            return;
    }
}

static bool make(struct tcp_device *device, struct problem *problem)
{
    struct tun_identity identity;
    device->fd = tun_node_open(device->netns, problem);
    if (device->fd < 0)
        return false;
    if (!tun_node_attach(device->fd, "srv6d-tcp%d", false, false) ||
        !tun_node_identify(device->fd, &identity))
        return problem_set(problem, "cannot make the tun device for BGP's TCP: %s",
                           errno == EPERM ? "that needs CAP_NET_ADMIN: start srv6d as root, add --cap-add "
                                            "NET_ADMIN to its container, or run it under `unshare -Urn`"
                                          : strerror(errno));
    snprintf(device->name, sizeof(device->name), "%s", identity.name);
    device->index = link_find(device->netns, 0, device->name).index;
    tun_node_set_offload(device->fd, true);
    return true;
}

static bool set_up(struct tcp_device *device, struct problem *problem)
{
    choose_range(device);
    struct ip_prefix own = {tcp_device_address(device, TCP_KERNEL_HOST), RANGE_LENGTH};
    link_set_queue_length(device->netns, device->index, QUEUE_LENGTH);
    /* Below IPv6's least MTU, so the kernel says nothing of its own there. */
    int error = link_set_mtu(device->netns, device->index,
                             TCP_SEGMENT_SIZE + sizeof(struct ip4) + sizeof(struct tcp));
    error = error ? error : link_change_address(device->netns, device->index, &own, true);
    error = error ? error : link_set_up(device->netns, device->index);
    if (error)
        return problem_set(problem, "cannot set %s up for BGP's TCP: %s", device->name, link_error(error));
    device->listener = open_socket(device, &device->listener_port);
    return (device->listener >= 0 && listen(device->listener, BACKLOG) == 0) ||
           problem_set(problem, "cannot listen on %s for BGP's TCP: %s", device->name, strerror(errno));
}

bool tcp_device_open(struct tcp_device *device, const struct netns_listener *events, struct problem *problem)
{
    *device = (struct tcp_device){.netns = netns_get(NULL, events, problem), .fd = -1, .listener = -1};
    if (device->netns && make(device, problem) && set_up(device, problem))
        return true;
    tcp_device_close(device);
    return false;
}

void tcp_device_close(struct tcp_device *device)
{
    if (device->listener >= 0)
        close(device->listener);
    if (device->fd >= 0)
        close(device->fd);
    netns_release(device->netns);
    *device = (struct tcp_device){.fd = -1, .listener = -1};
}

bool tcp_device_works(const struct tcp_device *device)
{
    return link_find(device->netns, device->index, NULL).up && range_is_taken(device);
}

bool tcp_device_read(const struct tcp_device *device, struct tcp_segment *segment, uint16_t *segment_size)
{
    static uint8_t buffer[VNET_LENGTH + IP_LENGTH_MAX];
    for (ssize_t length; (length = read(device->fd, buffer, sizeof(buffer))) >= (ssize_t)VNET_LENGTH;) {
        struct packet packet = {.data = buffer + VNET_LENGTH, .length = (uint32_t)(length - VNET_LENGTH)};
        if (vnet_read(&packet) && tcp_segment_read(packet_bytes(&packet), segment)) {
            *segment_size = segment->data.length > packet.segment_size ? packet.segment_size : 0;
            return true;
        }
    }
    return false;
}

bool tcp_device_write(const struct tcp_device *device, const struct tcp_segment *segment,
                      const struct tcp_form *form, uint16_t segment_size)
{
    static uint8_t buffer[VNET_LENGTH + TCP_HEADERS_MAX + IP_LENGTH_MAX];
    struct packet packet = {.data = buffer + VNET_LENGTH};
    packet.length = (uint32_t)tcp_segment_write(packet.data, segment, form);
    if (segment_size && segment->data.length > segment_size) {
        tcp_packet_mark_super(&packet, segment_size);
        vnet_write(buffer, &packet, false);
    } else {
        vnet_write_plain(buffer, packet.length);
    }
    return write(device->fd, buffer, VNET_LENGTH + packet.length) >= 0;
}
