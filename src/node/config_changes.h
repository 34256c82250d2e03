/* What a reload has changed, for the log. It names sections and keys, and no value, which may be a password.
 */
#pragma once

#include <jansson.h>

#include "srv6d/config/config.h"

/*
 * Fills a list with texts such as "added [port eth2]" and "changed mtu, vlan in [port eth1]". A long one ends
 * in "and 7 more". Routes are left out: the rib counts those.
 */
void config_changes_list(json_t *changes, const struct config *before, const struct config *after);
