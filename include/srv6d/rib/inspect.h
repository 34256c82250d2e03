/* Every path that the rib has for a prefix, those that packets never see among them. */
#pragma once

#include "srv6d/dataplane/fib/route.h"

struct rib_entry {
    const struct path *path;
    const char *peer;        /* or NULL */
    struct ip_addr next_hop; /* as it was learned, where that is not the path's `via` */
    uint32_t metric;
    const char *unusable; /* why the rib keeps it from packets, or NULL */
    const char *verdict;  /* of `verify`, or NULL */
};

typedef VECTOR(struct rib_entry) rib_entry_list;

/* Replaces the list's items, best first. They last until the rib next changes. */
void rib_entries(const struct route_slot *slot, rib_entry_list *entries);

struct rib;

/* Up to `most` of the paths that router_next_path() leaves out, usable or not. */
void rib_visit_lasting_paths(const struct rib *rib, size_t most,
                             void (*visit)(void *context, const struct path *path), void *context);
