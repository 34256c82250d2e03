/* What `show` and `audit` ask about the learned routes. */
#include "state.h"

static const struct evpn_learned *learned_at(const struct evpn *evpn, uint32_t number,
                                             const struct bgp_path *path)
{
    const struct evpn_learned *route =
        evpn && number < evpn->learned.count ? evpn->learned.items[number] : NULL;
    while (route && route->path != path)
        route = route->next;
    return route;
}

bool evpn_route_is_imported(const struct evpn *evpn, uint32_t number, const struct bgp_path *path)
{
    return learned_at(evpn, number, path);
}

bool evpn_imports_any(const struct evpn *evpn)
{
    return evpn && evpn->importers.count;
}

/* An EVI or a VPWS that has one of the route's targets, or NULL. With `wanted`, only that one. */
static const struct evpn_service *importer_of(const struct evpn *evpn, const struct bgp_path *path,
                                              const struct evpn_service *wanted)
{
    VECTOR_EACH(importer, &evpn->importers)
        if (importer->service && (!wanted || importer->service == wanted) &&
            bgp_attributes_have(path->attributes, &importer->target))
            return importer->service;
    return NULL;
}

const char *evpn_route_unused(const struct evpn *evpn, uint32_t number, const struct bgp_path *path)
{
    const struct evpn_learned *route = learned_at(evpn, number, path);
    struct evpn_offer offer;
    if (!evpn || path->group->source->kind != SOURCE_PEER)
        return NULL;
    if (route) {
        const char *why = route->obstacle;
        for (size_t i = 0; !route->obstacle && i < route->import_count; i++) {
            if (!route->imports[i].unused)
                return NULL;
            why = why ? why : route->imports[i].unused;
        }
        return why;
    }
    const char *fault = offer_read(&offer, (const void *)bgp_table_at(&evpn->speaker->evpn, number)->key,
                                   path->attributes, path->label);
    if (fault)
        return fault;
    if (offer.key.type == EVPN_ETHERNET_SEGMENT)
        return "no segment here has its ESI";
    if (offer.key.type == EVPN_PREFIX)
        return "no VRF imports its route targets";
    return importer_of(evpn, path, NULL) ? "no service with its route target has its Ethernet tag"
                                         : "no EVI or VPWS imports its route targets";
}

bool evpn_route_is_of(const struct evpn *evpn, uint32_t number, const struct bgp_path *path,
                      const struct evi_config *evi)
{
    const struct evpn_service *service = evpn ? evpn->by_evi[evi->index] : NULL;
    if (!service)
        return false;
    const struct evpn_key *key = (const void *)bgp_table_at(&evpn->speaker->evpn, number)->key;
    if (key->type != EVPN_ETHERNET_SEGMENT)
        return path->group->source == service->source || importer_of(evpn, path, service);
    VECTOR_EACH(port, &evi->ports)
        if ((*port)->segment && SAME(&(*port)->segment->esi, &key->esi))
            return true;
    return false;
}

const struct evpn_wire_status *evpn_wire_status(const struct evpn *evpn, const struct vpws_config *vpws)
{
    return evpn && evpn->by_vpws[vpws->index] ? &evpn->by_vpws[vpws->index]->status : NULL;
}

bool evpn_election_status(const struct evpn *evpn, const struct ethernet_segment_config *segment,
                          const struct port *port, struct evpn_election_status *status)
{
    const struct evpn_service *service = evpn ? evpn->by_segment[segment->index] : NULL;
    const struct df_election *df_election = service ? service->df_election : NULL;
    if (!df_election)
        return false;
    *status = (struct evpn_election_status){df_election->peers, df_election->peer_count,
                                            df_election->election == ELECTION_HRW ? "hrw" : "modulo", NULL,
                                            df_election->absent};
    if (port && port_is_up(port) && port->elected == &election_pending)
        status->waits_for = port->is_leaving     ? "undrain"
                            : evpn->is_connected ? "the election"
                                                 : "a BGP session with the family evpn";
    return true;
}

bool evpn_announced_key(const struct evpn *evpn, const struct evi_config *evi, const struct vpws_config *vpws,
                        uint32_t tag, struct evpn_key *key)
{
    const struct evpn_service *service = !evpn ? NULL
                                         : evi ? evpn->by_evi[evi->index]
                                               : evpn->by_vpws[vpws->index];
    for (size_t i = 0; service && i < service->announced.count; i++) {
        *key = service->announced.items[i];
        if (key->type == (evi ? EVPN_MULTICAST : EVPN_DISCOVERY) && get32(key->tag) == tag &&
            bgp_table_find(&evpn->speaker->evpn, (const uint8_t *)key))
            return true;
    }
    return false;
}

static void describe(const struct evpn_offer *offer, struct validation_object *object)
{
    static const uint8_t types[] = {[EVPN_DISCOVERY] = VALIDATE_EVPN_AD,
                                    [EVPN_MAC] = VALIDATE_EVPN_MAC,
                                    [EVPN_MULTICAST] = VALIDATE_EVPN_MULTICAST,
                                    [EVPN_PREFIX] = VALIDATE_EVPN_PREFIX};
    memset(object, 0, sizeof(*object));
    object->type = types[offer->key.type];
    object->rd = offer->key.rd;
    object->tag = offer_tag(offer);
    object->esi = *offer_esi(offer);
    object->address = offer->key.type == EVPN_PREFIX ? offer->fields.gateway : offer->key.prefix.addr;
    if (offer->key.type == EVPN_MAC)
        object->mac = offer->key.mac;
    if (offer->key.type == EVPN_PREFIX)
        object->prefix = offer->key.prefix;
}

static void visit_offer(const struct evpn_offer *offer, const struct bgp_service *at,
                        evpn_claim_visitor *visit, void *context)
{
    struct evpn_claim claim = {.sid = at->sid, .code_point = at->code_point, .next_hop = offer->next_hop};
    describe(offer, &claim.object);
    visit(context, &claim);
}

/* A PE that has left a segment keeps its MACs' routes, and no frame follows them there. */
static void visit_mac(const struct evpn_mac *mac, evpn_claim_visitor *visit, void *context)
{
    GROUP_EACH(import, &mac->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (!import->unused &&
            (!esi_is_segment(&offer->fields.esi) ||
             group_find_per_segment(&mac->group.service->group, &offer->fields.esi, &offer->next_hop)))
            visit_offer(offer, &offer->layer2.service, visit, context);
    }
}

/*
 * A route for a segment has no SID of its own, so it is asked about at that of the route for the service. The
 * standby of a single-active segment announces both, and rightly denies the second.
 */
static void visit_discovery(const struct evpn_service *service, const struct evpn_offer *offer,
                            evpn_claim_visitor *visit, void *context)
{
    const struct evpn_offer *whole =
        group_find_per_segment(&service->group, &offer->key.esi, &offer->next_hop);
    if (whole)
        visit_offer(whole, &offer->layer2.service, visit, context);
    if (!whole || !whole->single_active || offer->control & CONTROL_PRIMARY)
        visit_offer(offer, &offer->layer2.service, visit, context);
}

void evpn_visit_claims(const struct evpn *evpn, const struct evi_config *evi, const struct vpws_config *vpws,
                       evpn_claim_visitor *visit, void *context)
{
    const struct evpn_service *service = !evpn ? NULL
                                         : evi ? evpn->by_evi[evi->index]
                                               : evpn->by_vpws[vpws->index];
    if (!service)
        return;
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (import->unused || offer_is_per_segment(offer))
            continue;
        if (offer->key.type == EVPN_DISCOVERY)
            visit_discovery(service, offer, visit, context);
        else
            visit_offer(offer, &offer->layer2.service, visit, context);
    }
    const struct evpn_mac *mac;
    cds_list_for_each_entry(mac, &service->macs, sibling) visit_mac(mac, visit, context);
}

void evpn_visit_mac_claims(const struct evpn *evpn, const struct evi_config *evi, struct mac_key key,
                           evpn_claim_visitor *visit, void *context)
{
    const struct evpn_mac *mac = evpn ? mobility_find(evpn, evpn->by_evi[evi->index], key) : NULL;
    if (mac)
        visit_mac(mac, visit, context);
}

bool evpn_prefix_claim(const struct evpn *evpn, const char *vrf, const struct ip_prefix *prefix,
                       const struct route_target *target, struct validation_object *object)
{
    const struct evpn_group *group = evpn && evpn->prefixes.count
                                         ? prefix_import_find(evpn, bgp_vrf_named(evpn->speaker, vrf), prefix)
                                         : NULL;
    if (!group)
        return false;
    GROUP_EACH(import, group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (!import->unused && SAME(&offer->layer3.service.sid, &target->sid) &&
            SAME(&offer->key.rd, &target->rd.value)) {
            describe(offer, object);
            return true;
        }
    }
    return false;
}

enum evpn_knowledge evpn_knowledge(const struct evpn *evpn)
{
    if (!evpn || !evpn->is_connected)
        return EVPN_HAS_NO_SESSION;
    return evpn->has_all_routes ? EVPN_HAS_ALL_ROUTES : EVPN_IS_LEARNING;
}
