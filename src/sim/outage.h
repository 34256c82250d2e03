/*
 * Watches the wanted flows while the network takes an event, and times each pair's outages. Trying every flow
 * at every change would take too long. So each router's frames are remembered with what it sent for them, and
 * when it changes a route only those are given to it again. A flow that is down is also tried by the clock,
 * as a customer would go on trying: some faults heal only under traffic.
 */
#pragma once

#include "matrix.h"

struct outage_watch *outage_watch_new(struct matrix *matrix);
void outage_watch_free(struct outage_watch *watch);
/*
 * As sim_settle(), and then for as long as a dead neighbor or a stale MAC could still be found out. The watch
 * ends with that, after trying every flow once more.
 */
bool outage_watch_settle(struct outage_watch *watch, struct problem *problem);
/* Gives the matrix's wanted flows their latest outcomes. Until then they keep those from before the watch. */
void outage_watch_update_flows(const struct outage_watch *watch);
/* The longest outage of that pair which has ended. */
nanos outage_longest(const struct outage_watch *watch, const struct pair *pair);
