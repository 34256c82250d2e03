/*
 * Seamless BFD (RFC 7880, 7881). An *initiator* sends control packets along a segment list to a router's
 * *reflector*, which keeps no state and sends each one back by plain routing. So only one end is configured.
 * Workers send, reflect and run the timers, and wake the control loop when a session's state changes.
 */
#pragma once

#include "srv6d/node/node.h"

/* Its instance is there while IS-IS is configured, and the node then reflects. */
extern const struct feature sbfd_feature;

struct sbfd;

/* A router's discriminator: the four words of its address, XORed. Never zero. */
uint32_t sbfd_discriminator(const struct ip6_addr *address);

/* It has no padding, and unused segments are zero, so that SAME() works. */
struct sbfd_target {
    uint32_t discriminator;
    uint32_t interval; /* milliseconds */
    uint32_t trial;    /* another number starts a session afresh */
    uint32_t segment_count;
    struct ip6_addr address;
    struct ip6_addr segments[POLICY_SEGMENTS_MAX]; /* that come before the address, packed */
};

enum sbfd_state {
    SBFD_STARTING, /* the first answer may yet come */
    SBFD_UP,
    SBFD_DOWN
};

/* The rest is for the control loop. A session that is not asked for between two sweeps ends with the second.
 */
enum sbfd_state sbfd_watch(struct sbfd *sbfd, const struct sbfd_target *target);
void sbfd_sweep(struct sbfd *sbfd);
/* Grows with each change of a session's state. */
uint64_t sbfd_changes(const struct sbfd *sbfd);
