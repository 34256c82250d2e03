#include "own_link.h"

void isis_link_add_attributes(struct isis_link *link, struct isis_link_room *room, const struct isis *isis,
                              const struct isis_circuit *circuit)
{
    const struct port_te_config *te = &circuit->port.te;
    uint32_t delay = te->delay ? te->delay : circuit->first->measured_delay;
    if (!delay && IS_ZERO(te) && IS_ZERO(&isis->own.algorithms))
        return;
    /* RFC 9350 15.3: a link of last resort is that in every metric. */
    bool is_last_resort = isis->is_drained || isis_circuit_metric(circuit) != circuit->port.metric;
    uint32_t te_metric = te->te_metric ? te->te_metric : circuit->port.metric;
    memcpy(room->srlgs, te->srlgs.values, sizeof(room->srlgs));
    room->attributes = (struct link_attributes){.has_delay = delay,
                                                .has_te_metric = true,
                                                .delay = is_last_resort ? LINK_ATTRIBUTE_MAX : delay,
                                                .te_metric = is_last_resort ? LINK_ATTRIBUTE_MAX : te_metric,
                                                .affinities = te->affinities,
                                                .srlgs = {.items = room->srlgs, .count = te->srlgs.count}};
    link->attributes = &room->attributes;
}

void isis_link_add_sids(struct isis_link *link, struct isis_link_room *room,
                        const struct isis_circuit *circuit, const struct algorithm_set *joined)
{
    link->sids = (isis_sid_list){.items = room->sids};
    if (isis_circuit_has_sid(circuit))
        room->sids[link->sids.count++] = circuit->port.sid;
    for (size_t i = 0; i < ALGORITHMS_MAX && isis_circuit_carries_ip6(circuit); i++)
        if (algorithm_is_in(joined, circuit->port.algorithm_sids[i].algorithm))
            room->sids[link->sids.count++] = circuit->port.algorithm_sids[i];
}
