/*
 * One run of the reasoning of `why`, which is repeated until nothing is awaited. It looks at three things:
 *
 *     the core      probes to the far SIDs, which any IPv6 router answers (core_probes.h)
 *     the traffic   packets like the customer's, to both hosts: loss, sizes, protocols (traffic.c)
 *     the routing   what the PEs, the reflectors and IS-IS say of both hosts' routes (routing.c)
 *
 * Each may give findings. A finding about the routing explains the symptoms that the others see, and
 * conclusion.c then leaves those out.
 */
#pragma once

#include "core_probes.h"
#include "queries.h"
#include "srv6d/oam/query/igp_map.h"
#include "streams.h"

enum {
    PES_MAX = 128, /* that are asked about a host */
    NEAR_PES_MAX = 4,
    USUAL_MTU = 1500
};

struct why {
    struct diagnosis diagnosis;
    struct node *node;
    struct why_question question;
    struct why_facts facts;
    struct core_probes core;
    struct queries queries;
    struct streams streams;
    struct igp_map igp;
    address_list pes;         /* the next hops of the VPN's routes */
    json_t *unimported;       /* a route to the target that no VRF here imports, once that was looked for */
    struct why_question read; /* as the tables were read for: with the MACs that were found */
    struct problem target;    /* in words */
    bool has_searched, has_udp_answer;
    bool is_failing, intercepts; /* as of the last round */
    nanos started, next_round;
};

/* A customer's host. What is not known is zero. */
struct host {
    struct ip_addr address;
    struct mac_addr mac;
};

/* A PE, and what its service says of one host. */
struct pe {
    const json_t *answer; /* NULL if it gives none */
    const json_t *lead;   /* the route or the lost route that has led to it, or NULL */
    struct ip_addr address;
    bool is_used; /* packets are sent to it */
};

struct pes {
    size_t count;
    struct pe items[PES_MAX];
};

enum traffic_state {
    TRAFFIC_UNTRIED, /* no packet can be sent to the host */
    TRAFFIC_AWAITED,
    TRAFFIC_FAILS, /* on some path no packet at all comes back */
    TRAFFIC_ARRIVES
};

struct round {
    struct why *why;
    const char *kind, *service, *target; /* "vrf", "evi" or "vpws"; its name here; the target in words */
    struct ip_addr self;
    nanos now;           /* since the start */
    nanos failing_since; /* how long ago the route was lost, or NEVER */

    struct host near, far;
    struct ip_addr near_ip6, far_ip6;     /* at layer 2, where no address was asked about and IPv4 is tried */
    const json_t *about_near, *about_far; /* this node's own answers */
    struct pes near_pes, far_pes;         /* that may have each of the two; this node too */
    bool is_bridged, has_near_host;
    bool checks_hosts;       /* something is wrong, so all routers are asked, and ask the hosts themselves */
    bool near_is_elsewhere;  /* another PE serves the near host, and this one does not now */
    bool passes_by_other_pe; /* and what that one is handed gets to the far host */
    bool near_is_cut_off, awaits_routing;
    bool is_answered_by_stranger; /* another site's host has the address, so the answers prove nothing */
    bool is_silence_explained;    /* by a filter, or by a PE that the hosts' answers go to */
    bool bars_ping;               /* an ACL of ours does, and lets the packets pass that were asked about */
    bool has_all_interceptors;    /* every far PE spreads the host's answers over the paths back */
    bool hangs_on_a_choice;       /* the probes pass, and a customer's router may send by a second link */
    bool has_bad_side_way;        /* a link of the core, that only the probes to a host's other PE cross */
    bool own_ways_pass;           /* the probes by this node and the PEs that its route leads to */
    enum traffic_state traffic;
    uint8_t dscp; /* that the customer's packets have behind the near port's ACL */

    verdict_list findings;
    struct verdict doubt; /* why there is no `ok`, if it has a summary. It has the evidence too */
    json_t *tested;
    double slight_losses[2]; /* the worst toward the far host, and toward the near one */
    unsigned mtu;            /* that the customer is told, or zero */
    struct problem also;     /* what is told beside `ok` */
    bool is_pending;
    bool way_is_proven; /* the customer's packets have got there and back, on the ways that they are known to
                           take */
    bool is_proven;     /* and on those that they may take, between the right hosts */
    bool blames_nobody; /* the doubt is such that no finding can be trusted */
};

#define IN_FULL_AT(round, address) why_router_in_full(&(round)->why->facts, (address)).text
#define NAME_AT(round, address) why_router_in_short(&(round)->why->facts, (address)).text
#define SITE_OF(answer) json_object_get((answer), "site")
#define ROUTE_OF(answer) json_object_get((answer), "route")
#define FIRST_OF(answer, key) json_array_get(json_object_get((answer), (key)), 0)

/* round.c */

/* It lasts until the next is added. One with the cause and node of an earlier one only adds its share. */
WORDED(4)
struct verdict *round_find(struct round *round, enum cause cause, const struct ip_addr *node,
                           const char *format, ...);
/* Drops the findings before `first` that have its cause: it has placed that fault better. */
void round_drop_findings_like(struct round *round, size_t first);
/* Makes a doubt of the findings from `first` on, with these words before the first one's. */
WORDED(3) void round_doubt_findings(struct round *round, size_t first, const char *format, ...);
/* The first one stays. */
WORDED(3) void round_doubt(struct round *round, const char *advice, const char *format, ...);
WORDED(2) void round_tested(struct round *round, const char *format, ...);
WORDED(2) void round_tell_beside(struct round *round, const char *format, ...);

/* These take the question over, and note the router's name. */
const json_t *round_ask(struct round *round, const struct ip_addr *router, json_t *question,
                        bool is_repeated);
/* A router's service, by its name there, about a host. `other` is the host at the other end. */
const json_t *round_ask_service(struct round *round, const struct ip_addr *router, const char *kind,
                                const char *service, const struct host *host, const struct host *other);
json_t *round_service_question(const struct round *round, const char *kind, const struct host *host,
                               const struct host *other);
/* What a router says of its circuits that are down, and of a SID in one of its locators. Or NULL. */
const json_t *ask_circuits(struct round *round, const struct ip_addr *router);
const json_t *ask_about_sid(struct round *round, const struct ip_addr *router, const struct ip_addr *sid);
/* Does that PE's EVI flood to the SID, in the site's VLAN? A boolean, or NULL while it has not said. */
const json_t *round_ask_floods(struct round *round, const struct pe *pe, const char *sid, const json_t *site);
/* It sets `is_pending` until the stream is over. */
const struct probe_stream *round_stream(struct round *round, const struct stream_plan *plan, unsigned count,
                                        bool *is_over);

/* Echoes from this node's SID to a path's, as large as the customer's packet is there. False if it answers
 * none. */
bool plan_sid_echoes(const struct round *round, size_t path, enum stream_mode mode, unsigned size,
                     struct stream_plan *plan);

/* Did its config change when the fault began, or lately if that time is not known? */
bool round_has_changed(struct round *round, const struct ip_addr *router);
/* Of two routers that disagree: the one whose config has changed last, else the first. */
const struct ip_addr *round_suspect(struct round *round, const struct ip_addr *first,
                                    const struct ip_addr *second);

struct duration_words {
    char text[24];
};

/* "40 s", "12 min" and so on. */
struct duration_words duration_in_words(nanos duration);
/* "VRF", "EVI" or "VPWS". */
const char *kind_in_words(const char *kind);

/* hosts.c. Finds the two hosts and their PEs. False while the addresses are awaited. */
bool find_hosts(struct round *round);
/* All PEs that may have the host, as seen from one PE's answer about it. */
void find_pes(struct round *round, const char *kind, const struct pe *from, const struct host *host,
              const struct host *other, struct pes *pes);
/* Or NULL. */
const struct pe *pe_among(const struct pes *pes, const struct ip_addr *address);
/* The host is on a port of this PE, or behind one. */
bool pe_has_site(const struct pe *pe);
/* The length of the prefix by which it has or had the host; 1 at layer 2. Negative if it never had it. */
int pe_claim(const struct pe *pe);
/* It is another PE of the near host's site, and one that forwards for it. */
bool pe_serves_near_host(const struct round *round, const struct pe *pe);
/* Its service may as well be another customer's. */
bool pe_is_weakly_tied(const struct pe *pe);
bool pes_are_one_service(const struct pe *one, const struct pe *other);
bool site_is_standby(const json_t *site);
struct address_text host_text(const struct host *host);

/* sites.c. False while other PEs' answers are awaited, or with a problem if the near host is another PE's. */
bool judge_near_port(struct round *round, struct problem *problem);
void judge_silence(struct round *round);

/* interception.c. Has the PE catch the answers between two addresses. NULL unless it does. */
const json_t *round_intercept(struct round *round, const struct pe *pe, const struct ip_addr *near,
                              const struct ip_addr *far);

/* segment.c */
void judge_segments(struct round *round);
void judge_forwarders(struct round *round);

/* rewired.c. Have the route targets of that PE's service changed lately? */
bool has_other_targets(struct round *round, const struct pe *pe);

/* second_pes.c. True if it is the same whichever PE the packets come from. */
bool is_of_far_site(const struct round *round, const struct verdict *finding);
void doubt_by_second_pes(struct round *round);

/* igp.c */
void judge_untrusted_ports(struct round *round);

/* dead_ends.c. Looks behind what the probes of the core have found. */
void judge_dead_ends(struct round *round);

/* traffic.c */
void judge_traffic(struct round *round);
/* routing.c. True if it has found why a route is missing, which leaves nothing to probe. */
bool judge_routing(struct round *round);
/* past.c. The first answers `ago`; the second tells of the last minutes beside the verdict. */
void judge_past(struct round *round);
void tell_recent_past(struct round *round);
