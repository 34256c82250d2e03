/* The queue that carries one forwarder's reports to the control loop. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/os/daemon/mailbox.h"

struct reports {
    struct mailbox box, punts, core_punts;
    uint64_t lost;
    bool fresh;       /* for the writer: there is something that the control loop has not been woken for */
    bool has_samples; /* the same for flow samples, which may wait a little */
    nanos woken_at;
};

void reports_init(struct reports *reports);
void reports_free(struct reports *reports);
struct observer reports_observer(struct reports *reports);

/* Hands over a bounded number, so that commands get their turn. True if some are left. */
bool reports_deliver(struct reports *reports, struct observer to);
/* How many have found no room since the last call. */
uint64_t reports_take_lost(struct reports *reports);
