/* A port as forwarding sees it. The device under it belongs to the node's host. */
#pragma once

#include "srv6d/dataplane/fib/counters.h"
#include "srv6d/dataplane/fib/neighbor.h"
#include "srv6d/dataplane/fib/punt_state.h"

enum rate_counter {
    RATE_POLICED,
    RATE_QUEUE_DROPS
};

struct port {
    const struct port_config *config;
    uint32_t id;  /* the same after a reload that keeps the port */
    uint32_t mtu; /* of what follows the Ethernet header and the port's tag */
    bool up;
    bool carrier;
    bool switched;        /* a command has made `enabled` differ from the file's */
    bool core, untrusted; /* a port of the default VRF is one of the two */
    bool framed;          /* it carries Ethernet, and not bare IP */
    bool intercepts;      /* answers to probes may pass it: see interception.h */
    bool sorts_frames; /* its device has VLANs or LACP, so even a frame with no tag may not be the port's */
    bool is_leaving;   /* a drain has taken it out of its segment; it only serves what still arrives */
    unsigned watchers; /* captures that want its packets */
    bool checks_input; /* it has a source check, an `acl_in` or a policer */
    /* Each saves a plain port several tests for every packet. */
    bool checks_output;   /* it is untrusted or an IRB port, or has an `acl_out` */
    bool alters_output;   /* it is an IRB port, or has a VLAN or a shaper */
    bool was_moved;       /* the config before this one had it in another VRF or EVI */
    bool was_readdressed; /* or without one of its addresses */
    /* Each of these four may be NULL. */
    const struct acl *acl_in, *acl_out;
    struct policer *policer;
    struct shaper *shaper;
    struct mac_addr mac;
    struct ip6_addr link_local;
    struct vrf *vrf;
    struct evi *evi;
    struct vpws *vpws;
    struct ethernet_segment *segment;
    nanos joins_at;                    /* not zero while it stays out of its segment's election */
    const struct peer_config *elected; /* by BGP, to forward for its segment; NULL for this PE */
    struct counters *counters;
    struct counters *rate_counters;   /* by enum rate_counter, with a policer or a shaper */
    struct neighbor_cache *neighbors; /* of a routed port that is framed */
    struct punt_budget punts;
    unsigned bfd_sessions;
    const char *unbundled; /* why LACP keeps it down, as a literal; or NULL */
};

/* The ports of one device. */
struct attachment {
    struct port *untagged;         /* or NULL */
    struct port **tagged[2];       /* by VLAN id, for 802.1Q and for 802.1ad; or NULL */
    VECTOR(struct port *) stacked; /* those with two tags, in the order of the tags */
    struct port *first;
    nanos backlog_at; /* when a worker last left packets waiting in the device */
};

/* The port whose tags a frame has, else the one without tags, else NULL. */
struct port *attachment_port_for(const struct attachment *attachment, struct bytes frame);

/* What the device reports. The port's own `mtu` wins if it is lower. True if `up` changed. */
bool port_set_link(struct port *port, bool carrier, unsigned device_mtu);

static inline bool port_is_up(const struct port *port)
{
    return SHARED_GET(port->up);
}

bool port_has_address(const struct port *port, const struct ip_addr *addr);

struct router;

void ports_build(struct router *router, const struct router *previous);
void ports_free(struct router *router);
