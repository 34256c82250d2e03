/*
 * The reachability matrix. Every two sites are tried, whatever their configs say, since that is how a leak is
 * found. A pair is kept if anything passes between its sites, or is meant to.
 */
#pragma once

#include <jansson.h>

#include "walk.h"

enum {
    MATRIX_SITES_MAX = 2000
};

struct pair {
    const struct profile *from, *to;
    VECTOR(struct flow) flows; /* of both directions */
};

/* Of a port that is no site's, as in a profile. */
struct port_limits {
    char *name;
    uint64_t acls, rates;
};

struct matrix {
    struct sim *sim;
    profile_list profiles;
    VECTOR(struct port_limits) other_ports;
    struct walker *walker;
    VECTOR(struct pair) pairs; /* by `from`, and then by `to` */
};

/*
 * Lets the hosts talk for some seconds, and then tries all pairs. The flows that are in use are marked as
 * wanted. `earlier` may be NULL; its pairs are kept here too, as far as their sites are left.
 */
struct matrix *matrix_new(struct sim *sim, const struct matrix *earlier, const touched_list *touched);
void matrix_free(struct matrix *matrix);
/* The pair whose sites have the same names, or NULL. */
struct pair *matrix_find(const struct matrix *matrix, const struct pair *like);

bool pair_has_main_flow(const struct pair *pair);
bool pair_is_reachable(const struct pair *pair);
/* Does it have a wanted flow that does not work? */
bool pair_is_broken(const struct pair *pair);
/* Does any packet of that site get to the other? */
bool pair_passes_from(const struct pair *pair, const struct profile *sender);
/* There and back, on the longest paths. */
nanos pair_delay(const struct pair *pair);
uint64_t pair_paths(const struct pair *pair);
/* With `from`, `to` and `service`. */
json_t *pair_json(const struct pair *pair);
