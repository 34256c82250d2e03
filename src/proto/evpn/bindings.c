/* A MAC's addresses: announced while it is here, and bound from its routes (RFC 9161 3.2, RFC 9135 5 and 7).
 */
#include "state.h"

enum {
    ADDRESSES_PER_MAC_MAX = 256
};

void bindings_note(struct evpn_mac *mac, const struct ip_addr *address)
{
    VECTOR_EACH(known, &mac->addresses)
        if (SAME(known, address))
            return;
    if (mac->addresses.count < ADDRESSES_PER_MAC_MAX)
        VECTOR_PUSH(&mac->addresses, *address);
}

static struct mac_table *table_of(const struct evpn_mac *mac)
{
    return mac->group.service->evi->table;
}

/* NULL if the address is not bound, or is bound to another MAC. */
static struct binding *binding_of(const struct evpn_mac *mac, const struct ip_addr *address)
{
    struct binding *binding = address->family ? binding_find(table_of(mac), mac->key.tag, address) : NULL;
    return binding && SAME(&binding->key, &mac->key) ? binding : NULL;
}

void bindings_route_left(const struct evpn_mac *mac, const struct evpn_offer *offer)
{
    struct binding *binding = binding_of(mac, &offer->key.prefix.addr);
    if (binding && binding->is_signalled)
        binding_remove(table_of(mac), binding);
}

/* Whether a host's route is wanted in the VRF depends on whether the host is here. */
static void touch_host_route(struct evpn *evpn, const struct evpn_mac *mac, const struct ip_addr *address)
{
    if (mac->group.service->vrf)
        group_touch(evpn,
                    prefix_import_find(evpn, mac->group.service->vrf,
                                       &(struct ip_prefix){*address, (uint8_t)family_bits(address->family)}));
}

static struct evpn_key key_for(const struct evpn_mac *mac, const struct ip_addr *address)
{
    const struct evpn_service *service = mac->group.service;
    struct evpn_key key = {.type = EVPN_MAC, .rd = service_rd(service)};
    memcpy(&key.mac, &mac->key.mac, sizeof(key.mac));
    put32(key.tag, evi_ethernet_tag(service->evi, mac->key.tag));
    if (address)
        key.prefix = (struct ip_prefix){*address, (uint8_t)family_bits(address->family)};
    return key;
}

/* An IPv6 host whose own advertisement was never seen gets no flags, and so nobody answers for it. */
static void describe_binding(struct evpn *evpn, const struct evpn_mac *mac, const struct binding *binding,
                             struct evpn_offer *offer, struct bgp_draft *draft)
{
    const struct evpn_service *service = mac->group.service;
    const struct port *port = evi_local_port(service->evi, &mac->location, mac->key.tag);
    bool is_ip6 = binding->address.family == FAMILY_IP6;
    offer->has_neighbor_flags = binding->is_static || (is_ip6 && binding->is_described);
    offer->neighbor_flags = (binding->is_router ? NEIGHBOR_FLAG_ROUTER : 0) |
                            (is_ip6 ? NEIGHBOR_FLAG_OVERRIDE : 0) |
                            (binding->is_static ? NEIGHBOR_FLAG_IMMUTABLE : 0);
    /* Mass withdrawal does not reach a PE that has only the VRF, so a host route goes with the link. */
    if (!port || !port_is_up(port) || !service->routed[is_ip6].service.code_point ||
        !draft->parts[PART_EXTENDED].length ||
        vrf_config_port_toward(service->vrf->running->config, &binding->address) !=
            service->evi->config->irb ||
        ip_is_link_local(&binding->address))
        return;
    struct ip_prefix host = prefix_of(&binding->address, family_bits(binding->address.family));
    struct filter_verdict verdict;
    struct bgp_attributes *routed = bgp_export_attributes(evpn->speaker, service->vrf, &host, NULL, &verdict);
    if (!routed)
        return;
    offer->layer3 = service->routed[is_ip6];
    community_list extended = {0};
    struct bytes list = bgp_attributes_part(routed, PART_EXTENDED);
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);)
        VECTOR_PUSH(&extended, community_at(item.data, COMMUNITY_EXTENDED));
    bgp_draft_add_communities(draft, extended.items, extended.count);
    VECTOR_FREE(&extended);
    bgp_attributes_release(&evpn->speaker->attributes, routed);
}

/* `binding` is NULL for the MAC alone. */
static void announce(struct evpn *evpn, const struct evpn_mac *mac, bool sticky,
                     const struct binding *binding)
{
    struct evpn_service *service = mac->group.service;
    struct bgp_draft draft;
    struct evpn_offer offer = {.key = key_for(mac, binding ? &binding->address : NULL),
                               .fields.esi = mac->location.esi,
                               .layer2 = service->unicast,
                               .sequence = mac->sequence,
                               .sticky = sticky};
    originate_open(&draft, service);
    if (binding)
        describe_binding(evpn, mac, binding, &offer, &draft);
    originate(evpn, service->source, &offer, &draft);
}

static void withdraw(struct evpn *evpn, const struct evpn_mac *mac, const struct ip_addr *address)
{
    struct evpn_key key = key_for(mac, address);
    originate_withdraw(evpn, mac->group.service->source, &key);
}

static void settle_own(struct evpn *evpn, struct evpn_mac *mac, const struct mac_entry *entry, bool is_local)
{
    bool sticky = entry && entry->is_static;
    if (is_local)
        announce(evpn, mac, sticky, NULL);
    else if (mac->is_announced)
        withdraw(evpn, mac, NULL);
    mac->is_announced = is_local;
    for (size_t i = mac->addresses.count; i--;) {
        const struct ip_addr *address = &mac->addresses.items[i];
        struct binding *binding = binding_of(mac, address);
        bool is_ours = binding && !binding->is_signalled;
        touch_host_route(evpn, mac, address);
        if (is_local && is_ours) {
            announce(evpn, mac, sticky, binding);
            continue;
        }
        withdraw(evpn, mac, address);
        /* Were it left, the host's next ARP would be no news, and the address would stay unannounced. */
        if (is_ours && !binding->is_static && (!entry || entry->is_signalled))
            binding_remove(table_of(mac), binding);
        VECTOR_REMOVE(&mac->addresses, i);
    }
}

/* An address belongs to the MAC that claimed it last. */
static void bind_from_route(const struct evpn_mac *mac, const struct evpn_learned *route)
{
    const struct evpn_offer *offer = &route->offer;
    struct binding binding = {.address = offer->key.prefix.addr,
                              .key = mac->key,
                              .is_signalled = true,
                              .is_pinned =
                                  offer->is_gateway || offer->neighbor_flags & NEIGHBOR_FLAG_IMMUTABLE,
                              /* An answer in its name would have Override (RFC 9161 3.3). */
                              .is_described = offer->neighbor_flags & NEIGHBOR_FLAG_OVERRIDE ||
                                              offer->key.prefix.addr.family == FAMILY_IP4,
                              .is_router = offer->neighbor_flags & NEIGHBOR_FLAG_ROUTER};
    const struct port *irb = mac->group.service->evi->irb;
    if (irb && port_has_address(irb, &binding.address)) { /* this PE answers for it, with its own MAC */
        bindings_route_left(mac, offer);
        return;
    }
    const struct binding *known = binding_find(table_of(mac), mac->key.tag, &binding.address);
    bool is_kept = known && (SAME(&known->key, &mac->key) ? !known->is_signalled
                                                          : known->is_pinned && !binding.is_pinned);
    if (!known || (route->is_fresh && !is_kept))
        binding_put(table_of(mac), &binding, mac->group.service->evi->config->mac_limit);
}

/* A host that has moved here without a word is taken to have kept its addresses (RFC 9135 7.2). */
static void adopt(struct evpn_mac *mac, const struct ip_addr *address)
{
    const struct binding *known = binding_of(mac, address);
    if (!known || !known->is_signalled)
        return;
    binding_put(table_of(mac),
                &(struct binding){.address = *address,
                                  .key = mac->key,
                                  .is_described = known->is_described,
                                  .is_router = known->is_router},
                SIZE_MAX);
    bindings_note(mac, address);
}

void bindings_settle(struct evpn *evpn, struct evpn_mac *mac, const struct mac_entry *entry, bool is_local,
                     bool has_moved_here)
{
    if (has_moved_here)
        GROUP_EACH(import, &mac->group)
    adopt(mac, &import->route->offer.key.prefix.addr);
    settle_own(evpn, mac, entry, is_local && mac->group.service->unicast.service.code_point);
    GROUP_EACH(import, &mac->group)
    {
        const struct ip_addr *address = &import->route->offer.key.prefix.addr;
        if (!address->family)
            continue;
        if (entry && (!import->unused || entry->is_static))
            bind_from_route(mac, import->route);
        import->route->is_fresh = false;
        touch_host_route(evpn, mac, address);
    }
}
