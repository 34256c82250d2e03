/* What a config holds at most of particular things. The manual states each of these. */
#pragma once

#include "srv6d/config/syntax/limits.h"

enum {
    CONFIG_PORTS_MAX = 16384,
    CONFIG_LOCATORS_MAX = 1024,
    CONFIG_ROUTES_MAX = 4000000,
    CONFIG_PEERS_MAX = 1024,
    CONFIG_PREPENDS_MAX = 32,
    CONFIG_RULE_COMMUNITIES_MAX = 64,
    CONFIG_EXPRESSIONS_MAX = 256,  /* different ones in a filter, which may all be run on each new AS path */
    CONFIG_TARGETS_MAX = 256,      /* of one key: so many fit in a message */
    CONFIG_AUTOMATIC_MAX = 0xd000, /* RDs, and SIDs in a plain locator */
    CONFIG_COLLISIONS_MAX = 1000,  /* of automatic values, that are each warned of */
    CONFIG_ACL_RULES_MAX = 16384,
    CONFIG_ACL_ENTRIES_MAX = 500000, /* in all ACLs: rules, and the prefixes of each list that one names */
    CONFIG_BURST_MIN = 1500,
    CONFIG_BURST_MAX = 1000000000,
    CONFIG_SAMPLE_MAX = 1000000,
    /* The names of hosts, users and groups. */
    CONFIG_HOST_NAME_OCTETS_MAX = 255,
    CONFIG_DESCRIPTION_OCTETS_MAX = 1024,
    /* Messages a second. */
    CONFIG_RATE_MAX = 1000000000,
};

#define CONFIG_BIT_RATE_MIN 8000ULL
#define CONFIG_BIT_RATE_MAX 1000000000000ULL
