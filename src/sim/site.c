/* Finds the sites of a simulated network, and keeps them up with the configs. */
#include "site.h"

#include "bridge.h"
#include "srv6d/config/port_tags.h"

static const struct ip_prefix common_subnets[] = {
    {{.bytes = {198, 18}, .family = FAMILY_IP4}, 15},
    {{.bytes = {0x20, 0x01, 0, 2}, .family = FAMILY_IP6}, 64},
};

struct sim_site *sim_site_named(const struct sim *sim, const char *node, const char *port)
{
    VECTOR_EACH(site, &sim->sites)
        if (!strcmp((*site)->port, port) && !strcmp((*site)->router->name, node))
            return *site;
    return NULL;
}

const struct port *sim_site_port(const struct sim_site *site)
{
    return site->router->node ? router_port_named(site->router->node->router, site->port) : NULL;
}

static const struct port_config *gateway_of(const struct port_config *port)
{
    return port->evi ? port->evi->irb : port->vrf ? port : NULL;
}

const struct port *sim_site_gateway(const struct sim_site *site)
{
    const struct port *port = sim_site_port(site);
    const struct port_config *gateway = port ? gateway_of(port->config) : NULL;
    return gateway ? &site->router->node->router->ports[gateway->index] : NULL;
}

const struct ip_addr *sim_site_address(const struct sim_site *site, unsigned family)
{
    VECTOR_EACH(own, &site->addresses)
        if (own->addr.family == family)
            return &own->addr;
    return NULL;
}

bool sim_sites_share_host(const struct sim_site *one, const struct sim_site *other)
{
    return one == other ||
           (!IS_ZERO(&one->esi) && SAME(&one->esi, &other->esi) && SAME(&one->tags, &other->tags));
}

static bool is_site(const struct port_config *port)
{
    return port->type != PORT_IRB && (!port->vrf || port->vrf->index || !port->trusted);
}

static struct sim_bridge *lan_behind(const struct sim_end *end)
{
    VECTOR_EACH(bridge, &end->link->sim->bridges)
        if (sim_end_opposite(end)->plug.owner == *bridge)
            return *bridge;
    return NULL;
}

static struct sim_tags tags_of(const struct port_config *port)
{
    if (port->outer_vlan)
        return (struct sim_tags){port_tag_type(port), port->outer_vlan, port->vlan};
    return (struct sim_tags){port_has_tags(port) ? port_tag_type(port) : 0, port_first_vlan(port), 0};
}

bool sim_site_takes(const struct sim_site *site, const struct port_config *port)
{
    struct sim_tags tags = tags_of(port);
    if (SAME(&tags, &site->tags) || !site->is_bridged)
        return SAME(&tags, &site->tags);
    return !site->tags.outer || (tags.type == site->tags.type && vlan_set_has(&site->carried, tags.outer));
}

/* What the config says of a site. Its `port` and `gateways` still belong to the config. */
static struct sim_site site_as_configured(struct sim_router *router, const struct port_config *port)
{
    struct sim_end *end = router->devices.items[port->device->index];
    const struct port_config *gateway = gateway_of(port);
    return (struct sim_site){.router = router,
                             .port = port->name,
                             .end = end,
                             .tags = tags_of(port),
                             .carried = port->carried ? *port->carried : (struct vlan_set){0},
                             .is_framed = port_config_is_framed(port),
                             .is_bridged = !port->vrf,
                             .has_lacp = port->device->has_lacp,
                             .esi = port->segment ? port->segment->esi : (struct esi){0},
                             .gateways = gateway ? gateway->addresses : (prefix_list){0},
                             .lan = lan_behind(end)};
}

static bool is_outdated(const struct sim_site *site)
{
    if (!site->router->node || site->is_pinned)
        return false;
    const struct port *port = sim_site_port(site);
    if (!port || !is_site(port->config))
        return true;
    struct sim_site now = site_as_configured(site->router, port->config);
    bool same = now.end == site->end && SAME(&now.tags, &site->tags) && SAME(&now.carried, &site->carried) &&
                now.is_framed == site->is_framed && now.has_lacp == site->has_lacp &&
                now.is_bridged == site->is_bridged && SAME(&now.esi, &site->esi) &&
                now.gateways.count == site->gateways.count;
    for (size_t i = 0; same && i < now.gateways.count; i++)
        same = SAME(&now.gateways.items[i], &site->gateways.items[i]);
    return !same;
}

void sim_site_pin(struct sim_site *site, const prefix_list *addresses)
{
    site->is_pinned = true;
    site->addresses.count = 0;
    VECTOR_EACH(address, addresses)
        VECTOR_PUSH(&site->addresses, *address);
}

void sim_site_forget_neighbors(struct sim_site *site)
{
    VECTOR_EACH(neighbor, &site->neighbors)
        free(neighbor->waiting.bytes);
    VECTOR_FREE(&site->neighbors);
}

static void site_free(struct sim_site *site)
{
    sim_site_forget_neighbors(site);
    VECTOR_FREE(&site->gateways);
    VECTOR_FREE(&site->addresses);
    VECTOR_FREE(&site->next_hops);
    VECTOR_FREE(&site->neighbors_played);
    free(site->port);
    free(site);
}

void sim_sites_free(struct sim *sim)
{
    VECTOR_EACH(site, &sim->sites)
        site_free(*site);
    VECTOR_FREE(&sim->sites);
}

static void add_site(struct sim_router *router, const struct port_config *port)
{
    struct sim_site configured = site_as_configured(router, port),
                    *site = memory_copy(&configured, sizeof(configured));
    site->port = memory_copy_text(port->name);
    site->gateways = (prefix_list){0};
    VECTOR_EACH(gateway, &configured.gateways)
        VECTOR_PUSH(&site->gateways, *gateway);
    VECTOR_EACH(address, &port->host_addresses)
        VECTOR_PUSH(&site->addresses, *address);
    uint64_t hash = port->segment ? hash_bytes((uint32_t)site->tags.inner << 16 | site->tags.outer,
                                               &site->esi, sizeof(site->esi))
                                  : hash_text(hash_text(0, router->name), port->name);
    site->mac.bytes[0] = 0x06; /* local, and unlike the routers' own */
    for (size_t i = 1; i < sizeof(site->mac); i++)
        site->mac.bytes[i] = (uint8_t)(hash >> 8 * i);
    VECTOR_PUSH(&router->sim->sites, site);
}

/* One that has no power is taken to have every VLAN. */
static bool has_tags(const struct sim_router *router, const struct sim_end *end, struct sim_tags tags)
{
    if (!router->node)
        return true;
    VECTOR_EACH(port, &router->node->router->config->ports)
        if ((*port)->device && SAME(&tags, (struct sim_tags[]){tags_of(*port)}) &&
            router->devices.items[(*port)->device->index] == end)
            return true;
    return false;
}

/* A router whose port on the LAN is a site too is another PE of that site, and not behind it. */
static bool has_router_on_lan(const struct sim_site *site)
{
    const struct sim *sim = site->router->sim;
    VECTOR_EACH(member, &site->lan->ends) {
        const struct sim_end *far = sim_end_opposite(*member);
        bool is_pe = false;
        VECTOR_EACH(other, &sim->sites)
            is_pe |= (*other)->end == far;
        const struct sim_router *router = is_pe ? NULL : sim_router_named(sim, far->node);
        if (router && has_tags(router, far, site->tags))
            return true;
    }
    return false;
}

static struct sim_end *end_for_host(const struct sim_site *site, struct sim_plug plug)
{
    struct sim_end *far = sim_end_opposite(site->end);
    if (!site->lan)
        return !far->plug.receive || far->plug.receive == plug.receive ? far : NULL;
    return has_router_on_lan(site) ? NULL : sim_bridge_end_for_hosts(site->lan);
}

/* An EVI has no name that all its PEs agree on, so all bridged sites are taken for neighbors. */
static bool may_be_neighbors(const struct sim_site *one, const struct sim_site *other)
{
    return one == other || (one->is_bridged && other->is_bridged) || (one->lan && one->lan == other->lan);
}

/* IPv4 lies in the first 32 bits. */
static ip6_bits unit_of(const struct ip_prefix *subnet)
{
    return (ip6_bits)1 << (128 - family_bits(subnet->addr.family));
}

static void take_lowest_free(struct sim_site *site, const struct ip_prefix *subnet)
{
    ip6_bits first = ip6_to_bits(&subnet->addr.v6) & ip6_mask(subnet->length), unit = unit_of(subnet);
    VECTOR(ip6_bits) taken = {0};
    VECTOR_EACH(other, &site->router->sim->sites) {
        const prefix_list *lists[] = {&(*other)->gateways, &(*other)->addresses};
        for (size_t i = 0; i < COUNT_OF(lists) && may_be_neighbors(site, *other); i++)
            VECTOR_EACH(used, lists[i])
                if (prefix_contains(subnet, &used->addr))
                    VECTOR_PUSH(&taken, (ip6_to_bits(&used->addr.v6) - first) / unit);
    }
    bool *is_taken = memory_new(taken.count + 2);
    VECTOR_EACH(offset, &taken)
        if (*offset < taken.count + 2)
            is_taken[*offset] = true;
    /* Only a subnet of two has no reserved addresses (RFC 3021, RFC 6164). */
    unsigned host_bits = family_bits(subnet->addr.family) - subnet->length;
    size_t offset = host_bits > 1, reserved = host_bits > 1 && subnet->addr.family == FAMILY_IP4;
    while (is_taken[offset])
        offset++;
    struct ip_prefix own = *subnet;
    own.addr.v6 = ip6_from_bits(first + offset * unit);
    if (host_bits >= 32 || (offset + reserved) >> host_bits == 0)
        VECTOR_PUSH(&site->addresses, own);
    free(is_taken);
    VECTOR_FREE(&taken);
}

static void take_addresses(struct sim_site *site)
{
    VECTOR_EACH(leg, &site->router->sim->sites)
        if (sim_sites_share_host(site, *leg) && (*leg)->addresses.count) {
            VECTOR_EACH(address, &(*leg)->addresses)
                VECTOR_PUSH(&site->addresses, *address);
            return;
        }
    VECTOR_EACH(gateway, &site->gateways)
        if (!ip_is_link_local(&gateway->addr) && !prefix_list_contains(&site->addresses, &gateway->addr))
            take_lowest_free(site, gateway);
    for (size_t i = 0; site->is_bridged && i < COUNT_OF(common_subnets); i++)
        take_lowest_free(site, &common_subnets[i]);
}

void sim_sites_follow_configs(struct sim *sim, struct sim_plug plug)
{
    for (size_t i = sim->sites.count; i--;)
        if (is_outdated(sim->sites.items[i])) {
            site_free(sim->sites.items[i]);
            VECTOR_REMOVE(&sim->sites, i);
        }
    VECTOR_EACH(router, &sim->routers)
        if ((*router)->node)
            VECTOR_EACH(port, &(*router)->node->router->config->ports)
                if (is_site(*port) && !sim_site_named(sim, (*router)->name, (*port)->name))
                    add_site(*router, *port);
    VECTOR_EACH(each, &sim->sites) {
        struct sim_site *site = *each;
        site->host = end_for_host(site, plug);
        if (site->host)
            site->host->plug = plug;
        if (site->host && !site->addresses.count)
            take_addresses(site);
    }
}
