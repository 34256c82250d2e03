/*
 * Dynamic candidate paths (RFC 9256 5.2): the best paths to an endpoint under a metric and constraints, as
 * the fewest segments that keep every packet on them.
 */
#pragma once

#include "srv6d/lib/problem.h"
#include "srv6d/rib/link_state/sr_database.h"

struct dynamic_path {
    struct ip6_addr segments[POLICY_SEGMENTS_MAX];
    struct segment_list list;      /* of those; it has no name, and is reduced as asked */
    struct ip_prefix last_locator; /* where the last segment is the endpoint's End: its locator */
};

/* Shares work among the paths of one database, which must outlast it. */
struct path_computer;

struct path_computer *path_computer_new(const struct sr_database *database);
void path_computer_free(struct path_computer *computer);
/* Grows by about one for each vertex that it has looked at. */
size_t path_computer_work(const struct path_computer *computer);

/* The problem says which constraint leaves no path. */
bool dynamic_path_compute(struct path_computer *computer, const struct policy_path_config *objective,
                          const struct ip_addr *endpoint, bool reduced, struct dynamic_path *path,
                          struct problem *problem);

/*
 * The longest one-way delay along a list and on to `endpoint`, which may be NULL, in microseconds. False if
 * a link on the way announces none, or a segment is not known.
 */
bool segment_list_delay(const struct sr_database *database, const struct segment_list *list,
                        const struct sr_router *endpoint, uint64_t *delay);
