/* A seed's healthy network: its plan, who should reach whom in it, and its start on the simulator. */
#include "score.h"
#include "sim/bridge.h"

#define SETTLING_MAX (60 * SECOND)

static void add_pairs(struct world *world, const struct plan_host *one, const struct plan_host *other)
{
    VECTOR_EACH(near, &world->addresses[one->index])
        VECTOR_EACH(far, &world->addresses[other->index])
            if (near->addr.family == far->addr.family)
                VECTOR_PUSH(&world->pairs, (struct pair){{one, other}, {near->addr, far->addr}});
}

/* A routed customer can be told of a small MTU. A bridged one needs room for its frames. */
static unsigned draw_core_mtu(const struct plan *plan, uint64_t *random)
{
    bool bridges = false;
    PLAN_EACH(host, plan->hosts, plan->host_count)
        bridges |= host_kind(host) != SERVICE_VRF;
    return !bridges && chance(random, 50) ? SIM_MTU_DEFAULT : chance(random, 50) ? 2000 : 9000;
}

struct world *world_plan(uint64_t seed, enum mode mode)
{
    struct world *world = NEW(struct world);
    struct plan *plan = plan_new(seed);
    if (mode == MODE_AREAS || mode == MODE_MIXED)
        plan_add_areas(plan, seed);
    plan->has_policies = mode == MODE_POLICIES || (mode == MODE_MIXED && seed % 3 != 0);
    plan->has_algorithm = mode == MODE_ALGORITHMS || (mode == MODE_MIXED && seed % 3 != 1);
    *world = (struct world){.seed = seed, .mode = mode, .plan = plan};
    unsigned core_mtu = draw_core_mtu(plan, &plan->random);
    PLAN_EACH(wire, plan->wires, plan->core_wire_count)
        wire->mtu = core_mtu;
    /* No host moves here. */
    PLAN_EACH(host, plan->hosts, plan->host_count) {
        host->leg_count = host->place ? 1 : host->leg_count;
        host->place = NULL;
    }
    operator_write_configs(world, &plan->random);
    PLAN_EACH(one, plan->hosts, plan->host_count)
        PLAN_EACH(other, plan->hosts, one->index)
            if (host_vpn(one) == host_vpn(other))
                add_pairs(world, one, other);
    return world;
}

/* Unlike sim_settle(), it does not wait out a timer that the change has made hours long. */
bool world_settle(struct world *world)
{
    struct sim *sim = world->sim;
    for (nanos start = sim->now; sim->now - start < SETTLING_MAX;) {
        nanos end = sim_last_change(sim) + world->quiet_time;
        if (end <= sim->now)
            return true;
        sim_wait(sim, end - sim->now);
    }
    return false;
}

static void print_log(void *context __attribute__((unused)), const struct sim_router *router,
                      enum log_level level __attribute__((unused)), const char *text)
{
    printf("%10.4f %s: %s\n", (double)(router->sim->now - SIM_START) / SECOND, router->name, text);
}

static void pin_hosts(struct world *world)
{
    sim_wait(world->sim, 0); /* the sites follow the configs */
    PLAN_EACH(host, world->plan->hosts, world->plan->host_count)
        for (size_t i = 0; i < (host->ce ? 1 : host->leg_count); i++) {
            const struct leg *leg = &host->legs[i];
            struct sim_site *site = host->ce
                                        ? sim_site_named(world->sim, host->ce->name, "lan")
                                        : sim_site_named(world->sim, leg->service->router->name, leg->port);
            sim_site_pin(site, &world->addresses[host->index]);
            world->sites[host->index][i] = site;
        }
}

static bool check_health(struct world *world, struct problem *problem)
{
    struct finding *findings = harm_screen(world);
    const struct pair *harmed = NULL;
    for (size_t i = 0; i < world->pairs.count && !harmed; i++)
        if (findings[i].harm && harm_measure(world, &world->pairs.items[i]).harm)
            harmed = &world->pairs.items[i];
    free(findings);
    return !harmed || problem_set(problem, "%s of site%u and %s of site%u do not reach each other",
                                  ip_text(&harmed->addresses[0]).text, harmed->hosts[0]->index,
                                  ip_text(&harmed->addresses[1]).text, harmed->hosts[1]->index);
}

bool world_start(struct world *world, bool logs, struct problem *problem)
{
    const struct plan *plan = world->plan;
    struct sim_observer observer = harm_observer;
    observer.context = world;
    observer.log = logs ? print_log : NULL;
    world->sim = sim_new(world->seed, observer);
    PLAN_EACH(wire, plan->wires, plan->wire_count)
        sim_link_new(world->sim, wire->ends[0].node, wire->ends[0].device, wire->ends[1].node,
                     wire->ends[1].device, wire->mtu, wire->delay);
    if (plan->first_to_switch)
        sim_bridge_new(world->sim, SWITCH_NAME);
    PLAN_EACH(router, plan->routers, plan->router_count) {
        char *text = document_text(&world->documents[router_index(world, router)]);
        sim_router_set_config(sim_router_new(world->sim, router->name), router->name, text);
        free(text);
    }
    VECTOR_EACH(router, &world->sim->routers)
        if (!sim_router_power_on(*router, stderr))
            return problem_set(problem, "%s refuses its config", (*router)->name);
    pin_hosts(world);
    if (!sim_settle(world->sim, problem))
        return false;
    world->quiet_time = sim_quiet_time(world->sim);
    return check_health(world, problem) && sim_settle(world->sim, problem);
}
