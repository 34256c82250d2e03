#include "srv6d/dataplane/fib/port.h"

#include "srv6d/config/config.h"
#include "srv6d/dataplane/fib/router.h"

enum {
    DEFAULT_MTU = 1500,
    VLAN_IDS = 4096
};

bool port_set_link(struct port *port, bool carrier, unsigned device_mtu)
{
    unsigned own = port->desc->mtu;
    bool was_up = port->up;
    if (device_mtu)
        SHARED_SET(port->mtu, own && own < device_mtu ? own : device_mtu);
    port->carrier = carrier;
    SHARED_SET(port->up, carrier && port->desc->enabled);
    return port->up != was_up;
}

bool port_has_address(const struct port *port, const struct ip_addr *addr)
{
    VECTOR_EACH(own, &port->desc->addresses)
        if (SAME(&own->addr, addr))
            return true;
    return addr->family == FAMILY_IP6 && port->framed && SAME(&addr->v6, &port->link_local);
}

/* The node's address goes in too, because nodes of a lab may all have the host's name. */
static struct mac_addr default_mac(const struct router *router, const struct port_desc *desc)
{
    const char *node = router->desc->node.name;
    uint64_t hash = hash_text(ip6_hash(0, &router->address), node);
    hash = hash_text(hash, desc->name);
    struct mac_addr mac = {{0x02}};
    for (size_t i = 1; i < sizeof(mac); i++)
        mac.bytes[i] = (uint8_t)(hash >> 8 * i);
    return mac;
}

/* A configured one, else RFC 4291 appendix A. */
static struct ip6_addr link_local_address(const struct port *port)
{
    VECTOR_EACH(own, &port->desc->addresses)
        if (ip_is_link_local(&own->addr))
            return own->addr.v6;
    const uint8_t *mac = port->mac.bytes;
    return (struct ip6_addr){
        {0xfe, 0x80, [8] = mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]}};
}

static bool same_link(const struct port_desc *a, const struct port_desc *b)
{
    return a->type == b->type && a->vlan == b->vlan &&
           (!a->device || !strcmp(a->device->name, b->device->name));
}

static void attach(struct attachment *attachment, struct port *port)
{
    if (!attachment->first)
        attachment->first = port;
    if (!port->desc->vlan) {
        attachment->untagged = port;
        return;
    }
    if (!attachment->tagged)
        attachment->tagged = memory_new(VLAN_IDS * sizeof(void *));
    attachment->tagged[port->desc->vlan] = port;
}

static void port_init(struct router *router, const struct port_desc *desc, const struct port *before)
{
    struct port *port = &router->ports[desc->index];
    bool kept = before && same_link(desc, before->desc);
    port->desc = desc;
    port->switched = desc->was_switched;
    port->id = kept ? before->id : ++router->state->last_port_id;
    port->counters = counters_inherit(before ? before->counters : NULL);
    port->framed = port_desc_is_framed(desc);
    port->mtu = desc->mtu ? desc->mtu : DEFAULT_MTU;
    port->mac = IS_ZERO(&desc->mac) ? default_mac(router, desc) : desc->mac;
    port->link_local = link_local_address(port);
    port->vrf = desc->vrf ? &router->vrfs[desc->vrf->index] : NULL;
    port->evi = desc->evi ? &router->evis[desc->evi->index] : NULL;
    port->vpws = desc->vpws ? &router->vpws[desc->vpws->index] : NULL;
    port->segment = desc->segment ? &router->segments[desc->segment->index] : NULL;
    port->core = desc->vrf && desc->vrf->index == 0 && desc->trusted && desc->type != PORT_IRB;
    port->untrusted = desc->vrf && desc->vrf->index == 0 && !port->core;
    if (port->vrf && port->framed) {
        port->neighbors = neighbor_cache_inherit(kept ? before->neighbors : NULL);
        neighbor_cache_set_static(port->neighbors, desc);
    }
    if (desc->device)
        attach(&router->attachments[desc->device->index], port);
    port_set_link(port, !desc->device || (kept && before->carrier), desc->device ? 0 : IP_LENGTH_MAX);
}

struct port *router_port_named(const struct router *router, const char *name)
{
    const struct port_desc *desc = config_find_port(router->desc, name, NULL);
    return desc ? &router->ports[desc->index] : NULL;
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
        bsearch(&wanted, router->ports_by_id, router->desc->ports.count, sizeof(void *), compare_ids);
    return found ? *found : NULL;
}

void ports_build(struct router *router, const struct router *previous)
{
    router->ports_by_id = memory_new(router->desc->ports.count * sizeof(void *));
    VECTOR_EACH(desc, &router->desc->ports) {
        port_init(router, *desc, previous ? router_port_named(previous, (*desc)->name) : NULL);
        router->ports_by_id[(*desc)->index] = &router->ports[(*desc)->index];
    }
    qsort(router->ports_by_id, router->desc->ports.count, sizeof(void *), compare_ids);
}

void ports_free(struct router *router)
{
    free(router->ports_by_id);
    for (size_t i = 0; i < router->desc->ports.count; i++) {
        counters_release(router->ports[i].counters);
        counters_add(router->state->counters, THREAD_CONTROL, DROP_PORT_DOWN,
                     neighbor_cache_release(router->ports[i].neighbors));
    }
    for (size_t i = 0; i < router->desc->devices.count; i++)
        free(router->attachments[i].tagged);
}
