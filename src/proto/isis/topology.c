#include "srv6d/proto/isis/topology.h"

static void add_host_prefixes(struct isis_content *content)
{
    VECTOR_EACH(entry, &content->prefixes)
        if (!entry->external && !entry->readvertised &&
            entry->prefix.length == family_bits(entry->prefix.addr.family))
            isis_content_add_address(content, &entry->prefix.addr);
}

static void drop_readvertised_locators(struct isis_content *content)
{
    size_t kept = 0;
    VECTOR_EACH(locator, &content->locators) {
        if (locator->readvertised)
            VECTOR_FREE(&locator->sids);
        else
            content->locators.items[kept++] = *locator;
    }
    content->locators.count = kept;
}

bool isis_node_read(const struct isis_database *database, isis_id first, isis_id self, struct isis_node *node)
{
    struct isis_lsp *const *lsps = database->lsps.items;
    size_t i = isis_database_place(database, first);
    while (i < database->lsps.count && !isis_lsp_is_reached(lsps[i]))
        i++;
    if (i == database->lsps.count)
        return false;
    *node = (struct isis_node){.id = lsps[i]->id,
                               .is_self = lsps[i]->id == self,
                               .overload = isis_lsp_is_overloaded(lsps[i], ISIS_MT_STANDARD) ||
                                           isis_lsp_is_overloaded(lsps[i], ISIS_MT_IP6)};
    for (; i < database->lsps.count && isis_id_node(lsps[i]->id) == node->id; i++)
        if (!lsps[i]->purged)
            isis_content_read(&node->content, isis_lsp_tlvs(lsps[i]));
    isis_risks_join(&(struct isis_content *){&node->content}, 1);
    add_host_prefixes(&node->content);
    drop_readvertised_locators(&node->content);
    return true;
}

struct isis_topology *isis_topology_new(const struct isis_database *database, isis_id self)
{
    struct isis_topology *topology = NEW(struct isis_topology);
    struct isis_node node;
    for (isis_id first = 0; isis_node_read(database, first, self, &node); first = node.id + 1)
        VECTOR_PUSH(&topology->nodes, node);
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
