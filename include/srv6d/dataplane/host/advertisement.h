/* Router advertisements (RFC 4861 4.2), by which routers on a link with no addresses find each other. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* Queues one that offers nothing: no host takes this node as its default router for it. */
void advertisement_send(struct forwarder *forwarder, struct port *port);
/* Of a packet with that ICMPv6 type and a good checksum. False if it is invalid. */
bool advertisement_read(struct bytes packet, struct ip_addr *router);
