/* The findings of `check` that need no packet: what the routers' alarms say, and what only all configs
 * together show. */
#pragma once

#include "lab.h"
#include "matrix.h"

/* Each adds to the list. An alarm that only a node which is left out causes goes to `unmodelled` instead. */
void findings_add_alarms(json_t *findings, struct network *network);
void findings_add_duplicates(json_t *findings, const struct sim *sim);
void findings_add_lone_targets(json_t *findings, const struct sim *sim);
/* True if a route target lets one VPN's packets into another, one way. The finding then has its cause. */
bool findings_tell_if_leak(json_t *finding, const struct pair *pair);
/* True if the pair's sites are of one VPN and have the same subnet. */
bool findings_add_subnet_conflict(json_t *findings, const struct pair *pair);
