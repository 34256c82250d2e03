#include "offer.h"

/* Until then, the neighbor may only be slow to issue its LSPs. */
#define LSP_WAIT (10 * SECOND)

static bool has_ip4(const struct isis_port *port)
{
    return port->ip4[0].addr.family;
}

/* RFC 1195 4.4: one in a subnet of ours is best, and any other will do. */
static struct ip_addr choose_ip4(const struct isis_port *port, const struct isis_hello *hello)
{
    struct ip_addr chosen = {0};
    for (size_t i = 0; has_ip4(port) && i < hello->ip4_count; i++) {
        struct ip_addr address = ip_from4(&hello->ip4[i]);
        bool is_near = false, is_ours = false;
        for (const struct ip_prefix *own = port->ip4; own < port->ip4 + ISIS_PORT_IP4_MAX; own++) {
            is_near |= prefix_contains(own, &address);
            is_ours |= SAME(&own->addr, &address);
        }
        if (is_ours || !ip_is_unicast(&address))
            continue;
        if (is_near)
            return address;
        if (!chosen.family)
            chosen = address;
    }
    return chosen;
}

/* With two topologies, our hellos list the standard one only where the port has IPv4. */
static bool shares_standard_topology(const struct isis *isis, const struct isis_port *port,
                                     const struct isis_hello *hello)
{
    return hello->in_standard_topology && (!isis_is_multi_topology(isis) || has_ip4(port));
}

/* Why the two of us look for IPv6 in different topologies, or NULL. */
static const char *ip6_topology_fault(const struct isis *isis, const struct isis_hello *hello)
{
    if (isis_is_multi_topology(isis) == hello->in_ip6_topology)
        return NULL;
    if (hello->in_ip6_topology)
        return "IPv6 is not routed here: the neighbor has IPv6 in topology 2, and we have 'topology = "
               "single'";
    return hello->speaks_ip6 ? "IPv6 is not routed here: the neighbor has IPv6 in a single topology, and we "
                               "have 'topology = multi'"
                             : NULL;
}

static const char *shortfall_of(const struct isis *isis, const struct isis_port *port,
                                const struct isis_hello *hello, const struct isis_adjacency *offer)
{
    const char *fault = ip6_topology_fault(isis, hello);
    if (fault)
        return fault;
    if (!offer->next_hops[family_index(FAMILY_IP6)].family)
        return IS_ZERO(&hello->link_local)
                   ? "IPv6 is not routed here: the neighbor gives no IPv6 link-local address"
                   : "IPv6 is not routed here: the neighbor does not run IS-IS for it";
    if (offer->next_hops[family_index(FAMILY_IP4)].family || (!has_ip4(port) && !hello->ip4_count))
        return NULL;
    return !has_ip4(port)
               ? "IPv4 is not routed here: the neighbor has an IPv4 address, and this port has none"
           : !hello->ip4_count ? "IPv4 is not routed here: the neighbor gives no IPv4 address"
           : !hello->in_standard_topology
               ? "IPv4 is not routed here: the neighbor lacks topology 0"
               : "IPv4 is not routed here: the neighbor's IPv4 address is ours, or is not unicast";
}

enum isis_levels isis_offer_levels(const struct isis *isis, const struct isis_port *port,
                                   const struct isis_hello *hello)
{
    const struct isis_area *ours = &isis->settings.area;
    bool shares_area = false;
    for (const struct isis_area *area = hello->areas; area < hello->areas + ISIS_AREAS_MAX; area++)
        shares_area |= area->length == ours->length && !memcmp(area->bytes, ours->bytes, ours->length);
    return port->levels & hello->levels & (shares_area ? ISIS_BOTH_LEVELS : ISIS_LEVEL_2);
}

struct isis_adjacency isis_offer(const struct isis *isis, const struct isis_circuit *circuit,
                                 const struct isis_hello *hello)
{
    struct isis_adjacency offer = circuit->adjacency;
    struct ip_addr none = {0}, ip4 = choose_ip4(&circuit->port, hello),
                   ip6 = IS_ZERO(&hello->link_local) ? none : ip_from6(&hello->link_local);
    bool is_multi = isis_is_multi_topology(isis);
    /* RFC 5120 2.1: the link serves the topologies that both ends have. */
    bool routes_ip4 = ip4.family && hello->in_standard_topology;
    bool routes_ip6 = ip6.family && is_multi == hello->in_ip6_topology;
    offer.neighbor = hello->source;
    offer.neighbor_circuit = hello->circuit;
    offer.globals = hello->globals;
    offer.addresses[family_index(FAMILY_IP4)] = ip4;
    offer.addresses[family_index(FAMILY_IP6)] = ip6;
    offer.next_hops[family_index(FAMILY_IP4)] = routes_ip4 ? ip4 : none;
    offer.next_hops[family_index(FAMILY_IP6)] = routes_ip6 ? ip6 : none;
    /* A link that routes neither family is not announced, or it would draw traffic. */
    offer.in_standard_topology = routes_ip4 || (routes_ip6 && !is_multi);
    offer.in_ip6_topology = routes_ip6 && is_multi;
    offer.shortfall = shortfall_of(isis, &circuit->port, hello, &offer);
    return offer;
}

const char *isis_offer_fault(const struct isis *isis, const struct isis_circuit *circuit,
                             const struct isis_hello *hello)
{
    const struct isis_port *port = &circuit->port;
    if (!isis_offer_levels(isis, port, hello))
        return port->levels & hello->levels
                   ? "the neighbor is in another area, and level 1 needs the same one"
               : port->levels == ISIS_LEVEL_2 ? "the neighbor runs only level 1, and we run level 2"
                                              : "the neighbor runs only level 2, and we run level 1";
    if (hello->source == isis->id)
        return "duplicate system id: the neighbor has our system-id, or the link leads back to us";
    /* RFC 5120 2.2: all on a LAN must be adjacent, or they would not elect the same router. */
    if (port->is_lan)
        return NULL;
    if (!shares_standard_topology(isis, port, hello) &&
        !(isis_is_multi_topology(isis) && hello->in_ip6_topology)) {
        const char *fault = ip6_topology_fault(isis, hello);
        return fault ? fault : "the neighbor has no topology in common with us";
    }
    if (IS_ZERO(&hello->link_local) && !choose_ip4(port, hello).family)
        return has_ip4(port)
                   ? "the neighbor gives no IPv6 link-local address, and no IPv4 address of its own"
                   : "the neighbor gives no IPv6 link-local address, and this port has no IPv4 address";
    return NULL;
}

const char *isis_offer_lsp_fault(const struct isis *isis, const struct isis_circuit *circuit, nanos now)
{
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    unsigned index = !!(adjacency->levels & ISIS_LEVEL_2);
    const struct isis_database *database = &isis->levels[index].database;
    isis_id way_back = circuit->port.is_lan ? circuit->first->lan_ids[index] : isis->id;
    const struct isis_lsp *first = isis_database_find(database, adjacency->neighbor);
    bool is_narrow = false, has_wide_links = false;
    if (!adjacency->in_standard_topology && !adjacency->in_ip6_topology)
        return NULL;
    for (size_t i = isis_database_place(database, adjacency->neighbor);
         first && !first->purged && i < database->lsps.count &&
         isis_id_node(database->lsps.items[i]->id) == adjacency->neighbor;
         i++) {
        const struct isis_content *content = &database->lsps.items[i]->content;
        is_narrow |= isis_content_is_narrow(content);
        has_wide_links |= content->links.count > 0;
        VECTOR_EACH(link, &content->links)
            if (link->neighbor == way_back)
                return NULL;
    }
    if (is_narrow && !has_wide_links)
        return "no route uses this link: the neighbor sends only narrow metrics; give it 'metric-style wide'";
    if (now < adjacency->up_since + LSP_WAIT)
        return NULL;
    return first && !first->purged ? "no route uses this link: the neighbor's LSPs list no link back to us"
                                   : "no route uses this link: we hold no LSP of the neighbor";
}
