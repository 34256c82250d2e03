/*
 * `ping`, `traceroute` and `validate`, and the parts that `audit`, `why` and `verify` share with them:
 * numbering probes, pacing questions to routers that limit their rate, tracing flows and proving loops.
 * Silence alone proves little, so a loss is blamed on a path only after retries and control probes.
 *
 * A diagnosis is a state machine: probes out, findings back. Whoever runs it hands it the time, a way to send
 * and the replies, so a node, srv6ctl on a plain host and a test can all do so.
 */
#pragma once

#include "srv6d/command/field.h"
#include "srv6d/command/parse.h"
#include "srv6d/oam/probe/probe.h"

/* A VRF goes by name, since a reload replaces it. NULL is the default one. */
struct probe_outlet {
    void *context;
    /* A reply may be handed in before this returns. */
    bool (*send)(void *context, const char *vrf, const struct probe *probe, struct problem *problem);
    /* May be NULL. */
    struct probe_shifts (*guess_shifts)(void *context, const char *vrf, const struct probe *probe);
    uint16_t *next_identifier; /* shared by all who hear the same replies */
};

/* One slice of the work. Nothing in it outlasts the slice. */
struct turn {
    nanos now;
    const struct router *router; /* NULL on a plain host, where only traceroute runs */
    struct probe_outlet outlet;

    /* What comes back; the caller takes it over. A result or a problem ends the diagnosis. */
    VECTOR(json_t *) findings;
    json_t *progress, *result;
    bool good;
    struct problem problem;
};

/* The first member of each kind's own state, which is from malloc. */
struct diagnosis {
    /* Returns when to call again at the latest; 0 is at once. */
    nanos (*advance)(struct diagnosis *diagnosis, struct turn *turn);
    /* Only takes note. True if the reply was for it, and `advance` is then due. */
    bool (*take)(struct diagnosis *diagnosis, const struct reply *reply, nanos time);
    /* Frees what it owns, but not itself. */
    void (*release)(struct diagnosis *diagnosis);
    /* For a REPLY_QUERY, in place of `take`. May be NULL. */
    void (*take_text)(struct diagnosis *diagnosis, const struct reply *reply, struct bytes text, nanos time);
};

#define DIAGNOSIS_STATE(type, pointer) caa_container_of(pointer, type, diagnosis)

struct diagnosis *ping_new(const struct arguments *arguments);
struct diagnosis *traceroute_new(const struct arguments *arguments);
struct diagnosis *paths_new(const struct arguments *arguments);
struct diagnosis *validation_new(const struct invocation *invocation);
/* NULL if the arguments name a service that is not there. */
struct diagnosis *audit_new(const struct router *router, const struct arguments *arguments, nanos now,
                            struct problem *problem);

static inline bool turn_has_failed(const struct turn *turn)
{
    return turn->problem.text[0];
}

static inline nanos turn_finish(struct turn *turn, bool good, json_t *result)
{
    turn->good = good;
    turn->result = result;
    return NEVER;
}

static inline void turn_show_progress(struct turn *turn, uint64_t done, uint64_t total)
{
    json_decref(turn->progress);
    turn->progress = json_object();
    field_number(turn->progress, "done", done);
    field_number(turn->progress, "total", total);
}
