/* The EVPN part of `show bgp routes`. */
#include "srv6d/proto/evpn/show_routes.h"
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/evpn/evpn.h"

static void describe_services(json_t *item, const struct evpn_offer *offer)
{
    const struct bgp_service *first =
        offer->key.type == EVPN_PREFIX ? &offer->layer3.service : &offer->layer2.service;
    field_sid(item, "sid", &first->sid);
    if (first->code_point)
        field_text(item, "behavior", behavior_text(first->code_point).text);
    if (offer->key.type == EVPN_MAC)
        field_sid(item, "routed_sid", &offer->layer3.service.sid);
}

static void describe_offer(json_t *item, const struct evpn_offer *offer)
{
    const struct evpn_key *key = &offer->key;
    field_number(item, "route_type", key->type);
    field_esi(item, "esi", offer_esi(offer));
    if (key->type != EVPN_ETHERNET_SEGMENT)
        field_number(item, "tag", offer_tag(offer));
    if (key->type == EVPN_MAC) {
        field_text(item, "mac", mac_text(&key->mac).text);
        field_address(item, "ip", &key->prefix.addr);
        field_number(item, "sequence", offer->sequence);
        field_flag(item, "sticky", offer->sticky);
        if (offer->is_gateway)
            field_flag(item, "default_gateway", true);
    }
    field_address(item, "gateway", &offer->fields.gateway);
    if (offer_is_per_segment(offer))
        field_text(item, "mode", offer->single_active ? "single-active" : "all-active");
    if (offer->has_control) {
        field_text(item, "role",
                   offer->control & CONTROL_PRIMARY  ? "primary"
                   : offer->control & CONTROL_BACKUP ? "backup"
                                                     : NULL);
        field_number(item, "mtu", offer->mtu);
    }
    describe_services(item, offer);
}

json_t *evpn_describe_path(const struct router *router, struct bgp_table *table, uint32_t number,
                           const struct bgp_path *path, bool reflects)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    const struct bgp_path *best = bgp_entry_paths(entry)[0];
    const struct bgp_source *source = path->group->source;
    struct evpn_offer offer;
    offer_read(&offer, (const void *)entry->key, path->attributes, path->label);
    json_t *item = json_object();
    field_text(item, "family", bgp_family_names[BGP_EVPN]);
    field_rd(item, "rd", &(struct optional_rd){true, offer.key.rd});
    field_text(item, "prefix", evpn_key_text(&offer.key).text);
    field_text(item, "peer", source->name);
    field_address(item, "peer_address", &source->address);
    field_address(item, "next_hop", &offer.next_hop);
    describe_offer(item, &offer);
    if (source->stale)
        field_flag(item, "stale", true);
    field_flag(item, "best", path == bgp_entry_best(entry));
    const char *unused = bgp_path_refusal(path);
    if (!unused && path != best && !evpn_route_is_imported(router->state->evpn, number, path))
        unused = bgp_paths_explain(table, best, path);
    else if (!unused && (!reflects || evpn_imports_any(router->state->evpn)))
        unused = evpn_route_unused(router->state->evpn, number, path);
    field_text(item, "unused", unused);
    return item;
}
