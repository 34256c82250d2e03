/* The single failures that a network can have: each link between two nodes, and each simulated node. */
#pragma once

#include "lab.h"
#include "profile.h"

struct failure {
    char *event;           /* as it would be typed */
    struct sim_link *link; /* one of these two is set */
    struct lab_node *node;
};

typedef VECTOR(struct failure) failure_list;

/* The links first, in the network's order. */
failure_list failures_list(const struct network *network, bool with_nodes);
void failures_free(failure_list *failures);
void failure_apply(struct network *network, const struct failure *failure);
/* Is it the site's own router, link, LAN or customer's router, which nothing could stand in for? */
bool failure_is_of_site(const struct failure *failure, const struct profile *site);
