/*
 * `drain` and `undrain`. A drain is one flag of the node, which each protocol heeds in its own way: IS-IS
 * gives its highest metrics, BGP marks its routes (RFC 8326), EVPN leaves the segments that another PE
 * serves, and LACP then leaves their bundles. Nothing is withdrawn that has no other way. The command waits
 * until the neighbors have been told and the traffic has stopped falling, and then lists what is left.
 */
#pragma once

#include "srv6d/node/client.h"

extern const struct feature drain_feature;

/* drain_left.c: each sends items of the answer. */

__attribute__((format(printf, 4, 5))) void drain_tell(struct client *client, const char *kind,
                                                      const char *subject, const char *format, ...);
/* The routers and the bridged sites that have no other way. */
void drain_tell_of_routers(struct client *client);
void drain_tell_of_sites(struct client *client);

/* How far the VRFs' prefixes have been looked at. All zero is the start. */
struct drain_survey {
    size_t vrf, family, prefixes, alone;
    uint32_t entry;
    struct ip_prefix example;
};

/* Does a slice. True at the end. */
bool drain_tell_of_prefixes(struct client *client, struct drain_survey *survey);
