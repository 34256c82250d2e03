/* What is thrown at a network. Each event changes the plan and the simulation alike, or is false and does
 * nothing. */
#include "../unit/sim_rig.h"
#include "soak.h"

static struct wire *any_wire(struct plan *plan)
{
    bool in_core = chance(&plan->random, 60);
    return &plan->wires[draw(&plan->random, in_core ? plan->core_wire_count : plan->wire_count)];
}

static struct plan_router *any_router(struct plan *plan)
{
    return &plan->routers[draw(&plan->random, plan->router_count)];
}

static bool set_link(struct soak *soak, struct wire *wire, enum sim_link_state state)
{
    static const char *const words[] = {[LINK_WORKS] = "up", [LINK_DOWN] = "down", [LINK_SILENT] = "silent"};
    if (wire->state == state && !wire->is_lossy)
        return false;
    record_line(soak, "link %s %s:%s", words[state], wire->ends[0].node, wire->ends[0].device);
    wire->state = state;
    wire->is_lossy &= state != LINK_WORKS;
    sim_link_set_state(network_link(soak->network, wire), state);
    return true;
}

static bool cut_link(struct soak *soak)
{
    return set_link(soak, any_wire(soak->plan), LINK_DOWN);
}

static bool leads_to_host(const struct wire *wire)
{
    return !wire->is_core && !wire->ends[1].router;
}

/* Only between routers: nothing would notice that a host's link is silent. */
static bool silence_link(struct soak *soak)
{
    struct wire *wire = any_wire(soak->plan);
    return !leads_to_host(wire) && set_link(soak, wire, LINK_SILENT);
}

static bool start_loss(struct soak *soak)
{
    struct wire *wire = any_wire(soak->plan);
    unsigned end = draw(&soak->plan->random, 2), percent = 10 * (1 + draw(&soak->plan->random, 10));
    if (leads_to_host(wire))
        return false;
    record_line(soak, "link loss %s:%s %u", wire->ends[end].node, wire->ends[end].device, percent);
    wire->is_lossy = true;
    sim_end_set_loss(&network_link(soak->network, wire)->ends[end], SIM_LOSS_SCALE / 100 * percent);
    return true;
}

static bool set_power(struct soak *soak, struct plan_router *router, bool on)
{
    if (router->is_on == on)
        return false;
    record_line(soak, "node %s %s", on ? "up" : "down", router->name);
    router->is_on = on;
    if (!on)
        sim_router_power_off(network_router(soak->network, router));
    else if (!sim_router_power_on(network_router(soak->network, router), stdout))
        network_fail(soak->network, "%s refuses its config", router->name);
    return true;
}

static bool cut_power(struct soak *soak)
{
    return set_power(soak, any_router(soak->plan), false);
}

/* From none at all, over the time of a packet on a link, to that of the hold timers. */
static void pause_briefly(struct soak *soak)
{
    static const unsigned longest_ms[] = {1, 3, 50, 1000, 4000, 15000};
    uint64_t *random = &soak->plan->random;
    unsigned longest = longest_ms[draw(random, COUNT_OF(longest_ms))];
    sim_wait(soak->network->sim, draw(random, longest) * MILLISECOND);
}

static bool restart(struct soak *soak)
{
    struct plan_router *router = any_router(soak->plan);
    if (!set_power(soak, router, false))
        return false;
    pause_briefly(soak);
    return set_power(soak, router, true);
}

static bool flap_link(struct soak *soak)
{
    struct wire *wire = any_wire(soak->plan);
    if (!set_link(soak, wire, LINK_DOWN))
        return false;
    pause_briefly(soak);
    return set_link(soak, wire, LINK_WORKS);
}

static bool clear_bgp(struct soak *soak)
{
    const struct plan_router *router = any_router(soak->plan);
    bool is_soft = chance(&soak->plan->random, 30);
    if (!router->is_on)
        return false;
    struct sim_router *running = network_router(soak->network, router);
    struct rig_text peer = rig_field_where(running, "show bgp", "state", "established", "address");
    if (!peer.text[0])
        return false;
    char command[sizeof(peer.text) + 16];
    snprintf(command, sizeof(command), "clear bgp %s%s", peer.text, is_soft ? " soft" : "");
    record_line(soak, "ctl %s %s", router->name, command);
    if (!rig_succeeds(running, command))
        network_fail(soak->network, "%s has refused '%s'", router->name, command);
    return true;
}

static bool reload(struct soak *soak, const struct plan_router *planned)
{
    struct sim_router *router = network_router(soak->network, planned);
    char *text = plan_config(soak->plan, planned);
    record_config(soak, planned, text);
    sim_router_set_config(router, planned->name, text);
    free(text);
    if (!sim_router_reload(router, stdout))
        network_fail(soak->network, "%s refuses a reload", planned->name);
    return true;
}

static bool toggle(struct soak *soak, const struct plan_router *router, bool *setting)
{
    if (!router->is_on)
        return false;
    *setting = !*setting;
    return reload(soak, router);
}

static bool reload_unchanged(struct soak *soak)
{
    const struct plan_router *router = any_router(soak->plan);
    return router->is_on && reload(soak, router);
}

static struct plan_end *any_core_end(struct plan *plan)
{
    struct wire *wire = &plan->wires[draw(&plan->random, plan->core_wire_count)];
    return &wire->ends[leads_to_switch(wire) ? 0 : draw(&plan->random, 2)];
}

static bool change_metric(struct soak *soak)
{
    struct plan_end *end = any_core_end(soak->plan);
    if (!end->router->is_on)
        return false;
    end->metric = 10 * (1 + draw(&soak->plan->random, 5));
    return reload(soak, end->router);
}

static bool toggle_core_port(struct soak *soak)
{
    struct plan_end *end = any_core_end(soak->plan);
    return toggle(soak, end->router, &end->has_port);
}

static bool toggle_site_port(struct soak *soak)
{
    struct plan_host *host = &soak->plan->hosts[draw(&soak->plan->random, soak->plan->host_count)];
    struct leg *leg = &host->legs[draw(&soak->plan->random, host->leg_count)];
    return toggle(soak, leg->service->router, &leg->has_port);
}

static bool toggle_route(struct soak *soak)
{
    struct plan_host *host = &soak->plan->hosts[draw(&soak->plan->random, soak->plan->host_count)];
    return host_kind(host) == SERVICE_VRF && !host->ce &&
           toggle(soak, host->legs[0].service->router, &host->has_route);
}

static bool toggle_service(struct soak *soak)
{
    struct plan *plan = soak->plan;
    struct service *service = &plan->services[draw(&plan->random, plan->service_count)];
    PLAN_EACH(evi, plan->services, plan->service_count)
        if (evi->irb == service)
            return false;
    return toggle(soak, service->router, &service->is_present);
}

static bool change_locator(struct soak *soak)
{
    struct plan_router *router = &soak->plan->routers[draw(&soak->plan->random, soak->plan->core_count)];
    return toggle(soak, router,
                  chance(&soak->plan->random, 50) ? &router->is_compressed : &router->has_ti_lfa);
}

static bool change_target(struct soak *soak)
{
    struct plan *plan = soak->plan;
    struct service *service = &plan->services[draw(&plan->random, plan->service_count)];
    unsigned vpn = draw(&plan->random, plan->vpn_count),
             joined = soak->reach[vpn] | soak->reach[service->vpn];
    if (!service->router->is_on || !plan_may_move(plan, service, vpn))
        return false;
    for (unsigned each = 0; each < plan->vpn_count; each++)
        if (joined >> each & 1)
            soak->reach[each] = joined;
    service->vpn = vpn;
    return reload(soak, service->router);
}

static bool move_host(struct soak *soak)
{
    struct plan_host *host = &soak->plan->hosts[draw(&soak->plan->random, soak->plan->host_count)];
    if (!host->place)
        return false;
    host->place = &host->legs[host->place == host->legs];
    network_address_hosts(soak->network);
    if (leg_works(host, host->place))
        sim_stand_in_announce(network_site(soak->network, host, host->place));
    return true;
}

static bool renumber_site(struct soak *soak)
{
    struct plan_host *host = &soak->plan->hosts[draw(&soak->plan->random, soak->plan->host_count)];
    const struct plan_router *router = host->legs[0].service->router;
    if (host_kind(host) != SERVICE_VRF || host->ce || !router->is_on)
        return false;
    host->subnet = plan_free_subnet(soak->plan, SERVICE_VRF, host_vpn(host), 1);
    return reload(soak, router);
}

static bool renumber_locator(struct soak *soak)
{
    struct plan_router *router = &soak->plan->routers[draw(&soak->plan->random, soak->plan->core_count)];
    if (!router->is_on)
        return false;
    router->locator = first_locator(router) + (router->locator == first_locator(router) ? 100 : 0);
    return reload(soak, router);
}

static bool flap_port(struct soak *soak)
{
    const struct plan_end *end = any_core_end(soak->plan);
    if (!end->router->is_on || !end->has_port)
        return false;
    for (unsigned up = 0; up < 2; up++) {
        record_line(soak, "ctl %s port %s %s", end->router->name, up ? "up" : "down", end->device);
        json_decref(rig_ask(network_router(soak->network, end->router), "port %s %s", up ? "up" : "down",
                            end->device));
        pause_briefly(soak);
    }
    return true;
}

static bool are_all_on(const struct plan *plan)
{
    PLAN_EACH(router, plan->routers, plan->core_count)
        if (!router->is_on)
            return false;
    return true;
}

static void reload_in_turn(struct soak *soak, const struct plan_router *router)
{
    reload(soak, router);
    if (chance(&soak->plan->random, 40))
        pause_briefly(soak);
}

/* A setting that routers must agree on. They get it one by one, so for a while they do not. */
static bool change_design(struct soak *soak)
{
    struct plan *plan = soak->plan;
    struct plan_host *host = &plan->hosts[draw(&plan->random, plan->host_count)];
    struct wire *wire = &plan->wires[draw(&plan->random, plan->core_wire_count)];
    struct plan_router *reflector = &plan->routers[draw(&plan->random, plan->core_count)];
    bool *settings[] = {&plan->is_asymmetric, &plan->is_multi_topology, &reflector->is_reflector,
                        &wire->has_bfd,       &host->is_single_active,  &host->has_hrw,
                        &host->has_ac_df};
    size_t chosen = draw(&plan->random, COUNT_OF(settings));
    if (!are_all_on(plan))
        return false;
    bool has_other_reflector = false;
    PLAN_EACH(router, plan->routers, plan->core_count)
        has_other_reflector |= router != reflector && router->is_reflector;
    /* A mesh gets none, and the last one stays: a PE that has no peer takes its segments for its own. */
    if (settings[chosen] == &reflector->is_reflector && !has_other_reflector)
        return false;
    *settings[chosen] = !*settings[chosen];
    PLAN_EACH(router, plan->routers, plan->core_count)
        reload_in_turn(soak, router);
    return true;
}

/* At one border, so that an area's may differ. */
static bool change_border(struct soak *soak)
{
    struct plan_router *router = any_router(soak->plan);
    bool *settings[] = {&router->summarizes, &router->announces_unreachable, &router->leaks};
    return router->is_border && toggle(soak, router, settings[draw(&soak->plan->random, COUNT_OF(settings))]);
}

static bool change_protection(struct soak *soak)
{
    struct plan_router *router = any_router(soak->plan);
    if (!router->is_on || router->ce_of)
        return false;
    router->protection = (router->protection + 1) % PROTECTIONS;
    return reload(soak, router);
}

static bool change_link_settings(struct soak *soak)
{
    struct plan *plan = soak->plan;
    struct wire *wire = &plan->wires[draw(&plan->random, plan->core_wire_count)];
    if (!are_all_on(plan))
        return false;
    wire->attributes = draw(&plan->random, ATTRIBUTE_SETS);
    wire->is_lan ^= !leads_to_switch(wire) && chance(&plan->random, 25);
    PLAN_EACH(end, wire->ends, leads_to_switch(wire) ? 1 : 2) {
        end->priority = draw(&plan->random, 128);
        reload_in_turn(soak, end->router);
    }
    return true;
}

static bool change_definition(struct soak *soak)
{
    struct plan *plan = soak->plan;
    if (!plan->has_algorithm || !are_all_on(plan))
        return false;
    plan->algorithm_metric = (plan->algorithm_metric + 1) % METRICS;
    PLAN_EACH(router, plan->routers, plan->core_count)
        reload_in_turn(soak, router);
    return true;
}

/* All sign with the newer key, and then take a third in place of the older. */
static bool roll_keys(struct soak *soak)
{
    struct plan *plan = soak->plan;
    if (!plan->has_keys || !are_all_on(plan))
        return false;
    const unsigned *keys = plan->routers->keys, newer = keys[keys[1] > keys[0]];
    for (unsigned other = newer - 1; other <= newer + 1; other += 2)
        PLAN_EACH(router, plan->routers, plan->core_count) {
            router->keys[0] = newer;
            router->keys[1] = other;
            reload_in_turn(soak, router);
        }
    return true;
}

/* Undoes one fault, or else the network would soon be all broken. */
static bool mend(struct soak *soak)
{
    struct plan *plan = soak->plan;
    struct plan_end *end = any_core_end(plan);
    struct service *service = &plan->services[draw(&plan->random, plan->service_count)];
    struct plan_host *host = &plan->hosts[draw(&plan->random, plan->host_count)];
    struct leg *leg = &host->legs[draw(&plan->random, host->leg_count)];
    return set_power(soak, any_router(plan), true) || set_link(soak, any_wire(plan), LINK_WORKS) ||
           (!end->has_port && toggle(soak, end->router, &end->has_port)) ||
           (!service->is_present && toggle(soak, service->router, &service->is_present)) ||
           (!leg->has_port && toggle(soak, leg->service->router, &leg->has_port));
}

static void throw_one(struct soak *soak)
{
    static const struct {
        bool (*happen)(struct soak *soak);
        unsigned weight;
        bool needs_areas; /* these come last */
    } events[] = {
        {mend, .weight = 34},
        {move_host, .weight = 25},
        {change_design, .weight = 4},
        {renumber_site, .weight = 2},
        {renumber_locator, .weight = 1},
        {flap_port, .weight = 1},
        {cut_link, .weight = 4},
        {silence_link, .weight = 3},
        {flap_link, .weight = 3},
        {start_loss, .weight = 4},
        {cut_power, .weight = 1},
        {restart, .weight = 4},
        {clear_bgp, .weight = 1},
        {change_metric, .weight = 2},
        {change_target, .weight = 12},
        {change_locator, .weight = 1},
        {reload_unchanged, .weight = 1},
        {toggle_service, .weight = 3},
        {toggle_site_port, .weight = 3},
        {toggle_core_port, .weight = 2},
        {toggle_route, .weight = 2},
        {change_border, .weight = 16, .needs_areas = true},
        {change_protection, .weight = 2, .needs_areas = true},
        {change_link_settings, .weight = 4, .needs_areas = true},
        {change_definition, .weight = 2, .needs_areas = true},
        {roll_keys, .weight = 3, .needs_areas = true},
    };
    unsigned total = 0;
    PLAN_EACH(event, events, COUNT_OF(events))
        total += !event->needs_areas || soak->plan->has_areas ? event->weight : 0;
    for (bool happened = false; !happened;) {
        size_t chosen = 0;
        for (unsigned ticket = draw(&soak->plan->random, total); ticket >= events[chosen].weight; chosen++)
            ticket -= events[chosen].weight;
        happened = events[chosen].happen(soak);
    }
    soak->totals->events++;
    network_address_hosts(soak->network);
}

void events_throw_round(struct soak *soak)
{
    struct plan *plan = soak->plan;
    for (unsigned left = chance(&plan->random, 25) ? 1 : 2 + draw(&plan->random, 8); left--;) {
        traffic_chatter(soak->network);
        throw_one(soak);
        pause_briefly(soak);
    }
    PLAN_EACH(wire, plan->wires, plan->wire_count)
        if (wire->is_lossy) {
            pause_briefly(soak);
            set_link(soak, wire, LINK_WORKS);
        }
    while (plan_is_split(plan))
        if (mend(soak)) {
            network_address_hosts(soak->network);
            pause_briefly(soak);
        }
}

bool events_cut_power(struct soak *soak, struct plan_router *router)
{
    router->is_on = false;
    bool splits = plan_is_split(soak->plan);
    router->is_on = true;
    return !splits && set_power(soak, router, false);
}

void events_restore_power(struct soak *soak, struct plan_router *router)
{
    set_power(soak, router, true);
    network_address_hosts(soak->network);
}
