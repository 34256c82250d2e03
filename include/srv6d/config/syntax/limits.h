/* What a config holds at most, with all that it includes. The manual states each of these. */
#pragma once

enum {
    CONFIG_MEBIBYTES_MAX = 512,
    CONFIG_LINE_OCTETS_MAX = 1 << 20,
    CONFIG_INCLUDE_DEPTH_MAX = 16,
    CONFIG_FILES_MAX = 65536,
    CONFIG_SECTIONS_MAX = 100000,
    /* List items and other values, routes aside. */
    CONFIG_VALUES_MAX = 1000000,
    /* What must be held until every section is known: values, and each different ending of a route line. */
    CONFIG_HELD_MEBIBYTES_MAX = 256,
    CONFIG_PATH_OCTETS_MAX = 4095,
    CONFIG_ERRORS_MAX = 1000,
    CONFIG_LIKE_WARNINGS_MAX = 10,
};
