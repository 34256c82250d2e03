/* Random networks of several areas with LANs, while frames are lost, links are cut and routers change. */
#include <setjmp.h>
#include <stdarg.h>

#include "area_network.h"
#include "sim/bridge.h"

#include <cmocka.h>

/* A hold time, an election, and two of a designated router's CSNPs. */
#define SETTLING_TIME (25 * SECOND)
/* By then nothing may be left of an announcement that a prefix is unreachable. */
#define ANNOUNCEMENT_TIME (200 * SECOND)

struct trial {
    struct area_network network;
    struct rig_weather weather;
    unsigned seed, random, wires, lost_percent;
};

static unsigned pick(struct trial *trial, unsigned count)
{
    return count ? (unsigned)rand_r(&trial->random) / 16 % count : 0;
}

static nanos transit_time(void *context, const struct sim_end *from, struct bytes frame)
{
    (void)from, (void)frame;
    struct trial *trial = context;
    return pick(trial, 100) < trial->lost_percent ? NEVER : MILLISECOND;
}

static struct area_port *add_port(struct trial *trial, unsigned number, bool is_lan, char name[2][16])
{
    struct area_router *router = &trial->network.routers[number];
    snprintf(name[0], sizeof(name[0]), "r%u", number);
    snprintf(name[1], sizeof(name[1]), "p%u", router->port_count);
    struct area_port *port = &router->ports[router->port_count++];
    *port = (struct area_port){trial->wires, is_lan,
                               router->levels == 3 && !pick(trial, 8) ? 1 + pick(trial, 2) : router->levels,
                               1 + pick(trial, trial->seed % 2 ? 2 : 20), .priority = 63 + pick(trial, 3)};
    return port;
}

static bool has_room(const struct trial *trial, unsigned number)
{
    return trial->network.routers[number].port_count < AREA_PORTS_MAX;
}

static void join(struct trial *trial, unsigned a, unsigned b)
{
    char one[2][16], other[2][16];
    bool is_lan = !pick(trial, 6);
    if (a == b || !has_room(trial, a) || !has_room(trial, b))
        return;
    struct area_port *near = add_port(trial, a, is_lan, one), *far = add_port(trial, b, is_lan, other);
    near->link = far->link =
        sim_link_new(trial->network.sim, one[0], one[1], other[0], other[1], 1280, MILLISECOND);
    trial->wires++;
}

/* Its routers may be of any areas and levels. */
static void add_lan(struct trial *trial)
{
    char bridge[16], name[2][16];
    snprintf(bridge, sizeof(bridge), "lan%u", trial->wires);
    for (unsigned i = pick(trial, trial->network.count), left = 3 + pick(trial, 3);
         left && i < trial->network.count; i += 1 + pick(trial, 2), left--) {
        if (!has_room(trial, i))
            continue;
        struct area_port *port = add_port(trial, i, true, name);
        port->link = sim_link_new(trial->network.sim, name[0], name[1], bridge, name[0], 1280, MILLISECOND);
    }
    sim_bridge_new(trial->network.sim, bridge);
    trial->wires++;
}

/* Area 0 is of level 2 alone. Each other starts with one or two routers of both levels. */
static void lay_out(struct trial *trial)
{
    struct area_network *network = &trial->network;
    unsigned upper[AREA_ROUTERS_MAX], upper_count = 0;
    for (unsigned area = 0, areas = 2 + pick(trial, AREAS_MAX - 1); area < areas; area++) {
        unsigned first = network->count, size = area ? 2 + pick(trial, 4) : 1 + pick(trial, 3),
                 borders = 1 + pick(trial, 2);
        for (unsigned i = 0; i < size; i++) {
            unsigned number = network->count++, levels = !area ? 2 : i < borders ? 3 : 1;
            network->routers[number] = (struct area_router){.area = area, .levels = levels};
            network->routers[number].summarizes = levels == 3 && pick(trial, 2);
            network->routers[number].leaks = levels == 3 && pick(trial, 2);
            if (i)
                join(trial, number, first + pick(trial, i));
            if (levels & 2 && upper_count)
                join(trial, number, upper[pick(trial, upper_count)]);
            if (levels & 2)
                upper[upper_count++] = number;
        }
        join(trial, first + pick(trial, size), network->count - 1);
    }
    join(trial, pick(trial, network->count), pick(trial, network->count));
    add_lan(trial);
    add_lan(trial);
}

static bool announces_unreachable(const struct trial *trial)
{
    return trial->seed % 7 == 0;
}

static void start(struct trial *trial, unsigned number)
{
    static const char *const levels[] = {NULL, "1", "2", "1-2"};
    struct area_router *router = &trial->network.routers[number];
    char *text, name[16];
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fprintf(out,
            "[node]\naddress = fd00:%1$x::1:%2$x\n[locator main]\nprefix = 5f00:%1$x:%2$x::/48\n"
            "[isis]\narea = 49.000%1$x\nlevel = %3$s\noverload = %4$d\ntopology = %5$s\n",
            router->area, number, levels[router->levels], router->overload,
            trial->seed % 3 ? "single" : "multi");
    if (router->summarizes)
        fprintf(out, "summary = 5f00:%x::/32\n", router->area);
    fprintf(out, "%s%s%s", router->leaks ? "leak = 5f00::/16\n" : "",
            router->levels == 3 && announces_unreachable(trial) ? "announce-unreachable = yes\n" : "",
            trial->seed % 5 ? "" : "key = 1 hmac-sha-512 secret\n");
    for (const struct area_port *port = router->ports; port < router->ports + router->port_count; port++)
        fprintf(out,
                "[port p%td]\ntype = ethernet\nisis = yes\nmetric = %u\nlevel = %s\nnetwork = %s\npriority = "
                "%u\n",
                port - router->ports, port->metric, levels[port->levels],
                port->is_lan ? "lan" : "point-to-point", port->priority);
    fclose(out);
    snprintf(name, sizeof(name), "r%u", number);
    router->simulated = rig_apply_config(trial->network.sim, name, text);
    free(text);
}

static void disturb(struct trial *trial)
{
    unsigned number = pick(trial, trial->network.count);
    struct area_router *router = &trial->network.routers[number];
    struct area_port *port = &router->ports[pick(trial, router->port_count)];
    switch (pick(trial, 8)) {
    case 0:
        sim_router_power_off(router->simulated);
        if (pick(trial, 2))
            return;
        break;
    case 1:
        router->overload = !router->overload && pick(trial, 2);
        break;
    case 2:
        port->metric = 1 + pick(trial, 20);
        port->priority = pick(trial, 128);
        break;
    case 3:
        router->summarizes ^= router->levels == 3;
        break;
    case 4:
        router->leaks ^= router->levels == 3;
        port->levels = router->levels == 3 ? 1 + pick(trial, 3) : router->levels;
        break;
    default:
        sim_link_set_state(port->link, port->link->state == LINK_WORKS ? 1 + pick(trial, 2) : LINK_WORKS);
        return;
    }
    start(trial, number);
}

static void endure(unsigned seed, struct area_tally *tally)
{
    struct trial *trial = NEW(struct trial);
    *trial = (struct trial){
        .network.sim = rig_sim_new(seed), .weather = {transit_time, trial}, .seed = seed, .random = seed};
    struct sim *sim = trial->network.sim;
    lay_out(trial);
    rig_set_weather(sim, &trial->weather);
    for (unsigned i = 0; i < trial->network.count; i++)
        start(trial, i);
    sim_wait(sim, 3 * SECOND);
    area_network_check(&trial->network, tally);
    for (unsigned round = 0; round < 3; round++) {
        trial->lost_percent = 10;
        for (unsigned i = 0; i < 3; i++) {
            disturb(trial);
            sim_wait(sim, pick(trial, 1U << pick(trial, 12)) * MILLISECOND);
        }
        trial->lost_percent = 0;
        sim_wait(sim, SETTLING_TIME + (announces_unreachable(trial) ? ANNOUNCEMENT_TIME : 0));
        area_network_check(&trial->network, tally);
    }
    sim_free(sim);
    free(trial);
}

static void routes_across_levels_and_lans_are_the_right_ones_and_never_loop(void **state)
{
    (void)state;
    const char *seeds = getenv("ISIS_SEEDS");
    struct area_tally tally = {0};
    for (unsigned seed = seeds ? (unsigned)strtoul(seeds, NULL, 10) : RIG_SCALED(30, 8); seed; seed--) {
        if (seeds)
            print_message("seed %u\n", seed);
        endure(seed, &tally);
    }
    const size_t counts[] = {tally.by_level[0], tally.by_level[1], tally.by_level[2], tally.summaries,
                             tally.defaults,    tally.over_lans,   tally.delivered,   tally.repairs};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        assert_true(counts[i] > RIG_SCALED(100, 10));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(routes_across_levels_and_lans_are_the_right_ones_and_never_loop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
