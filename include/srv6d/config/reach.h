/* Warnings about where a line sends packets: back to this node, or nowhere. For a `warn` of a section. */
#pragma once

#include "srv6d/config/sections.h"

/* Before the others: each route of the default VRF. */
void reach_add_route(struct reader *reader, const struct ip_prefix *prefix);
/* `port` is the one that leads to the next hop. */
void reach_warn_next_hop(struct reader *reader, line_id line, const struct ip_addr *next_hop,
                         const struct port_config *port);
/*
 * Packets that are encapsulated along the policy and then to the SID. `service` is the config of the
 * VRF, EVI or VPWS that they come from. Each may be NULL.
 */
void reach_warn_sid(struct reader *reader, line_id line, const struct policy_config *policy,
                    const struct ip6_addr *sid, const void *service);
void reach_free(struct reach *reach);
