/* Says why a route is not sent, taken or exported. It decides nothing: each reason retraces a decision. */
#include "srv6d/proto/bgp/obstacle.h"

#include "session.h"
#include "srv6d/dataplane/fib/delivery.h"
#include "srv6d/proto/bgp/wire/as_path.h"

const char *const bgp_obstacle_names[OBSTACLE_COUNT] = {
    [OBSTACLE_SESSION] = "session",   [OBSTACLE_FAMILY] = "family",
    [OBSTACLE_NO_ROUTE] = "no-route", [OBSTACLE_ITS_OWN] = "its-own",
    [OBSTACLE_FILTER] = "filter",     [OBSTACLE_NOT_REFLECTED] = "not-reflected",
    [OBSTACLE_AS_LOOP] = "as-loop",   [OBSTACLE_ROUTER_ID] = "router-id",
    [OBSTACLE_OTHER] = "other",       [OBSTACLE_CLUSTER_ID] = "cluster-id"};

#define BECAUSE(obstacle, ...) (problem_set(words, __VA_ARGS__), (obstacle))

static enum bgp_obstacle by_filter(const struct bgp_peer *peer, bool is_export, enum bgp_family family,
                                   const uint8_t *key, const struct bgp_attributes *attributes,
                                   struct problem *words)
{
    const struct filter_choice *choice = is_export ? &peer->config->export : &peer->config->import;
    const char *way = is_export ? "export" : "import", *name = peer->config->name;
    if (filter_match(choice, family, key, attributes))
        return OBSTACLE_NONE;
    if (choice->mode != FILTER_RULES)
        return BECAUSE(OBSTACLE_FILTER, "[peer %s] has `%s = none`", name, way);
    const struct filter_rule *rule = filter_first_match(choice->filter, family, key, attributes);
    if (!rule)
        return BECAUSE(OBSTACLE_FILTER, "no rule of filter %s, the %s of [peer %s], accepts it",
                       choice->filter->name, way, name);
    return BECAUSE(OBSTACLE_FILTER, "rule %td of filter %s, the %s of [peer %s], rejects it",
                   rule - choice->filter->rules.items + 1, choice->filter->name, way, name);
}

enum bgp_obstacle bgp_export_obstacle(const struct bgp_peer *peer, const struct bgp_table *table,
                                      uint32_t number, struct problem *words)
{
    const struct bgp_peer_config *config = peer->config;
    if (!peer->session)
        return BECAUSE(OBSTACLE_SESSION, "the session with %s is down", config->name);
    if (!(peer->session->families & 1U << table->family))
        return BECAUSE(OBSTACLE_FAMILY, "the session with %s does not carry %s", config->name,
                       bgp_family_names[table->family]);
    struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
    const struct bgp_path *path = entry ? bgp_entry_best(entry) : NULL;
    if (!path || path->key.source->dead)
        return BECAUSE(OBSTACLE_NO_ROUTE, "it has no such route to send");
    if (path->key.source->owner == peer->serial)
        return BECAUSE(OBSTACLE_ITS_OWN, "its best route is from %s itself", config->name);
    bool is_external = bgp_peer_is_external(peer);
    if (!is_external && bgp_source_needs_reflection(path->key.source, table) && !path->key.source->client &&
        !config->reflect)
        return BECAUSE(OBSTACLE_NOT_REFLECTED, "neither [peer %s] nor [peer %s] has `reflect = yes`",
                       path->key.source->name, config->name);
    if (bgp_is_confined(path->key.attributes, is_external))
        return BECAUSE(OBSTACLE_FILTER, "it has the community no-export or no-advertise");
    if (by_filter(peer, true, table->family, entry->key, path->key.attributes, words))
        return OBSTACLE_FILTER;
    if (is_external && !config->as_override &&
        as_path_contains(bgp_attributes_part(path->key.attributes, PART_AS_PATH), peer->as))
        return BECAUSE(OBSTACLE_AS_LOOP,
                       "its AS path has that peer's own AS %u, and [peer %s] has no `as-override`", peer->as,
                       config->name);
    return OBSTACLE_NONE;
}

enum bgp_obstacle bgp_import_obstacle(const struct bgp_speaker *speaker, const struct bgp_path *path,
                                      const uint8_t *key, struct problem *words)
{
    const struct bgp_source *source = path->key.source;
    const char *refusal = bgp_path_refusal(path);
    if (!refusal)
        return OBSTACLE_NONE;
    if (!source->peer)
        return BECAUSE(OBSTACLE_SESSION, "%s", refusal);
    if (by_filter(source->peer, false, path->family, key, path->key.received, words))
        return OBSTACLE_FILTER;
    problem_set(words, "%s", refusal);
    if (refusal == bgp_refusal_own_id)
        return OBSTACLE_ROUTER_ID;
    return bgp_has_cluster(path->key.attributes, bgp_cluster(speaker)) ? OBSTACLE_CLUSTER_ID : OBSTACLE_OTHER;
}

static bool is_exported(const struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                        const struct ip_prefix *prefix)
{
    const struct bgp_table *table = &speaker->vpn[family_index(prefix->addr.family)];
    uint32_t number =
        vrf->exporter ? bgp_table_find(table, bgp_key_make(table->family, prefix, &vrf->rd).bytes) : 0;
    struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
    return entry && bgp_entry_place(entry, vrf->exporter, &vrf->rd) < entry->count;
}

enum bgp_obstacle bgp_vpn_obstacle(const struct bgp_speaker *speaker, const struct vrf *vrf,
                                   const struct ip_prefix *prefix, struct problem *words)
{
    const char *name = vrf->config->name;
    const struct bgp_vrf *ours = speaker ? bgp_vrf_named(speaker, name) : NULL;
    const struct route *route = vrf_exact(vrf, prefix);
    if (!ours)
        return BECAUSE(OBSTACLE_OTHER, "it does not run BGP");
    if (is_exported(speaker, ours, prefix))
        return OBSTACLE_NONE;
    if (!ours->exporter)
        return BECAUSE(OBSTACLE_OTHER, "VRF %s has no route target to export", name);
    if (!ours->services[family_index(prefix->addr.family)].length)
        return BECAUSE(OBSTACLE_OTHER, "VRF %s has no SID for IPv%u", name, prefix->addr.family);
    if (route && route->paths[0]->origin == ORIGIN_BGP && route->paths[0]->target.rd.given)
        return BECAUSE(OBSTACLE_ITS_OWN, "it prefers another PE's route to it");
    if (route && !path_is_exported(vrf, route->paths[0], prefix))
        return BECAUSE(OBSTACLE_OTHER, "`announce` of VRF %s leaves out its %s routes", name,
                       origin_names[route->paths[0]->origin]);
    return BECAUSE(OBSTACLE_OTHER, "VRF %s has no path to it that may be passed on", name);
}
