/* `show bgp routes`: every path that BGP holds, and why it is not used. */
#include "show.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/bgp/obstacle.h"
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/bgp/show.h"
#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/proto/evpn/evpn.h"
#include "srv6d/proto/evpn/show_routes.h"

enum {
    ENTRIES_PER_STEP = 64,
    ITEM_WORK = 128,
    STEP_WORK = ENTRIES_PER_STEP * ITEM_WORK
};

/* The listing's units are the two VPN tables, the two tables of each VRF, and the EVPN table. */
struct query {
    struct ip_prefix where; /* FAMILY_NONE: everywhere */
    bool is_address;
    const struct bgp_vrf *vrf;    /* or NULL */
    const struct evi_config *evi; /* or NULL */
    char peer[NAME_LENGTH_MAX + 64];
};

static void describe_communities(json_t *item, const struct bgp_attributes *attributes)
{
    static const enum bgp_part parts[] = {PART_COMMUNITIES, PART_EXTENDED, PART_LARGE};
    field_set(item, "targets", json_array());
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct bytes list = bgp_attributes_part(attributes, parts[i]);
        for (struct bytes one; bytes_take(&list, COMMUNITY_STANDARD * (i + 1), &one);) {
            struct community community = community_at(one.data, one.length);
            if (parts[i] == PART_EXTENDED && community_is_target(one.data))
                field_append(item, "targets", string_json(target_text(&community).text));
            else
                field_append(item, "communities", string_json(community_text(&community).text));
        }
    }
}

void describe_bgp_attributes(json_t *item, const struct bgp_attributes *attributes)
{
    const struct bgp_values *values = bgp_values_of(attributes);
    struct ip_addr id = {.family = FAMILY_IP4};
    struct bytes clusters = bgp_attributes_part(attributes, PART_CLUSTER_LIST);
    char *as_path = as_path_text(bgp_attributes_part(attributes, PART_AS_PATH));
    describe_communities(item, attributes);
    field_text(item, "as_path", as_path);
    free(as_path);
    field_number(item, "local_pref", values->local_pref);
    if (values->has_med)
        field_number(item, "med", attributes->med);
    field_text(item, "origin", bgp_origin_names[values->origin]);
    put32(id.bytes, values->originator);
    if (values->originator)
        field_address(item, "originator", &id);
    for (struct bytes one; bytes_take(&clusters, sizeof(id.v4), &one);) {
        memcpy(id.bytes, one.data, one.length);
        field_append(item, "cluster_list", string_json(ip_text(&id).text));
    }
}

static json_t *describe(const struct bgp_table *table, const struct ip_prefix *prefix,
                        const struct bgp_path *path)
{
    const struct bgp_source *source = path->group->source;
    enum bgp_family family = source->vpn ? bgp_vpn_family(prefix->addr.family) : table->family;
    bool is_evpn = source->kind == SOURCE_PEER && bgp_attributes_part(path->attributes, PART_EVPN).length;
    json_t *item = json_object();
    field_text(item, "family", bgp_family_names[is_evpn ? BGP_EVPN : family]);
    field_text(item, "vrf", table->vrf ? table->vrf->name : NULL);
    field_rd(item, "rd", &(struct optional_rd){source->vpn, path->group->rd});
    field_text(item, "prefix", prefix_text(prefix).text);
    field_text(item, "peer", source->name);
    field_address(item, "peer_address", &source->address);
    field_text(item, "from_vrf", source->kind == SOURCE_EXPORT ? source->vrf->name : NULL);
    if (bgp_path_id(path))
        field_number(item, "path_id", bgp_path_id(path));
    field_address(item, "next_hop", &bgp_values_of(path->attributes)->next_hop);
    struct bgp_service service = bgp_path_service(path);
    field_sid(item, "sid", &service.sid);
    if (!IS_ZERO(&service.sid))
        field_text(item, "behavior", behavior_text(service.code_point).text);
    describe_bgp_attributes(item, path->attributes);
    if (source->stale)
        field_flag(item, "stale", true);
    return item;
}

static bool reflects(const struct bgp_speaker *speaker)
{
    VECTOR_EACH(peer, &speaker->router->config->peers)
        if ((*peer)->families & ~BGP_UNICAST_FAMILIES &&
            ((*peer)->reflect || (*peer)->as != speaker->config->as))
            return true;
    return false;
}

/* Names the filter and its rule. NULL unless its peer's `import` rejects the path. */
static const char *why_filtered(const struct bgp_speaker *speaker, const struct bgp_entry *entry,
                                const struct bgp_path *path, struct problem *words)
{
    struct problem rule;
    if (bgp_path_refusal(path) != bgp_refusal_filter ||
        bgp_import_obstacle(speaker, path, entry->key, &rule) != OBSTACLE_FILTER)
        return NULL;
    problem_set(words, "%s: %.512s", bgp_refusal_filter, rule.text);
    return words->text;
}

/* The result may be in `words`. */
static const char *why_unused_in_vrf(const struct bgp_speaker *speaker, const struct bgp_table *table,
                                     struct bgp_entry *entry, const struct bgp_path *path,
                                     struct problem *words)
{
    return bgp_vrf_obstacle(speaker, table, entry, path, words)
               ? words->text
               : bgp_path_why_unused(speaker, table, entry, path);
}

/* It is used if one of its VRFs uses it, or if it is the one that is passed on. */
static const char *why_unused_in_vpn(struct bgp_speaker *speaker, const struct bgp_table *table,
                                     struct bgp_entry *entry, const struct bgp_path *path, size_t *work,
                                     struct problem *words)
{
    const struct bgp_path *best = bgp_entry_paths(entry)[0];
    const char *why = bgp_path_refusal(path) ? bgp_path_refusal(path) : path->group->no_service;
    if (why || path->group->source->kind == SOURCE_EXPORT)
        return why;
    if (!path->group->importers && reflects(speaker))
        return path == best ? NULL : bgp_paths_explain(table, best, path);
    why = "no VRF imports its route targets";
    size_t last = 0; /* the reason is that of the last VRF in the config, whenever each was added */
    for (size_t i = 0; path->group->importers && i < path->group->importers->count; i++) {
        const struct bgp_table *own = &path->group->importers->vrfs[i]->tables[table - speaker->vpn];
        uint32_t number = bgp_table_find(own, entry->key);
        struct bgp_entry *copy = number ? bgp_table_at(own, number) : NULL;
        size_t place = copy ? bgp_entry_place_of(copy, path) : 0;
        *work += copy ? copy->count : 1;
        struct problem its_words;
        const char *here =
            copy && place < copy->count
                ? why_unused_in_vrf(speaker, own, copy, bgp_entry_paths(copy)[place], &its_words)
                : "it is waiting to be imported";
        size_t index = own->vrf->running ? own->vrf->running->config->index : 0;
        if (!here)
            return NULL;
        if (index >= last) {
            problem_set(words, "%s", here);
            why = words->text;
        }
        last = index > last ? index : last;
    }
    return why;
}

bool bgp_prefix_is_meant(const struct ip_prefix *where, bool is_address, const struct ip_prefix *prefix)
{
    return !where->addr.family || (is_address ? prefix_contains(prefix, &where->addr) : SAME(prefix, where));
}

/* A VPN route is listed once: in the VRF that was asked for if it got there, and else in the VPN table. */
static bool is_listed_in(const struct query *query, const struct bgp_table *table,
                         const struct bgp_path *path)
{
    const struct bgp_source *source = path->group->source;
    if (!bgp_peer_is_meant(query->peer[0] ? query->peer : NULL, source->name, &source->address))
        return false;
    if (table->vrf)
        return query->vrf || !source->vpn;
    return !query->vrf || ((path->group->refusal || path->group->no_service) && query->vrf->running &&
                           source->kind == SOURCE_PEER && bgp_path_is_aimed_at(path, query->vrf));
}

/* Gives the work that it took: a path that is listed counts as many that are only compared. */
static size_t list_entry(struct listing *listing, struct bgp_speaker *speaker, const struct bgp_table *table,
                         struct bgp_entry *entry)
{
    const struct query *query = listing->notes;
    struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
    size_t work = ITEM_WORK, count = entry->count;
    if (!count || !bgp_prefix_is_meant(&query->where, query->is_address, &prefix))
        return work;
    struct bgp_path **paths = memory_copy(bgp_entry_paths(entry), count * sizeof(*paths));
    bgp_paths_sort(table, paths + 1, count - 1);
    for (size_t i = 0; i < count; i++) {
        const struct bgp_path *path = paths[i];
        if (!is_listed_in(query, table, path))
            continue;
        json_t *item = describe(table, &prefix, path);
        struct problem words;
        const char *unused = why_filtered(speaker, entry, path, &words);
        if (!unused)
            unused = table->vrf ? why_unused_in_vrf(speaker, table, entry, path, &words)
                                : why_unused_in_vpn(speaker, table, entry, path, &work, &words);
        bool is_shut_out =
            (query->vrf && !table->vrf) || (path->group->importers && bgp_path_why_unusable(path));
        field_flag(item, "best", path == bgp_entry_best(entry) && !is_shut_out);
        field_text(item, "unused", unused);
        listing_send(listing, item);
        work += i ? ITEM_WORK : 0;
    }
    free(paths);
    return work;
}

static bool list_evpn(struct listing *listing, const struct router *router, struct bgp_speaker *speaker)
{
    const struct query *query = listing->notes;
    struct bgp_table *table = &speaker->evpn;
    for (unsigned step = 0; step < ENTRIES_PER_STEP && listing->position + 1 < table->end; step++) {
        uint32_t number = (uint32_t)++listing->position;
        struct bgp_entry *entry = bgp_table_at(table, number);
        struct ip_prefix prefix = bgp_key_prefix(BGP_EVPN, entry->key);
        for (size_t i = 0; i < entry->count && bgp_prefix_is_meant(&query->where, query->is_address, &prefix);
             i++) {
            const struct bgp_path *path = bgp_entry_paths(entry)[i];
            const struct bgp_source *source = path->group->source;
            if ((query->evi && !evpn_route_is_of(router->state->evpn, number, path, query->evi)) ||
                !bgp_peer_is_meant(query->peer[0] ? query->peer : NULL, source->name, &source->address))
                continue;
            json_t *item = evpn_describe_path(router, table, number, path, reflects(speaker));
            struct problem words;
            if (why_filtered(speaker, entry, path, &words))
                field_text(item, "unused", words.text);
            describe_bgp_attributes(item, path->attributes);
            listing_send(listing, item);
        }
    }
    return listing->position + 1 >= table->end;
}

static bool list_table(struct listing *listing, const struct router *router)
{
    struct bgp_speaker *speaker = node_instance(listing->client->node, &bgp_feature);
    const struct query *query = listing->notes;
    size_t unit = listing->index;
    if (unit + 1 == listing->end)
        return query->vrf || list_evpn(listing, router, speaker);
    const struct bgp_table *table =
        unit < 2 ? &speaker->vpn[unit] : &speaker->vrfs.items[unit / 2 - 1]->tables[unit % 2];
    if ((query->vrf && table->vrf && table->vrf != query->vrf) ||
        (query->where.addr.family && query->where.addr.family != bgp_family_ip(table->family)))
        return true;
    for (size_t work = 0; work < STEP_WORK && listing->position + 1 < table->end;)
        work += list_entry(listing, speaker, table, bgp_table_at(table, (uint32_t)++listing->position));
    return listing->position + 1 >= table->end;
}

void serve_bgp_routes(const struct request *request)
{
    const struct bgp_speaker *speaker = node_instance(request->client->node, &bgp_feature);
    const char *const *values = request->arguments->values, *where = values[ARG_ADDRESS_OR_PREFIX];
    struct problem problem;
    if (values[ARG_VRF] && !config_find_vrf(request->router->config, values[ARG_VRF], &problem)) {
        client_fail(request->client, "%s", problem.text);
        return;
    }
    const struct evi_config *evi =
        values[ARG_EVI] ? config_find_evi(request->router->config, values[ARG_EVI], &problem) : NULL;
    if (values[ARG_EVI] && (!evi || values[ARG_VRF])) {
        client_fail(request->client, "%s", evi ? "give either a vrf or an evi" : problem.text);
        return;
    }
    if (!bgp_request_fits(request, speaker, values[ARG_PEER]))
        return;
    struct query query = {.evi = evi, .is_address = where && !strchr(where, '/')};
    if (where)
        prefix_from_text(where, &query.where);
    snprintf(query.peer, sizeof(query.peer), "%s", values[ARG_PEER] ? values[ARG_PEER] : "");
    query.vrf = speaker && values[ARG_VRF] ? bgp_vrf_named(speaker, values[ARG_VRF]) : NULL;
    size_t units = speaker && (query.vrf || !values[ARG_VRF]) ? 3 + 2 * speaker->vrfs.count : 0;
    listing_start(request, list_table, evi && units ? units - 1 : 0, units)->notes =
        memory_copy(&query, sizeof(query));
}
