/* A LAN: a learning bridge, as Linux's is without VLAN filtering or spanning tree. */
#pragma once

#include "link.h"

struct sim_bridge {
    char *name;
    VECTOR(struct sim_end *) ends;
    struct hash_table stations;
    struct sim_end *hosts; /* see sim_bridge_end_for_hosts() */
};

/* It is plugged into every end that has its name, so the links come first. The sim owns it. */
struct sim_bridge *sim_bridge_new(struct sim *sim, const char *name);
void sim_bridge_free(struct sim_bridge *bridge);
void sim_bridge_set_power(struct sim_bridge *bridge, bool on);
/* Where the stand-in hosts of its sites plug in: the far end of one more link, which has no names. */
struct sim_end *sim_bridge_end_for_hosts(struct sim_bridge *bridge);
