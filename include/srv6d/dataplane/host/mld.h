/* MLD on routed ports. A switch that snoops it passes neighbor solicitations only to those who report. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* Schedules unsolicited reports of the port's groups, which mld_run_timers() sends. */
void mld_announce(struct forwarder *forwarder, const struct port *port);
void mld_receive_query(struct forwarder *forwarder, const struct packet *packet,
                       const struct ip_summary *summary);
/* Sends the reports that are due. Returns the next deadline. */
nanos mld_run_timers(struct forwarder *forwarder, struct port *port);
