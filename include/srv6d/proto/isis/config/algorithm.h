/* The [algorithm N] sections (RFC 9350), and what a port tells them and computed paths about its link. */
#pragma once

#include "srv6d/packet/address.h"
#include "srv6d/packet/link_attributes.h"

enum {
    FLEX_ALGORITHM_MIN = 128,
    ALGORITHMS_MAX = 8, /* that one router takes part in */
    PORT_SRLGS_MAX = 32,
    LINK_ATTRIBUTE_MAX = 0xffffff /* of a delay or a TE metric */
};

struct algorithm_config {
    uint32_t number;
    char *description;
    bool is_defined; /* here, by `metric` */
    uint8_t priority;
    struct link_constraints constraints;
};

struct port_srlgs {
    uint32_t count, values[PORT_SRLGS_MAX];
};

/* A number that is not given is zero. */
struct port_te_config {
    uint32_t te_metric, delay;
    struct affinity_set affinities;
    struct port_srlgs srlgs;
};

struct reader;
struct section;
struct value_type;

/* A struct affinity_set, and a struct port_srlgs. */
extern const struct value_type affinities_value, srlgs_value;

void algorithms_warn_port(struct reader *reader, const struct section *section);
void algorithms_warn_locator(struct reader *reader, const struct section *section);
