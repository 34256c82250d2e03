/* A LAN: a learning bridge, as Linux's is without VLAN filtering or spanning tree. */
#pragma once

#include "link.h"

struct sim_bridge {
    char *name;
    VECTOR(struct sim_end *) ends;
    struct hash_table stations;
};

/* It is plugged into every end that has its name, so the links come first. The sim owns it. */
struct sim_bridge *sim_bridge_new(struct sim *sim, const char *name);
void sim_bridge_free(struct sim_bridge *bridge);
void sim_bridge_set_power(struct sim_bridge *bridge, bool on);
