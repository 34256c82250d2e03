/* LACP as a feature of a node: its links over a reload, and the frames that come for them. */
#include "srv6d/proto/lacp/feature.h"

#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/proto/isis/feature.h"
#include "state.h"

static void *open_feature(struct node *node)
{
    struct lacp *lacp = NEW(struct lacp);
    lacp->node = node;
    return lacp;
}

static void free_links(struct lacp *lacp)
{
    VECTOR_EACH(link, &lacp->links)
        free(link->name);
    VECTOR_FREE(&lacp->links);
}

/* Takes the device's link out of the old ones, or makes one. A reload mostly keeps their order. */
static struct lacp_link take_link(struct lacp *old, const char *name, size_t hint)
{
    for (size_t i = 0; i < old->links.count; i++) {
        struct lacp_link *link = &old->links.items[(hint + i) % old->links.count];
        if (link->name && !strcmp(link->name, name)) {
            struct lacp_link taken = *link;
            link->name = NULL;
            return taken;
        }
    }
    return (struct lacp_link){.name = memory_copy_text(name), .core_since = NEVER, .leaving_since = NEVER};
}

static void adopt(void *context)
{
    struct lacp *lacp = context, old = *lacp;
    const struct router *router = lacp->node->router;
    *lacp = (struct lacp){.node = old.node};
    VECTOR_EACH(device, &router->config->devices) {
        if (!(*device)->has_lacp)
            continue;
        struct lacp_link link = take_link(&old, (*device)->name, lacp->links.count);
        lacp_link_configure(lacp, &link, *device);
        VECTOR_PUSH(&lacp->links, link);
    }
    free_links(&old);
}

/* A BGP session outlives the core by its hold time, so the core's own links are looked at. */
static bool has_core(const struct node *node)
{
    const struct isis *isis = node_instance(node, &isis_feature);
    VECTOR_EACH(config, &node->router->config->vrfs.items[0]->ports) {
        const struct port *port = &node->router->ports[(*config)->index];
        if (!port->core || !port_is_up(port) || (*config)->isis.mode == ISIS_PASSIVE)
            continue;
        const struct isis_circuit *circuit = isis && (*config)->isis.mode == ISIS_ACTIVE
                                                 ? isis_best_circuit(isis, (*config)->isis.circuit_id)
                                                 : NULL;
        if (!circuit || circuit->adjacency.state == ISIS_UP)
            return true;
    }
    return false;
}

static nanos run(void *context)
{
    struct lacp *lacp = context;
    bool reaches_core = lacp->links.count && has_core(lacp->node);
    nanos next = NEVER;
    VECTOR_EACH(link, &lacp->links)
        next = time_earlier(next, lacp_link_run(lacp, link, reaches_core));
    return next;
}

static struct lacp_link *link_of(const struct lacp *lacp, const struct port *port)
{
    VECTOR_EACH(link, &lacp->links)
        if (port && link->device == port->config->device)
            return link;
    return NULL;
}

static void take_report(void *context, const struct report *report, struct bytes frame)
{
    struct lacp *lacp = context;
    if (report->kind != REPORT_PUNT || report->punt.kind != PUNT_LACP)
        return;
    struct lacp_link *link = link_of(lacp, router_port_by_id(lacp->node->router, report->port_id));
    struct bytes payload = bytes_from(frame, sizeof(struct ethernet));
    struct lacp_pdu pdu;
    uint8_t answer[LACP_PDU_LENGTH];
    enum lacp_frame_kind kind = lacp_frame_read(payload, &pdu);
    if (link && kind == LACP_FRAME_PDU) {
        link->received++;
        lacp_machine_receive(&link->machine, &pdu, node_now(lacp->node));
    } else if (link && kind == LACP_FRAME_MARKER) {
        lacp_marker_answer(answer, payload);
        lacp_link_send(lacp, link, answer);
    } else {
        punt_drop(node_begin_sending(lacp->node), report, frame,
                  kind == LACP_FRAME_MALFORMED ? DROP_LACP_MALFORMED : IGNORED_NOT_FOR_US);
        node_finish_sending(lacp->node);
    }
}

/* The device may keep its carrier, and the customer would send into it until its timeout. */
static void stop(void *context)
{
    struct lacp *lacp = context;
    VECTOR_EACH(link, &lacp->links)
        lacp_link_stop(lacp, link);
}

static void close_feature(void *context)
{
    free_links(context);
    free(context);
}

static nanos longest_wait(void *context)
{
    nanos longest = 0;
    VECTOR_EACH(link, &((struct lacp *)context)->links)
        longest =
            link->hold == HOLD_STARTING || longest == END_OF_RIB_WAIT ? END_OF_RIB_WAIT : 2 * LACP_TIMEOUT;
    return longest;
}

static void *instance(void *context)
{
    return ((struct lacp *)context)->links.count ? context : NULL;
}

const char *lacp_device_still_leaving(const struct node *node)
{
    const struct lacp *lacp = node_instance(node, &lacp_feature);
    for (size_t i = 0; lacp && i < lacp->links.count; i++)
        if (lacp_link_is_leaving(&lacp->links.items[i]))
            return lacp->links.items[i].name;
    return NULL;
}

const struct feature lacp_feature = {
    .open = open_feature,
    .adopt = adopt,
    .run = run,
    .longest_wait = longest_wait,
    .stop = stop,
    .close = close_feature,
    .report = take_report,
    .instance = instance,
    .commands = (const struct feature_command[]){{COMMAND_SHOW_LACP, serve_lacp}, {0}},
    .alarms = lacp_raise_alarms,
    .print_metrics = metrics_print_lacp,
};
