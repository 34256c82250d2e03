/*
 * What `[vrf] verify` has found out about each remote path of each prefix. A verdict stays with its SID and
 * RD while the prefix has a path with those. Under `withdraw` the rib ranks a path that fails last.
 */
#pragma once

#include "srv6d/dataplane/fib/router.h"

enum path_verdict {
    PATH_UNCHECKED,
    PATH_PASSED,
    PATH_UNVERIFIABLE, /* it counts as passing */
    PATH_MISMATCH,
    PATH_SILENT,
    PATH_VERDICT_COUNT
};

extern const char *const path_verdict_names[PATH_VERDICT_COUNT];

static inline bool path_verdict_fails(enum path_verdict verdict)
{
    return verdict == PATH_MISMATCH || verdict == PATH_SILENT;
}

struct remote_path {
    const struct route_target *target;
    struct segment_list segments; /* before its SID */
    struct ip_addr next_hop;      /* if a protocol gave one */
    enum path_verdict verdict;
};

/* Gives the path's verdict, new or old. It must not change the rib. */
typedef enum path_verdict path_verifier(void *context, const struct remote_path *path);

/* Shows the verifier each usable remote path of a prefix. True if one is withdrawn afterwards. */
bool rib_review(struct rib *rib, size_t vrf_index, const struct ip_prefix *prefix, path_verifier *verifier,
                void *context);

/* Has any path of the VRF a verdict, be it usable or not? */
bool rib_has_verdicts(const struct rib *rib, size_t vrf_index);

struct verdict_counts {
    size_t paths[PATH_VERDICT_COUNT], withdrawn;
};

/* Of the usable remote paths, by the VRF's index. The caller frees the array. */
struct verdict_counts *rib_count_verdicts(const struct rib *rib);
