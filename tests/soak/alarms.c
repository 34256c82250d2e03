/* No router may raise an alarm that the plan gives no cause for. */
#include "srv6d/node/alarms.h"
#include "../unit/sim_rig.h"
#include "soak.h"

struct inspection {
    struct network *network;
    const struct plan_router *router;
    bool is_whole;
};

static bool is_whole(const struct plan *plan)
{
    bool whole = true;
    PLAN_EACH(router, plan->routers, plan->router_count)
        whole &= router->is_on;
    PLAN_EACH(wire, plan->wires, plan->wire_count)
        whole &=
            wire->state == LINK_WORKS && (!wire->is_core || wire->ends[0].has_port == wire->ends[1].has_port);
    PLAN_EACH(host, plan->hosts, plan->host_count)
        PLAN_EACH(leg, host->legs, host->leg_count)
            whole &= leg_works(host, leg);
    return whole;
}

static void inspect(void *context, const struct alarm *alarm)
{
    const struct inspection *inspection = context;
    if (inspection->is_whole || strstr(alarm->kind, "duplicate") || strstr(alarm->kind, "mismatch"))
        network_fail(inspection->network, "%s has the alarm %s: %s", inspection->router->name, alarm->kind,
                     alarm->text);
}

void alarms_check(struct network *network)
{
    const struct plan *plan = network->soak->plan;
    bool whole = is_whole(plan);
    network->soak->totals->whole += whole;
    PLAN_EACH(router, plan->routers, plan->router_count)
        if (router->is_on)
            node_alarms(network_router(network, router)->node, inspect,
                        &(struct inspection){network, router, whole});
}
