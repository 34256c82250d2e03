/* The config as a source of routes: the router's own, and the route lines. */
#pragma once

#include "state.h"

/* Drafts the difference between what the present router's config asks of a VRF and what it has. The route
 * lines are those of `lines`. */
void configured_apply(struct rib *rib, struct rib_vrf *vrf, const struct vrf_config *lines,
                      struct reload_outcome *outcome);
