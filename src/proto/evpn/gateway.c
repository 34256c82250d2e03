/* The default gateway of an EVI with IRB: ours is announced, and other PEs' are checked (RFC 7432 10.1). */
#include <stdio.h>

#include "state.h"

static void announce(struct evpn *evpn, struct evpn_service *service, const struct ip_addr *address)
{
    const struct evi *evi = service->evi;
    struct bgp_draft draft;
    struct evpn_offer offer = {
        .key = {.type = EVPN_MAC, .rd = service_rd(service)}, .layer2 = service->unicast, .is_gateway = true};
    memcpy(&offer.key.mac, &evi->irb->mac, sizeof(offer.key.mac));
    put32(offer.key.tag, evi->config->ethernet_tag);
    if (address) {
        offer.key.prefix = (struct ip_prefix){*address, (uint8_t)family_bits(address->family)};
        offer.has_neighbor_flags = address->family == FAMILY_IP6;
        offer.neighbor_flags = NEIGHBOR_FLAG_ROUTER | NEIGHBOR_FLAG_OVERRIDE;
    }
    originate_open(&draft, service);
    originate_in_round(evpn, service, &offer, &draft);
}

void gateway_announce(struct evpn *evpn, struct evpn_service *service)
{
    const struct port *irb = service->evi->irb;
    if (!irb || !port_is_up(irb) || !service->unicast.service.code_point)
        return;
    VECTOR_EACH(own, &irb->config->addresses)
        announce(evpn, service, &own->addr);
    if (!irb->config->addresses.count)
        announce(evpn, service, NULL);
}

/* Each gateway may have a link-local address of its own. */
static bool differs(const struct port *irb, const struct evpn_offer *offer)
{
    const struct ip_addr *address = &offer->key.prefix.addr;
    return irb && offer->is_gateway && address->family && !ip_is_link_local(address) &&
           !port_has_address(irb, address);
}

void gateway_check_addresses(const struct evpn *evpn, const struct evpn_mac *mac)
{
    const struct evi *evi = mac->group.service->evi;
    GROUP_EACH(import, &mac->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        bool was_told = import->gateway_differs;
        import->gateway_differs = differs(evi->irb, offer);
        if (was_told || !import->gateway_differs)
            continue;
        mac->group.service->has_alerted = true;
        char text[256];
        snprintf(text, sizeof(text), "EVI %u: PE %s has the gateway address %s, and the gateway here has not",
                 evi->config->number, ip_text(&offer->next_hop).text, ip_text(&offer->key.prefix.addr).text);
        evpn->observer.event(evpn->observer.context, &(struct evpn_event){.name = "gateway-mismatch",
                                                                          .text = text,
                                                                          .is_error = true,
                                                                          .evi = evi->config,
                                                                          .mac = &mac->key.mac,
                                                                          .address = &offer->key.prefix.addr,
                                                                          .pe = &offer->next_hop});
    }
}
