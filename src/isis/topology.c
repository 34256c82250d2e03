#include "srv6d/isis/topology.h"

static void add_host_prefixes(struct isis_content *content)
{
    VECTOR_EACH(entry, &content->prefixes)
        if (!entry->external && entry->prefix.length == family_bits(entry->prefix.addr.family))
            isis_content_add_address(content, &entry->prefix.addr);
}

struct isis_topology *isis_topology_new(const struct isis_database *database, isis_id self)
{
    struct isis_topology *topology = NEW(struct isis_topology);
    struct isis_node *node = NULL;
    VECTOR_EACH(entry, &database->lsps) {
        const struct isis_lsp *lsp = *entry;
        if (lsp->purged)
            continue;
        if (lsp->hops != ISIS_UNREACHED) {
            size_t end = topology->nodes.count;
            node = VECTOR_INSERT(&topology->nodes, end);
            node->id = lsp->id;
            node->is_self = lsp->id == self;
            node->overload =
                isis_lsp_is_overloaded(lsp, ISIS_MT_STANDARD) || isis_lsp_is_overloaded(lsp, ISIS_MT_IP6);
        }
        if (node && node->id == isis_id_node(lsp->id))
            isis_content_read(&node->content, isis_lsp_tlvs(lsp));
    }
    VECTOR_EACH(each, &topology->nodes)
        add_host_prefixes(&each->content);
    return topology;
}

void isis_topology_free(struct isis_topology *topology)
{
    if (!topology)
        return;
    VECTOR_EACH(node, &topology->nodes)
        isis_content_free(&node->content);
    VECTOR_FREE(&topology->nodes);
    free(topology);
}

static int compare_id(const void *key, const void *node)
{
    isis_id wanted = *(const isis_id *)key, id = ((const struct isis_node *)node)->id;
    return (wanted > id) - (wanted < id);
}

const struct isis_node *isis_topology_node(const struct isis_topology *topology, isis_id id)
{
    return topology->nodes.count ? bsearch(&id, topology->nodes.items, topology->nodes.count,
                                           sizeof(struct isis_node), compare_id)
                                 : NULL;
}
