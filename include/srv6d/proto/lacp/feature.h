/*
 * LACP toward a customer's bundle. The PEs of an Ethernet segment give the same system and key, and so look
 * like one switch. Each says that its link is in service only while it can carry the site's traffic, and the
 * ports of the device are up only while the customer has the link in its bundle. So EVPN, which follows the
 * ports, never draws traffic that the customer would not take.
 */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature lacp_feature;

/* A device whose link a drain has yet to get out of the customer's bundle, or NULL. */
const char *lacp_device_still_leaving(const struct node *node);
