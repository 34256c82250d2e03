/* Follows BGP's table, and puts each route into the groups that its route targets or its ESI name. */
#include "state.h"

enum {
    BATCH = 256,
    PES_PER_ROUTE_MAX = 64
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

static void gather_importers(struct evpn *evpn)
{
    VECTOR_EACH(service, &evpn->services) {
        if ((*service)->segment)
            continue;
        add_importers(evpn, &service_config(*service)->both_targets, *service, NULL);
        add_importers(evpn, &service_config(*service)->import_targets, *service, NULL);
    }
    VECTOR_EACH(vrf, &evpn->speaker->vrfs) {
        if (!(*vrf)->running)
            continue;
        add_importers(evpn, &(*vrf)->running->config->bgp.both_targets, NULL, *vrf);
        add_importers(evpn, &(*vrf)->running->config->bgp.import_targets, NULL, *vrf);
    }
    if (evpn->importers.count)
        qsort(evpn->importers.items, evpn->importers.count, sizeof(struct evpn_importer), compare_importers);
}

void import_configure(struct evpn *evpn)
{
    __typeof__(evpn->importers) before = evpn->importers;
    memset(&evpn->importers, 0, sizeof(evpn->importers));
    gather_importers(evpn);
    bool differs = evpn->imports_due || before.count != evpn->importers.count;
    for (size_t i = 0; !differs && i < before.count; i++) {
        const struct evpn_importer *old = &before.items[i], *importer = &evpn->importers.items[i];
        differs = !SAME(&old->target, &importer->target) || old->service != importer->service ||
                  old->vrf != importer->vrf;
    }
    VECTOR_FREE(&before);
    evpn->imports_due = false;
    if (differs) {
        evpn->import_epoch++;
        bgp_feed_mark_all(&evpn->feed);
    }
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
    return evi->config->vlan_aware ? evi_has_vlan(evi, tag) : tag == evi->config->ethernet_tag;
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
static bool vpws_wants(const struct vpws_config *vpws, const struct evpn_offer *offer)
{
    uint32_t tag = offer_tag(offer);
    const struct ethernet_segment_config *segment = vpws->port ? vpws->port->segment : NULL;
    if (offer->key.type != EVPN_DISCOVERY)
        return false;
    if (offer_is_per_segment(offer))
        return true;
    return tag == (segment && SAME(&segment->esi, &offer->key.esi) ? vpws->ethernet_tag
                                                                   : vpws_config_remote_tag(vpws));
}

static struct evpn_group *group_for(struct evpn *evpn, const struct evpn_importer *importer,
                                    const struct evpn_offer *offer)
{
    struct evpn_service *service = importer->service;
    if (service && service->evi)
        return group_in_evi(evpn, service, offer);
    if (service)
        return vpws_wants(service->vpws->config, offer) ? &service->group : NULL;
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
    if (offer->key.type == EVPN_ETHERNET_SEGMENT) {
        VECTOR_EACH(service, &evpn->services)
            if ((*service)->segment && SAME(&(*service)->segment->config->esi, &offer->key.esi))
                add_group(groups, &(*service)->group);
        return;
    }
    struct bytes list = bgp_attributes_part(path->attributes, PART_EXTENDED);
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);) {
        struct community target = community_at(item.data, COMMUNITY_EXTENDED);
        for (size_t i = first_importer(evpn, &target);
             i < evpn->importers.count && SAME(&evpn->importers.items[i].target, &target); i++)
            add_group(groups, group_for(evpn, &evpn->importers.items[i], offer));
    }
}

/* RFC 9252 6. A VRF's table resolves the layer 3 SIDs by itself. */
static const char *obstacle_of(const struct evpn_learned *route)
{
    const char *obstacle = bgp_path_why_unusable(route->path);
    if (!obstacle && route->sid_hop)
        obstacle = route->sid_hop->obstacle;
    return obstacle || !color_steering_drops(route->colors) ? obstacle : policy_has_no_path;
}

static struct evpn_learned *learn(struct evpn *evpn, const struct evpn_offer *offer, struct bgp_path *path,
                                  const group_list *groups)
{
    struct evpn_learned *route = memory_new(sizeof(*route) + groups->count * sizeof(struct evpn_import));
    memcpy(&route->offer, offer, sizeof(*offer));
    route->path = path;
    path->references++;
    evpn->learned_count++;
    if (!offer_is_per_segment(offer) && !IS_ZERO(&offer->layer2.service.sid)) {
        struct ip_addr sid = ip_from6(&offer->layer2.service.sid);
        route->sid_hop = bgp_hop_get(evpn->speaker, evpn->speaker->vrfs.items[0], &sid);
        route->end = tunnel_end_hold(&evpn->router->state->tunnel_ends, &sid.v6);
        route->colors = bgp_steering_by_color(evpn->speaker, path->attributes);
        colors_steer(evpn, route);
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

static bool any_is_in(const struct evpn_learned *routes, const struct evpn_group *group)
{
    for (; routes; routes = routes->next)
        for (size_t i = 0; i < routes->import_count; i++)
            if (routes->imports[i].group == group)
                return true;
    return false;
}

/* Their `successors` are in the groups by now, so what those say again need not be taken back. */
static void forget(struct evpn *evpn, struct evpn_learned *routes, const struct evpn_learned *successors)
{
    for (struct evpn_learned *route = routes, *next; route; route = next) {
        next = route->next;
        for (size_t i = 0; i < route->import_count; i++) {
            struct evpn_group *group = route->imports[i].group;
            if (!group)
                continue;
            leave_group(&route->imports[i]);
            group_touch(evpn, group);
            if (group->kind == GROUP_MAC && !any_is_in(successors, group))
                bindings_route_left(caa_container_of(group, struct evpn_mac, group), &route->offer);
        }
        colors_forget(evpn, route);
        color_steering_release(route->colors);
        if (route->end)
            tunnel_end_release(&evpn->router->state->tunnel_ends, route->end);
        bgp_hop_release(route->sid_hop);
        bgp_path_release(evpn->speaker, route->path);
        evpn->learned_count--;
        free(route);
    }
}

/* The routes of one entry, while they are made anew from its paths. */
struct renewal {
    struct evpn_learned *before, *routes, **end;
    size_t count;
    group_list *groups;
};

/* One PE's route comes from each reflector, and BGP's order says which copy counts. */
static bool is_copy(const struct evpn_learned *routes, const struct evpn_offer *offer)
{
    for (; routes; routes = routes->next) {
        const struct evpn_offer *other = &routes->offer;
        if (SAME(&other->next_hop, &offer->next_hop) && other->sequence == offer->sequence &&
            SAME(&other->layer2.service.sid, &offer->layer2.service.sid) &&
            SAME(&other->layer3.service.sid, &offer->layer3.service.sid))
            return true;
    }
    return false;
}

/* A prefix's group also reads the path and the VRF's subnets, so it is always told of a new one. */
static bool stays_in(const struct evpn_learned *route, const group_list *groups)
{
    bool stays = route->import_count == groups->count && !obstacle_of(route);
    for (size_t i = 0; stays && i < groups->count; i++)
        stays = route->imports[i].group == groups->items[i] && groups->items[i]->kind != GROUP_PREFIX;
    return stays;
}

static bool keeps_colors(const struct evpn *evpn, const struct evpn_learned *route)
{
    struct color_steering *colors =
        route->end ? bgp_steering_by_color(evpn->speaker, route->path->attributes) : NULL;
    bool same = colors == route->colors;
    color_steering_release(colors);
    return same;
}

static struct evpn_learned *take_out(struct evpn_learned **place)
{
    struct evpn_learned *route = *place;
    *place = route->next;
    return route;
}

/* NULL if nothing here imports it. A route that says what it did, to the same groups, disturbs none of them.
 */
static struct evpn_learned *renew(struct evpn *evpn, struct renewal *renewal, const struct evpn_offer *offer,
                                  struct bgp_path *path)
{
    struct evpn_learned **place = &renewal->before;
    while (*place && !SAME(&(*place)->offer, offer))
        place = &(*place)->next;
    struct evpn_learned *before = *place;
    if (before && before->path == path && before->import_epoch == evpn->import_epoch &&
        before->obstacle == obstacle_of(before))
        return take_out(place);

    renewal->groups->count = 0;
    find_groups(evpn, offer, path, renewal->groups);
    if (!renewal->groups->count)
        return NULL;
    if (before) {
        path->references++;
        bgp_path_release(evpn->speaker, before->path);
        before->path = path;
        if (stays_in(before, renewal->groups) && keeps_colors(evpn, before))
            return take_out(place);
    }
    struct evpn_learned *route = learn(evpn, offer, path, renewal->groups);
    route->arrival = before ? before->arrival : ++evpn->arrivals;
    route->is_fresh = !before || before->is_fresh;
    return route;
}

/*
 * PEs that share an RD announce a MAC or a segment under one name. BGP's best says nothing of where a MAC is
 * (RFC 7432 15), and may be our own, so every PE's path goes to the groups.
 */
static void follow_entry(struct evpn *evpn, uint32_t number, group_list *groups)
{
    struct bgp_entry *entry = bgp_table_at(evpn->feed.table, number);
    struct renewal renewal = {.before = number < evpn->learned.count ? evpn->learned.items[number] : NULL,
                              .end = &renewal.routes,
                              .groups = groups};
    bool imports_any = evpn->importers.count || evpn->services.count;
    for (size_t i = 0; imports_any && i < entry->count && renewal.count < PES_PER_ROUTE_MAX; i++) {
        struct bgp_path *path = bgp_entry_paths(entry)[i];
        struct evpn_offer offer;
        if (path->group->source->kind != SOURCE_PEER || bgp_path_refusal(path) ||
            offer_read(&offer, (const void *)entry->key, path->attributes, path->label) ||
            is_copy(renewal.routes, &offer))
            continue;
        struct evpn_learned *route = renew(evpn, &renewal, &offer, path);
        if (!route)
            continue;
        route->import_epoch = evpn->import_epoch;
        route->next = NULL;
        *renewal.end = route;
        renewal.end = &route->next;
        renewal.count++;
    }
    forget(evpn, renewal.before, renewal.routes);
    while (renewal.routes && evpn->learned.count <= number)
        VECTOR_PUSH(&evpn->learned, NULL);
    if (number < evpn->learned.count)
        evpn->learned.items[number] = renewal.routes;
    bgp_feed_settle(&evpn->feed, number, renewal.routes);
}

void import_run(struct evpn *evpn, size_t budget)
{
    uint32_t numbers[BATCH];
    group_list groups = {0};
    if (evpn->color_drops_seen != policies_drop_changes(evpn->router->rib) && evpn->colored_sids.count)
        bgp_feed_mark_all(&evpn->feed);
    evpn->color_drops_seen = policies_drop_changes(evpn->router->rib);
    for (size_t count; (count = bgp_feed_peek(&evpn->feed, numbers, budget < BATCH ? budget : BATCH));
         budget -= count)
        for (size_t i = 0; i < count; i++)
            follow_entry(evpn, numbers[i], &groups);
    VECTOR_FREE(&groups);
    if (!evpn->learned_count)
        VECTOR_FREE(&evpn->learned);
}

void import_forget_gone(struct evpn *evpn)
{
    VECTOR_EACH(first, &evpn->learned)
        for (struct evpn_learned *route = *first; route; route = route->next)
            for (size_t i = 0; i < route->import_count; i++) {
                struct evpn_import *import = &route->imports[i];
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
