/* The answer of `why`. */
#pragma once

#include "srv6d/lib/problem.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/address.h"

enum verdict_kind {
    VERDICT_OK,
    VERDICT_UNKNOWN,
    VERDICT_FAULT
};

enum cause {
    CAUSE_NONE,
    CAUSE_NO_ROUTE,
    CAUSE_PORT_DOWN,
    CAUSE_NO_NEIGHBOR,
    CAUSE_CORE_NO_ROUTE,
    CAUSE_CORE_LOSS,
    CAUSE_CORE_LOOP,
    CAUSE_CORE_MTU,
    CAUSE_NO_SUCH_SID,
    CAUSE_WRONG_BEHAVIOR,
    CAUSE_WRONG_VRF,
    CAUSE_NO_FAR_ROUTE,
    CAUSE_HOST_DOWN,
    CAUSE_NO_RETURN_ROUTE,
    CAUSE_RETURN_LOSS,
    CAUSE_NOT_ANNOUNCED,
    CAUSE_ROUTE_FILTERED,
    CAUSE_WRONG_TARGET,
    CAUSE_ROUTE_CONFLICT,
    CAUSE_DUPLICATE_ID,
    CAUSE_NOT_IN_IGP,
    CAUSE_CORE_PARTITION,
    CAUSE_LOSSY_LINK,
    CAUSE_FLAPPING_LINK,
    CAUSE_FILTERED,
    CAUSE_NEAR_SITE,
    CAUSE_FAR_SITE,
    CAUSE_SERVICE_MISMATCH,
    CAUSE_COUNT
};

#define CAUSE_BIT(cause) (1U << (cause))
/* What probes make of a route that is missing, or leads astray. */
#define EXPLAINS_A_MISSING_ROUTE                                                                    \
    (CAUSE_BIT(CAUSE_NO_ROUTE) | CAUSE_BIT(CAUSE_NO_FAR_ROUTE) | CAUSE_BIT(CAUSE_NO_RETURN_ROUTE) | \
     CAUSE_BIT(CAUSE_WRONG_VRF))

enum evidence_status {
    EVIDENCE_OK,
    EVIDENCE_LOST,
    EVIDENCE_WRONG,
    EVIDENCE_NOTE,
    EVIDENCE_UNCHECKED
};

struct evidence {
    enum evidence_status status;
    char *text;
};

/* All zero is an empty one. */
struct verdict {
    enum verdict_kind kind;
    enum cause cause;
    unsigned explains; /* the causes that are only its symptoms */
    unsigned mtu;
    double share, loss;
    struct ip_addr node;
    struct ip_addr about;     /* what that node has no route to, or the SID if nothing at all comes back */
    char node_name[64];       /* where the address does not tell; else empty */
    bool is_pending;          /* more probes may change it; a fault never is */
    bool is_absent;           /* the far PE has not seen the MAC, which another may have */
    bool sid_ignores_ping;    /* probes to it are lost even where packets are not */
    bool is_specific;         /* it says more than the queries can add */
    bool is_fallback;         /* it counts only where the probes of the core have nothing to say */
    bool is_unseen_by_probes; /* it harms the customer even where they all pass */
    bool is_by_exclusion;     /* it blames a site, since the core has seemed sound */
    bool is_repeated;         /* by another path */
    struct problem summary, advice;
    VECTOR(struct evidence) evidence;
};

typedef VECTOR(struct verdict) verdict_list;

extern const char *const verdict_names[], *const cause_names[CAUSE_COUNT], *const evidence_names[];

#define WORDED(at) __attribute__((format(printf, at, (at) + 1)))

/*
 * These set the summary. They and the advice are always true, so that a step of the analysis can end with
 * them.
 */
WORDED(2) bool verdict_ok(struct verdict *verdict, const char *format, ...);
WORDED(2) bool verdict_unknown(struct verdict *verdict, const char *format, ...);
WORDED(2) bool verdict_pending(struct verdict *verdict, const char *format, ...);
WORDED(4)
bool verdict_fault(struct verdict *verdict, enum cause cause, const struct ip_addr *node, const char *format,
                   ...);
WORDED(2) bool verdict_advise(struct verdict *verdict, const char *format, ...);

/* A text that is there already is not added again. */
WORDED(3) void verdict_add(struct verdict *verdict, enum evidence_status status, const char *format, ...);
void verdict_free(struct verdict *verdict);

/* "All flows", "Half of the flows" and so on. */
const char *share_in_words(double share);
