/*
 * Levels in a plan. An area is a branch of the core's tree, with one router of both levels at its root and no
 * other way out. So, as without levels, two routers reach each other exactly while some chain of links joins
 * them.
 */
#include "plan.h"

static bool is_of_level_1(const struct plan_router *router)
{
    return router->area && router->area != router->number;
}

static void move_end(struct plan_end *end, struct plan_router *router)
{
    end->router = router;
    snprintf(end->node, sizeof(end->node), "%s", router->name);
    snprintf(end->device, sizeof(end->device), "eth%u", ++router->devices);
}

void plan_add_areas(struct plan *plan, uint64_t seed)
{
    uint64_t random = hash_mix(1, seed);
    plan->has_keys = chance(&random, 50);
    /* The first wires are the tree's, and lead from each router to an earlier one. */
    PLAN_EACH(wire, plan->wires, plan->core_count - 1) {
        struct plan_router *child = wire->ends[0].router, *parent = wire->ends[1].router;
        if (!is_of_level_1(parent) && !chance(&random, 45))
            continue;
        parent->area = parent->area ? parent->area : parent->number;
        parent->leaks = !is_of_level_1(parent) && chance(&random, 50);
        child->area = parent->area;
    }
    PLAN_EACH(wire, plan->wires, plan->core_wire_count) {
        struct plan_router *one = wire->ends[0].router, *other = wire->ends[1].router;
        wire->is_lan = chance(&random, 30);
        if (one->area == other->area)
            continue;
        if (is_of_level_1(one))
            move_end(&wire->ends[1], &plan->routers[one->area - 1]);
        else if (is_of_level_1(other))
            move_end(&wire->ends[0], &plan->routers[other->area - 1]);
    }
}
