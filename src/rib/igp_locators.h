/*
 * The locators that the IGP has had a route to. When it loses one, a default route would take the locator's
 * packets to a router that cannot deliver them, and the paths to its SIDs would seem to work. So the rib
 * holds an unreachable route for the locator, for as long as a default route is all that is left.
 */
#pragma once

#include "state.h"

/* Drafts or takes back those routes, by the default VRF's draft. Before that is published. */
void igp_locators_review(struct rib *rib);
void igp_locators_free(struct rib *rib);
