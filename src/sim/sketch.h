/* What a picture shows: the network's nodes and links, and the marks that an answer puts on them. */
#pragma once

#include "lab.h"
#include "wording.h"

enum shape {
    SHAPE_ROUTER,
    SHAPE_PE, /* a router with a site */
    SHAPE_BRIDGE,
    SHAPE_SITE, /* only in a small network; elsewhere its PE stands for it */
};

/* Of two, the later is shown. */
enum mark {
    MARK_NONE,
    MARK_CHANGED, /* by an event */
    MARK_GAINED,
    MARK_CUT, /* it has a site that is cut off, or a finding names it */
    MARK_FAILED,
};

struct sketch_node {
    char *name, *label;
    enum shape shape;
    enum mark mark;
    size_t number; /* its failure's place in the caption, from 1; or zero */
    size_t pairs;  /* the most that one failure or answer cuts or gains at its sites */
};

/* A link, or a pair that is lost or gained. */
struct sketch_line {
    size_t ends[2];
    const struct sim_link *link; /* NULL for a pair */
    enum mark mark;
    size_t number;
};

struct sketch {
    VECTOR(struct sketch_node) nodes;
    VECTOR(struct sketch_line) links;
    VECTOR(struct sketch_line) pairs; /* none where so many would hide the network */
};

/* Of the network as the question has left it. `numbered` is how many failures the caption lists. */
struct sketch sketch_of(const struct network *network, const json_t *answer, size_t numbered);
void sketch_free(struct sketch *sketch);
