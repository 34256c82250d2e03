/*
 * The packets of ping, traceroute and validate. A probe says what to send (an echo, UDP or a validation
 * request), from which VRF and address, on which flow and through which SIDs. It is built here and routed as
 * any packet of this node's own. Answers come back to the control loop as REPORT_REPLY; when to send and what
 * an answer means is for oam/diagnose.
 */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/lib/problem.h"
#include "srv6d/packet/probe_mark.h"

enum probe_kind {
    PROBE_ECHO,
    PROBE_UDP,
    PROBE_VALIDATION,
    PROBE_DATAGRAM, /* UDP that the caller has written, and whose answers it receives itself */
};

enum {
    PROBE_UDP_BASE_PORT = 33434,
    PROBE_FLOW_MAX = 65535,
    PROBE_PAYLOAD_MAX = 65000,
};

struct probe {
    enum probe_kind kind;
    const struct vrf_config *vrf;
    struct ip_addr target;
    struct ip_addr source; /* with no family, one is chosen */
    /* Probes of one flow agree in all that routers hash, whatever their identifier and sequence. */
    uint32_t flow;
    bool dont_fragment;
    uint8_t dscp;
    /* In the default VRF these go in an SRH before the target; in another, before the route's SID. */
    const struct ip6_addr *segments;
    size_t segment_count;
    /* The CSIDs that the path takes out of the target. The checksum covers what is left (RFC 9800 6.5). */
    unsigned shifts;
    uint16_t identifier;
    uint16_t sequence; /* eight bits for validation and UDP */
    uint8_t hop_limit;
    size_t payload_length; /* of an echo; over IPv6, UDP is padded up to it */
    unsigned path_number;  /* which of the route's tunnels it takes, from 1; zero leaves that to the flow */
    const struct lookup_query *lookup; /* in place of the objects */
    const char *query;                 /* likewise: a JSON object of at most QUERY_ROOM octets */
    const struct validation_object *objects;
    size_t object_count;
    struct bytes datagram; /* with its header, but for the checksum */
};

/* An address does not show where its last SID starts, so a prober may have to try each number of shifts. */
struct probe_shifts {
    unsigned likely, most;
};

struct probe_shifts probe_guess_shifts(const struct router *router, const struct probe *probe);

/* Queues the probe for pipeline_run(). False if it cannot be made at all. */
bool probe_send(struct forwarder *forwarder, const struct probe *probe, struct problem *problem);

/* Sets the reply's identifier and sequence. False unless the quote is of a kind that probes are. */
bool probe_identify(const struct router *router, const struct ip_summary *quote, struct reply *reply);
/* Gives an IPv6 answer its request's flow label, so that many flows try many return paths too. */
void probe_reflect_flow(struct packet *answer, const struct packet *request);
