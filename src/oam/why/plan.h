/* Which probes the facts still call for, and what their answers add. Each round repeats what is still open.
 */
#pragma once

#include "facts.h"
#include "srv6d/dataplane/forward/report.h"

/* The command ends within ten seconds, on a busy machine too. */
#define WHY_DURATION_MAX (8500 * MILLISECOND)

enum why_probe_kind {
    WHY_PE_ECHO, /* to the far PE's address, along the policy */
    WHY_ECHO,    /* to the SID, or to the responder if there is one */
    WHY_UDP,     /* to the SID */
    WHY_HOST,    /* an echo to the target, inside the VPN */
    WHY_LOOKUP,  /* at the responder */
    WHY_CHECK,   /* the standard validation of the route */
};

struct why_probe {
    enum why_probe_kind kind;
    unsigned path;
    enum why_side side;
    unsigned flow;      /* from 1 */
    unsigned hop_limit; /* zero: enough */
    unsigned size;      /* of the customer's packet that it stands for; zero: small */
    struct responder *responder;
    struct probe_result *result;
    struct probe_result *control_of; /* the probe just before it, which is in doubt */
    struct why_flow *traced;
    bool is_first_try;
};

typedef VECTOR(struct why_probe) why_probe_list;

/* Adds a round's probes, and counts them as tried. True if one of them is still worth waiting for by itself.
 */
bool why_plan_round(struct why_facts *facts, why_probe_list *probes);
/* What to ask in a lookup that the plan has called for. */
struct lookup_query why_lookup_query(const struct why_facts *facts, unsigned path,
                                     const struct responder *responder);
/* notes.c. `facts->now` is the time of the reply. */
void why_note_reply(struct why_facts *facts, const struct why_probe *probe, const struct reply *reply,
                    nanos waited);
