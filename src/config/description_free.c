#include "srv6d/config/description.h"

#define FREE_ALL(vector, release)                    \
    do {                                             \
        for (size_t i = 0; i < (vector)->count; i++) \
            release((vector)->items[i]);             \
        VECTOR_FREE(vector);                         \
    } while (0)

static void free_port(struct port_desc *port)
{
    free(port->name);
    free(port->netns);
    free(port->local);
    free(port->remote);
    VECTOR_FREE(&port->addresses);
    VECTOR_FREE(&port->neighbors);
    VECTOR_FREE(&port->host_addresses);
    VECTOR_FREE(&port->host_routes);
    free(port);
}

static void free_device(struct device_desc *device)
{
    free(device->name);
    VECTOR_FREE(&device->ports);
    free(device);
}

static void free_locator(struct locator_desc *locator)
{
    free(locator->name);
    free(locator);
}

void sid_desc_free(struct sid_desc *sid)
{
    if (sid)
        VECTOR_FREE(&sid->vpws);
    free(sid);
}

static void free_policy(struct policy_desc *policy)
{
    free(policy->name);
    VECTOR_FREE(&policy->segments);
    free(policy);
}

static void free_vrf(struct vrf_desc *vrf)
{
    free(vrf->name);
    VECTOR_FREE(&vrf->addresses);
    VECTOR_FREE(&vrf->ports);
    free(vrf);
}

static void free_evi(struct evi_desc *evi)
{
    VECTOR_FREE(&evi->ports);
    VECTOR_FREE(&evi->macs);
    VECTOR_FREE(&evi->floods);
    VECTOR_FREE(&evi->aliases);
    free(evi);
}

static void free_vpws(struct vpws_desc *vpws)
{
    free(vpws->name);
    free(vpws);
}

static void free_segment(struct segment_desc *segment)
{
    free(segment->name);
    VECTOR_FREE(&segment->peers);
    VECTOR_FREE(&segment->ports);
    free(segment);
}

static void free_node(struct node_desc *node)
{
    free(node->name);
    free(node->user);
    free(node->socket_group);
    VECTOR_FREE(&node->addresses);
    VECTOR_FREE(&node->locator_blocks);
    VECTOR_FREE(&node->core_prefixes);
}

void description_free_routes(struct description *description)
{
    VECTOR_EACH(vrf, &description->vrfs)
        VECTOR_FREE(&(*vrf)->routes);
    FREE_ALL(&description->targets, free);
}

void description_free(struct description *description)
{
    if (!description)
        return;
    description_free_routes(description);
    free_node(&description->node);
    VECTOR_FREE(&description->icmp.map);
    VECTOR_FREE(&description->validation.allow);
    FREE_ALL(&description->ports, free_port);
    FREE_ALL(&description->devices, free_device);
    FREE_ALL(&description->locators, free_locator);
    FREE_ALL(&description->sids, sid_desc_free);
    FREE_ALL(&description->policies, free_policy);
    FREE_ALL(&description->vrfs, free_vrf);
    FREE_ALL(&description->evis, free_evi);
    FREE_ALL(&description->vpws, free_vpws);
    FREE_ALL(&description->segments, free_segment);
    free(description->names);
    free(description);
}
