/* What the routers of several areas should have found, by Floyd and Warshall from the true links. */
#include <setjmp.h>
#include <stdarg.h>

#include "area_network.h"
#include "srv6d/packet/headers.h"
#include "srv6d/rib/inspect.h"

#include <cmocka.h>

enum {
    FAR = 1 << 28
};

struct table_route {
    bool exists, discards;
    unsigned metric;
    unsigned next[AREA_PORTS_MAX]; /* by port, a bit for each router */
};

struct oracle {
    const struct area_network *network;
    unsigned cost[3][AREA_ROUTERS_MAX][AREA_ROUTERS_MAX];   /* by level */
    unsigned level_of[AREA_ROUTERS_MAX][AREA_DESTINATIONS]; /* 1, 2, or 3 for what came down */
    struct table_route wanted[AREA_ROUTERS_MAX][AREA_DESTINATIONS], found[AREA_DESTINATIONS];

    struct area_tally *tally;
};

#define COUNT_TO(number, end) for (unsigned(number) = 0; (number) < (end); (number)++)

static bool runs(const struct oracle *oracle, unsigned router, unsigned level)
{
    const struct area_router *each = &oracle->network->routers[router];
    return each->simulated->node && each->levels & level;
}

static bool is_adjacent(const struct oracle *oracle, unsigned level, unsigned from, unsigned port,
                        unsigned to)
{
    const struct area_router *near = &oracle->network->routers[from], *far = &oracle->network->routers[to];
    const struct area_port *out = &near->ports[port];
    if (from == to || !runs(oracle, from, level) || !runs(oracle, to, level) ||
        (level == 1 && near->area != far->area))
        return false;
    COUNT_TO(i, far->port_count)
        if (far->ports[i].wire == out->wire && out->levels & far->ports[i].levels & level &&
            out->link->state == LINK_WORKS && far->ports[i].link->state == LINK_WORKS)
            return true;
    return false;
}

static void measure(struct oracle *oracle, unsigned level)
{
    const struct area_network *network = oracle->network;
    unsigned(*cost)[AREA_ROUTERS_MAX] = oracle->cost[level];
    COUNT_TO(i, network->count) {
        COUNT_TO(j, network->count) {
            cost[i][j] = i == j && runs(oracle, i, level) ? 0 : FAR;
            COUNT_TO(port, network->routers[i].port_count)
                if (is_adjacent(oracle, level, i, port, j) &&
                    network->routers[i].ports[port].metric < cost[i][j])
                    cost[i][j] = network->routers[i].ports[port].metric;
        }
    }
    COUNT_TO(via, network->count)
        COUNT_TO(i, network->count)
            COUNT_TO(j, network->count)
                if (!network->routers[via].overload && cost[i][via] + cost[via][j] < cost[i][j])
                    cost[i][j] = cost[i][via] + cost[via][j];
}

/* `announcer` offers the destination at `metric`. The first kind of route that a router finds is the one it
 * keeps. */
static void offer(struct oracle *oracle, unsigned kind, unsigned announcer, unsigned destination,
                  unsigned metric, unsigned to)
{
    unsigned level = kind == 2 ? 2 : 1, cost = oracle->cost[level][to][announcer];
    struct table_route *route = &oracle->wanted[to][destination];
    const struct area_router *router = &oracle->network->routers[to];
    if (to == announcer || to == destination || cost == FAR ||
        (route->exists && (oracle->level_of[to][destination] != kind || route->metric < cost + metric)))
        return;
    if (!route->exists || cost + metric < route->metric)
        *route = (struct table_route){.exists = true, .metric = cost + metric};
    oracle->level_of[to][destination] = kind;
    COUNT_TO(port, router->port_count)
        COUNT_TO(next, oracle->network->count)
            if (is_adjacent(oracle, level, to, port, next) &&
                (next == announcer || !oracle->network->routers[next].overload) &&
                router->ports[port].metric + oracle->cost[level][next][announcer] == cost)
                route->next[port] |= 1U << next;
}

static void announce(struct oracle *oracle, unsigned kind, unsigned announcer, unsigned destination,
                     unsigned metric)
{
    COUNT_TO(to, oracle->network->count)
        offer(oracle, kind, announcer, destination, metric, to);
}

static bool is_border(const struct oracle *oracle, unsigned router)
{
    return runs(oracle, router, 1) && runs(oracle, router, 2) && !oracle->network->routers[router].overload;
}

static bool leads_out(const struct oracle *oracle, unsigned router)
{
    COUNT_TO(other, oracle->network->count)
        if (oracle->cost[2][router][other] != FAR && oracle->cost[1][router][other] == FAR)
            return true;
    return false;
}

static void summarize(struct oracle *oracle, unsigned border)
{
    unsigned summary = TO_FIRST_SUMMARY + oracle->network->routers[border].area, lowest = FAR;
    COUNT_TO(other, oracle->network->count)
        if (other != border && oracle->cost[1][border][other] < lowest)
            lowest = oracle->cost[1][border][other];
    if (lowest == FAR)
        return;
    oracle->wanted[border][summary] = (struct table_route){true, true, .metric = lowest};
    oracle->level_of[border][summary] = 1;
}

static void pass_up(struct oracle *oracle, unsigned border)
{
    COUNT_TO(destination, TO_DEFAULT)
        if (oracle->level_of[border][destination] == 1 &&
            oracle->network->routers[border].summarizes == (destination >= TO_FIRST_SUMMARY))
            announce(oracle, 2, border, destination, oracle->wanted[border][destination].metric);
}

static void pass_down(struct oracle *oracle, unsigned border)
{
    COUNT_TO(destination, TO_DEFAULT)
        if (oracle->network->routers[border].leaks && oracle->level_of[border][destination] == 2)
            announce(oracle, 3, border, destination, oracle->wanted[border][destination].metric);
    COUNT_TO(to, oracle->network->count)
        if (leads_out(oracle, border) && !leads_out(oracle, to))
            offer(oracle, 3, border, TO_DEFAULT, 0, to);
}

static void find_routes(struct oracle *oracle)
{
    unsigned count = oracle->network->count;
    measure(oracle, 1);
    measure(oracle, 2);
    COUNT_TO(i, count) {
        announce(oracle, 1, i, i, 0);
        if (is_border(oracle, i) && oracle->network->routers[i].summarizes)
            summarize(oracle, i);
    }
    COUNT_TO(i, count) {
        announce(oracle, 2, i, i, 0);
        if (is_border(oracle, i))
            pass_up(oracle, i);
    }
    COUNT_TO(i, count)
        if (is_border(oracle, i))
            pass_down(oracle, i);
}

static unsigned owner_of(const struct area_network *network, const struct ip_addr *link_local)
{
    COUNT_TO(i, network->count) {
        const struct node *node = network->routers[i].simulated->node;
        COUNT_TO(port, node ? network->routers[i].port_count : 0)
            if (SAME(&node->router->ports[port].link_local, &link_local->v6))
                return i;
    }
    fail_msg("a next hop is nobody's");
    return 0;
}

static void note_entries(struct oracle *oracle, struct table_route *route, const rib_entry_list *entries)
{
    int repair_port = -1;
    VECTOR_EACH(entry, entries) {
        const struct path *path = entry->path;
        if (path->origin != ORIGIN_ISIS)
            continue;
        if (path->rank == RANK_BACKUP) {
            repair_port = (int)path->details->port->index;
            continue;
        }
        route->exists = true;
        route->metric = entry->metric;
        route->discards = path->target.kind == ROUTE_UNREACHABLE;
        if (!route->discards)
            route->next[path->details->port->index] |= 1U << owner_of(oracle->network, &path->next_hop);
    }
    if (repair_port >= 0) {
        assert_int_equal(route->next[repair_port], 0);
        oracle->tally->repairs++;
    }
}

static bool read_route(void *context, const struct ip_prefix *prefix, const void *slot)
{
    struct oracle *oracle = context;
    const uint8_t *bytes = prefix->addr.bytes;
    if (prefix->addr.family != FAMILY_IP6 || prefix->length > 48)
        return true;
    unsigned destination = prefix->length == 48 ? get16(bytes + 4)
                           : prefix->length     ? TO_FIRST_SUMMARY + get16(bytes + 2)
                                                : TO_DEFAULT;
    rib_entry_list entries = {0};
    rib_entries(slot, &entries);
    note_entries(oracle, &oracle->found[destination], &entries);
    VECTOR_FREE(&entries);
    return true;
}

static void compare_routes(struct oracle *oracle, unsigned number)
{
    const struct area_router *router = &oracle->network->routers[number];
    memset(oracle->found, 0, sizeof(oracle->found));
    vrf_walk_slots(router->simulated->node->router->vrfs, NULL, read_route, oracle);
    COUNT_TO(destination, AREA_DESTINATIONS) {
        const struct table_route *found = &oracle->found[destination],
                                 *wanted = &oracle->wanted[number][destination];
        if (!wanted->exists && !found->exists)
            continue;
        if (found->exists != wanted->exists || found->discards != wanted->discards ||
            found->metric != wanted->metric || !SAME(&found->next, &wanted->next))
            fail_msg("r%u's route to destination %u has metric %u, and should have %u of kind %u, or has "
                     "other next hops",
                     number, destination, found->metric, wanted->metric,
                     oracle->level_of[number][destination]);
        oracle->tally->by_level[oracle->level_of[number][destination] - 1] += destination < TO_FIRST_SUMMARY;
        oracle->tally->summaries += destination >= TO_FIRST_SUMMARY && destination < TO_DEFAULT;
        oracle->tally->defaults += destination == TO_DEFAULT;
        COUNT_TO(port, router->port_count)
            oracle->tally->over_lans += router->ports[port].is_lan && wanted->next[port];
    }
}

/* By the longest match, on every equal path. `way` has a bit for each router so far. */
static bool arrives(const struct oracle *oracle, unsigned at, unsigned target, unsigned way)
{
    const struct table_route *routes = oracle->wanted[at], *route = &routes[target];
    assert_false(way >> at & 1);
    if (!route->exists)
        route = &routes[TO_FIRST_SUMMARY + oracle->network->routers[target].area];
    if (!route->exists)
        route = &routes[TO_DEFAULT];
    if (at == target || !route->exists || route->discards)
        return at == target;
    unsigned nexts = 0;
    bool all_arrive = true;
    COUNT_TO(port, AREA_PORTS_MAX)
        nexts |= route->next[port];
    COUNT_TO(next, oracle->network->count)
        if (nexts >> next & 1)
            all_arrive &= arrives(oracle, next, target, way | 1U << at);
    return all_arrive;
}

void area_network_check(const struct area_network *network, struct area_tally *tally)
{
    struct oracle *oracle = NEW(struct oracle);
    oracle->network = network;
    oracle->tally = tally;
    find_routes(oracle);
    COUNT_TO(i, network->count)
        if (network->routers[i].simulated->node)
            compare_routes(oracle, i);
    COUNT_TO(from, network->count)
        COUNT_TO(to, network->count)
            tally->delivered +=
                network->routers[from].area != network->routers[to].area && arrives(oracle, from, to, 0);
    free(oracle);
}
