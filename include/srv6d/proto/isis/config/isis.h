/* The [isis] section, and a port's part in IS-IS. */
#pragma once

#include "srv6d/config/syntax/addresses.h"
#include "srv6d/proto/isis/config/algorithm.h"
#include "srv6d/proto/isis/config/key.h"

enum {
    ISIS_AREA_LENGTH_MAX = 13,
    ISIS_CIRCUITS_MAX = 128,
    ISIS_LAN_END_XS = 16, /* so many neighbors on a LAN get an End.X */
    ISIS_PRIORITY_MAX = 127,
    ISIS_LINK_METRIC_MAX = 0xfffffe
};

/* Each is both a level's number and its bit in a set of levels, as in a hello's circuit type. */
enum isis_levels {
    ISIS_LEVEL_1 = 1,
    ISIS_LEVEL_2 = 2,
    ISIS_BOTH_LEVELS = 3
};

enum {
    ISIS_LEVEL_COUNT = 2
};

/* "1", "2" and "1-2". */
extern const char *const isis_level_names[ISIS_BOTH_LEVELS + 1];

struct isis_area {
    uint8_t length;
    uint8_t bytes[ISIS_AREA_LENGTH_MAX];
};

enum isis_announce {
    ISIS_ANNOUNCE_CONNECTED = 1 << 0,
    ISIS_ANNOUNCE_STATIC = 1 << 1,
    ISIS_ANNOUNCE_CONTROL = 1 << 2
};

enum isis_topologies {
    ISIS_SINGLE_TOPOLOGY,
    ISIS_MULTI_TOPOLOGY
};

struct isis_config {
    struct isis_area area;
    enum isis_levels levels;
    enum isis_topologies topology;
    char *password; /* NULL if not given */
    isis_key_list keys;
    prefix_list summaries, leaks;
    bool overload, ti_lfa, announces_unreachable;
    enum protection protection;
    unsigned announce;
};

enum isis_mode {
    ISIS_NOT_GIVEN,
    ISIS_OFF,
    ISIS_ACTIVE,
    ISIS_PASSIVE
};

/* The End.X SIDs of a LAN's further neighbors in one locator. They differ from the port's in 16 bits. */
struct isis_lan_functions {
    uint16_t of[ISIS_LAN_END_XS - 1];
    uint16_t shift;
};

/* The End.X of the neighbor at that place on a port, from zero, where `first` is the port's. Zero for none.
 */
struct ip6_addr isis_end_x_at(const struct ip6_addr *first, const struct isis_lan_functions *functions,
                              unsigned place);

struct isis_port_config {
    enum isis_mode mode;
    enum isis_levels levels; /* zero for the router's */
    bool is_lan;
    unsigned priority;
    unsigned metric;
    unsigned hello_interval; /* seconds */
    uint32_t circuit_id;     /* derived from the name: the same after a reload or restart */
    struct ip6_addr sid;     /* its End.X, or zero where there is no locator for one */
    struct ip6_addr algorithm_sids[ALGORITHMS_MAX];              /* the same, for each [algorithm] in turn */
    struct isis_lan_functions lan_functions[1 + ALGORITHMS_MAX]; /* for `sid`, and then for each of those */
    struct port_te_config te;
};

static inline bool isis_port_takes_part(const struct isis_port_config *port)
{
    return port->mode == ISIS_ACTIVE || port->mode == ISIS_PASSIVE;
}

struct locator_config;

/* Of the automatic End and End.X SIDs in a locator: their flavors, and the bits after it that tell them
 * apart. */
unsigned isis_sid_flavors(const struct locator_config *locator);
unsigned isis_function_length(const struct locator_config *locator);
