#include "circuit.h"

#include "flooding.h"

void isis_circuit_set_port(struct isis_circuit *circuit, const struct isis_port *port)
{
    circuit->port = *port;
    for (size_t i = 0; circuit->place && i < COUNT_OF(port->lan_functions); i++) {
        struct isis_sid *sid = i ? &circuit->port.algorithm_sids[i - 1] : &circuit->port.sid;
        sid->address = isis_end_x_at(&sid->address, &port->lan_functions[i], circuit->place);
        if (IS_ZERO(&sid->address))
            *sid = (struct isis_sid){0};
    }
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
