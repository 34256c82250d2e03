#include "beyond.h"

#include "paths.h"
#include "srv6d/proto/isis/instance.h"
#include "srv6d/proto/isis/topology.h"

static bool has_address(const struct isis_node *node, const struct ip_addr *address)
{
    VECTOR_EACH(own, &node->content.addresses)
        if (SAME(own, address))
            return true;
    return false;
}

static bool is_in_a_trace(const struct isis_node *node, const struct way_facts *way)
{
    EACH_FLOW(flow, way)
    VECTOR_EACH(own, &node->content.addresses)
        if (flow_is_traced(flow) && flow_passes(flow, own))
            return true;
    return false;
}

static const struct ip_addr *ip6_address(const struct isis_node *node)
{
    VECTOR_EACH(own, &node->content.addresses)
        if (own->family == FAMILY_IP6)
            return own;
    return NULL;
}

static bool is_listed(const struct way_facts *way, const struct ip_addr *address)
{
    for (size_t i = 0; i < way->beyond_count; i++)
        if (SAME(&way->beyond[i], address))
            return true;
    return false;
}

/* Many, or the far PE among them, say nothing of where the packets went. */
static void list_neighbors(struct why_facts *facts, size_t index, const struct isis_topology *topology,
                           const struct isis_node *last)
{
    struct way_facts *way = &facts->ways[index];
    struct ip_addr far = way_far_address(&facts->route.ways[index], way);
    VECTOR_EACH(link, &last->content.links) {
        const struct isis_node *next = isis_topology_node(topology, link->neighbor);
        const struct ip_addr *address = next ? ip6_address(next) : NULL;
        if (!address || next->is_self || is_in_a_trace(next, way) || is_listed(way, address))
            continue;
        if (has_address(next, &far) || way->beyond_count == COUNT_OF(way->beyond)) {
            way->beyond_count = 0;
            return;
        }
        way->beyond[way->beyond_count++] = *address;
        why_name_router(facts, address, next->content.name);
    }
}

void why_look_beyond(struct why_facts *facts, size_t index, const struct isis *isis)
{
    struct way_facts *way = &facts->ways[index];
    if (!isis || !way->witness || facts->now < way->witness_since + SECOND)
        return;
    struct ip_addr last = way->witness_depth ? flow_last_router(way->witness) : facts->route.node;
    if (SAME(&last, &way->beyond_of))
        return;
    struct isis_topology *topology = isis_topology_new(&isis->database, isis->id);
    way->beyond_of = last;
    way->beyond_count = 0;
    VECTOR_EACH(node, &topology->nodes)
        if (way->witness_depth ? has_address(node, &last) : node->is_self)
            list_neighbors(facts, index, topology, node);
    isis_topology_free(topology);
}
