/*
 * What the files of the verifier share. Verdicts are the rib's, so a prefix costs memory here only while it
 * waits to be asked about. Each far PE has queues and a pace of its own, and none holds up another.
 */
#pragma once

#include "srv6d/oam/diagnose/prober.h"
#include "srv6d/rib/verdict.h"
#include "verifier.h"

/* A SID as the paths of one VRF use it. */
struct far_sid {
    struct hash_link by_key, by_id;
    struct far_sid_key {
        size_t vrf_index;
        uint64_t segments; /* a hash, or zero */
        struct ip6_addr sid;
        struct route_target service; /* only the SID, the RD, the ESI and the gateway */
    } key;
    uint32_t id;
    struct far_pe *pe;
    struct aim aim;
    enum far_sid_state {
        SID_OPEN,
        SID_SILENT, /* it answers nothing, though its PE once did */
        SID_MUTE    /* it has nothing to say in validation, and is not known to be dead */
    } state;
    size_t references; /* from queues, questions and doubts */
    uint64_t seen_in_sweep;

    nanos last_received, last_validated;
    unsigned given_up; /* questions since then */
    bool is_scouted;   /* one question is out, to see whether it answers again */
    nanos next_scout;
    bool is_in_doubt;
    unsigned pings;
    nanos doubted_since, next_ping;
};

struct check {
    struct far_sid *sid;
    struct ip_prefix prefix;
    bool is_scout;
    bool is_first; /* the path awaits a verdict, and once it has one the check is void */
};

struct open_check {
    struct check check;
    uint32_t serial;
    unsigned tries;
    nanos first_sent, sent, due;
    bool is_out, is_answered, has_mismatched;
    uint8_t code;
};

enum queue {
    QUEUE_NEW,     /* taken from its end, so that a new path does not wait behind a whole table */
    QUEUE_BACKLOG, /* what a sweep found with no verdict */
    QUEUE_ROUND,
    QUEUE_COUNT
};

struct far_pe {
    struct hash_link link;
    struct ip_addr address; /* from BGP or IS-IS, or else its likely locator */
    size_t sids;
    nanos last_needed;
    bool has_answered;

    struct check_queue {
        VECTOR(struct check) checks;
        size_t taken;
        uint64_t filled_in_sweep;
    } queues[QUEUE_COUNT];
    unsigned next_queue;
    VECTOR(struct open_check) open;
    VECTOR(struct far_sid *) doubted;

    double rate;
    nanos next_send, round_trip, period_end;
    unsigned period_sent, period_lost;
};

struct arrival {
    size_t vrf_index;
    struct ip_prefix prefix;
};

/* A walk over the tables, which fills the queues and spreads each SID's state to its paths. */
struct sweep {
    uint64_t number;
    bool is_running, is_wanted, is_round, within_vrf;
    size_t vrf_index;
    struct ip_prefix after;
    nanos started, allowed, next_round;
    bool *must_forget; /* by VRF: it no longer verifies, and has verdicts left */
};

struct verifier {
    const struct router *router;
    bool is_needed; /* by some VRF */
    nanos interval;
    double rate_max; /* for one PE */
    struct hash_table pes_by_address, sids_by_key, sids_by_id;
    VECTOR(struct far_pe *) pes;
    size_t first_pe; /* to be served in the next turn */
    uint32_t last_id, last_serial;
    VECTOR(struct arrival) arrivals;
    struct sweep sweep;
    struct prober prober;
    struct verify_statistics statistics;
};

static inline const struct vrf_config *far_sid_vrf(const struct verifier *verifier, const struct far_sid *sid)
{
    return verifier->router->vrfs[sid->key.vrf_index].config;
}

static inline bool path_awaits_verdict(const struct remote_path *path)
{
    return path->verdict == PATH_UNCHECKED || path->verdict == PATH_SILENT;
}

/* far_end.c: the PEs, their SIDs and their queues. */

/* Makes it if need be. */
struct far_sid *far_sid_get(struct verifier *verifier, size_t vrf_index, const struct remote_path *path,
                            nanos now);
struct far_sid *far_sid_by_id(const struct verifier *verifier, uint32_t id);
bool far_sid_serves(const struct far_sid *sid, const struct remote_path *path);
/* Frees the SIDs that the last sweep did not meet, and PEs that have long had none. */
void far_ends_prune(struct verifier *verifier, nanos now);
/* Frees every SID and question. The PEs stay, so that it is still known which have answered. */
void far_ends_reset(struct verifier *verifier);
void far_ends_free(struct verifier *verifier);

/* A check holds a reference to its SID from the first of these until the last. */
void check_enqueue(struct verifier *verifier, enum queue which, struct check check);
bool check_dequeue(struct verifier *verifier, struct far_pe *pe, struct check *check);
void check_release(const struct check *check);

/* sweep.c. Each gives the time at which it has more to do. */
void sweep_take_arrivals(struct verifier *verifier, nanos now);
nanos sweep_advance(struct verifier *verifier, nanos now);

/* asking.c. `budget` is the number of probes that the turn may still send. */
nanos asking_advance(struct verifier *verifier, struct far_pe *pe, struct turn *turn, unsigned *budget);
bool asking_take(struct verifier *verifier, const struct reply *reply, nanos time);

/* sid_state.c: what answers and silence mean, and the events that say so. */
void set_sid_state(struct verifier *verifier, struct turn *turn, struct far_sid *sid,
                   enum far_sid_state state);
/* False if that takes a second mismatch, and no verdict was given. */
bool apply_answer(struct verifier *verifier, struct turn *turn, const struct open_check *open);
