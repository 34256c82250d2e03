/* Follows BGP's table, and puts each route into the groups that its route targets or its ESI name. */
#include "srv6d/evpn/state.h"

enum {
    BATCH = 256
};

typedef VECTOR(struct evpn_group *) group_list;

static int compare_importers(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct community));
}

static void add_importers(struct evpn *evpn, const community_list *targets, struct evpn_service *service,
                          struct bgp_vrf *vrf)
{
    VECTOR_EACH(target, targets)
        VECTOR_PUSH(&evpn->importers, (struct evpn_importer){*target, service, vrf});
}

void import_configure(struct evpn *evpn)
{
    evpn->importers.count = 0;
    VECTOR_EACH(service, &evpn->services) {
        if ((*service)->segment)
            continue;
        add_importers(evpn, &service_desc(*service)->both_targets, *service, NULL);
        add_importers(evpn, &service_desc(*service)->import_targets, *service, NULL);
    }
    VECTOR_EACH(vrf, &evpn->speaker->vrfs) {
        if (!(*vrf)->running)
            continue;
        add_importers(evpn, &(*vrf)->running->desc->bgp.both_targets, NULL, *vrf);
        add_importers(evpn, &(*vrf)->running->desc->bgp.import_targets, NULL, *vrf);
    }
    if (evpn->importers.count)
        qsort(evpn->importers.items, evpn->importers.count, sizeof(struct evpn_importer), compare_importers);
}

static size_t first_importer(const struct evpn *evpn, const struct community *target)
{
    size_t low = 0;
    for (size_t high = evpn->importers.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (compare_importers(&evpn->importers.items[middle], target) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool evi_takes_tag(const struct evi *evi, uint32_t tag)
{
    return evi->desc->vlan_aware ? evi_has_vlan(evi, tag) : tag == evi->desc->ethernet_tag;
}

static struct evpn_group *group_in_evi(struct evpn *evpn, struct evpn_service *service,
                                       const struct evpn_offer *offer)
{
    const struct evi *evi = service->evi;
    uint32_t tag = offer_tag(offer);
    if (offer->key.type == EVPN_DISCOVERY) /* RFC 7432 8.4.1: tag 0 stands for all */
        return esi_is_segment(&offer->key.esi) &&
                       (offer_is_per_segment(offer) || !tag || evi_takes_tag(evi, tag))
                   ? &service->group
                   : NULL;
    if (offer->key.type == EVPN_PREFIX || !evi_takes_tag(evi, tag))
        return NULL;
    if (offer->key.type == EVPN_MULTICAST)
        return &service->group;
    return &mobility_get(evpn, service, (struct mac_key){offer->key.mac, evi_key_tag(evi, tag)})->group;
}

/* A VPWS also wants its own tag, as the other PEs of its segment announce it. */
static bool vpws_wants(const struct vpws_desc *vpws, const struct evpn_offer *offer)
{
    uint32_t tag = offer_tag(offer);
    const struct segment_desc *segment = vpws->port ? vpws->port->segment : NULL;
    if (offer->key.type != EVPN_DISCOVERY)
        return false;
    if (offer_is_per_segment(offer))
        return true;
    return tag == (segment && SAME(&segment->esi, &offer->key.esi) ? vpws->ethernet_tag
                                                                   : vpws_desc_remote_tag(vpws));
}

static struct evpn_group *group_for(struct evpn *evpn, const struct evpn_importer *importer,
                                    const struct evpn_offer *offer)
{
    struct evpn_service *service = importer->service;
    if (service && service->evi)
        return group_in_evi(evpn, service, offer);
    if (service)
        return vpws_wants(service->vpws->desc, offer) ? &service->group : NULL;
    bool routes = offer->key.type == EVPN_PREFIX || !IS_ZERO(&offer->layer3.service.sid);
    return routes ? prefix_import_get(evpn, importer->vrf, &offer->key.prefix) : NULL;
}

static void add_group(group_list *groups, struct evpn_group *group)
{
    VECTOR_EACH(known, groups)
        if (*known == group)
            return;
    if (group)
        VECTOR_PUSH(groups, group);
}

static void find_groups(struct evpn *evpn, const struct evpn_offer *offer, const struct bgp_path *path,
                        group_list *groups)
{
    if (offer->key.type == EVPN_SEGMENT) {
        VECTOR_EACH(service, &evpn->services)
            if ((*service)->segment && SAME(&(*service)->segment->desc->esi, &offer->key.esi))
                add_group(groups, &(*service)->group);
        return;
    }
    struct bytes list = bgp_attributes_part(path->key.attributes, PART_EXTENDED);
    for (struct bytes item; octets_take(&list, COMMUNITY_EXTENDED, &item);) {
        struct community target = community_at(item.data, COMMUNITY_EXTENDED);
        for (size_t i = first_importer(evpn, &target);
             i < evpn->importers.count && SAME(&evpn->importers.items[i].target, &target); i++)
            add_group(groups, group_for(evpn, &evpn->importers.items[i], offer));
    }
}

/* RFC 9252 6. A VRF's table resolves the layer 3 SIDs by itself. */
static const char *obstacle_of(const struct evpn_learned *route)
{
    const char *obstacle = bgp_path_obstacle(route->path);
    return obstacle || !route->sid_hop || route->sid_hop->reachable ? obstacle : "no route leads to the SID";
}

/* NULL if nothing here imports it. */
static struct evpn_learned *learn(struct evpn *evpn, const struct evpn_offer *offer, struct bgp_path *path,
                                  group_list *groups)
{
    groups->count = 0;
    find_groups(evpn, offer, path, groups);
    if (!groups->count)
        return NULL;
    struct evpn_learned *route = memory_new(sizeof(*route) + groups->count * sizeof(struct evpn_import));
    memcpy(&route->offer, offer, sizeof(*offer));
    route->path = path;
    path->references++;
    if (!offer_is_per_segment(offer) && !IS_ZERO(&offer->layer2.service.sid)) {
        struct ip_addr sid = ip_from6(&offer->layer2.service.sid);
        route->sid_hop = bgp_hop_get(evpn->speaker, evpn->speaker->vrfs.items[0], &sid);
        route->end = tunnel_end_hold(&evpn->router->state->tunnel_ends, &sid.v6);
    }
    route->obstacle = obstacle_of(route);
    VECTOR_EACH(group, groups) {
        struct evpn_import *import = &route->imports[route->import_count++];
        *import = (struct evpn_import){
            .route = route, .group = route->obstacle ? NULL : *group, .service = (*group)->service};
        if (import->group)
            cds_list_add_tail(&import->link, &(*group)->imports);
        group_touch(evpn, *group);
    }
    return route;
}

static void leave_group(struct evpn_import *import)
{
    cds_list_del(&import->link);
    import->group = NULL;
}

/* `successor` (or NULL) is in the groups by now, so what it says again need not be taken back. */
static void forget(struct evpn *evpn, struct evpn_learned *route, const struct evpn_learned *successor)
{
    if (!route)
        return;
    for (size_t i = 0; i < route->import_count; i++) {
        struct evpn_group *group = route->imports[i].group;
        if (!group)
            continue;
        leave_group(&route->imports[i]);
        group_touch(evpn, group);
        if (group->kind == GROUP_MAC &&
            (!successor || i >= successor->import_count || successor->imports[i].group != group))
            bindings_route_left(caa_container_of(group, struct evpn_mac, group), &route->offer);
    }
    if (route->end)
        tunnel_end_release(&evpn->router->state->tunnel_ends, route->end);
    bgp_hop_release(route->sid_hop);
    bgp_path_release(evpn->speaker, route->path);
    free(route);
}

static void follow_entry(struct evpn *evpn, uint32_t number, group_list *groups)
{
    struct bgp_entry *entry = bgp_table_at(evpn->feed.table, number);
    struct bgp_path *path = bgp_entry_best(entry);
    struct evpn_learned *before = number < evpn->learned.count ? evpn->learned.items[number] : NULL,
                        *route = NULL;
    struct evpn_offer offer;
    if (before && before->path == path && before->obstacle == obstacle_of(before)) {
        bgp_feed_settle(&evpn->feed, number, true);
        return;
    }
    if (path && path->key.source->kind == SOURCE_PEER && (evpn->importers.count || evpn->services.count) &&
        !offer_read(&offer, (const void *)entry->key, path->key.attributes, path->key.label))
        route = learn(evpn, &offer, path, groups);
    if (route) {
        bool is_same = before && SAME(&before->offer, &route->offer);
        route->arrival = is_same ? before->arrival : ++evpn->arrivals;
        route->is_fresh = !is_same || before->is_fresh;
        while (evpn->learned.count <= number)
            VECTOR_PUSH(&evpn->learned, NULL);
    }
    forget(evpn, before, route);
    if (route || before)
        evpn->learned.items[number] = route;
    bgp_feed_settle(&evpn->feed, number, route);
}

void import_run(struct evpn *evpn, size_t budget)
{
    uint32_t numbers[BATCH];
    group_list groups = {0};
    for (size_t count; (count = bgp_feed_peek(&evpn->feed, numbers, budget < BATCH ? budget : BATCH));
         budget -= count)
        for (size_t i = 0; i < count; i++)
            follow_entry(evpn, numbers[i], &groups);
    VECTOR_FREE(&groups);
}

void import_forget_gone(struct evpn *evpn)
{
    VECTOR_EACH(route, &evpn->learned)
        for (size_t i = 0; *route && i < (*route)->import_count; i++) {
            struct evpn_import *import = &(*route)->imports[i];
            if (!import->service || !service_is_gone(import->service))
                continue;
            import->service = NULL;
            if (import->group)
                leave_group(import);
        }
}

void import_close(struct evpn *evpn)
{
    VECTOR_EACH(route, &evpn->learned)
        forget(evpn, *route, NULL);
    VECTOR_FREE(&evpn->learned);
    VECTOR_FREE(&evpn->importers);
    bgp_feed_close(&evpn->feed);
}
