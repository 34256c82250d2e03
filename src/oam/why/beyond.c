/* Asks IS-IS which routers lie beyond the last one that a lost flow shows. */
#include "beyond.h"

#include "srv6d/proto/isis/instance.h"
#include "srv6d/proto/isis/topology.h"
#include "traces.h"

static bool has_address(const struct isis_node *node, const struct ip_addr *address)
{
    VECTOR_EACH(own, &node->content.addresses)
        if (SAME(own, address))
            return true;
    return false;
}

static bool is_in_a_trace(const struct isis_node *node, const struct path_facts *path)
{
    EACH_FLOW(flow, path)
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

static bool is_listed(const struct path_facts *path, const struct ip_addr *address)
{
    for (size_t i = 0; i < path->beyond_count; i++)
        if (SAME(&path->beyond[i], address))
            return true;
    return false;
}

/* Many, a LAN, or the far PE among them, say nothing of where the packets went. */
static void list_neighbors(struct why_facts *facts, size_t index, const struct isis_topology *topology,
                           const struct isis_node *last)
{
    struct path_facts *path = &facts->paths[index];
    struct ip_addr far = path_far_address(&facts->route.paths[index], path);
    VECTOR_EACH(link, &last->content.links) {
        const struct isis_node *next = isis_topology_node(topology, link->neighbor);
        const struct ip_addr *address = next ? ip6_address(next) : NULL;
        if (isis_id_is_pseudonode(link->neighbor)) {
            path->beyond_count = 0;
            return;
        }
        if (!address || next->is_self || is_in_a_trace(next, path) || is_listed(path, address))
            continue;
        if (has_address(next, &far) || path->beyond_count == COUNT_OF(path->beyond)) {
            path->beyond_count = 0;
            return;
        }
        path->beyond[path->beyond_count++] = *address;
        why_name_router(facts, address, next->content.name);
    }
}

/* A router between the levels has links in a database that this node may not hold. */
static bool sees_all_links(const struct isis *isis, const struct isis_node *node)
{
    if (node->is_self || node->levels == ISIS_BOTH_LEVELS)
        return true;
    VECTOR_EACH(prefix, &node->content.prefixes)
        if (prefix->readvertised)
            return false;
    const struct isis_lsp *lsp = isis_database_find(&isis->levels[0].database, node->id);
    return node->levels == ISIS_LEVEL_2 ||
           (lsp->pdu[ISIS_LSP_FLAGS_AT] & ISIS_LSP_TYPE_MASK) == ISIS_LSP_LEVEL_1;
}

void why_look_beyond(struct why_facts *facts, size_t index, const struct isis *isis)
{
    struct path_facts *path = &facts->paths[index];
    if (!isis || !path->traced_flow || facts->now < path->traced_since + SECOND)
        return;
    struct ip_addr last = path->traced_depth ? flow_last_router(path->traced_flow) : facts->route.node;
    if (SAME(&last, &path->beyond_of))
        return;
    struct isis_topology *topology = isis_topology_new(isis);
    path->beyond_of = last;
    path->beyond_count = 0;
    VECTOR_EACH(node, &topology->nodes)
        if (sees_all_links(isis, node) && (path->traced_depth ? has_address(node, &last) : node->is_self))
            list_neighbors(facts, index, topology, node);
    isis_topology_free(topology);
}
