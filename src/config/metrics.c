/* [metrics] */
#include "srv6d/config/sections.h"

static const struct key metrics_keys[] = {
    DESCRIPTION_KEY(struct metrics_config),
    {"listen", &tcp_endpoint_value, MEMBER(struct metrics_config, listen), .flags = KEY_REQUIRED,
     .max = CONFIG_HOST_NAME_OCTETS_MAX},
};

static const struct foreign_word foreign_keys[] = {
    {"address|bind|port|listen-address", "'listen = HOST:PORT'"},
    {0},
};

const struct section_kind metrics_kind = {
    "metrics",
    KEYS(metrics_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, metrics),
    .object_size = sizeof(struct metrics_config),
    .optional = true,
};
