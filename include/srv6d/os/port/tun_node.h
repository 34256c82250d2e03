/* /dev/net/tun, and the calls that attach its descriptors to devices. */
#pragma once

#include "srv6d/os/port/netns.h"

/* A descriptor that finds and makes devices in this namespace. Negative after a problem. */
int tun_node_open(const struct netns *netns, struct problem *problem);

/* Where only root may open the node, opens it some times in advance, for the ports of later reloads. */
void tun_node_reserve(void);

/* Makes the device unless it exists. False with errno set. */
bool tun_node_attach(int fd, const char *name, bool tap, bool multi_queue);
/* The device sends nothing more to this descriptor, and still takes its writes. */
bool tun_node_stop_reading(int fd);

struct tun_identity {
    char name[16];
    bool persistent;
};

/* False once the device has been deleted. */
bool tun_node_identify(int fd, struct tun_identity *identity);
/* The namespace that the device is in now, or negative. */
int tun_node_open_netns(int fd);
/* Returns whether the kernel knows super-packets of UDP, as Linux does since 6.2. */
bool tun_node_set_offload(int fd, bool offload);
