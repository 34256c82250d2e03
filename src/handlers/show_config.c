/* `show config`: the description, with the written routes from the tables. */
#include "srv6d/config/config.h"
#include "srv6d/handlers/listing.h"

enum {
    PREFIXES_PER_STEP = 128
};

struct walk {
    struct listing *listing;
    FILE *out;
    unsigned visited;
};

static bool print_route(void *context, const struct ip_prefix *prefix, const void *value)
{
    struct walk *walk = context;
    const struct route *route = value;
    for (size_t i = 0; i < route->count; i++)
        if (path_is_written(route->paths[i]))
            config_print_route(walk->out, prefix, &route->paths[i]->target);
    walk->listing->after = *prefix;
    walk->listing->position++;
    return ++walk->visited < PREFIXES_PER_STEP;
}

/* A `source-sid` whose SID was deleted has no effect until that is back, and a file could not have it. */
static void print_vrf(FILE *out, const struct router *router, const struct vrf_desc *vrf)
{
    struct vrf_desc shown = *vrf;
    if (!sid_named_source(router, vrf))
        shown.source_sid = (struct ip6_addr){0};
    config_print_vrf(out, &shown);
}

static bool list_config(struct listing *listing, const struct router *router)
{
    const struct vrf *vrf = &router->vrfs[listing->index];
    struct ip_prefix after = listing->after;
    struct text_lines lines;
    text_lines_open(&lines);
    if (!listing->position && !listing->index)
        config_print_head(lines.out, router->desc);
    if (!listing->position)
        print_vrf(lines.out, router, vrf->desc);
    bool done =
        vrf_walk(vrf, listing->position ? &after : NULL, print_route, &(struct walk){listing, lines.out, 0});
    text_lines_send(&lines, listing->client);
    return done;
}

void serve_config(const struct request *request)
{
    listing_start(request, list_config, 0, request->router->desc->vrfs.count);
}
