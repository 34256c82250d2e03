/* Reads a snapshot's LSPs, and keeps of each node the best copy among all the snapshots. */
#include "algorithms.h"
#include "snapshot.h"

/* Set in the id of a node of level 1, where the number of its fragment would be, until the levels are merged.
 */
enum {
    OF_LEVEL_1 = 1
};

static size_t place_of(const database *nodes, isis_id id)
{
    size_t low = 0;
    for (size_t high = nodes->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (nodes->items[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct database_node *database_find(const database *nodes, isis_id id)
{
    size_t place = place_of(nodes, id);
    return place < nodes->count && nodes->items[place].id == id ? &nodes->items[place] : NULL;
}

void database_free(database *nodes)
{
    VECTOR_EACH(node, nodes)
        isis_content_free(&node->content);
    VECTOR_FREE(nodes);
}

static isis_sid_list read_sids(struct parser *parser, const json_t *object)
{
    isis_sid_list sids = {0};
    const json_t *list = parse_list(parser, object, "sids");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        struct isis_sid sid = {.address = parse_address(parser, item, "sid", REQUIRED).v6,
                               .code_point = parse_number(parser, item, "code_point", REQUIRED, UINT16_MAX),
                               .algorithm = parse_number(parser, item, "algorithm", OPTIONAL, UINT8_MAX)};
        parse_octets(parser, item, "structure", (uint8_t *)&sid.structure, sizeof(sid.structure));
        VECTOR_PUSH(&sids, sid);
    }
    return sids;
}

static struct isis_link read_link(struct parser *parser, const json_t *item)
{
    return (struct isis_link){.neighbor = parse_isis_id(parser, item, "neighbor", REQUIRED),
                              .metric = parse_number(parser, item, "metric", REQUIRED, ISIS_LINK_UNUSABLE),
                              .topology = parse_number(parser, item, "topology", OPTIONAL, ISIS_MT_ID_MASK),
                              .local_id = parse_number(parser, item, "local_id", OPTIONAL, UINT32_MAX),
                              .remote_id = parse_number(parser, item, "remote_id", OPTIONAL, UINT32_MAX),
                              .sids = read_sids(parser, item),
                              .attributes = parse_link_attributes(parser, item)};
}

static struct isis_prefix read_prefix(struct parser *parser, const json_t *item)
{
    return (struct isis_prefix){.prefix =
                                    parse_prefix_value(parser, json_object_get(item, "prefix"), "prefix"),
                                .metric = parse_number(parser, item, "metric", REQUIRED, UINT32_MAX),
                                .topology = parse_number(parser, item, "topology", OPTIONAL, ISIS_MT_ID_MASK),
                                .external = parse_flag(parser, item, "external", OPTIONAL),
                                .readvertised = parse_flag(parser, item, "readvertised", OPTIONAL)};
}

static struct isis_locator read_locator(struct parser *parser, const json_t *item)
{
    struct isis_prefix common = read_prefix(parser, item);
    if (common.prefix.addr.family != FAMILY_IP6 || !common.prefix.length)
        parser_fail(parser, "a locator is not an IPv6 prefix");
    return (struct isis_locator){.prefix = common.prefix,
                                 .metric = common.metric,
                                 .topology = common.topology,
                                 .algorithm = parse_number(parser, item, "algorithm", OPTIONAL, UINT8_MAX),
                                 .readvertised = common.readvertised,
                                 .sids = read_sids(parser, item)};
}

static void read_content(struct parser *parser, const json_t *lsp, struct isis_content *content)
{
    const char *name = parse_text(parser, lsp, "name", OPTIONAL);
    if (*name && !content->name)
        content->name = memory_copy_text(name);
    uint8_t depths[3];
    parse_octets(parser, lsp, "depths", depths, sizeof(depths));
    if (json_object_get(lsp, "depths"))
        content->depths = (struct isis_depths){
            .announced = true, .segments_left = depths[0], .end_pop = depths[1], .end_d = depths[2]};
    parse_algorithms(parser, lsp, content);
    address_list addresses = {0};
    parse_addresses(parser, lsp, "addresses", &addresses);
    VECTOR_EACH(address, &addresses)
        isis_content_add_address(content, address);
    VECTOR_FREE(&addresses);
    const json_t *links = parse_list(parser, lsp, "links"), *locators = parse_list(parser, lsp, "locators"),
                 *prefixes = parse_list(parser, lsp, "prefixes");
    for (size_t i = 0; i < json_array_size(links); i++)
        VECTOR_PUSH(&content->links, read_link(parser, json_array_get(links, i)));
    for (size_t i = 0; i < json_array_size(locators); i++)
        VECTOR_PUSH(&content->locators, read_locator(parser, json_array_get(locators, i)));
    for (size_t i = 0; i < json_array_size(prefixes); i++)
        VECTOR_PUSH(&content->prefixes, read_prefix(parser, json_array_get(prefixes, i)));
}

static struct database_node *node_for(database *nodes, isis_id id)
{
    size_t place = place_of(nodes, id);
    if (place == nodes->count || nodes->items[place].id != id)
        VECTOR_INSERT(nodes, place)->id = id;
    return &nodes->items[place];
}

static void read_lsp(struct parser *parser, const json_t *lsp, void *nodes)
{
    isis_id id = parse_isis_id(parser, lsp, "id", REQUIRED);
    bool is_of_level_1 = parse_number(parser, lsp, "level", OPTIONAL, ISIS_LEVEL_2) == ISIS_LEVEL_1;
    struct database_node *node = node_for(nodes, isis_id_node(id) | (is_of_level_1 ? OF_LEVEL_1 : 0));
    node->levels = is_of_level_1 ? ISIS_LEVEL_1 : ISIS_LEVEL_2;
    node->sequences += parse_number(parser, lsp, "sequence", REQUIRED, UINT32_MAX);
    if (id == isis_id_node(id)) {
        size_t length = json_array_size(parse_list(parser, lsp, "area"));
        node->content.area.length = length < ISIS_AREA_LENGTH_MAX ? (uint8_t)length : ISIS_AREA_LENGTH_MAX;
        parse_octets(parser, lsp, "area", node->content.area.bytes, node->content.area.length);
        node->is_attached = parse_flag(parser, lsp, "attached", OPTIONAL);
        node->is_reached = parse_flag(parser, lsp, "reached", REQUIRED);
        node->overload = parse_flag(parser, lsp, "overload", OPTIONAL);
        node->ip6_overload = parse_flag(parser, lsp, "ipv6_overload", OPTIONAL);
    }
    read_content(parser, lsp, &node->content);
}

void database_add(database *nodes, struct parser *parser, const json_t *document)
{
    database fresh = {0};
    parse_each(parser, document, "lsps", read_lsp, &fresh);
    VECTOR_EACH(node, &fresh) {
        struct database_node *known = node_for(nodes, node->id), before = *known;
        if (node->is_reached == known->is_reached ? node->sequences > known->sequences : node->is_reached) {
            *known = *node;
            *node = before;
        }
    }
    database_free(&fresh);
}

static bool has_link(const struct isis_content *content, const struct isis_link *link)
{
    VECTOR_EACH(known, &content->links)
        if (known->neighbor == link->neighbor && known->topology == link->topology &&
            known->local_id == link->local_id)
            return true;
    return false;
}

/* What it passed up from level 1 is left out, since it will do that again. */
static void merge_node(struct database_node *upper, struct database_node *lower)
{
    struct isis_content *content = &upper->content;
    upper->levels = ISIS_BOTH_LEVELS;
    content->area = lower->content.area;
    VECTOR_EACH(link, &lower->content.links) {
        if (!has_link(content, link)) {
            VECTOR_PUSH(&content->links, *link);
            *link = (struct isis_link){0};
        }
    }
    for (size_t i = content->prefixes.count; i--;)
        if (content->prefixes.items[i].readvertised)
            VECTOR_REMOVE(&content->prefixes, i);
    for (size_t i = content->locators.count; i--;) {
        if (content->locators.items[i].readvertised) {
            VECTOR_FREE(&content->locators.items[i].sids);
            VECTOR_REMOVE(&content->locators, i);
        }
    }
}

/* Where only its level 1 is known, default routes stand for a router's attached bit. */
static void replace_attached_bit(struct database_node *node)
{
    static const unsigned families[] = {FAMILY_IP4, FAMILY_IP6};
    for (size_t i = 0; node->is_attached && i < COUNT_OF(families); i++)
        VECTOR_PUSH(&node->content.prefixes,
                    (struct isis_prefix){.prefix.addr.family = families[i],
                                         .topology = database_node_topology(node, families[i])});
}

void database_merge_levels(database *nodes)
{
    for (size_t i = nodes->count; i--;) {
        struct database_node *node = &nodes->items[i], *upper = i ? node - 1 : NULL;
        if (node->levels != ISIS_LEVEL_1)
            continue;
        node->id = isis_id_node(node->id);
        if (!upper || upper->id != node->id) {
            replace_attached_bit(node);
            continue;
        }
        struct database_node lower = *node;
        VECTOR_REMOVE(nodes, i);
        if (lower.is_reached && upper->is_reached) {
            merge_node(upper, &lower);
        } else if (lower.is_reached) {
            struct database_node unreached = *upper;
            *upper = lower;
            lower = unreached;
            i--;
        }
        isis_content_free(&lower.content);
    }
}

/* RFC 5120 6: a pseudonode has only the standard topology, and serves all. */
static bool is_multi_topology(const struct database_node *node)
{
    VECTOR_EACH(link, &node->content.links)
        if (link->topology == ISIS_MT_IP6)
            return true;
    VECTOR_EACH(prefix, &node->content.prefixes)
        if (prefix->topology == ISIS_MT_IP6)
            return true;
    return false;
}

uint16_t database_node_topology(const struct database_node *node, unsigned family)
{
    return family == FAMILY_IP6 && is_multi_topology(node) ? ISIS_MT_IP6 : ISIS_MT_STANDARD;
}
