/* The steps of judging one way. Each is true once it has given the verdict, and false if it found nothing. */
#pragma once

#include "facts.h"
#include "verdict.h"

/* What is still unsettled by then will stay so. */
#define WHY_LAST_CALL (6500 * MILLISECOND)
/* Longer than two turns of a limit of one message a second. */
#define WHY_QUIET (2200 * MILLISECOND)

enum {
    TRIES_TO_COUNT = 4, /* before a flow adds to the share of a fault that something else has proven */
    TRIES_TO_BLAME = 8, /* before silence is itself the proof */
};

struct hearing {
    const struct why_facts *facts;
    const struct way_route *route;
    const struct way_facts *way;
    struct verdict *verdict;
    nanos now;
    struct tally node, customers, host;
    struct ip_addr far;
    const char *target, *from, *sid, *far_name, *far_in_full;
    double weight; /* this way's part of all flows */
};

#define IN_FULL(hearing, address) why_router_in_full((hearing)->facts, (address)).text
#define IN_SHORT(hearing, address) why_router_in_short((hearing)->facts, (address)).text

/* On any flow, from either source. */
static inline bool hearing_sid_answered(const struct hearing *hearing)
{
    return hearing->node.answered || hearing->customers.answered;
}

/* For the start of the summary, by the verdict's share. */
static inline const char *hearing_flows(const struct hearing *hearing)
{
    return share_in_words((hearing->verdict->share > 0 ? hearing->verdict->share : 1) * hearing->weight);
}

static inline const char *heard_in_words(enum heard heard)
{
    return heard == HEARD_EXPIRED       ? "that the hop limit ran out"
           : heard == HEARD_NO_ROUTE    ? "that it has no route"
           : heard == HEARD_PROHIBITED  ? "that they are prohibited"
           : heard == HEARD_UNREACHABLE ? "that the address is unreachable"
           : heard == HEARD_TOO_BIG     ? "that they are too big"
                                        : "an error";
}

/* core_errors.c: a router has said why the SID is not reached. */
bool judge_missing_sid(const struct hearing *hearing);
bool judge_core_error(const struct hearing *hearing, const struct probe_result *error);
/* What a router's lookup says of its own way on. `about` is the address that it looked up. */
bool judge_dead_end(const struct hearing *hearing, const struct ip_addr *router, const struct ip_addr *about,
                    const struct lookup_route *route);
/* core_silence.c: flows to the SID are lost, and none has. */
bool judge_silence(const struct hearing *hearing);
/* far_pe.c: what the far PE says of its SID, its VRF or EVI, and the way back. */
bool judge_far_vrf(const struct hearing *hearing);
bool judge_far_evi(const struct hearing *hearing);
bool judge_way_back(const struct hearing *hearing);
/* host.c: the echoes inside the VPN. */
bool judge_host(const struct hearing *hearing);
/* size.c: small packets pass. It always gives a verdict. */
bool judge_size(const struct hearing *hearing);
