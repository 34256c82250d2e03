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

/* Which links a search follows. All zero is every link. */
struct scope {
    unsigned level;
    bool is_algorithm;
};

static bool share_level(const struct plan_router *one, const struct plan_router *other, unsigned level)
{
    return level == 1 ? one->area && one->area == other->area : runs_level_2(one) && runs_level_2(other);
}

static bool is_usable(const struct wire *wire, struct scope scope)
{
    return wire_works(wire) && !(scope.is_algorithm && wire->is_excluded) &&
           (!scope.level || !wire->only_level || wire->only_level == scope.level);
}

static void join(unsigned components[CORE_MAX], const struct plan_router *one,
                 const struct plan_router *other, struct scope scope)
{
    unsigned *first = &components[one->number - 1], *second = &components[other->number - 1];
    if (!scope.level || share_level(one, other, scope.level))
        *first = *second = *first < *second ? *first : *second;
}

/* Each router gets the lowest number that it is connected to. */
static void find_components(const struct plan *plan, struct scope scope, unsigned components[CORE_MAX])
{
    for (size_t i = 0; i < plan->core_count; i++)
        components[i] = plan->routers[i].is_on ? plan->routers[i].number : 0;
    for (size_t pass = 0; pass < plan->core_count; pass++)
        PLAN_EACH(wire, plan->wires, plan->core_wire_count) {
            if (!is_usable(wire, scope))
                continue;
            if (!leads_to_switch(wire))
                join(components, wire->ends[0].router, wire->ends[1].router, scope);
            for (const struct wire *other = link_of(plan, wire); other < wire; other++)
                if (is_usable(other, scope))
                    join(components, wire->ends[0].router, other->ends[0].router, scope);
        }
}

bool plan_joins(const struct plan *plan, const struct plan_router *one, const struct plan_router *other)
{
    unsigned components[CORE_MAX];
    find_components(plan, (struct scope){0}, components);
    return one->is_on && components[one->number - 1] == components[other->number - 1];
}

static bool has_definition(const struct plan *plan, const unsigned pieces[CORE_MAX], unsigned piece)
{
    PLAN_EACH(router, plan->routers, plan->core_count)
        if (pieces[router->number - 1] == piece && !router->follows_definition)
            return true;
    return false;
}

bool plan_is_split(const struct plan *plan)
{
    for (unsigned level = 1; level <= 2; level++) {
        unsigned pieces[CORE_MAX];
        find_components(plan, (struct scope){level, plan->has_algorithm}, pieces);
        PLAN_EACH(one, plan->routers, plan->core_count)
            PLAN_EACH(other, plan->routers, one->number - 1) {
                unsigned piece = pieces[one->number - 1];
                if (share_level(one, other, level) && plan_joins(plan, one, other) &&
                    (piece != pieces[other->number - 1] ||
                     (plan->has_algorithm && !has_definition(plan, pieces, piece))))
                    return true;
            }
    }
    return false;
}

struct parts plan_parts(const struct plan *plan)
{
    unsigned components[CORE_MAX];
    struct parts parts = {0};
    find_components(plan, (struct scope){0}, components);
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
