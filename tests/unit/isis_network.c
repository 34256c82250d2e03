#include "isis_network.h"

#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/proto/isis/feature.h"
#include "srv6d/rib/inspect.h"

#include <cmocka.h>

enum {
    DELAY_MAX = 31 /* milliseconds */
};

/* Of a router or a port. */
struct name {
    char text[16];
};

static struct name name_of(char letter, unsigned number)
{
    struct name name;
    snprintf(name.text, sizeof(name.text), "%c%u", letter, number);
    return name;
}

unsigned network_pick(struct network *network, unsigned count)
{
    return (unsigned)rand_r(&network->seed) / 16 % count;
}

static bool happens(struct network *network, unsigned percent)
{
    return percent && network_pick(network, 100) < percent;
}

static nanos transit_time(void *context, const struct sim_end *from, struct bytes frame)
{
    struct network *network = context;
    if (happens(network, network->lost_percent))
        return NEVER;
    if (happens(network, network->repeated_percent))
        sim_end_send(&from->link->ends[from - from->link->ends], frame);
    return (1 + (happens(network, network->delayed_percent) ? network_pick(network, DELAY_MAX) : 0)) *
           MILLISECOND;
}

static void keep_warning(void *weather, const struct sim_router *from, enum log_level level, const char *text)
{
    struct network *network = ((struct rig_weather *)weather)->context;
    struct network_router *router = &network->routers[strtoul(from->name + 1, NULL, 10)];
    if (level == LEVEL_ERROR)
        snprintf(router->warning, sizeof(router->warning), "%s", text);
}

struct network *network_new(unsigned seed, unsigned count)
{
    struct network *network = NEW(struct network);
    network->sim = sim_new(seed, (struct sim_observer){.log = keep_warning});
    network->weather = (struct rig_weather){transit_time, network};
    rig_set_weather(network->sim, &network->weather);
    network->seed = seed;
    network->count = count;
    for (unsigned i = 0; i < count; i++)
        network->routers[i].id = (hash_mix(seed, i) << 32 | (isis_id)(i + 1) << 16);
    return network;
}

void network_free(struct network *network)
{
    sim_free(network->sim);
    free(network);
}

void network_join(struct network *network, unsigned a, unsigned b, uint32_t metric, uint32_t metric_back)
{
    struct network_router *one = &network->routers[a], *other = &network->routers[b];
    if (a == b || one->port_count == NETWORK_PORTS_MAX || other->port_count == NETWORK_PORTS_MAX)
        return;
    unsigned near = one->port_count++, far = other->port_count++;
    struct sim_link *link =
        sim_link_new(network->sim, name_of('r', a).text, name_of('p', near).text, name_of('r', b).text,
                     name_of('p', far).text, IP6_MIN_MTU, MILLISECOND);
    one->ports[near] = (struct network_port){b, far, metric, .end = &link->ends[0]};
    other->ports[far] = (struct network_port){a, near, metric_back, .end = &link->ends[1]};
}

struct isis *network_isis(const struct network *network, unsigned number)
{
    const struct sim_router *simulated = network->routers[number].simulated;
    return simulated && simulated->node ? node_instance(simulated->node, &isis_feature) : NULL;
}

/* No config makes SIDs without USD, so the router's IS-IS is told behind its back. */
static void announce_without_usd(struct isis *isis, const struct node *node)
{
    struct isis_port ports[ISIS_CIRCUITS_MAX];
    struct isis_content own = isis_own_content(node->router);
    size_t count = isis_own_ports(node->router, ports);
    own.locators.items[0].sids.items[0].code_point = behavior_code_point(BEHAVIOR_END, 0);
    for (size_t i = 0; i < count; i++)
        ports[i].sid.code_point = behavior_code_point(BEHAVIOR_END_X, 0);
    isis_configure(isis, node->router->config->isis, &own, node_now(node));
    isis_set_ports(isis, ports, count, node_now(node));
}

void network_start(struct network *network, unsigned number)
{
    struct network_router *router = &network->routers[number];
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fprintf(out,
            "[node]\naddress = fd00::1:%1$x\nsystem-id = %2$s\n[locator main]\nprefix = 5f00:0:%1$x::/48\n"
            "[isis]\narea = 49.0001\nannounce = control\noverload = %3$d\ntopology = %4$s\n%5$s",
            number, isis_node_text(router->id).text, router->overload,
            network->is_multi_topology ? "multi" : "single",
            network->has_password ? "password = secret\n" : "");
    for (unsigned i = 0; i < router->port_count; i++)
        fprintf(out, "[port p%u]\ntype = ethernet\nisis = yes\nmetric = %u\n", i, router->ports[i].metric);
    if (router->has_anycast)
        fprintf(out, "[port anycast]\ntype = tun\nisis = passive\naddress = 5f00:0:%x::1/48\nmetric = %d\n",
                NETWORK_ANYCAST, NETWORK_ANYCAST_METRIC);
    fclose(out);
    router->simulated = rig_apply_config(network->sim, name_of('r', number).text, text);
    free(text);
    const struct node *node = router->simulated->node;
    for (unsigned i = 0; i < router->port_count; i++)
        router->ports[i].end_x = node->router->config->ports.items[i]->isis.sid;
    if (router->lacks_usd)
        announce_without_usd(network_isis(network, number), node);
}

void network_start_all(struct network *network)
{
    for (unsigned i = 0; i < network->count; i++)
        network_start(network, i);
}

void network_crash(struct network *network, unsigned number)
{
    struct network_router *router = &network->routers[number];
    struct sim_plug plugs[NETWORK_PORTS_MAX];
    unsigned count = router->port_count;
    for (unsigned i = 0; i < count; i++) {
        struct sim_end *far = sim_end_opposite(router->ports[i].end);
        plugs[i] = far->plug;
        far->plug = (struct sim_plug){0};
    }
    sim_router_power_off(router->simulated);
    for (unsigned i = 0; i < count; i++) {
        sim_end_set_power(router->ports[i].end, true);
        sim_end_opposite(router->ports[i].end)->plug = plugs[i];
    }
}

void network_set_link(struct network *network, unsigned router, unsigned port, enum sim_link_state state)
{
    sim_link_set_state(network->routers[router].ports[port].end->link, state);
}

static void note_path(struct network_route *route, const struct rib_entry *entry)
{
    const struct path *path = entry->path;
    const struct policy_config *policy = path->details->policy;
    unsigned port = path->details->port->index;
    assert_null(entry->unusable);
    if (path->rank != RANK_BACKUP) {
        route->first_hops |= 1U << port;
        route->metric = entry->metric;
        return;
    }
    route->repair =
        (struct network_repair){true, port, policy ? policy->segments.count : 0, .metric = entry->metric};
    assert_in_range(route->repair.segment_count, 0, NETWORK_SEGMENTS_MAX);
    if (policy)
        memcpy(route->repair.segments, policy->segments.items,
               policy->segments.count * sizeof(struct ip6_addr));
}

static bool read_route(void *router, const struct ip_prefix *prefix, const void *slot)
{
    rib_entry_list entries = {0};
    if (prefix->length == 48)
        rib_entries(slot, &entries);
    VECTOR_EACH(entry, &entries)
        if (entry->path->origin == ORIGIN_ISIS)
            note_path(&((struct network_router *)router)->routes[get16(prefix->addr.bytes + 4)], entry);
    VECTOR_FREE(&entries);
    return true;
}

void network_read_routes(struct network *network)
{
    for (struct network_router *router = network->routers; router < network->routers + network->count;
         router++) {
        memset(router->routes, 0, network->count * sizeof(*router->routes));
        router->routes[NETWORK_ANYCAST] = (struct network_route){0};
        if (router->simulated->node)
            vrf_walk_slots(router->simulated->node->router->vrfs, NULL, read_route, router);
    }
}
