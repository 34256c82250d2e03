/* The kernel's interfaces, with their addresses and routes. Errors are libnl's, and negative. */
#pragma once

#include "srv6d/os/port/netns.h"
#include "srv6d/packet/address.h"

struct link {
    int index; /* zero: there is no such interface */
    char name[16];
    unsigned mtu;
    bool up, carrier;
    bool is_ethernet, is_tun, is_veth;
    uint64_t unsent; /* packets that the kernel dropped on their way out by it */
};

/* By index, or where that is zero by name. */
struct link link_find(const struct netns *netns, int index, const char *name);

/* Of the far end of a veth in our own namespace. Zero if we may not look there. Any thread may ask. */
unsigned link_peer_mtu(int index);

int link_set_up(const struct netns *netns, int index);
int link_set_mtu(const struct netns *netns, int index, unsigned mtu);
int link_set_queue_length(const struct netns *netns, int index, unsigned packets);
/* No link-local address, and so no router solicitations. */
int link_set_quiet(const struct netns *netns, int index);

/* Adding what is there already is no error. `gateway` has FAMILY_NONE in a route to the link itself. */
int link_change_address(const struct netns *netns, int index, const struct ip_prefix *address, bool add);
int link_change_route(const struct netns *netns, int index, const struct ip_prefix *prefix,
                      const struct ip_addr *gateway, bool add);

/* The error in words, with the remedy if a capability is missing. */
const char *link_error(int error);
