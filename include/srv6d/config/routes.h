/* The route grammar, and the route lines of a file. */
#pragma once

#include "srv6d/config/reader.h"

/* `default` gives a prefix of no family, which route_check_prefix() settles. */
bool route_read_prefix(struct phrase *phrase, struct ip_prefix *prefix);
bool route_read_target(struct phrase *phrase, struct route_target *target);
bool route_check_prefix(struct ip_prefix *prefix, const struct route_target *target, struct problem *problem);
/* What depends on the route's VRF. With `ports_known` false, a next hop that no port reaches passes. */
bool route_check_target(const struct description *description, const struct vrf_desc *vrf,
                        const struct route_target *target, bool ports_known, struct problem *problem);

/* In the first pass: reads the prefix and holds the rest, once for all the lines that end alike. */
void route_lines_add(struct reader *reader, struct section *section, char *value);
void route_lines_check(struct reader *reader, struct section *section);
