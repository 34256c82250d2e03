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
    CAUSE_COUNT
};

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
    bool is_pending;       /* more probes may change it; a fault never is */
    bool is_absent;        /* the far PE has not seen the MAC, which another may have */
    bool sid_ignores_ping; /* probes to it are lost even where packets are not */
    enum cause cause;
    struct ip_addr node;
    double share;
    unsigned mtu;
    struct problem summary, advice;
    VECTOR(struct evidence) evidence;
};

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
