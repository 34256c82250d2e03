/*
 * Finds out why pairs are broken, by asking the routers' own `why`. Pairs that have a site in common and
 * whose packets end alike are one group, which is asked about once. To let the far routers answer, validation
 * is switched on everywhere: so this is the last thing to be done with a network.
 */
#pragma once

#include "matrix.h"

struct broken_pair {
    const struct pair *pair;
    json_t *json;  /* gets `cause`, `node_name`, `summary`, `site` and `asked` */
    unsigned size; /* if only packets of this size are lost; else zero */
};

typedef VECTOR(struct broken_pair) broken_list;

/* With `may_ask` false, it tells only where the packets were last seen. */
void causes_find(const struct matrix *matrix, const broken_list *broken, bool may_ask);
/* Gives an object the fields that `why` would. The node may be NULL. */
__attribute__((format(printf, 4, 5))) void cause_set(json_t *object, const char *cause, const char *node,
                                                     const char *format, ...);
