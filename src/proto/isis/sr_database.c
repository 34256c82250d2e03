/* Fills in the SR database: a graph for each level, and the routers' addresses, locators and SIDs. */
#include "srv6d/proto/isis/sr_database.h"

#include "graph.h"

/* A locator that is shorter would take in a good part of all addresses. */
enum {
    LOCATOR_LENGTH_MIN = 16
};

static struct sr_sid sid_of(const struct isis_sid *sid, enum behavior behavior, const struct sr_router *owner)
{
    return (struct sr_sid){.sid = {.address = sid->address,
                                   .behavior = behavior,
                                   .flavors = (uint8_t)code_point_meaning(sid->code_point).flavors,
                                   .block_length = sid->structure.block,
                                   .node_length = sid->structure.node,
                                   .function_length = sid->structure.function},
                           .owner = owner,
                           .is_routed_by_spf = isis_algorithm_is_spf(sid->algorithm)};
}

static void add_address(struct sr_database *database, struct sr_router *router, const struct ip_addr *address)
{
    if (!ip_is_unicast(address) || ip_is_link_local(address))
        return;
    sr_database_add_prefix(database, router,
                           &(struct ip_prefix){*address, (uint8_t)family_bits(address->family)});
    if (address->family == FAMILY_IP6 && IS_ZERO(&router->address))
        router->address = address->v6;
}

static void add_locator(struct sr_database *database, const struct sr_router *router,
                        const struct isis_locator *locator)
{
    sr_database_add_prefix(database, router, &locator->prefix);
    for (size_t i = 0; router->is_reached && i < locator->sids.count; i++) {
        struct sr_sid end = sid_of(&locator->sids.items[i], BEHAVIOR_END, router);
        end.locator = locator->prefix;
        end.is_routed_by_spf = isis_algorithm_is_spf(locator->algorithm);
        if (code_point_meaning(locator->sids.items[i].code_point).behavior == BEHAVIOR_END)
            sr_database_add_sid(database, &end);
    }
}

/* What a router passes on from another level is not its own. */
static void add_content(struct sr_database *database, struct sr_router *router,
                        const struct isis_content *content)
{
    if (!router->discriminator)
        router->discriminator = content->discriminator;
    VECTOR_EACH(address, &content->addresses)
        add_address(database, router, address);
    VECTOR_EACH(entry, &content->prefixes)
        if (!entry->external && !entry->readvertised &&
            entry->prefix.length == family_bits(entry->prefix.addr.family))
            add_address(database, router, &entry->prefix.addr);
    VECTOR_EACH(locator, &content->locators)
        if (!locator->readvertised && locator->prefix.length >= LOCATOR_LENGTH_MIN)
            add_locator(database, router, locator);
}

static void add_router(struct sr_database *database, struct sr_area *area, uint32_t place,
                       const struct isis_vertex *vertex, const char *name)
{
    struct sr_router *router = &area->routers[place];
    sr_area_name_router(area, place, isis_node_text(vertex->id).text, name);
    for (uint32_t i = 0; i < vertex->fragment_count; i++)
        add_content(database, router, &vertex->fragments[i]->content);
}

/* The far end of an End.X on a LAN, or GRAPH_NO_VERTEX. */
static uint32_t find_on_lan(const struct sr_area *area, const struct isis_graph *graph, uint32_t lan,
                            isis_id id)
{
    GRAPH_EACH_OUT(edge, &area->graph, lan)
        if (graph->vertices[edge->to].id == id)
            return edge->to;
    return GRAPH_NO_VERTEX;
}

/* Only those of links that both ends announce. */
static void add_end_xs(struct sr_database *database, const struct sr_area *area,
                       const struct isis_graph *graph, const struct graph_edge *edge)
{
    const struct isis_link *link = edge->source;
    VECTOR_EACH(sid, &link->sids) {
        struct sr_sid end_x = sid_of(sid, BEHAVIOR_END_X, &area->routers[edge->from]);
        uint32_t far = area->graph.vertices[edge->to].is_lan
                           ? find_on_lan(area, graph, edge->to, sid->lan_neighbor)
                           : edge->to;
        if (far == GRAPH_NO_VERTEX || !end_x.owner->is_reached)
            continue;
        end_x.neighbor = &area->routers[far];
        end_x.edge = edge;
        sr_database_add_sid(database, &end_x);
    }
}

static void add_level(struct sr_database *database, const struct isis *isis, const struct isis_level *level)
{
    struct isis_graph graph;
    struct isis_first_hops first_hops = isis_first_hops(isis);
    if (isis_graph_build(&graph, &level->database, isis->id,
                         isis_is_multi_topology(isis) ? ISIS_MT_IP6 : ISIS_MT_STANDARD, &first_hops)) {
        isis_graph_add_sids(&graph);
        struct sr_area *area = sr_database_add_area(database, &graph.graph);
        for (uint32_t i = 0; i < graph.count; i++)
            if (!area->graph.vertices[i].is_lan)
                add_router(database, area, i, &graph.vertices[i], isis_name(isis, graph.vertices[i].id));
        VECTOR_EACH(edge, &area->graph.edges) {
            add_end_xs(database, area, &graph, edge);
            edge->source = NULL;
        }
    }
    isis_graph_free(&graph);
}

struct sr_database *isis_sr_database(const struct isis *isis)
{
    struct sr_database *database = NEW(struct sr_database);
    ISIS_EACH_LEVEL(level, isis)
        add_level(database, isis, level);
    return database;
}
