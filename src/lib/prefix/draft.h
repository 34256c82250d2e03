/* A node of a prefix table while it is edited. */
#pragma once

#include "node.h"
#include "srv6d/lib/vector.h"

/* Where there is a draft, it stands for the node. */
struct branch {
    const struct prefix_node *node;
    struct prefix_draft *draft;
    uint8_t octet;
};

struct draft_member {
    struct prefix_member member;
    const void *value;
};

struct prefix_draft {
    struct prefix_key key;
    uint8_t depth;
    VECTOR(struct draft_member) members;
    VECTOR(struct branch) branches; /* in order */
    const struct prefix_node *replaces;
};

/* Every branch must hold its final node, or NULL. */
const struct prefix_node *prefix_draft_pack(struct prefix_draft *draft, bool has_children);
/* Only the node itself. */
void prefix_node_free(void *node);
