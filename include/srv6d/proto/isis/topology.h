/*
 * The domain as the diagnoses and `show topology` see it: one record for each node that the last SPF reached,
 * with all its fragments merged. It is parsed afresh from the LSPs and so is a copy, which stays as it is
 * when the database changes.
 */
#pragma once

#include "srv6d/proto/isis/database.h"

struct isis_node {
    isis_id id; /* may be a pseudonode's */
    bool is_self, overload;
    /* All its fragments together, with only its own locators. Its `addresses` include its own host prefixes.
     */
    struct isis_content content;
};

struct isis_topology {
    VECTOR(struct isis_node) nodes; /* those that the last SPF reached, by id */
};

/* The first node of those, from this id on. The caller frees its content. False if there is none. */
bool isis_node_read(const struct isis_database *database, isis_id first, isis_id self,
                    struct isis_node *node);
struct isis_topology *isis_topology_new(const struct isis_database *database, isis_id self);
void isis_topology_free(struct isis_topology *topology);
/* NULL if the last SPF did not reach it. */
const struct isis_node *isis_topology_node(const struct isis_topology *topology, isis_id id);
