/* What our LSPs say of a circuit beside its neighbor and metric: its attributes, and its End.X SIDs. */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* For a link's `attributes` and `sids` to point into. */
struct isis_link_room {
    struct link_attributes attributes;
    uint32_t srlgs[PORT_SRLGS_MAX];
    struct isis_sid sids[1 + ALGORITHMS_MAX];
};

/* Gives the link its attributes, unless neither it nor any algorithm has a use for them. */
void isis_link_add_attributes(struct isis_link *link, struct isis_link_room *room, const struct isis *isis,
                              const struct isis_circuit *circuit);
/* Gives it the circuit's End.X, and one for each of these algorithms that has a locator. */
void isis_link_add_sids(struct isis_link *link, struct isis_link_room *room,
                        const struct isis_circuit *circuit, const struct algorithm_set *joined);
