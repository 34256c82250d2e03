/* Who should reach whom, by a plain search of the plan. */
#include "plan.h"

static bool wire_works(const struct wire *wire)
{
    PLAN_EACH(end, wire->ends, 2)
        if ((end->router && !end->router->is_on) || (wire->is_core && !end->has_port))
            return false;
    return wire->state == LINK_WORKS;
}

bool leg_works(const struct plan_host *host, const struct leg *leg)
{
    return leg->has_port && leg->service->is_present && wire_works(leg->wire) &&
           (!host->place || host->place == leg) && (!host->ce || wire_works(host->ce_lan));
}

/* Each router gets the lowest number that it is connected to. */
static void find_components(const struct plan *plan, unsigned components[CORE_MAX])
{
    for (size_t i = 0; i < plan->core_count; i++)
        components[i] = plan->routers[i].is_on ? plan->routers[i].number : 0;
    for (size_t pass = 0; pass < plan->core_count; pass++)
        PLAN_EACH(wire, plan->wires, plan->core_wire_count) {
            unsigned *one = &components[wire->ends[0].router - plan->routers],
                     *other = &components[wire->ends[1].router - plan->routers];
            if (wire_works(wire))
                *one = *other = *one < *other ? *one : *other;
        }
}

struct parts plan_parts(const struct plan *plan)
{
    unsigned components[CORE_MAX];
    struct parts parts = {0};
    find_components(plan, components);
    for (size_t i = 0; i < plan->core_count; i++) {
        bool has_bgp = !plan->has_reflectors;
        size_t size = 0;
        for (size_t j = 0; j < plan->core_count; j++) {
            size += components[j] == components[i];
            has_bgp |= components[j] == components[i] && plan->routers[j].is_reflector;
        }
        parts.of[i] = has_bgp || !components[i] ? components[i] : plan->routers[i].number;
        parts.is_alone[i] = !has_bgp || size == 1;
    }
    return parts;
}
