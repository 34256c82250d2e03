/* A port as forwarding sees it. */
#include "srv6d/dataplane/fib/port.h"

#include "srv6d/config/config.h"
#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/fib/filter.h"
#include "srv6d/dataplane/fib/policer.h"
#include "srv6d/dataplane/fib/shaper.h"

enum {
    DEFAULT_MTU = 1500,
    VLAN_IDS = 4096
};

bool port_set_link(struct port *port, bool carrier, unsigned device_mtu)
{
    unsigned own = port->config->mtu;
    bool was_up = port->up;
    unsigned overhead = port_tags_overhead(port->config);
    device_mtu -= device_mtu > overhead ? overhead : 0;
    if (device_mtu)
        SHARED_SET(port->mtu, own && own < device_mtu ? own : device_mtu);
    port->carrier = carrier;
    SHARED_SET(port->up, carrier && port->config->enabled && !port->unbundled);
    return port->up != was_up;
}

bool port_has_address(const struct port *port, const struct ip_addr *addr)
{
    VECTOR_EACH(own, &port->config->addresses)
        if (SAME(&own->addr, addr))
            return true;
    return addr->family == FAMILY_IP6 && port->framed && SAME(&addr->v6, &port->link_local);
}

/* The node's address goes in too, because nodes of a lab may all have the host's name. */
static struct mac_addr default_mac(const struct router *router, const struct port_config *config)
{
    const char *node = router->config->node.name;
    uint64_t hash = hash_text(ip6_hash(0, &router->address), node);
    hash = hash_text(hash, config->name);
    struct mac_addr mac = {{0x02}};
    for (size_t i = 1; i < sizeof(mac); i++)
        mac.bytes[i] = (uint8_t)(hash >> 8 * i);
    return mac;
}

/* A configured one, else RFC 4291 appendix A. */
static struct ip6_addr link_local_address(const struct port *port)
{
    VECTOR_EACH(own, &port->config->addresses)
        if (ip_is_link_local(&own->addr))
            return own->addr.v6;
    const uint8_t *mac = port->mac.bytes;
    return (struct ip6_addr){
        {0xfe, 0x80, [8] = mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]}};
}

static bool same_link(const struct port_config *a, const struct port_config *b)
{
    return a->type == b->type && port_tags_hash(a) == port_tags_hash(b) &&
           (!a->device || !strcmp(a->device->name, b->device->name));
}

static void attach(struct attachment *attachment, struct port *port)
{
    const struct port_config *config = port->config;
    struct port ***table = &attachment->tagged[config->is_802_1ad];
    if (!attachment->first)
        attachment->first = port;
    attachment->first->sorts_frames |= port_has_tags(config) || config->device->has_lacp;
    if (!port_has_tags(config)) {
        attachment->untagged = port;
        return;
    }
    if (config->outer_vlan) {
        VECTOR_PUSH(&attachment->stacked, port);
        return;
    }
    if (!*table)
        *table = memory_new(VLAN_IDS * sizeof(void *));
    if (config->vlan)
        (*table)[config->vlan] = port;
    for (unsigned vlan = 1; config->carried && vlan < VLAN_IDS; vlan++)
        if (vlan_set_has(config->carried, vlan))
            (*table)[vlan] = port;
}

static int stack_order(bool is_802_1ad, unsigned outer, unsigned inner)
{
    return (int)((is_802_1ad * VLAN_IDS + outer) * VLAN_IDS + inner);
}

static int compare_with_stack(const void *order, const void *item)
{
    const struct port_config *config = (*(struct port *const *)item)->config;
    return *(const int *)order - stack_order(config->is_802_1ad, config->outer_vlan, config->vlan);
}

static int compare_stacks(const void *left, const void *right)
{
    const struct port_config *config = (*(struct port *const *)left)->config;
    return compare_with_stack(&(int){stack_order(config->is_802_1ad, config->outer_vlan, config->vlan)},
                              right);
}

struct port *attachment_port_for(const struct attachment *attachment, struct bytes frame)
{
    const struct ethernet *header = (const void *)frame.data;
    const struct vlan_tag *tags = (const void *)(header + 1);
    if (frame.length < sizeof(*header) + sizeof(*tags) || !ether_type_is_tag(get16(&header->type)))
        return attachment->untagged;
    bool is_802_1ad = get16(&header->type) == ETHER_SERVICE_VLAN;
    unsigned outer = get16(&tags->control) & VLAN_ID_MASK;
    if (attachment->stacked.count && get16(&tags->type) == ETHER_VLAN &&
        frame.length >= sizeof(*header) + 2 * sizeof(*tags)) {
        int order = stack_order(is_802_1ad, outer, get16(&tags[1].control) & VLAN_ID_MASK);
        struct port **found = bsearch(&order, attachment->stacked.items, attachment->stacked.count,
                                      sizeof(void *), compare_with_stack);
        if (found)
            return *found;
    }
    struct port *port = attachment->tagged[is_802_1ad] ? attachment->tagged[is_802_1ad][outer] : NULL;
    return port ? port : attachment->untagged;
}

/* Packets that wait for the rate are ready for their link, so only a port that keeps that keeps them. */
static void init_service(struct router *router, struct port *port, const struct port *before, bool kept)
{
    const struct port_service_config *service = &port->config->service;
    port->acl_in = service->acl_in ? &router->acls[service->acl_in->index] : NULL;
    port->acl_out = service->acl_out ? &router->acls[service->acl_out->index] : NULL;
    port->policer = policer_inherit(before ? before->policer : NULL, service);
    port->shaper = shaper_inherit(kept ? before->shaper : NULL, service, router->config->salt);
    port->checks_input = port->acl_in || port->policer || service->source_check;
    port->checks_output = port->untrusted || port->evi || port->acl_out;
    port->alters_output = port->config->type == PORT_IRB || port->config->vlan || port->shaper;
    if (port->policer || port->shaper)
        port->rate_counters = counters_inherit(before ? before->rate_counters : NULL);
    if (port->shaper)
        VECTOR_PUSH(&router->shaped_ports, port);
}

static bool same_service(const struct port_config *one, const struct port_config *other)
{
    return !strcmp(one->vrf ? one->vrf->name : "", other->vrf ? other->vrf->name : "") &&
           (one->evi ? one->evi->number : 0) == (other->evi ? other->evi->number : 0);
}

static bool has_new_address(const struct port_config *config, const struct port_config *before)
{
    size_t kept = 0;
    VECTOR_EACH(address, &config->addresses)
        VECTOR_EACH(old, &before->addresses)
            kept += SAME(&address->addr, &old->addr);
    return kept < config->addresses.count;
}

static void port_init(struct router *router, const struct port_config *config, const struct port *before)
{
    struct port *port = &router->ports[config->index];
    bool kept = before && same_link(config, before->config);
    port->config = config;
    port->switched = config->was_switched;
    port->id = kept ? before->id : ++router->state->last_port_id;
    port->counters = counters_inherit(before ? before->counters : NULL);
    port->framed = port_config_is_framed(config);
    port->mtu = config->mtu ? config->mtu : DEFAULT_MTU;
    port->mac = IS_ZERO(&config->mac) ? default_mac(router, config) : config->mac;
    port->link_local = link_local_address(port);
    port->vrf = config->vrf ? &router->vrfs[config->vrf->index] : NULL;
    port->evi = config->evi ? &router->evis[config->evi->index] : NULL;
    port->vpws = config->vpws ? &router->vpws[config->vpws->index] : NULL;
    port->segment = config->segment ? &router->segments[config->segment->index] : NULL;
    port->core = config->vrf && config->vrf->index == 0 && config->trusted && config->type != PORT_IRB;
    port->untrusted = config->vrf && config->vrf->index == 0 && !port->core;
    port->was_moved = before && !same_service(config, before->config);
    port->was_readdressed = before && has_new_address(config, before->config);
    if (port->vrf && port->framed) {
        port->neighbors = neighbor_cache_inherit(kept ? before->neighbors : NULL);
        neighbor_cache_set_static(port->neighbors, config);
    }
    init_service(router, port, before, kept);
    if (config->device)
        attach(&router->attachments[config->device->index], port);
    if (kept && config->device && config->device->has_lacp)
        port->unbundled = before->unbundled;
    port_set_link(port, !config->device || (kept && before->carrier), config->device ? 0 : IP_LENGTH_MAX);
}

struct port *router_port_named(const struct router *router, const char *name)
{
    const struct port_config *config = config_find_port(router->config, name, NULL);
    return config ? &router->ports[config->index] : NULL;
}

static int compare_ids(const void *left, const void *right)
{
    uint32_t a = (*(struct port *const *)left)->id, b = (*(struct port *const *)right)->id;
    return (a > b) - (a < b);
}

struct port *router_port_by_id(const struct router *router, uint32_t id)
{
    const struct port *wanted = &(struct port){.id = id};
    struct port **found =
        bsearch(&wanted, router->ports_by_id, router->config->ports.count, sizeof(void *), compare_ids);
    return found ? *found : NULL;
}

void ports_build(struct router *router, const struct router *previous)
{
    router->ports_by_id = memory_new(router->config->ports.count * sizeof(void *));
    VECTOR_EACH(config, &router->config->ports) {
        port_init(router, *config, previous ? router_port_named(previous, (*config)->name) : NULL);
        router->ports_by_id[(*config)->index] = &router->ports[(*config)->index];
    }
    qsort(router->ports_by_id, router->config->ports.count, sizeof(void *), compare_ids);
    for (size_t i = 0; i < router->config->devices.count; i++)
        if (router->attachments[i].stacked.count)
            qsort(router->attachments[i].stacked.items, router->attachments[i].stacked.count, sizeof(void *),
                  compare_stacks);
}

void ports_free(struct router *router)
{
    free(router->ports_by_id);
    VECTOR_FREE(&router->shaped_ports);
    for (size_t i = 0; i < router->config->ports.count; i++) {
        counters_release(router->ports[i].counters);
        if (router->ports[i].rate_counters)
            counters_release(router->ports[i].rate_counters);
        policer_release(router->ports[i].policer);
        counters_add(router->state->counters, THREAD_CONTROL, DROP_QUEUE_REMOVED,
                     shaper_release(router->ports[i].shaper));
        counters_add(router->state->counters, THREAD_CONTROL, DROP_PORT_DOWN,
                     neighbor_cache_release(router->ports[i].neighbors));
    }
    for (size_t i = 0; i < router->config->devices.count; i++) {
        free(router->attachments[i].tagged[0]);
        free(router->attachments[i].tagged[1]);
        VECTOR_FREE(&router->attachments[i].stacked);
    }
}
