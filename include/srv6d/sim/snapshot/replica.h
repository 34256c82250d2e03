/*
 * A running network, rebuilt from a folder of snapshots. This folder reads the files, finds which ports lead
 * to each other, and writes a config for a stand-in of each IS-IS router and external BGP peer that has no
 * snapshot. The result is a lab, as `srv6lab export` would describe it, and a *likeness* of each router for
 * what a config cannot say. It knows nothing of a running simulation.
 */
#pragma once

#include <jansson.h>

#include "srv6d/node/node.h"

/* Where each router finds its config. */
#define REPLICA_CONFIG_PATH "/snapshot/srv6d.conf"
/* The tun port and device of a stand-in peer, behind which its prefixes lie. */
#define REPLICA_HOSTS_PORT "hosts"

struct likeness;

/* Is it a folder with no lab file? */
bool replica_is_meant(const char *path);
/* NULL after the errors, which go to stderr. */
struct replica *replica_new(const char *folder);
void replica_free(struct replica *replica);
/* Each link may also have a `state`, "down" or "silent", and each of its ends an `mtu`. */
const json_t *replica_lab(const struct replica *replica);
/* The routers are the lab's first nodes, in this order. NULL after the last. */
const struct likeness *replica_router(const struct replica *replica, size_t index);

/* The SIDs and RDs that it had, or NULL for a stand-in. */
const struct ledger *likeness_allocations(const struct likeness *likeness);
bool likeness_is_drained(const struct likeness *likeness);
/* The rest is only for a router that runs with the config that the replica gave it. */

/* Marks the routes that commands had added. */
void likeness_amend_config(const struct likeness *likeness, struct config *config);
/* After IS-IS has followed a start or a port's change: has a stand-in announce what its original did. */
void likeness_follow_isis(const struct likeness *likeness, struct node *node);
/* For each peer of a router, when the last session that was sent its routes came up. */
typedef VECTOR(nanos) session_times;
/* At the end of each turn: has a stand-in peer send its routes on the sessions that have come up. */
void likeness_announce_routes(const struct likeness *likeness, struct node *node, session_times *served);
