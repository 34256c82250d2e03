/* The commands that change the router, alone or in a batch. */
#pragma once

#include "handlers.h"
#include "srv6d/rib/change.h"

bool edit_stage(struct change *change, const struct router *router, const struct invocation *invocation,
                struct problem *problem);
/* Commits, tells the node and the monitors, and answers the request. */
void edit_commit(struct client *client, struct change *change, const char *command, size_t count);
