/* A plan on the simulator. */
#include "sim/bridge.h"
#include "soak.h"

struct sim_router *network_router(const struct network *network, const struct plan_router *router)
{
    return network->sim->routers.items[router - network->soak->plan->routers];
}

struct sim_link *network_link(const struct network *network, const struct wire *wire)
{
    return network->sim->links.items[wire - network->soak->plan->wires];
}

struct sim_site *network_site(const struct network *network, const struct plan_host *host,
                              const struct leg *leg)
{
    return host->ce ? sim_site_named(network->sim, host->ce->name, "lan")
                    : sim_site_named(network->sim, leg->service->router->name, leg->port);
}

void network_address_hosts(struct network *network)
{
    const struct plan *plan = network->soak->plan;
    sim_wait(network->sim, 0); /* the sites follow the configs */
    PLAN_EACH(host, plan->hosts, plan->host_count)
        PLAN_EACH(leg, host->legs, host->leg_count) {
            struct sim_site *site = network_site(network, host, leg);
            if (!site || !site->is_bridged)
                continue;
            uint8_t last = (uint8_t)(100 + host->subnet);
            site->addresses.count = 0;
            if (host->place) {
                /* The leg where it is not has a host that nobody asks for. */
                site->mac = (struct mac_addr){{0x06, 0, 0, 0, leg != host->place, (uint8_t)host->index}};
                last += leg == host->place ? 0 : 100;
            }
            VECTOR_PUSH(&site->addresses,
                        (struct ip_prefix){{.bytes = {10, 200, 0, last}, .family = FAMILY_IP4}, 24});
            VECTOR_PUSH(
                &site->addresses,
                (struct ip_prefix){{.bytes = {0xfd, 0, 2, 0, [15] = last}, .family = FAMILY_IP6}, 64});
        }
}

static void digest(const struct network *network, const char *node, const void *bytes, size_t length)
{
    uint64_t *sum = &network->soak->totals->digest;
    *sum = hash_bytes(hash_text(hash_mix(*sum, network->sim->now), node), bytes, length);
}

static void watch_frame(void *network, const struct sim_end *from, struct bytes frame)
{
    digest(network, from->node, from->device, strlen(from->device));
    digest(network, "", frame.data, frame.length);
    traffic_watch_frame(network, from, frame);
}

static void watch_log(void *context, const struct sim_router *router,
                      enum log_level level __attribute__((unused)), const char *text)
{
    const struct network *network = context;
    digest(network, router->name, text, strlen(text));
    if (network->soak->logs)
        printf("%10.4f %s%s: %s\n", (double)(network->sim->now - SIM_START) / SECOND,
               network->is_fresh ? "fresh " : "", router->name, text);
}

static void add_router(struct network *network, const struct plan_router *planned,
                       const struct network *earlier)
{
    struct sim_router *router = sim_router_new(network->sim, planned->name);
    char *text = plan_config(network->soak->plan, planned);
    sim_router_set_config(router, planned->name, text);
    free(text);
    const struct node *running = earlier ? network_router(earlier, planned)->node : NULL;
    if (running) {
        struct ledger *empty = router->ledger;
        router->ledger = ledger_advance(empty, running->router->config->allocations, network->sim->now);
        ledger_free(empty);
    }
}

struct network *network_start(struct soak *soak, const struct network *earlier)
{
    const struct plan *plan = soak->plan;
    struct network *network = NEW(struct network);
    *network = (struct network){.soak = soak, .is_fresh = earlier, .random = ~soak->seed};
    network->sim = sim_new(
        earlier ? plan->random : soak->seed,
        (struct sim_observer){
            .log = watch_log, .frame = watch_frame, .delivery = traffic_watch_delivery, .context = network});
    PLAN_EACH(wire, plan->wires, plan->wire_count)
        sim_link_new(network->sim, wire->ends[0].node, wire->ends[0].device, wire->ends[1].node,
                     wire->ends[1].device, wire->mtu, wire->delay)
            ->state = wire->state;
    if (plan->first_to_switch)
        sim_bridge_new(network->sim, SWITCH_NAME);
    PLAN_EACH(router, plan->routers, plan->router_count)
        add_router(network, router, earlier);
    PLAN_EACH(router, plan->routers, plan->router_count)
        if (router->is_on && !sim_router_power_on(network_router(network, router), stdout))
            network_fail(network, "%s refuses its config", router->name);
    network_address_hosts(network);
    return network;
}

void network_free(struct network *network)
{
    timer_stop(&network->chatter);
    sim_free(network->sim);
    free(network);
}

void network_settle(struct network *network)
{
    struct problem problem;
    if (sim_settle(network->sim, &problem))
        return;
    record_line(network->soak, "settle");
    network_fail(network, "%s", problem.text);
}
