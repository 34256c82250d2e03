/* Router advertisements as a feature of a node. */
#include "srv6d/proto/ra/feature.h"

#include "srv6d/dataplane/host/advertiser.h"
#include "srv6d/node/node.h"

static void port_changed(void *node, const struct port *port)
{
    if (port->config->access.router_advertisements)
        node_schedule_aging(node);
}

static void stop(void *context)
{
    struct node *node = context;
    struct forwarder *forwarder = node_begin_sending(node);
    for (size_t i = 0; i < node->router->config->ports.count; i++)
        if (node->router->ports[i].neighbors)
            advertiser_stop(forwarder, &node->router->ports[i]);
    node_finish_sending(node);
}

const struct feature access_feature = {.port_changed = port_changed, .stop = stop};
