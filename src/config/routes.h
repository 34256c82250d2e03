/* The route grammar, and the route lines of a file. */
#pragma once

#include "srv6d/config/sections.h"

/* `default` gives a prefix of no family, which route_check_prefix() settles. */
bool route_read_prefix(struct word_cursor *cursor, struct ip_prefix *prefix);
bool route_read_target(struct word_cursor *cursor, struct route_target *target);
bool route_check_prefix(struct ip_prefix *prefix, const struct route_target *target, struct problem *problem);
/* What depends on the route's VRF. With `ports_known` false, a next hop that no port reaches passes. */
bool route_check_target(const struct config *config, const struct vrf_config *vrf,
                        const struct route_target *target, bool ports_known, struct problem *problem);

/* A next hop of a route or a SID. `named` is its `port`, and `found` the port that would be used. */
bool next_hop_check(const struct config *config, const struct ip_addr *next_hop,
                    const struct port_config *named, const struct port_config *found,
                    struct problem *problem);

/* In the first pass: reads the prefix and holds the rest, once for all the lines that end alike. */
extern const struct value_type route_lines_value;
struct route_lines *route_lines_new(void);
void route_lines_free(struct route_lines *lines);
/* Reads and checks the rest of a VRF's lines. */
void route_lines_check(struct reader *reader, struct section *section);

void route_lines_warn(struct reader *reader, struct section *section);
/* Gives each VRF its routes, once nothing more needs their line numbers. */
void route_lines_hand_over(struct reader *reader);
