/* [policy NAME]: an SR policy (RFC 9256) as it is written. config/model.h includes this. */
#pragma once

#include "srv6d/config/syntax/addresses.h"

#include "srv6d/lib/limits.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/csid.h"
#include "srv6d/proto/bgp/config/bgp.h"

enum {
    POLICY_PATHS_MAX = 16,
    POLICY_CONSTRAINTS_MAX = 32, /* of one dynamic path */
    POLICY_AFFINITY_MAX = 255,
    POLICY_PREFERENCE_DEFAULT = 100
};

typedef VECTOR(struct ip6_addr) segment_vector;

enum policy_metric {
    POLICY_METRIC_IGP,
    POLICY_METRIC_DELAY,
    POLICY_METRIC_TE,
    POLICY_METRIC_COUNT
};

extern const char *const policy_metric_names[POLICY_METRIC_COUNT];

/* `avoid NODE`, or else `exclude AFFINITY`. */
struct policy_constraint {
    char *node;
    struct ip_addr address; /* where `node` is one */
    uint32_t affinity;
};

/* A `path` line: one segment list of a candidate path, or what to compute one from. */
struct policy_path_config {
    uint32_t preference, weight;
    segment_vector segments; /* empty for a dynamic path */
    enum policy_metric metric;
    VECTOR(struct policy_constraint) constraints;
};

enum policy_fallback {
    FALLBACK_DEFAULT, /* shortest for steering by color, and drop for what names the policy */
    FALLBACK_SHORTEST,
    FALLBACK_DROP
};

/* A list as packets get it. All zero is an empty one. */
struct segment_list {
    const char *policy;              /* its name */
    const struct ip6_addr *segments; /* first hop first */
    size_t count;
    bool reduced;
    enum compression compression;
    struct csid_format format;
    uint32_t plain; /* a bit for each segment that has no NEXT-CSID flavor, though others of the list do */
};

struct policy_config {
    char *name;
    size_t index;
    segment_vector segments;                 /* the short way to write one path */
    VECTOR(struct policy_path_config) paths; /* by falling preference, that one too */
    bool reduced;
    enum compression compression; /* of the written paths */
    struct csid_format format;
    char *description;
    struct optional_number color; /* it steers BGP routes: toward `endpoint`, or else any next hop */
    struct ip_addr endpoint;
    enum policy_fallback fallback;
    bool liveness;
    unsigned liveness_interval; /* milliseconds */
};

static inline bool policy_path_is_dynamic(const struct policy_path_config *path)
{
    return !path->segments.count;
}

/* Is a policy made from it for each next hop that has routes of its color? */
static inline bool policy_is_template(const struct policy_config *policy)
{
    return policy->color.given && !policy->endpoint.family;
}

bool policy_has_dynamic_path(const struct policy_config *policy);
/* Do two dynamic paths ask for the same? */
bool policy_paths_share_objective(const struct policy_path_config *a, const struct policy_path_config *b);
/* It points into the config. */
struct segment_list policy_written_list(const struct policy_config *policy, const segment_vector *segments);

/* A list with a service SID after it, compressed. The SID may be NULL. As csid_compress(). */
size_t segment_list_pack(const struct segment_list *list, const struct ip6_addr *sid,
                         struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1]);
