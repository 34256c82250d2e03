/*
 * The steps of analyzing one path. Each is true once it has given the verdict, and false if it found nothing.
 */
#pragma once

#include "facts.h"
#include "verdict.h"

/* What is still unsettled by then will stay so. */
#define WHY_SETTLE_DEADLINE (6500 * MILLISECOND)
/* Longer than two turns of a limit of one message a second. */
#define WHY_QUIET (2200 * MILLISECOND)

enum {
    TRIES_TO_COUNT = 4, /* before a flow adds to the share of a fault that something else has proven */
    TRIES_TO_BLAME = 8, /* before silence is itself the proof */
};

struct analysis {
    const struct why_facts *facts;
    const struct why_path *route;
    const struct path_facts *path;
    struct verdict *verdict;
    nanos now;
    struct tally node, customers, host;
    struct ip_addr far;
    const char *target, *from, *sid, *far_name, *far_in_full;
    double weight; /* this path's part of all flows */
};

#define IN_FULL(analysis, address) why_router_in_full((analysis)->facts, (address)).text
#define IN_SHORT(analysis, address) why_router_in_short((analysis)->facts, (address)).text

/* On any flow, from either source. */
static inline bool analysis_sid_answered(const struct analysis *analysis)
{
    return analysis->node.answered || analysis->customers.answered;
}

/* For the start of the summary, by the verdict's share. */
static inline const char *analysis_flows(const struct analysis *analysis)
{
    return share_in_words((analysis->verdict->share > 0 ? analysis->verdict->share : 1) * analysis->weight);
}

static inline const char *response_in_words(enum response response)
{
    return response == RESPONSE_EXPIRED       ? "that the hop limit ran out"
           : response == RESPONSE_NO_ROUTE    ? "that it has no route"
           : response == RESPONSE_PROHIBITED  ? "that they are prohibited"
           : response == RESPONSE_UNREACHABLE ? "that the address is unreachable"
           : response == RESPONSE_TOO_BIG     ? "that they are too big"
                                              : "an error";
}

/* core_errors.c: a router has said why the SID is not reached. */
bool analyze_missing_sid(const struct analysis *analysis);
bool analyze_core_error(const struct analysis *analysis, const struct probe_result *error);
/* What a router's lookup says of its own next hop. `about` is the address that it looked up. */
bool analyze_dead_end(const struct analysis *analysis, const struct ip_addr *router,
                      const struct ip_addr *about, const struct lookup_route *route);
/* core_silence.c: flows to the SID are lost, and none has. */
bool analyze_silence(const struct analysis *analysis);
/* far_pe.c: what the far PE says of its SID, its VRF or EVI, and its return path. */
bool analyze_far_vrf(const struct analysis *analysis);
bool analyze_far_evi(const struct analysis *analysis);
bool analyze_return_path(const struct analysis *analysis);
/* host.c: the echoes inside the VPN. */
bool analyze_host(const struct analysis *analysis);
/* size.c: small packets pass. It always gives a verdict. */
bool analyze_size(const struct analysis *analysis);
