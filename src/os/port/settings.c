/* Copies a device's settings out of the config. */
#include "srv6d/os/port/settings.h"

#include <stdio.h>

/* RFC 7600: the source of errors from core nodes that have no IPv4 address. */
static const struct ip_prefix dummy_source = {{.v4 = {{192, 0, 0, 8}}, .family = FAMILY_IP4}, 32};

static char *copy_optional(const char *text)
{
    return text ? memory_copy_text(text) : NULL;
}

/* The default has a folder to itself, so that two containers can share it. */
static char *memif_socket(const struct device_config *config)
{
    const char *given = config->ports.items[0]->memif.socket;
    char usual[128];
    snprintf(usual, sizeof(usual), "/run/srv6d/memif-%s/socket", config->name);
    return memory_copy_text(given ? given : usual);
}

static struct host_route route_by(const struct port_config *port, const struct ip_prefix *prefix)
{
    struct host_route route = {.prefix = *prefix};
    VECTOR_EACH(address, &port->addresses)
        if (port->type == PORT_TAP && !route.gateway.family && address->addr.family == prefix->addr.family)
            route.gateway = address->addr;
    return route;
}

static void add_host_side(struct device_settings *settings, const struct port_config *port)
{
    bool routes_ip4 = false;
    VECTOR_EACH(address, &port->host_addresses)
        VECTOR_PUSH(&settings->host_addresses, *address);
    VECTOR_EACH(prefix, &port->host_routes) {
        VECTOR_PUSH(&settings->host_routes, route_by(port, prefix));
        routes_ip4 |= prefix->addr.family == FAMILY_IP4;
    }
    /* Without a route back to that source, rp_filter would hide the core's hops. */
    if (routes_ip4)
        VECTOR_PUSH(&settings->host_routes, route_by(port, &dummy_source));
}

struct device_settings *device_settings_new(const struct device_config *config)
{
    const struct port_config *first = config->ports.items[0];
    struct device_settings *settings = NEW(struct device_settings);
    settings->type = first->type;
    settings->name = memory_copy_text(config->name);
    settings->port_name = memory_copy_text(first->name);
    settings->netns = copy_optional(first->netns);
    settings->local = copy_optional(first->local);
    settings->remote = copy_optional(first->remote);
    settings->memif = first->memif;
    settings->memif.socket = first->type == PORT_MEMIF ? memif_socket(config) : NULL;
    settings->io = first->io;
    settings->offload = first->offload;
    VECTOR_EACH(port, &config->ports) {
        unsigned mtu = (*port)->mtu ? (*port)->mtu : DEVICE_MTU_DEFAULT;
        settings->mtu = mtu > settings->mtu ? mtu : settings->mtu;
        add_host_side(settings, *port);
    }
    return settings;
}

void device_settings_free(struct device_settings *settings)
{
    if (!settings)
        return;
    free(settings->name);
    free(settings->port_name);
    free(settings->netns);
    free(settings->local);
    free(settings->remote);
    free(settings->memif.socket);
    VECTOR_FREE(&settings->host_addresses);
    VECTOR_FREE(&settings->host_routes);
    free(settings);
}
