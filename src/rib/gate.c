/* Gates, by which a source takes all of its candidates out of use at once. */
#include "candidate.h"

struct gate *gate_new(void)
{
    struct gate *gate = NEW(struct gate);
    gate->references = 1;
    CDS_INIT_LIST_HEAD(&gate->dependents);
    return gate;
}

void gate_set(struct rib *rib, struct gate *gate, const char *reason)
{
    if (gate->reason == reason)
        return;
    gate->reason = reason;
    rib->must_resolve = true;
    dependencies_mark(rib, &gate->dependents);
}

void gate_release(struct gate *gate)
{
    if (gate && !--gate->references)
        free(gate);
}
