#include "srv6d/proto/isis/topology.h"

static void add_host_prefixes(struct isis_content *content)
{
    VECTOR_EACH(entry, &content->prefixes)
        if (!entry->external && !entry->readvertised &&
            entry->prefix.length == family_bits(entry->prefix.addr.family))
            isis_content_add_address(content, &entry->prefix.addr);
}

static void keep_locators(struct isis_content *content, bool readvertised)
{
    size_t kept = 0;
    VECTOR_EACH(locator, &content->locators) {
        if (locator->readvertised != readvertised)
            VECTOR_FREE(&locator->sids);
        else
            content->locators.items[kept++] = *locator;
    }
    content->locators.count = kept;
}

/* Fragment zero of the first node that is reached, from this id on. Or NULL. */
static const struct isis_lsp *next_reached(const struct isis_database *database, isis_id first)
{
    for (size_t i = isis_database_place(database, first); i < database->lsps.count; i++)
        if (isis_lsp_is_reached(database->lsps.items[i]))
            return database->lsps.items[i];
    return NULL;
}

static void read_fragments(const struct isis_database *database, isis_id id, struct isis_content *content)
{
    for (size_t i = isis_database_place(database, id);
         i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == id; i++)
        if (!database->lsps.items[i]->purged)
            isis_content_read(content, isis_lsp_tlvs(database->lsps.items[i]));
    isis_risks_join(&content, 1);
}

static bool has_link(const struct isis_content *content, size_t count, const struct isis_link *link)
{
    for (const struct isis_link *known = content->links.items; count--; known++)
        if (known->neighbor == link->neighbor && known->topology == link->topology &&
            known->local_id == link->local_id)
            return true;
    return false;
}

static bool has_locator(const struct isis_content *content, const struct isis_locator *locator)
{
    VECTOR_EACH(known, &content->locators)
        if (SAME(&known->prefix, &locator->prefix) && known->readvertised == locator->readvertised)
            return true;
    return false;
}

/* Moves to `content` what only `other` has, and frees that. */
static void merge(struct isis_content *content, struct isis_content *other)
{
    size_t links = content->links.count;
    VECTOR_EACH(address, &other->addresses)
        isis_content_add_address(content, address);
    VECTOR_EACH(prefix, &other->prefixes)
        VECTOR_PUSH(&content->prefixes, *prefix);
    VECTOR_EACH(link, &other->links) {
        if (!has_link(content, links, link)) {
            VECTOR_PUSH(&content->links, *link);
            *link = (struct isis_link){0};
        }
    }
    VECTOR_EACH(locator, &other->locators) {
        if (!has_locator(content, locator)) {
            VECTOR_PUSH(&content->locators, *locator);
            *locator = (struct isis_locator){0};
        }
    }
    isis_content_free(other);
}

static bool read_whole(const struct isis *isis, isis_id first, struct isis_node *node)
{
    const struct isis_lsp *heads[] = {next_reached(&isis->levels[0].database, first),
                                      next_reached(&isis->levels[1].database, first)};
    const struct isis_lsp *next =
        !heads[0] || (heads[1] && heads[1]->id < heads[0]->id) ? heads[1] : heads[0];
    if (!next)
        return false;
    isis_id id = next->id;
    *node = (struct isis_node){.id = id, .is_self = id == isis->id};
    for (unsigned i = ISIS_LEVEL_COUNT; i--;) {
        if (!heads[i] || heads[i]->id != id)
            continue;
        struct isis_content other = {0};
        read_fragments(&isis->levels[i].database, id, node->levels ? &other : &node->content);
        merge(&node->content, &other);
        node->levels |= isis->levels[i].number;
        node->overload |= isis_lsp_is_overloaded(heads[i], ISIS_MT_STANDARD) ||
                          isis_lsp_is_overloaded(heads[i], ISIS_MT_IP6);
    }
    return true;
}

bool isis_node_read(const struct isis *isis, isis_id first, struct isis_node *node)
{
    if (!read_whole(isis, first, node))
        return false;
    add_host_prefixes(&node->content);
    keep_locators(&node->content, false);
    return true;
}

static void add_border(struct isis_topology *topology, const struct isis *isis, isis_id id)
{
    struct isis_node border;
    if (!read_whole(isis, id, &border))
        return;
    keep_locators(&border.content, true);
    VECTOR_PUSH(&topology->borders, border);
}

struct isis_topology *isis_topology_new(const struct isis *isis)
{
    struct isis_topology *topology = NEW(struct isis_topology);
    struct isis_node node;
    for (isis_id first = 0; read_whole(isis, first, &node); first = node.id + 1) {
        size_t locators = node.content.locators.count;
        add_host_prefixes(&node.content);
        keep_locators(&node.content, false);
        VECTOR_PUSH(&topology->nodes, node);
        if (node.content.locators.count < locators)
            add_border(topology, isis, node.id);
    }
    return topology;
}

void isis_topology_free(struct isis_topology *topology)
{
    if (!topology)
        return;
    VECTOR_EACH(node, &topology->nodes)
        isis_content_free(&node->content);
    VECTOR_FREE(&topology->nodes);
    VECTOR_EACH(node, &topology->borders)
        isis_content_free(&node->content);
    VECTOR_FREE(&topology->borders);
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
