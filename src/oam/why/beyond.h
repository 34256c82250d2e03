/* A router discards before it counts the hop, so it shows in no trace. IS-IS may know who it is. */
#pragma once

#include "facts.h"

struct isis;

/* Sets that path's `beyond`, for its traced flow, and names them. `isis` may be NULL. */
void why_look_beyond(struct why_facts *facts, size_t index, const struct isis *isis);
