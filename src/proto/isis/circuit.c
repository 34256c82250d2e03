#include "circuit.h"

#include "flooding.h"

void isis_circuit_set_port(struct isis_circuit *circuit, const struct isis_port *port)
{
    circuit->port = *port;
    if (!circuit->place)
        return;
    memset(circuit->port.algorithm_sids, 0, sizeof(circuit->port.algorithm_sids));
    if (circuit->place < ISIS_LAN_END_XS)
        circuit->port.sid.address = port->lan_sids[circuit->place - 1];
    else
        circuit->port.sid = (struct isis_sid){0};
}

static unsigned free_place(const struct isis_circuit *first)
{
    slot_set taken = 0;
    unsigned place = 0;
    ISIS_EACH_ON_PORT(circuit, first)
        taken |= slot_bit(circuit->place);
    while (taken & slot_bit(place))
        place++;
    return place;
}

struct isis_circuit *isis_circuit_new(struct isis *isis, struct isis_circuit *first)
{
    unsigned slot = 0;
    while (slot < ISIS_CIRCUITS_MAX && isis->circuits[slot])
        slot++;
    if (slot == ISIS_CIRCUITS_MAX)
        return NULL;
    struct isis_circuit *circuit = NEW(struct isis_circuit);
    circuit->slot = slot;
    circuit->first = first ? first : circuit;
    circuit->adjacency.state = ISIS_DOWN;
    if (first) {
        circuit->place = free_place(first);
        isis_circuit_set_port(circuit, &first->port);
        struct isis_circuit *last = first;
        while (last->next)
            last = last->next;
        last->next = circuit;
    }
    if (slot == isis->slot_count)
        isis->slot_count++;
    return isis->circuits[slot] = circuit;
}

void isis_circuit_free(struct isis *isis, struct isis_circuit *circuit)
{
    ISIS_EACH_ON_PORT(before, circuit->first)
        if (before->next == circuit)
            before->next = circuit->next;
    isis->circuits[circuit->slot] = NULL;
    ISIS_EACH_LEVEL(level, isis)
        isis_flooding_stop(level, circuit);
    free(circuit);
}
