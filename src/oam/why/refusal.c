/* Why BGP has given a VRF no route to the target. */
#include "srv6d/proto/bgp/obstacle.h"
#include "srv6d/proto/bgp/speaker.h"
#include "tables.h"

enum {
    REFUSALS_TOLD_MAX = 4
};

static bool is_imported(const struct bgp_path *path, const struct bgp_vrf *vrf)
{
    for (size_t i = 0; path->group->importers && i < path->group->importers->count; i++)
        if (path->group->importers->vrfs[i] == vrf)
            return true;
    return false;
}

static struct problem targets_of(const struct bgp_path *path)
{
    struct problem words = {0};
    struct bytes list = bgp_attributes_part(path->attributes, PART_EXTENDED);
    for (struct bytes one; bytes_take(&list, (size_t)2 * COMMUNITY_STANDARD, &one);) {
        struct community community = community_at(one.data, one.length);
        size_t used = strlen(words.text);
        if (community_is_target(one.data))
            snprintf(words.text + used, sizeof(words.text) - used, "%s%s", used ? ", " : "",
                     target_text(&community).text);
    }
    return words;
}

/* How near a path came to serving this VRF. Other customers may use the same addresses. */
enum nearness {
    OF_ANOTHER_VRF = 1,
    OF_NO_VRF,
    OF_THIS_VRF,
    KEPT_OUT /* by the VRF's own `import` or `max-routes` */
};

static enum nearness explain(const struct bgp_path *path, const struct bgp_vrf *vrf, struct problem *words)
{
    const char *obstacle = bgp_path_why_unusable(path);
    const struct bgp_hop *next_hop = path->group->next_hop;
    struct ip6_addr sid = bgp_path_sid(path);
    bool is_ours = !path->group->source->vpn || is_imported(path, vrf);
    if (is_ours && obstacle && !bgp_path_refusal(path))
        problem_set(words, "%s %s", obstacle,
                    next_hop && !next_hop->reachable ? ip_text(&next_hop->address).text
                                                     : ip6_text(&sid).text);
    else if (bgp_path_refusal(path) || path->group->no_service)
        problem_set(words, "%s", bgp_path_refusal(path) ? bgp_path_refusal(path) : path->group->no_service);
    else if (is_ours)
        problem_set(words, "it is not installed yet");
    else
        problem_set(words, "VRF %s imports none of its route targets (%s)", vrf->name, targets_of(path).text);
    return is_ours ? OF_THIS_VRF : path->group->importers ? OF_ANOTHER_VRF : OF_NO_VRF;
}

struct search {
    const struct why_reading *reading;
    const struct bgp_vrf *vrf;
    struct problem *reason;
    unsigned best, told;
};

static void consider(struct search *search, const struct ip_prefix *prefix, const struct bgp_path *path,
                     enum nearness nearness, struct problem words)
{
    unsigned rank = nearness << 8 | prefix->length;
    const char *name = path->group->source->name ? path->group->source->name : path->group->source->vrf->name;
    if (rank < search->best)
        return;
    if (rank > search->best) {
        problem_set(search->reason, "%s from %s is not used, because %s", prefix_text(prefix).text, name,
                    words.text);
        verdict_free(search->reading->verdict);
        search->told = 0;
    }
    search->best = rank;
    if (search->told++ < REFUSALS_TOLD_MAX)
        verdict_add(search->reading->verdict, EVIDENCE_WRONG, "%s has announced %s%s%s, but %s", name,
                    prefix_text(prefix).text, path->group->source->vpn ? " with RD " : "",
                    path->group->source->vpn ? rd_text(&path->group->rd).text : "", words.text);
}

/* A VPN table is not indexed by prefix alone, so all of it is read. */
static void search_table(struct search *search, const struct bgp_table *table)
{
    for (uint32_t number = 1; number < table->end; number++) {
        struct bgp_entry *entry = bgp_table_at(table, number);
        if (!entry->count)
            continue;
        struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
        if (!prefix_contains(&prefix, &search->reading->question->to))
            continue;
        for (size_t i = 0; i < entry->count; i++) {
            const struct bgp_path *path = bgp_entry_paths(entry)[i];
            struct problem words;
            enum nearness nearness = KEPT_OUT;
            if (!bgp_vrf_obstacle(search->reading->bgp, table, entry, path, &words)) {
                if (path->group->source->kind != SOURCE_PEER || (table->vrf && path->group->source->vpn))
                    continue;
                nearness = explain(path, search->vrf, &words);
            }
            consider(search, &prefix, path, nearness, words);
        }
    }
}

bool why_tell_refusals(const struct why_reading *reading, const struct vrf *vrf, struct problem *reason)
{
    struct search search = {reading, reading->bgp ? bgp_vrf_named(reading->bgp, vrf->config->name) : NULL,
                            reason, 0, 0};
    unsigned family = family_index(reading->question->to.family);
    if (!search.vrf)
        return false;
    search_table(&search, &search.vrf->tables[family]);
    if (!vrf_is_default(vrf))
        search_table(&search, &reading->bgp->vpn[family]);
    return search.best >> 8 > OF_ANOTHER_VRF;
}

json_t *why_find_unimported(const struct bgp_speaker *bgp, const struct ip_addr *address)
{
    const struct bgp_table *table = bgp ? &bgp->vpn[family_index(address->family)] : NULL;
    const struct bgp_path *best = NULL;
    struct ip_prefix longest = {.length = 0};
    for (uint32_t number = 1; table && number < table->end; number++) {
        struct bgp_entry *entry = bgp_table_at(table, number);
        const struct bgp_path *path = entry->count ? bgp_entry_paths(entry)[0] : NULL;
        if (!path || path->group->importers || path->group->source->kind != SOURCE_PEER)
            continue;
        struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
        if (prefix.length > longest.length && prefix_contains(&prefix, address)) {
            best = path;
            longest = prefix;
        }
    }
    if (!best)
        return NULL;
    json_t *route = json_object();
    field_text(route, "prefix", prefix_text(&longest).text);
    field_address(route, "pe", &bgp_values_of(best->attributes)->next_hop);
    field_text(route, "rd", rd_text(&best->group->rd).text);
    struct ip6_addr sid = bgp_path_sid(best);
    field_sid(route, "sid", &sid);
    field_flag(route, "is_unimported", true);
    return route;
}

bool why_tell_peers_down(const struct why_reading *reading, const struct vrf *vrf, struct problem *reason)
{
    unsigned family = reading->question->to.family, told = 0;
    for (size_t i = 0; reading->bgp && i < reading->bgp->peers.count && told < REFUSALS_TOLD_MAX; i++) {
        const struct bgp_peer *peer = reading->bgp->peers.items[i];
        unsigned wanted = !vrf                               ? BGP_EVPN
                          : peer->config->vrf == vrf->config ? bgp_unicast_family(family)
                                                             : bgp_vpn_family(family);
        char why[2 * BGP_TEXT_SIZE + 32];
        if (peer->session || peer->inbound_peers || !(peer->config->families & 1U << wanted))
            continue;
        bgp_peer_explain(peer, why, sizeof(why));
        verdict_add(reading->verdict, EVIDENCE_WRONG, "the session with %s is down: %s", peer->config->name,
                    why);
        if (!told++)
            problem_set(reason, "its BGP peer %s is down", peer->config->name);
    }
    return told;
}
