#include "plan.h"

static struct plan_router *add_router(struct plan *plan, const char *role)
{
    struct plan_router *router = &plan->routers[plan->router_count++];
    *router = (struct plan_router){.number = (unsigned)plan->router_count, .is_on = true};
    router->locator = router->number;
    router->protection = 2 - router->number % 2;
    snprintf(router->name, sizeof(router->name), "%s%u", role, router->number);
    return router;
}

/* Without a second router, it leads to a host. */
static struct wire *add_wire(struct plan *plan, struct plan_router *one, struct plan_router *other)
{
    struct wire *wire = &plan->wires[plan->wire_count++];
    *wire = (struct wire){
        .ends = {{.router = one}, {.router = other}}, .delay = SIM_DELAY_DEFAULT, .mtu = SIM_MTU_DEFAULT};
    PLAN_EACH(end, wire->ends, 2) {
        snprintf(end->node, sizeof(end->node), "%s", end->router ? end->router->name : "hosts");
        snprintf(end->device, sizeof(end->device), "eth%u",
                 end->router ? ++end->router->devices : (unsigned)plan->wire_count);
    }
    return wire;
}

static void add_core_wire(struct plan *plan, struct plan_router *one, struct plan_router *other)
{
    struct wire *wire = add_wire(plan, one, other);
    unsigned metric = 10 * (1 + draw(&plan->random, 3));
    wire->is_core = true;
    wire->attributes = (unsigned)(wire - plan->wires);
    wire->has_bfd = chance(&plan->random, 50);
    if (chance(&plan->random, 40))
        wire->delay = (1 + draw(&plan->random, 20)) * MILLISECOND;
    PLAN_EACH(end, wire->ends, 2) {
        end->has_port = true;
        end->metric = metric;
    }
}

/* A tree, and then links between any two, which may be parallel. */
static void add_core(struct plan *plan)
{
    uint64_t *random = &plan->random;
    unsigned compressed_percent = 50 * draw(random, 3);
    size_t count = plan->core_count = 2 + draw(random, CORE_MAX - 1);
    for (size_t i = 0; i < count; i++) {
        struct plan_router *router = add_router(plan, "r");
        router->is_compressed = chance(random, compressed_percent);
        router->has_ti_lfa = chance(random, 80);
        if (i)
            add_core_wire(plan, router, &plan->routers[draw(random, i)]);
    }
    for (unsigned more = 1 + draw(random, count + 2); more--;) {
        size_t one = draw(random, count), step = 1 + draw(random, count - 1);
        add_core_wire(plan, &plan->routers[one], &plan->routers[(one + step) % count]);
    }
    plan->core_wire_count = plan->wire_count;
    plan->has_reflectors = chance(random, 50);
    for (unsigned i = 1 + draw(random, 2); plan->has_reflectors && i--;)
        plan->routers[draw(random, count)].is_reflector = true;
}

static struct service *service_for(struct plan *plan, struct plan_router *router, enum service_kind kind,
                                   unsigned vpn)
{
    unsigned number = 1;
    PLAN_EACH(service, plan->services, plan->service_count) {
        /* Now and then a PE has two VRFs in one VPN. */
        if (service->router == router && service->kind == kind && service->vpn == vpn &&
            (kind != SERVICE_VRF || chance(&plan->random, 80)))
            return service;
        number += service->router == router;
    }
    struct service *service = &plan->services[plan->service_count++];
    *service = (struct service){router, kind, number, vpn, .is_present = true};
    return service;
}

static struct wire *trunk_of(struct plan *plan, const struct plan_router *router)
{
    PLAN_EACH(host, plan->hosts, plan->host_count)
        if (host->vlan && host->leg_count == 1 && !host->ce && host->legs[0].service->router == router)
            return host->legs[0].wire;
    return NULL;
}

static bool subnets_clash(const struct plan_host *one, const struct plan_host *other)
{
    return one != other && one->subnet == other->subnet && host_kind(one) == host_kind(other);
}

unsigned plan_free_subnet(const struct plan *plan, enum service_kind kind, unsigned vpn, unsigned first)
{
    uint64_t used = 0;
    PLAN_EACH(host, plan->hosts, plan->host_count)
        if (host_vpn(host) == vpn && host_kind(host) == kind)
            used |= UINT64_C(1) << host->subnet;
    return (unsigned)__builtin_ctzll(~used >> first << first);
}

bool plan_may_move(const struct plan *plan, const struct service *service, unsigned vpn)
{
    if (service->is_pinned || service->irb || service->kind != plan->vpn_kinds[vpn] || service->vpn == vpn)
        return false;
    PLAN_EACH(other, plan->services, plan->service_count)
        if (service->kind != SERVICE_VRF && other->vpn == vpn && other->router == service->router)
            return false;
    PLAN_EACH(own, plan->hosts, plan->host_count)
        PLAN_EACH(other, plan->hosts, plan->host_count)
            if (own->legs[0].service == service && host_vpn(other) == vpn && subnets_clash(own, other))
                return false;
    return true;
}

/* It is on `leg_count` routers, from the one at `place` on. */
static struct plan_host *add_host(struct plan *plan, enum service_kind kind, unsigned vpn, size_t place,
                                  size_t leg_count)
{
    uint64_t *random = &plan->random;
    struct plan_host *host = &plan->hosts[plan->host_count];
    *host = (struct plan_host){.index = (unsigned)plan->host_count, .leg_count = leg_count};
    host->subnet = plan_free_subnet(plan, kind, vpn, 1 + draw(random, 6));
    if (kind == SERVICE_VRF && plan->router_count < ROUTERS_MAX && (leg_count > 1 || chance(random, 10))) {
        host->ce = add_router(plan, "ce");
        host->ce->ce_of = host;
        host->ce_lan = add_wire(plan, host->ce, NULL);
    } else if (kind == SERVICE_VRF) {
        host->leg_count = 1;
        host->is_tun = chance(random, 20);
    }
    /* A VPWS carries the tag, so both its ends have one or neither. */
    bool is_tagged = kind == SERVICE_VPWS ? vpn % 2 : !host->is_tun && chance(random, 50);
    host->vlan = is_tagged ? 100 + host->index : 0;
    host->is_single_active = chance(random, 40);
    host->place = kind == SERVICE_EVI && leg_count > 1 && chance(random, 35) ? host->legs : NULL;
    host->has_hrw = chance(random, 30);
    host->has_ac_df = chance(random, 30);
    PLAN_EACH(leg, host->legs, host->leg_count) {
        struct plan_router *router = &plan->routers[place++ % plan->core_count];
        leg->service = service_for(plan, router, kind, vpn);
        leg->service->is_pinned |= host->leg_count > 1 || host->ce || kind == SERVICE_VPWS;
        leg->wire = host->vlan && host->leg_count == 1 && !host->ce ? trunk_of(plan, router) : NULL;
        if (!leg->wire)
            leg->wire = add_wire(plan, router, host->ce);
        leg->wire->has_bfd = host->ce && host->has_hrw;
        leg->has_port = true;
        snprintf(leg->port, sizeof(leg->port), "site%u", host->index);
    }
    plan->host_count++;
    return host;
}

static void add_hosts(struct plan *plan, enum service_kind kind, unsigned vpn, unsigned count)
{
    while (count--) {
        size_t place = draw(&plan->random, plan->core_count);
        add_host(plan, kind, vpn, place, chance(&plan->random, kind == SERVICE_VRF ? 12 : 35) ? 2 : 1);
    }
}

static void add_irb(struct plan *plan, unsigned vpn)
{
    add_hosts(plan, SERVICE_EVI, vpn, 2);
    PLAN_EACH(evi, plan->services, plan->service_count)
        if (evi->kind == SERVICE_EVI && evi->vpn == vpn) {
            struct service *vrf = service_for(plan, evi->router, SERVICE_VRF, vpn);
            vrf->is_pinned = true;
            evi->irb = vrf;
        }
}

/* No PE has both ends. */
static void add_vpws(struct plan *plan, unsigned vpn)
{
    size_t place = draw(&plan->random, plan->core_count), left = plan->core_count;
    for (unsigned end = 0; end < 2; end++) {
        size_t leg_count = left > 2 - end && chance(&plan->random, 35) ? 2 : 1;
        struct plan_host *host = add_host(plan, SERVICE_VPWS, vpn, place, leg_count);
        PLAN_EACH(leg, host->legs, leg_count)
            leg->service->wire_end = end;
        place += leg_count;
        left -= leg_count;
    }
}

struct plan *plan_new(uint64_t seed)
{
    static const enum service_kind kinds[] = {SERVICE_VRF, SERVICE_VRF, SERVICE_EVI, SERVICE_EVI,
                                              SERVICE_VPWS};
    struct plan *plan = NEW(struct plan);
    uint64_t *random = &plan->random;
    *random = hash_mix(0, seed);
    plan->hello_interval = 1 + draw(random, 3);
    plan->is_multi_topology = chance(random, 25);
    plan->is_asymmetric = chance(random, 25);
    add_core(plan);
    plan->vpn_count = 2 + draw(random, VPNS_MAX - 1);
    for (unsigned vpn = 0; vpn < plan->vpn_count; vpn++) {
        enum service_kind kind = plan->vpn_kinds[vpn] = kinds[draw(random, COUNT_OF(kinds))];
        if (kind == SERVICE_VPWS)
            add_vpws(plan, vpn);
        else
            add_hosts(plan, kind, vpn, 2 + draw(random, 3));
        if (kind == SERVICE_VRF && chance(random, 30))
            add_irb(plan, vpn);
    }
    return plan;
}
