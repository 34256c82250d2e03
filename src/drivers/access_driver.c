#include "srv6d/drivers/access_driver.h"

#include "srv6d/access/advertiser.h"
#include "srv6d/daemon/daemon.h"

static void *open_driver(struct daemon *daemon)
{
    return daemon;
}

static void port_changed(void *daemon, const struct port *port)
{
    if (port->desc->access.router_advertisements)
        upkeep_timer_start(daemon);
}

static void stop(void *context)
{
    struct daemon *daemon = context;
    struct forwarder *forwarder = sender_begin(daemon);
    for (size_t i = 0; i < daemon->router->desc->ports.count; i++)
        if (daemon->router->ports[i].neighbors)
            advertiser_stop(forwarder, &daemon->router->ports[i]);
    sender_finish(daemon);
}

static void close_driver(void *daemon __attribute__((unused)))
{
}

const struct routing_protocol access_protocol = {
    .open = open_driver, .port_changed = port_changed, .stop = stop, .close = close_driver};
