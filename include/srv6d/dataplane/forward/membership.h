/* The IPv6 addresses that a routed port answers for beside its own (RFC 4291 2.8). */
#pragma once

#include "srv6d/dataplane/fib/port.h"

typedef VECTOR(struct ip6_addr) group_list;

/* The port's own address in the subnet whose subnet-router anycast address this is. FAMILY_NONE if it is
 * none. */
struct ip_addr membership_anycast_owner(const struct port *port, const struct ip_addr *addr);
/* Is it one of the port's addresses, unicast or anycast? */
bool membership_has_address(const struct port *port, const struct ip_addr *addr);

bool membership_has_group(const struct port *port, const struct ip6_addr *group);
/* Each once, and without that of all nodes, which is never reported. The caller frees the list. */
group_list membership_groups(const struct port *port);
