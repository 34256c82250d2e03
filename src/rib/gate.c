#include "srv6d/rib/candidate.h"

struct gate *gate_new(void)
{
    struct gate *gate = NEW(struct gate);
    gate->references = 1;
    return gate;
}

void gate_set(struct rib *rib, struct gate *gate, const char *reason)
{
    rib->must_resolve |= gate->reason != reason;
    gate->reason = reason;
}

void gate_release(struct gate *gate)
{
    if (gate && !--gate->references)
        free(gate);
}
