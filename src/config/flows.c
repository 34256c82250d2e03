/* [flows] */
#include "srv6d/config/sections.h"

static const struct key flows_keys[] = {
    DESCRIPTION_KEY(struct flows_config),
    {"sample", &number_value, MEMBER(struct flows_config, sample), "1000", .min = 1,
     .max = CONFIG_SAMPLE_MAX},
    {"collector", &udp_endpoint_value, MEMBER(struct flows_config, collector),
     .max = CONFIG_HOST_NAME_OCTETS_MAX},
};

static const struct foreign_word foreign_keys[] = {
    {"rate|sampling|sampling-rate|interval", "'sample = N', for one packet in N"},
    {"destination|exporter|flow-server|server|host", "'collector = HOST:PORT'"},
    {0},
};

const struct section_kind flows_kind = {
    "flows",
    KEYS(flows_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, flows),
    .object_size = sizeof(struct flows_config),
    .optional = true,
};
