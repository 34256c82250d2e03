/*
 * The part of `why` that needs no help from other routers: pings and traces to each far SID on many flows,
 * echoes to the host, and the first lookup where routers answer it. plan.h says what to send, facts.h keeps
 * what came of it, and analysis.h is a pure function from those facts to a verdict.
 */
#pragma once

#include "plan.h"
#include "srv6d/node/node.h"
#include "srv6d/oam/diagnose/prober.h"
#include "tables.h"

struct core_probes {
    struct node *node;
    const struct why_question *question;
    struct why_facts *facts;
    struct aim aims[WHY_PATHS_MAX]; /* at each SID */
    struct prober prober;
    why_probe_list probes; /* of all rounds; a probe's tag is its place here */
    size_t sent, round_start, round_answers;
    nanos started, deadline, next_send, round_end, round_trip;

    bool is_done;
    struct verdict verdict; /* so far */
    verdict_list findings;  /* each fault in it, with no evidence */
};

/* Reads this node's tables. False if the question makes no sense here. */
bool core_probes_begin(struct core_probes *core, nanos now, struct problem *problem);
/* From now on the host is pinged in the name of the near host. */
void core_probes_use_source(struct core_probes *core, const struct ip_addr *source);
/* Says when to call again. */
nanos core_probes_advance(struct core_probes *core, struct turn *turn);
/* True if it is due now. */
bool core_probes_take(struct core_probes *core, const struct reply *reply, nanos time);
void core_probes_free(struct core_probes *core);
