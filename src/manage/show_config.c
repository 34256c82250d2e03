/* `show config`: the config, with the static routes from the tables. */
#include "show.h"
#include "srv6d/config/config.h"
#include "srv6d/node/listing.h"
#include "srv6d/rib/snapshot.h"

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
    snapshot_print_route(walk->out, prefix, value);
    walk->listing->after = *prefix;
    walk->listing->position++;
    return ++walk->visited < PREFIXES_PER_STEP;
}

static bool list_config(struct listing *listing, const struct router *router)
{
    const struct vrf *vrf = &router->vrfs[listing->index];
    struct ip_prefix after = listing->after;
    struct text_lines lines;
    text_lines_open(&lines);
    if (!listing->position && !listing->index)
        config_print_head(lines.out, router->config);
    if (!listing->position)
        snapshot_print_vrf(lines.out, router, vrf->config);
    bool done =
        vrf_walk(vrf, listing->position ? &after : NULL, print_route, &(struct walk){listing, lines.out, 0});
    text_lines_send(&lines, listing->client);
    return done;
}

void serve_in_srv6ctl(const struct request *request)
{
    client_refuse(request->client,
                  "srv6ctl does this itself, with its user's rights to the file; ask for 'show config'");
}

void serve_config(const struct request *request)
{
    if (request->arguments->values[ARG_DIFF])
        serve_in_srv6ctl(request);
    else if (request->arguments->values[ARG_WHICH_FILE])
        request->client->node->host.serve_config_file(request);
    else
        listing_start(request, list_config, 0, request->router->config->vrfs.count);
}
