/* A config is taken up in two steps. The first opens what is new beside what runs. The second cannot fail. */
#pragma once

#include "srv6d/node/node.h"

/* The features' share of the first step. The host does its own before a start, and is asked to in a reload.
 */
bool node_prepare(struct node *node, const struct config *config, struct problem *problem);
void node_abort(struct node *node);
/* Takes the config over. */
void node_commit(struct node *node, struct config *config);

/* Both steps, with what the host reads. False after logging why, and writing it to `errors` unless that is
 * NULL. */
bool node_reload(struct node *node, FILE *errors);
/* The same with a config, which it takes over. */
bool node_restore(struct node *node, struct config *config);

/* For a host that is asked to reload: the node does so in its next turn. */
static inline void node_reload_soon(struct node *node)
{
    timer_soon(&node->reload_timer);
}
