/* The inner TUN device that the kernel's TCP talks to, its range of private addresses, and the kernel's
 * sockets on it. */
#pragma once

#include "srv6d/os/port/netns.h"
#include "srv6d/packet/tcp_segment.h"

/* Hosts are numbered within the range. The kernel has one, and each connection's peer one of the rest. */
enum {
    TCP_KERNEL_HOST = 1,
    TCP_HOSTS = 0xffff
};

struct tcp_device {
    struct netns *netns;
    int fd, listener;
    int index;
    char name[16];
    uint32_t range;
    uint16_t listener_port;
};

bool tcp_device_open(struct tcp_device *device, const struct netns_listener *events, struct problem *problem);
void tcp_device_close(struct tcp_device *device);
/* False once it is down, or has lost its address, as it does when it leaves the namespace. */
bool tcp_device_works(const struct tcp_device *device);

struct ip_addr tcp_device_address(const struct tcp_device *device, unsigned host);
/* Zero for an address outside the range. */
unsigned tcp_device_host(const struct tcp_device *device, const struct ip_addr *address);

/* Each gives a socket, or a negative number with errno set. */
int tcp_device_connect(const struct tcp_device *device, unsigned host, uint16_t port, uint16_t *own_port);
int tcp_device_accept(const struct tcp_device *device, unsigned *host, uint16_t *port);

/*
 * The kernel's next segment, which lasts until the next call. `segment_size` is not zero for a super-packet.
 * False with errno set, to EAGAIN if none waits.
 */
bool tcp_device_read(const struct tcp_device *device, struct tcp_segment *segment, uint16_t *segment_size);
bool tcp_device_write(const struct tcp_device *device, const struct tcp_segment *segment,
                      const struct tcp_form *form, uint16_t segment_size);
