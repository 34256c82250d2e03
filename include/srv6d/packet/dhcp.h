/* DHCP and BOOTP messages (RFC 2131 2), as far as a relay looks into them. */
#pragma once

#include "srv6d/packet/ip.h"

enum {
    DHCP_SERVER_PORT = 67,
    DHCP_CLIENT_PORT = 68,
    BOOTREQUEST = 1,
    BOOTREPLY = 2,
    DHCP_BROADCAST_FLAG = 0x8000,
};

struct dhcp {
    uint8_t op, htype, hlen, hops;
    be32 xid;
    be16 secs, flags;
    struct ip4_addr ciaddr, yiaddr, siaddr, giaddr;
    uint8_t chaddr[16], sname[64], file[128];
};

/* Places in a message, from its start. */
struct dhcp_layout {
    size_t end;   /* of the last option, where End is or would be. Zero in BOOTP without options */
    size_t agent; /* option 82, or zero */
};

/* False if the message is invalid. */
bool dhcp_read(struct bytes message, struct dhcp_layout *layout);
/* The client's own, or else the broadcast address. */
struct mac_addr dhcp_client_mac(const struct dhcp *message);

/* RFC 3046 2.1. The message's length with a circuit id, and the change itself, which needs that room. */
size_t dhcp_length_with_circuit(size_t length, struct dhcp_layout layout, const char *circuit_id);
void dhcp_add_circuit(uint8_t *message, struct dhcp_layout layout, const char *circuit_id);
/* Padding at the end keeps the length, since some clients refuse a short message. */
void dhcp_remove_agent_option(uint8_t *message, size_t length, struct dhcp_layout layout);
