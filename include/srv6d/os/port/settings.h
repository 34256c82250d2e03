/* What the ports of one device ask of it, in a copy that outlives their config. */
#pragma once

#include "srv6d/config/model.h"

enum {
    DEVICE_MTU_DEFAULT = 1500
};

struct host_route {
    struct ip_prefix prefix;
    struct ip_addr gateway; /* FAMILY_NONE on a tun device */
};

struct device_settings {
    enum port_type type;
    char *name;
    char *port_name;              /* of the first port, for messages */
    char *netns, *local, *remote; /* or NULL */
    struct memif_config memif;    /* with the socket that it is to use */
    enum port_io io;
    bool offload;
    unsigned mtu; /* for a device that we make */
    prefix_list host_addresses;
    VECTOR(struct host_route) host_routes;
};

struct device_settings *device_settings_new(const struct device_config *config);
void device_settings_free(struct device_settings *settings);
