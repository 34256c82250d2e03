/* The alarms of EVIs, VPWS and Ethernet segments, whether BGP signals them or they are written. */
#pragma once

#include "srv6d/node/alarms.h"
#include "srv6d/proto/evpn/evpn.h"

/* `evpn` is NULL without BGP. */
void evpn_raise_alarms(struct evpn *evpn, const struct router *router, struct alarm_list *list);
