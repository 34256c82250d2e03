/* All that `why` knows: what this node's tables say, and what became of each probe. Times count from its
 * start. */
#pragma once

#include "srv6d/config/model.h"
#include "srv6d/oam/diagnose/reply.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/lookup.h"

enum {
    WHY_PATHS_MAX = 8,
    /* A path that takes one flow in sixteen hides from so many once in four thousand times. */
    WHY_FLOWS = 128,
    WHY_HOST_FLOWS = 64,
    WHY_HOPS_MAX = 24,
    /* More would spend the errors that a router needs, to say at last that its next hop is dead. */
    WHY_HOP_TRIES = 3,
    WHY_ROUTERS_MAX = 48,
    WHY_NAME_SIZE = 64,
    /* A probe is missing, and not unlucky, once a control that followed it has been answered so often. */
    WHY_CONTROLS = 5,
};

enum response {
    RESPONSE_NONE,
    RESPONSE_REPLY,
    RESPONSE_EXPIRED,
    RESPONSE_NO_ROUTE,
    RESPONSE_PROHIBITED,
    RESPONSE_UNREACHABLE,
    RESPONSE_TOO_BIG,
    RESPONSE_OTHER,
    /* Only this node says these of itself. */
    RESPONSE_PORT_DOWN,
    RESPONSE_NO_NEIGHBOR,
    RESPONSE_BLACKHOLE,
};

/* One probe, over all its tries. A reply outranks any error. */
struct probe_result {
    nanos first_sent, first_response;
    nanos waited; /* the longest that an error took */
    uint32_t mtu;
    uint16_t tries, tries_at_response, errors, controls;
    uint8_t response, hop_limit;
    bool first_try_answered;
    struct ip_addr from;
    struct ip_addr about; /* the destination that an error quotes, or this node's silent next hop */
};

struct why_flow {
    struct probe_result echo;
    struct probe_result hops[WHY_HOPS_MAX];
};

/* Replies to this node's address and to its SID come back by different routes. */
enum why_side {
    SIDE_NODE,
    SIDE_SID,
    SIDES
};

/* A router that is asked a lookup. An echo follows each as its control. */
struct responder {
    struct ip_addr address, about;
    bool is_landmark; /* an address in the far PE's locator */
    struct probe_result question, echo;
    bool has_answer;
    struct lookup_answer answer;
};

enum why_path_kind {
    WHY_PATH_TUNNEL,
    WHY_PATH_PLAIN, /* to a next hop in the default VRF: the target takes the place of a SID */
    WHY_PATH_LOCAL  /* out of a port of this VRF */
};

/* One of the paths that this node has to the target. */
struct why_path {
    enum why_path_kind kind;
    struct ip_addr sid;
    struct ip6_addr segments[POLICY_SEGMENTS_MAX];
    size_t segment_count;
    bool is_approximate;  /* probes to the SID cannot follow the policy */
    unsigned path_number; /* in its route, from 1; zero if probes to the host cannot choose */
    unsigned weight, overhead;
    struct optional_rd rd;
    struct ip_addr pe;              /* its address, as IS-IS or BGP gives it */
    struct ip6_addr function;       /* what is left of the SID once its node has taken its own CSID out */
    struct ip6_addr landmarks[2];   /* or zero */
    struct validation_object check; /* of type zero if the RD is not known */
    char text[4 * WHY_NAME_SIZE + 128];
};

/* The search for a link that drops large packets. Each probe is UDP, so that its answer is small. */
struct narrow_search {
    struct probe_result flows[WHY_HOST_FLOWS];
    unsigned flow; /* the one that is followed, from 1 */
    struct probe_result hops[WHY_HOPS_MAX];
    unsigned fits;            /* the largest size that has passed on it */
    struct probe_result next; /* one octet more */
};

struct path_facts {
    struct why_flow flows[SIDES][WHY_FLOWS];
    struct probe_result host[WHY_HOST_FLOWS], large[WHY_HOST_FLOWS];
    unsigned size;            /* of `large`: the one that was asked about, until an error names a lower one */
    struct probe_result told; /* that error */
    struct probe_result identity; /* UDP, whose answer comes from the far PE's own address */
    struct probe_result check;
    uint8_t check_code;
    struct responder far;
    struct lookup_answer home; /* this node's own answer about the SID that the far PE sends back to */
    bool home_is_this_evi;
    bool is_bounced;               /* the far PE sends the target's packets to a SID of this node */
    struct lookup_route first_hop; /* of this node, toward the first segment */
    struct responder routers[WHY_ROUTERS_MAX];
    size_t router_count;
    /* The lost flow whose trace is tried until the end. */
    const struct why_flow *traced_flow;
    unsigned traced_depth;
    nanos traced_since;
    /* The neighbors of its last router that no trace shows. */
    struct ip_addr beyond_of, beyond[3];
    size_t beyond_count;
    /* While the SID is silent: an echo to the far PE's address, with just the hops that the traces went. */
    struct probe_result pe_echo;
    unsigned pe_hop_limit;
    unsigned late_hops; /* that answered only after many tries, which shows a limit on errors */
    bool has_idle_gaps;
    struct narrow_search narrow;
};

/* What was asked, and what this node's tables say of it. */
struct why_route {
    bool is_bridged, is_flooded, is_wire, is_global; /* the last: in the default VRF */
    bool is_on_this_node;            /* a host on a port of the EVI here, which needs no path */
    bool mtu_is_lowered;             /* the bridged port may take less than its link does */
    uint32_t port_id;                /* of that port, or zero */
    struct ip_addr own;              /* an address of this node alone in the VRF, or none */
    char service[WHY_NAME_SIZE + 8]; /* as in "VRF red" */
    struct address_text target_text, from_text;
    struct lookup_query query; /* its `home` is zero if the service has no SID */
    struct ip_addr node;
    struct ip_addr source;  /* of the probes to the host: `from` if it is this node's; or none */
    bool from_shares_link;  /* with `source`, so that one route back serves both */
    bool source_is_gateway; /* an EVI's, which other PEs may have too: they then take the answers */
    bool is_pipe, is_mute;  /* mute: this node sends no ICMP errors */
    unsigned size, prefix_length;
    struct why_path paths[WHY_PATHS_MAX];
    size_t path_count, paths_left_out;
};

struct router_name {
    struct ip_addr address;
    char name[WHY_NAME_SIZE];
};

struct why_facts {
    struct why_route route;
    struct path_facts *paths; /* one for each of the route's */
    VECTOR(struct router_name) names;
    nanos now;
    nanos slowest; /* the longest round trip, which a router that was busy for a while shows in */
};

/* A router reports a dead next hop after three seconds (RFC 4861 7.2.2). Silence means nothing before that.
 */
static inline bool why_has_waited(const struct why_facts *facts)
{
    return facts->now >= 4300 * MILLISECOND + facts->slowest;
}

/* After `route` has been filled in. */
void why_facts_open(struct why_facts *facts);
void why_facts_free(struct why_facts *facts);

/* The first name that an address is given stays. An empty one is ignored. */
void why_name_router(struct why_facts *facts, const struct ip_addr *address, const char *name);
/* Or NULL. */
const char *why_router_name(const struct why_facts *facts, const struct ip_addr *address);

/* "p2 (fd00::3)" and "p2"; the address alone where there is no name. */
struct router_text why_router_in_full(const struct why_facts *facts, const struct ip_addr *address);
struct router_text why_router_in_short(const struct why_facts *facts, const struct ip_addr *address);

static inline bool result_is_reply(const struct probe_result *result)
{
    return result->response == RESPONSE_REPLY;
}

static inline bool result_is_error(const struct probe_result *result)
{
    return result->response > RESPONSE_REPLY;
}

/* An error, and no reply to the tries after it: so not a moment's convergence. */
bool result_is_firm_error(const struct probe_result *result, nanos now);

struct tally {
    unsigned count, answered, silent;
    unsigned fewest_tries; /* of those that have no answer of any kind */
    nanos last_answer, first_error;
    const struct probe_result *error; /* a firm one before others, and then the slowest. Or NULL */
};

struct tally tally_results(const struct probe_result *results, size_t count, nanos now);
struct tally tally_side(const struct path_facts *path, enum why_side side, nanos now);

static inline bool tally_is_whole(struct tally tally)
{
    return tally.answered == tally.count;
}

static inline double tally_lost_share(struct tally tally)
{
    return (double)(tally.count - tally.answered) / tally.count;
}

/* The side that goes as the customer's packets do. */
enum why_side why_customer_side(const struct why_facts *facts, const struct why_path *route);

/* Has it answered, or is it known not to? */
bool responder_is_settled(const struct responder *responder, nanos now);
/* Or NULL. */
const struct responder *path_responder(const struct path_facts *path, const struct ip_addr *address);
/* Do the traces to the SID end where a far PE is that answers no validation? */
bool path_ends_at_foreign_pe(const struct why_path *route, const struct path_facts *path);
/* The far PE's own address where that is known, else the SID. */
struct ip_addr path_far_address(const struct why_path *route, const struct path_facts *path);
