/* BGP's metrics. */
#include <inttypes.h>

#include "srv6d/node/metric_text.h"
#include "srv6d/proto/bgp/show.h"

enum measure {
    MEASURE_UP,
    MEASURE_ENABLED,
    MEASURE_RECEIVED,
    MEASURE_ACCEPTED,
    MEASURE_SENT,
    MEASURE_SESSIONS,
    MEASURE_UPDATES_IN,
    MEASURE_UPDATES_OUT,
    MEASURE_MALFORMED,
    MEASURE_COUNT
};

static const struct {
    const char *name, *help;
} families[MEASURE_COUNT] = {
    [MEASURE_UP] = {"bgp_up", "Whether the BGP session is established"},
    [MEASURE_ENABLED] = {"bgp_enabled", "Whether the BGP session is meant to be up"},
    [MEASURE_RECEIVED] = {"bgp_routes_received", "Routes that the peer has announced"},
    [MEASURE_ACCEPTED] = {"bgp_routes_accepted", "Those of them that were not refused"},
    [MEASURE_SENT] = {"bgp_routes_sent", "Routes that the peer has from this node"},
    [MEASURE_SESSIONS] = {"bgp_sessions_total", "Times that the session was established"},
    [MEASURE_UPDATES_IN] = {"bgp_in_updates_total", "UPDATE messages received"},
    [MEASURE_UPDATES_OUT] = {"bgp_out_updates_total", "UPDATE messages sent"},
    [MEASURE_MALFORMED] = {"bgp_malformed_updates_total", "UPDATE messages with a malformed attribute"},
};

static uint64_t measure_peer(const struct bgp_peer *peer, enum measure measure)
{
    struct bgp_route_counts routes = bgp_peer_routes(peer);
    const uint64_t values[MEASURE_COUNT] = {
        [MEASURE_UP] = peer->session != NULL,
        [MEASURE_ENABLED] = peer->config->enabled,
        [MEASURE_RECEIVED] = routes.received,
        [MEASURE_ACCEPTED] = routes.accepted,
        [MEASURE_SENT] = routes.sent,
        [MEASURE_SESSIONS] = peer->counters.sessions,
        [MEASURE_UPDATES_IN] = peer->counters.updates_received,
        [MEASURE_UPDATES_OUT] = peer->counters.updates_sent,
        [MEASURE_MALFORMED] = peer->counters.malformed,
    };
    return values[measure];
}

/* Only the callers of an `accept` have sessions. A peer on a `port` has no address that lasts. */
static void print_sample(FILE *out, const struct bgp_peer *peer, enum measure measure)
{
    if (peer->config->accept.addr.family && !peer->parent)
        return;
    fprintf(out, "srv6d_%s", families[measure].name);
    metric_print_label(out, "{peer", peer->config->name, "");
    metric_print_label(out, ",address", peer->config->port ? "" : ip_text(&peer->address).text, "");
    metric_print_label(out, ",vrf", peer->config->vrf->name, "}");
    fprintf(out, " %" PRIu64 "\n", measure_peer(peer, measure));
}

static void print_vrfs(FILE *out, const struct bgp_speaker *speaker, const char *name, const char *help,
                       bool surplus)
{
    metric_print_head(out, name, help);
    VECTOR_EACH(vrf, &speaker->vrfs) {
        if (!(*vrf)->running)
            continue;
        fprintf(out, "srv6d_%s", name);
        metric_print_label(out, "{vrf", (*vrf)->name, "}");
        fprintf(out, " %zu\n", surplus ? (*vrf)->surplus : (*vrf)->routes);
    }
}

void metrics_print_bgp(FILE *out, const void *instance, const struct router *router __attribute__((unused)))
{
    const struct bgp_speaker *speaker = instance;
    for (enum measure measure = 0; measure < MEASURE_COUNT; measure++) {
        metric_print_head(out, families[measure].name, families[measure].help);
        VECTOR_EACH(peer, &speaker->peers)
            print_sample(out, *peer, measure);
    }
    print_vrfs(out, speaker, "bgp_vrf_routes", "Prefixes that the VRF has by BGP, which max-routes limits",
               false);
    print_vrfs(out, speaker, "bgp_vrf_routes_over_limit", "Prefixes that max-routes keeps out of the VRF",
               true);
}
