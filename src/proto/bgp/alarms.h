/* The alarms of BGP: its sessions, next hops that do not resolve, and ids that two routers or VPNs have. */
#pragma once

#include "srv6d/node/alarms.h"
#include "srv6d/proto/bgp/state.h"

void bgp_raise_alarms(struct bgp_speaker *speaker, struct alarm_list *list);
