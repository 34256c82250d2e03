/* Says why a route is not sent, taken or exported. It decides nothing: each reason retraces a decision. */
#include "srv6d/proto/bgp/obstacle.h"

#include "session.h"
#include "srv6d/dataplane/fib/delivery.h"
#include "srv6d/proto/bgp/offer.h"
#include "srv6d/proto/bgp/wire/as_path.h"

const char *const bgp_obstacle_names[OBSTACLE_COUNT] = {[OBSTACLE_SESSION] = "session",
                                                        [OBSTACLE_LIMIT] = "max-routes",
                                                        [OBSTACLE_FAMILY] = "family",
                                                        [OBSTACLE_NO_ROUTE] = "no-route",
                                                        [OBSTACLE_ITS_OWN] = "its-own",
                                                        [OBSTACLE_FILTER] = "filter",
                                                        [OBSTACLE_NOT_REFLECTED] = "not-reflected",
                                                        [OBSTACLE_AS_LOOP] = "as-loop",
                                                        [OBSTACLE_ROUTER_ID] = "router-id",
                                                        [OBSTACLE_OTHER] = "other",
                                                        [OBSTACLE_CLUSTER_ID] = "cluster-id"};

#define BECAUSE(obstacle, ...) (problem_set(words, __VA_ARGS__), (obstacle))

/* `kind` and `name` are those of the section that has the chain. */
static enum bgp_obstacle by_filter(const struct filter_chain *chain, const struct filter_verdict *verdict,
                                   const char *way, const char *kind, const char *name, struct problem *words)
{
    if (!verdict->count)
        return BECAUSE(OBSTACLE_FILTER, "[%s %s] has `%s = none`", kind, name, way);
    const struct filter_config *filter = chain->filters.items[verdict->count - 1];
    const struct filter_rule *rule = verdict->rules[verdict->count - 1];
    if (!rule)
        return BECAUSE(OBSTACLE_FILTER, "no rule of filter %s, the %s of [%s %s], accepts it", filter->name,
                       way, kind, name);
    return BECAUSE(OBSTACLE_FILTER, "rule %td of filter %s, the %s of [%s %s], rejects it",
                   rule - filter->rules.items + 1, filter->name, way, kind, name);
}

/* Judging changes no more of the speaker than what it remembers of AS paths. */
static enum bgp_obstacle by_import(const struct bgp_speaker *speaker, const struct filter_chain *chain,
                                   const char *kind, const char *name, const struct bgp_path *path,
                                   const uint8_t *key, struct problem *words)
{
    struct filter_route route = filter_route_at(chain, path->group->family, key, bgp_path_received(path));
    struct filter_verdict verdict;
    return filter_judge((struct bgp_speaker *)speaker, chain, &route, &verdict)
               ? OBSTACLE_NONE
               : by_filter(chain, &verdict, "import", kind, name, words);
}

static enum bgp_obstacle by_bar(const struct bgp_offer *offer, enum bgp_bar bar, struct problem *words)
{
    const struct bgp_peer_config *config = offer->connection->peer->config;
    switch (bar) {
    case BAR_NONE:
        break;
    case BAR_GONE:
        return BECAUSE(OBSTACLE_NO_ROUTE, "it has no such route to send");
    case BAR_ITS_OWN:
        return BECAUSE(OBSTACLE_ITS_OWN, "its best route is from %s itself", config->name);
    case BAR_NOT_REFLECTED:
        if (!strcmp(offer->path->group->source->name, config->name))
            return BECAUSE(OBSTACLE_NOT_REFLECTED, "[peer %s] has no `reflect = yes`", config->name);
        return BECAUSE(OBSTACLE_NOT_REFLECTED, "neither [peer %s] nor [peer %s] has `reflect = yes`",
                       offer->path->group->source->name, config->name);
    case BAR_CONFINED:
        return BECAUSE(OBSTACLE_FILTER, "it has the community no-export or no-advertise");
    case BAR_SAME_SITE:
        return BECAUSE(OBSTACLE_ITS_OWN,
                       "it comes from the same site as [peer %s], whose `site-of-origin` is %s", config->name,
                       target_text(&config->site_of_origin).text);
    case BAR_SHARED_LINK:
        return BECAUSE(OBSTACLE_ITS_OWN, "it is the network of the link to %s", config->name);
    case BAR_FILTER:
        return by_filter(&config->export, &offer->verdict, "export", "peer", config->name, words);
    case BAR_STARTUP:
        return BECAUSE(OBSTACLE_OTHER,
                       "an aggregate waits until its VRF has the VPN's routes, for `startup-wait` at most");
    }
    return OBSTACLE_NONE;
}

/* What is wrong with a path that has passed the filters. */
static enum bgp_obstacle by_attributes(const struct bgp_offer *offer, struct problem *words)
{
    const struct bgp_peer *peer = offer->connection->peer;
    struct bgp_draft draft;
    struct bgp_packer packer;
    bgp_offer_draft(offer, &draft);
    const char *fault = bgp_offer_pack(offer, &draft, &packer);
    if (fault)
        return BECAUSE(OBSTACLE_OTHER, "such routes cannot go to %s: %s", peer->config->name, fault);
    if (bgp_peer_is_external(peer) && as_path_contains(draft.parts[PART_AS_PATH], peer->as))
        return BECAUSE(OBSTACLE_AS_LOOP,
                       "its AS path has that peer's own AS %u, and [peer %s] has no `as-override`", peer->as,
                       peer->config->name);
    return OBSTACLE_NONE;
}

enum bgp_obstacle bgp_vrf_obstacle(const struct bgp_speaker *speaker, const struct bgp_table *table,
                                   const struct bgp_entry *entry, const struct bgp_path *path,
                                   struct problem *words)
{
    const struct bgp_vrf *vrf = table->vrf;
    if (!vrf || !vrf->running || path->group->source->dead)
        return OBSTACLE_NONE;
    if (path->group->is_copy && path->group->refusal)
        return by_import(speaker, &vrf->running->config->bgp.import, "vrf", vrf->name, path, entry->key,
                         words)
                   ? OBSTACLE_FILTER
                   : BECAUSE(OBSTACLE_FILTER, "%s", path->group->refusal);
    if (entry->is_surplus && !bgp_path_refusal(path))
        return BECAUSE(OBSTACLE_LIMIT, "[vrf %s] has reached its `max-routes` of %zu", vrf->name,
                       vrf->max_routes);
    return OBSTACLE_NONE;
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
    const struct bgp_path *paths[BGP_ADD_PATHS_MAX];
    struct bgp_offer offer;
    bgp_offer_open(&offer, peer->session, table->family);
    size_t count = entry ? bgp_offer_paths(&offer, entry, paths) : 0;
    enum bgp_obstacle obstacle = OBSTACLE_NO_ROUTE;
    if (!count && !(entry && entry->count &&
                    bgp_vrf_obstacle(peer->speaker, table, entry, bgp_entry_paths(entry)[0], words)))
        problem_set(words, "it has no such route to send");
    /* With ADD-PATH any path will do. If none does, the reason is the best one's. */
    while (obstacle && count--) {
        enum bgp_bar bar = bgp_offer_judge(&offer, entry->key, paths[count]);
        obstacle = bar ? by_bar(&offer, bar, words) : by_attributes(&offer, words);
    }
    return obstacle;
}

enum bgp_obstacle bgp_import_obstacle(const struct bgp_speaker *speaker, const struct bgp_path *path,
                                      const uint8_t *key, struct problem *words)
{
    const struct bgp_source *source = path->group->source;
    const char *refusal = bgp_path_refusal(path);
    if (!refusal)
        return OBSTACLE_NONE;
    if (path->group->is_copy && !source->dead)
        return BECAUSE(OBSTACLE_FILTER, "%s", refusal);
    if (!source->peer)
        return BECAUSE(OBSTACLE_SESSION, "%s", refusal);
    if (refusal != bgp_refusal_interior &&
        by_import(speaker, &source->peer->config->import, "peer", source->name, path, key, words))
        return OBSTACLE_FILTER;
    problem_set(words, "%s", refusal);
    if (refusal == bgp_refusal_own_id)
        return OBSTACLE_ROUTER_ID;
    return bgp_has_cluster(path->attributes, bgp_cluster(speaker)) ? OBSTACLE_CLUSTER_ID : OBSTACLE_OTHER;
}

static bool is_exported(const struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                        const struct ip_prefix *prefix)
{
    unsigned index = family_index(prefix->addr.family);
    if (!vrf->index) { /* the Internet table's routes go out from where they are */
        const struct bgp_table *own = &vrf->tables[index];
        uint32_t found = bgp_table_find(own, bgp_key_make(own->family, prefix, NULL).bytes);
        const struct bgp_path *best = found ? bgp_entry_best(bgp_table_at(own, found)) : NULL;
        return vrf->services[index].length && best && !bgp_source_needs_reflection(best->group->source, own);
    }
    const struct bgp_table *table = &speaker->vpn[index];
    uint32_t number =
        vrf->exporter ? bgp_table_find(table, bgp_key_make(table->family, prefix, &vrf->rd).bytes) : 0;
    struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
    return entry && bgp_entry_place(entry, vrf->exporter, &vrf->rd, 0) < entry->count;
}

/* For a prefix that the VRF's BGP table has, and the VPN table does not. */
static enum bgp_obstacle by_vrf_policy(const struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                       const struct ip_prefix *prefix, struct problem *words)
{
    const struct bgp_table *table = &vrf->tables[family_index(prefix->addr.family)];
    uint32_t number = bgp_table_find(table, bgp_key_make(table->family, prefix, NULL).bytes);
    struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
    if (entry && entry->is_surplus)
        return bgp_vrf_obstacle(speaker, table, entry, bgp_entry_paths(entry)[0], words);
    const struct bgp_path *first = entry && entry->count ? bgp_entry_paths(entry)[0] : NULL;
    struct problem refusal;
    if (first && !first->group->source->vpn && first->group->source->peer &&
        !vrf_exact(vrf->running, prefix) && bgp_import_obstacle(speaker, first, entry->key, &refusal))
        return BECAUSE(OBSTACLE_OTHER, "VRF %s does not take it from %s: %.512s", vrf->name,
                       first->group->source->name, refusal.text);
    if (!entry || !vrf->exporter || !bgp_path_is_exportable(vrf, bgp_entry_best(entry)))
        return OBSTACLE_NONE;
    struct bgp_speaker *lender = (struct bgp_speaker *)speaker; /* of its store of attributes, for a moment */
    struct filter_verdict verdict;
    struct bgp_attributes *made =
        bgp_export_attributes(lender, vrf, prefix, bgp_entry_best(entry)->attributes, &verdict);
    const struct filter_chain *chain = &vrf->running->config->bgp.export;
    const struct filter_rule *last = verdict.count ? verdict.rules[verdict.count - 1] : NULL;
    enum bgp_obstacle obstacle = OBSTACLE_NONE;
    if (!made && last && last->accept)
        obstacle =
            BECAUSE(OBSTACLE_FILTER, "the export of [vrf %s] leaves it with no route target", vrf->name);
    else if (!made)
        obstacle = by_filter(chain, &verdict, "export", "vrf", vrf->name, words);
    bgp_attributes_release(&lender->attributes, made);
    return obstacle;
}

enum bgp_obstacle bgp_announce_obstacle(const struct bgp_peer *peer, const struct ip_prefix *prefix,
                                        struct problem *words)
{
    const struct vrf *vrf = peer->vrf->running;
    const struct route *route = vrf_exact(vrf, prefix);
    const struct path *path = route && route->count ? route->paths[0] : NULL;
    if (!prefix->length && peer->config->default_originate == DEFAULT_IF_ROUTED &&
        !bgp_default_is_wanted(peer, bgp_unicast_family(prefix->addr.family)))
        return BECAUSE(
            OBSTACLE_NO_ROUTE,
            "[peer %s] has `default-originate = if-routed`, and VRF %s has no default route from elsewhere",
            peer->config->name, vrf->config->name);
    if (!prefix->length && peer->config->default_originate &&
        peer->vrf->awaits_vpn[family_index(prefix->addr.family)])
        return BECAUSE(
            OBSTACLE_OTHER,
            "a default route waits until its VRF has the VPN's routes, for `startup-wait` at most");
    if (path && path->origin != ORIGIN_BGP &&
        !(path_announce_word(vrf, path, prefix) & vrf->config->bgp.announce))
        return BECAUSE(OBSTACLE_OTHER, "`announce` of VRF %s leaves out its %s routes", vrf->config->name,
                       origin_names[path->origin]);
    return BECAUSE(OBSTACLE_NO_ROUTE, "it has no such route to send");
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
    if (!ours->exporter && !vrf->config->bgp.srv6)
        return BECAUSE(OBSTACLE_OTHER, "VRF %s has no route target to export", name);
    if (!ours->services[family_index(prefix->addr.family)].length)
        return BECAUSE(OBSTACLE_OTHER, "VRF %s has no SID for IPv%u", name, prefix->addr.family);
    enum bgp_obstacle obstacle = by_vrf_policy(speaker, ours, prefix, words);
    if (obstacle)
        return obstacle;
    if (route && route->paths[0]->origin == ORIGIN_BGP && route->paths[0]->details->rd.given)
        return BECAUSE(OBSTACLE_ITS_OWN, "it prefers another PE's route to it");
    if (route && (ours->index || route->paths[0]->origin != ORIGIN_BGP) &&
        !path_is_exported(vrf, route->paths[0], prefix))
        return BECAUSE(OBSTACLE_OTHER, "`announce` of VRF %s leaves out its %s routes", name,
                       origin_names[route->paths[0]->origin]);
    return BECAUSE(OBSTACLE_OTHER, "VRF %s has no path to it that may be passed on", name);
}
