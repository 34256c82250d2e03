/* Watches the paths of policies that have `liveness`, each with a session of seamless BFD. */
#pragma once

#include "srv6d/proto/bfd/seamless.h"
#include "srv6d/rib/policy.h"

/* Starts and ends sessions, and gives each path the state of its own. */
void liveness_follow(struct rib *rib, struct sbfd *sbfd);
/* Why a path that has no other obstacle is not alive, or not known to be. */
void liveness_explain(const struct rib *rib, const struct policy *policy, const struct policy_path *path,
                      struct problem *reason);
