/* Holds the routers and SIDs of a link-state protocol, and finds them by address. */
#include "srv6d/rib/link_state/sr_database.h"

#include <stdio.h>

#include "srv6d/rib/link_state/spf.h"

enum {
    FIRST_BUCKETS = 16
};

struct sr_area *sr_database_add_area(struct sr_database *database, struct graph *graph)
{
    struct sr_area *area = &database->areas[database->area_count++];
    struct spf_reach *reach = memory_new(graph->count * sizeof(*reach));
    area->graph = *graph;
    *graph = (struct graph){0};
    area->routers = memory_new(area->graph.count * sizeof(*area->routers));
    area->attributes = memory_new((area->graph.edges.count + 1) * sizeof(*area->attributes));
    VECTOR_EACH(edge, &area->graph.edges) {
        if (!edge->attributes)
            continue;
        struct link_attributes *copy = &area->attributes[edge->place];
        *copy = *edge->attributes;
        copy->srlgs = (srlg_list){0};
        edge->attributes = copy;
    }
    hash_init(&area->by_name, FIRST_BUCKETS);
    hash_init(&area->by_id, FIRST_BUCKETS);
    spf_from(&area->graph, area->graph.root, reach);
    for (uint32_t i = 0; i < area->graph.count; i++)
        area->routers[i] =
            (struct sr_router){.area = area, .vertex = i, .is_reached = reach[i].distance != SPF_INFINITE};
    free(reach);
    return area;
}

void sr_area_name_router(struct sr_area *area, uint32_t vertex, const char *id, const char *name)
{
    struct sr_router *router = &area->routers[vertex];
    snprintf(router->id, sizeof(router->id), "%s", id);
    router->name = memory_copy_text(name ? name : id);
    hash_insert(&area->by_id, &router->by_id, hash_text(0, router->id));
    hash_insert(&area->by_name, &router->by_name, hash_text(0, router->name));
    hash_grow(&area->by_id);
    hash_grow(&area->by_name);
}

void sr_database_add_prefix(struct sr_database *database, const struct sr_router *router,
                            const struct ip_prefix *prefix)
{
    struct prefix_entry *entry = prefix_index_add(&database->owners, prefix, router);
    const struct sr_router *earlier = entry->value;
    if (!earlier->is_reached)
        entry->value = router;
    else if (router->is_reached && strcmp(earlier->id, router->id) != 0)
        prefix_index_add(&database->anycast, prefix, router);
}

static unsigned matched_length(const struct graph_sid *sid)
{
    unsigned length = (unsigned)sid->block_length + sid->node_length + sid->function_length;
    bool has_argument = sid->flavors & (FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID) && length && length < 128;
    return has_argument && !(ip6_to_bits(&sid->address) & ~ip6_mask(length)) ? length : 128;
}

void sr_database_add_sid(struct sr_database *database, const struct sr_sid *sid)
{
    struct sr_sid *copy = memory_copy(sid, sizeof(*sid));
    VECTOR_PUSH(&database->all_sids, copy);
    prefix_index_add(&database->sids,
                     &(struct ip_prefix){ip_from6(&sid->sid.address), (uint8_t)matched_length(&sid->sid)},
                     copy);
}

void sr_database_free(struct sr_database *database)
{
    if (!database)
        return;
    for (struct sr_area *area = database->areas; area < database->areas + database->area_count; area++) {
        for (uint32_t i = 0; i < area->graph.count; i++)
            free(area->routers[i].name);
        hash_free(&area->by_name);
        hash_free(&area->by_id);
        free(area->routers);
        free(area->attributes);
        graph_free(&area->graph);
    }
    VECTOR_EACH(sid, &database->all_sids)
        free(*sid);
    VECTOR_FREE(&database->all_sids);
    prefix_index_free(&database->owners);
    prefix_index_free(&database->anycast);
    prefix_index_free(&database->sids);
    free(database);
}

const struct sr_router *sr_owner(const struct sr_database *database, const struct ip_addr *address)
{
    return prefix_index_find(&database->owners, address);
}

const struct sr_sid *sr_find_sid(const struct sr_database *database, const struct ip6_addr *address)
{
    struct ip_addr ip = ip_from6(address);
    return prefix_index_find(&database->sids, &ip);
}

static const struct sr_router *find_id(const struct sr_area *area, const char *id)
{
    uint64_t hash = hash_text(0, id);
    HASH_EACH_MATCH(link, &area->by_id, hash)
        if (strcmp(caa_container_of(link, struct sr_router, by_id)->id, id) == 0)
            return caa_container_of(link, struct sr_router, by_id);
    return NULL;
}

void sr_area_mark_named(const struct sr_area *area, const char *name, bool *flags)
{
    const struct sr_router *router = find_id(area, name);
    uint64_t hash = hash_text(0, name);
    if (router)
        flags[router->vertex] = true;
    HASH_EACH_MATCH(link, &area->by_name, hash) {
        router = caa_container_of(link, struct sr_router, by_name);
        flags[router->vertex] |= strcmp(router->name, name) == 0;
    }
}

bool sr_has_router_named(const struct sr_database *database, const char *name)
{
    uint64_t hash = hash_text(0, name);
    for (const struct sr_area *area = database->areas; area < database->areas + database->area_count;
         area++) {
        if (find_id(area, name))
            return true;
        HASH_EACH_MATCH(link, &area->by_name, hash)
            if (!strcmp(caa_container_of(link, struct sr_router, by_name)->name, name))
                return true;
    }
    return false;
}

const struct sr_router *sr_router_in(const struct sr_area *area, const struct sr_router *router)
{
    return router->area == area ? router : find_id(area, router->id);
}

struct ip6_addr sr_sid_remainder(const struct sr_sid *sid, const struct ip6_addr *container)
{
    unsigned length = matched_length(&sid->sid);
    if (!(sid->sid.flavors & FLAVOR_NEXT_CSID) || !(ip6_to_bits(container) & ~ip6_mask(length)))
        return (struct ip6_addr){0};
    return csid_shift(container, sid->sid.block_length, length - sid->sid.block_length);
}

/* How many addresses the first `count` segments take. */
static size_t packed_count(struct segment_list list, size_t count, const struct ip6_addr *service)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    list.count = count;
    return segment_list_pack(&list, service, packed);
}

/* Any SID of two CSIDs in the list's block packs as a service SID does: the node's, and its function. */
static struct ip6_addr like_a_service(const struct segment_list *list)
{
    unsigned block = list->format.block_length, end = block + 2U * list->format.csid_length;
    ip6_bits last = ip6_to_bits(&list->segments[list->count - 1]);
    return ip6_from_bits(end > 128 ? ~(ip6_bits)0
                                   : (last & ip6_mask(block)) | (ip6_mask(end) & ~ip6_mask(block)));
}

static struct graph_depths depths_of(const struct sr_router *router)
{
    return router->area->graph.vertices[router->vertex].depths;
}

struct depth_excess sr_check_depths(const struct sr_database *database, const struct segment_list *list,
                                    const struct sr_router *endpoint)
{
    if (!list->count)
        return (struct depth_excess){0};
    struct ip6_addr service = like_a_service(list);
    unsigned total = (unsigned)packed_count(*list, list->count, endpoint ? &service : NULL);
    unsigned listed = total ? total - list->reduced : 0;
    for (size_t i = 0; listed && i < list->count; i++) {
        const struct sr_sid *sid = sr_find_sid(database, &list->segments[i]);
        if (!sid)
            continue;
        struct graph_depths most = depths_of(sid->owner);
        unsigned left = total - (unsigned)packed_count(*list, i + 1, NULL);
        bool is_last = i + 1 == list->count;
        if (left > most.segments_left)
            return (struct depth_excess){sid->owner, "Segments Left", left, most.segments_left};
        if (is_last && !endpoint)
            endpoint = sid->owner;
        if (!(sid->sid.flavors & FLAVOR_PSP) || left != 1 ||
            (!is_last && packed_count(*list, i + 2, NULL) != total))
            continue;
        if (listed > most.end_pop)
            return (struct depth_excess){sid->owner, "End Pop", listed, most.end_pop};
        listed = 0;
    }
    if (endpoint && listed > depths_of(endpoint).end_d)
        return (struct depth_excess){endpoint, "End D", listed, depths_of(endpoint).end_d};
    return (struct depth_excess){0};
}
