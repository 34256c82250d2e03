/* The values that stand for EVPN routes: an EVI's `mac`, `flood` and `alias`, and a VPWS's `sid`. */
#pragma once

#include "srv6d/config/syntax/schema.h"

/* Each works on its section's whole object. */
extern const struct value_type static_macs_value, floods_value, aliases_value, remote_end_value;
/* The `warn` of an [evi]: one warning for each remote SID. */
void evpn_entries_warn(struct reader *reader, struct section *section);

enum {
    VLAN_ID_MAX = 4094
};
