/* What the files of LACP share. */
#pragma once

#include "srv6d/node/client.h"
#include "srv6d/proto/lacp/machine.h"

/* Not every BGP speaker sends End-of-RIB. */
#define END_OF_RIB_WAIT (30 * SECOND)

/* Why this PE says that its link is out of service. */
enum lacp_hold {
    HOLD_NONE,
    HOLD_DISABLED,
    HOLD_NO_CORE,
    HOLD_STARTING,
    HOLD_DRAINED,
    HOLD_STANDBY,
};

/* A device with `lacp`. It outlives a reload. */
struct lacp_link {
    char *name;
    const struct device_config *device;
    const struct ethernet_segment_config *segment; /* or NULL */
    struct lacp_machine machine;
    bool has_carrier, has_started;
    enum lacp_hold hold;
    nanos core_since, leaving_since; /* NEVER while it does not hold */
    const char *state, *reason;      /* literals, as last reported; the second is NULL while it is bundled */
    bool is_faulty;                  /* it is not bundled, and nobody meant that */
    const char *unbundled;           /* as its ports have it */
    nanos changed_at;
    uint64_t received, sent, falls;
};

struct lacp {
    struct node *node;
    VECTOR(struct lacp_link) links; /* in the order of their devices */
};

/* The port that stands for the device, with its MAC, counters and captures. */
static inline struct port *lacp_link_port(const struct lacp *lacp, const struct lacp_link *link)
{
    return lacp->node->router->attachments[link->device->index].first;
}

/* link.c */

/* Takes up its device in a new router. */
void lacp_link_configure(const struct lacp *lacp, struct lacp_link *link, const struct device_config *device);
/* Decides, sends what is due, and sets its ports' state. Says when to run again. */
nanos lacp_link_run(struct lacp *lacp, struct lacp_link *link, bool has_core);
/* Says at once that the link is out of service. */
void lacp_link_stop(struct lacp *lacp, struct lacp_link *link);
bool lacp_link_is_leaving(const struct lacp_link *link);
void lacp_link_send(struct lacp *lacp, const struct lacp_link *link, const uint8_t payload[LACP_PDU_LENGTH]);

/* show.c */
void serve_lacp(const struct request *request);
void lacp_raise_alarms(void *context, struct alarm_list *list);
void metrics_print_lacp(FILE *out, const void *instance, const struct router *router);
