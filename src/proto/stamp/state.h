/* All that STAMP keeps for a node. */
#pragma once

#include "link.h"
#include "probe.h"
#include "srv6d/node/listing.h"

struct stamp {
    struct node *node;
    struct reflector reflector;
    /* By port, or NULL if no port has one. A port has a link if it is measured, or if its neighbor may be. */
    struct stamp_link **links;
    size_t port_count;
    VECTOR(struct stamp_probe *) probes; /* as in the config */
    uint64_t adjacency_changes;          /* of IS-IS, when the links last looked */
};

#define STAMP_EACH_LINK(link, stamp)                                        \
    for (struct stamp_link **place_ = (stamp)->links, *(link);              \
         place_ && place_ < (stamp)->links + (stamp)->port_count; place_++) \
        if (((link) = *place_))

/* show.c */
void serve_links(const struct request *request);
void serve_probes(const struct request *request);
/* metrics.c */
void metrics_print_stamp(FILE *out, const void *instance, const struct router *router);
