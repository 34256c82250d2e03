/* Puts this node's own routes into BGP's table. One that is as before costs the peers nothing. */
#include "state.h"

struct bgp_source *originate_source(struct evpn *evpn)
{
    struct bgp_speaker *speaker = evpn->speaker;
    return bgp_source_new(&(struct bgp_source){
        .kind = SOURCE_EXPORT, .owner = ++speaker->last_serial, .vrf = speaker->vrfs.items[0], .vpn = true});
}

/* IPv4 where the node has it, since some speakers end the session over an IPv6 one. */
struct ip_prefix originate_address(const struct evpn *evpn)
{
    const struct ip_addr *ip4 = address_list_find(&evpn->router->config->node.addresses, FAMILY_IP4);
    return ip4 ? (struct ip_prefix){*ip4, 32} : (struct ip_prefix){ip_from6(&evpn->router->address), 128};
}

void originate_add_targets(struct bgp_draft *draft, const community_list *both, const community_list *export)
{
    bgp_draft_add_communities(draft, both->items, both->count);
    bgp_draft_add_communities(draft, export->items, export->count);
}

void originate_open(struct bgp_draft *draft, const struct evpn_service *service)
{
    bgp_draft_open(draft, NULL);
    originate_add_targets(draft, &service_config(service)->both_targets,
                          &service_config(service)->export_targets);
    if (service_config(service)->color.given && draft->parts[PART_EXTENDED].length)
        bgp_draft_set_color(draft, service_config(service)->color.value);
}

void originate(struct evpn *evpn, struct bgp_source *source, struct evpn_offer *offer,
               struct bgp_draft *draft)
{
    struct bgp_speaker *speaker = evpn->speaker;
    if (offer->key.type != EVPN_ETHERNET_SEGMENT &&
        !draft->parts[PART_EXTENDED].length) { /* it only imports */
        originate_withdraw(evpn, source, &offer->key);
        return;
    }
    offer->next_hop = ip_from6(&evpn->router->address);
    uint32_t label = offer_write(offer, draft);
    struct bgp_attributes *attributes = bgp_attributes_intern(&speaker->attributes, draft);
    struct bgp_path *path = bgp_path_get(speaker, BGP_EVPN,
                                         (struct bgp_path_key){.source = source,
                                                               .received = attributes,
                                                               .attributes = attributes,
                                                               .rd = offer->key.rd,
                                                               .label = label});
    bgp_route_set(speaker, &speaker->evpn, (const uint8_t *)&offer->key, path);
    bgp_path_release(speaker, path);
    bgp_attributes_release(&speaker->attributes, attributes);
}

void originate_withdraw(struct evpn *evpn, const struct bgp_source *source, const struct evpn_key *key)
{
    bgp_route_withdraw(evpn->speaker, &evpn->speaker->evpn, (const uint8_t *)key, source, 0);
}

/* The renewed keys gather at the front. They mostly come in the order of the last round. */
void originate_in_round(struct evpn *evpn, struct evpn_service *service, struct evpn_offer *offer,
                        struct bgp_draft *draft)
{
    size_t place = service->renewed;
    while (place < service->announced.count && !SAME(&service->announced.items[place], &offer->key))
        place++;
    if (place == service->announced.count) {
        for (size_t i = 0; i < service->renewed; i++)
            if (SAME(&service->announced.items[i], &offer->key))
                return;
        VECTOR_PUSH(&service->announced, offer->key);
    }
    service->announced.items[place] = service->announced.items[service->renewed];
    service->announced.items[service->renewed++] = offer->key;
    originate(evpn, service->source, offer, draft);
}

void originate_end_round(struct evpn *evpn, struct evpn_service *service)
{
    while (service->announced.count > service->renewed)
        originate_withdraw(evpn, service->source, &service->announced.items[--service->announced.count]);
    service->renewed = 0;
}
