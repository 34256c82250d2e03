/* What the operator sees of policies. */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/rib/policy.h"

extern const char *const policy_state_names[];

/* Its name, and for one that is made on demand its endpoint too. */
struct problem policy_title(const struct policy *policy);
/* False for a path that is in use. */
bool policy_path_why_unused(const struct rib *rib, const struct policy *policy,
                            const struct policy_path *path, struct problem *reason);

handler serve_policies;
void policy_print_metrics(FILE *out, const void *instance, const struct router *router);
