/*
 * The answering side of validation (draft-liu-6man-icmp-verification 4.2 and 4.3). A request comes to a SID
 * with objects that state what the sender believes of it, such as its behavior, a prefix or a MAC. Each is
 * checked against the tables that forward packets, and the reply's code says whether all match. The config
 * limits who may ask, and how often. The same messages carry the lookups of `why` (lookup.h) and the polls of
 * multihoming (poll.h).
 */
#pragma once

#include "srv6d/dataplane/forward/step.h"
#include "srv6d/lib/problem.h"

/* Does `allow` admit this source? */
bool responder_allows(const struct router *router, const struct ip_addr *source);
/* The request is for this node, and its checksum is good. */
void responder_handle(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *request);

/* One object, and where it was asked. */
struct question {
    const struct router *router;
    nanos now;
    const struct sid *sid; /* NULL at a plain address */
    struct ip6_addr target;
    struct ip_addr asker;
    const struct validation_object *object;
    struct problem *instead; /* for a mismatch: what this node holds. NULL if nobody listens */
    struct forwarder *forwarder;
    bool *gave_up; /* set, instead of a mismatch, when the answer would take a worker too long to find */
};

/* Each is true if the forwarding tables agree with the object. */
bool check_behavior(const struct question *question);
bool check_algorithm(const struct question *question);
bool check_adjacency(const struct question *question);
bool check_missing_sid(const struct question *question);
bool check_vpn_prefix(const struct question *question);
bool check_evpn_prefix(const struct question *question);
bool check_evpn_mac(const struct question *question);
bool check_evpn_multicast(const struct question *question);
bool check_evpn_discovery(const struct question *question);

/* What the checks share. */
__attribute__((format(printf, 2, 3))) bool check_fails(const struct question *question, const char *format,
                                                       ...);
/* Says what the target is, and that it is not `wanted`. */
bool check_wrong_target(const struct question *question, const char *wanted);
bool check_rd(const struct question *question, const struct optional_rd *held, const char *kind,
              const char *name);
/* The VRF of a layer 3 service SID that carries this family, or NULL. */
const struct vrf *check_service_vrf(const struct question *question, unsigned family);

/* At an End.DX4 or End.DX6, is the object's address, behind this port, the SID's own customer? */
bool check_leads_to_host(const struct question *question, const struct port *port);
