/* One line of a script: from its words to what it does. */
#pragma once

#include "console.h"
#include "lab.h"

enum event_kind {
    EVENT_LINK_DOWN,
    EVENT_LINK_UP,
    EVENT_LINK_SILENT,
    EVENT_LINK_LOSS,
    EVENT_LINK_MTU,
    EVENT_NODE_DOWN,
    EVENT_NODE_UP,
    EVENT_CONFIG,
    EVENT_CTL,
    EVENT_WAIT,
    EVENT_SETTLE,
    EVENT_HOST,
};

/* It points into the words that it was read from. */
struct sim_event {
    enum event_kind kind;
    struct lab_node *node;
    const char *device, *port, *file;
    uint64_t amount;    /* parts of SIM_LOSS_SCALE, octets or nanoseconds */
    struct words words; /* srv6ctl's arguments, or a host's addresses */
};

/* What events act on. */
struct stage {
    struct network *network;
    struct console console;
    json_t *devices; /* for each node, those that the lab or any config so far gives it */
};

void stage_open(struct stage *stage, struct network *network, bool json, bool has_stdin);
/* False if a stream failed. */
bool stage_close(struct stage *stage);

/* Checks all that can be checked before the network runs. Events are read in the order in which they happen.
 */
enum exit_status sim_event_read(struct stage *stage, struct words words, struct sim_event *event,
                                struct problem *problem);
/* Unless the event is good, there is a problem. */
enum exit_status sim_event_apply(struct stage *stage, const struct sim_event *event, struct problem *problem);
