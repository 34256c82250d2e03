/* What is measured with STAMP: a port's link, and the [probe NAME] sections. */
#pragma once

#include "srv6d/packet/address.h"

enum {
    /* A link's loss is that of so many probes. */
    STAMP_LINK_WINDOW = 100,
    /* `max_loss` is a number of these parts. */
    STAMP_LOSS_SCALE = 10000,
    STAMP_PROBES_MAX = 1000,
    STAMP_SIZE_MIN = 44,
    STAMP_SIZE_MAX = 9500,
};

struct loss_limit {
    bool given;
    uint16_t parts;
};

struct stamp_port_config {
    bool measure;
    unsigned interval; /* milliseconds */
    struct loss_limit max_loss;
};

struct probe_config {
    char *name;
    struct ip_addr target;
    struct vrf_config *vrf;
    struct policy_config *policy; /* or NULL */
    uint8_t dscp;
    unsigned size;     /* of the UDP payload */
    unsigned interval; /* milliseconds */
    char *description;
};
