/*
 * What a router tells `why` about itself: a service's route to one host, a BGP route's way through it, its
 * IS-IS circuits, and its log. Another router asks by a query (packet/query.h), which has validation's
 * guards. The asking router puts the same questions to itself, so the reasoning treats both ends of a path
 * alike.
 *
 * An answer is about what was asked and nothing else: of the services, only one that the asker has named or
 * shares a route target with. No answer for another router walks a table of routes.
 */
#pragma once

#include "srv6d/node/node.h"

#include <jansson.h>

extern const struct feature query_feature;

/* A new object. `asker` is NULL for this node itself. */
json_t *query_answer(struct node *node, const json_t *question, const struct ip_addr *asker);
