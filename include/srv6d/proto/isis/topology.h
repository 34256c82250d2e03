/*
 * The domain as the diagnoses and `show topology` see it: one record for each node that the last SPF reached,
 * with all its fragments at both levels merged. It is parsed afresh from the LSPs and so is a copy, which
 * stays as it is when the database changes.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

struct isis_node {
    isis_id id; /* may be a pseudonode's */
    bool is_self, overload;
    enum isis_levels levels; /* at which it is reached */
    /* All its fragments together, with only its own locators. Its `addresses` include its own host prefixes.
     */
    struct isis_content content;
};

struct isis_topology {
    VECTOR(struct isis_node) nodes; /* those that the last SPF reached, by id */
    VECTOR(struct isis_node)
    borders; /* those that pass on locators of routers beyond them, with only those */
};

/* The first node of those, from this id on. The caller frees its content. False if there is none. */
bool isis_node_read(const struct isis *isis, isis_id first, struct isis_node *node);
struct isis_topology *isis_topology_new(const struct isis *isis);
void isis_topology_free(struct isis_topology *topology);
/* NULL if the last SPF did not reach it. */
const struct isis_node *isis_topology_node(const struct isis_topology *topology, isis_id id);
