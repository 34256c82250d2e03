/*
 * Levels in a plan, and the rest of IS-IS that only such plans have. An area is a branch of the core's tree,
 * with a border router at its root. So the tree alone keeps each area, and level 2, in one piece.
 */
#include "plan.h"

static bool is_of_level_1(const struct plan_router *router)
{
    return !runs_level_2(router);
}

static bool is_further_border(const struct plan_router *router)
{
    return router->is_border && router->area != router->number;
}

static void attach(struct plan_end *end, struct plan_router *router)
{
    end->router = router;
    snprintf(end->node, sizeof(end->node), "%s", router->name);
    snprintf(end->device, sizeof(end->device), "eth%u", ++router->devices);
}

/* The first wires are the tree's, and lead from each router to an earlier one. */
static void grow_areas(struct plan *plan, uint64_t *random)
{
    PLAN_EACH(wire, plan->wires, plan->core_count - 1) {
        struct plan_router *child = wire->ends[0].router, *parent = wire->ends[1].router;
        if (!is_of_level_1(parent) && !chance(random, 45))
            continue;
        if (!parent->area) {
            parent->area = parent->number;
            parent->is_border = true;
        }
        child->area = parent->area;
    }
}

/* A link out of an area makes its router one more border, or is moved to the area's root. */
static void fit_to_areas(struct plan *plan, struct wire *wire, uint64_t *random)
{
    struct plan_end *one = &wire->ends[0], *other = &wire->ends[1];
    if (one->router->area == other->router->area)
        return;
    if (is_of_level_1(one->router) && is_of_level_1(other->router))
        attach(other, &plan->routers[other->router->area - 1]);
    struct plan_end *inner = is_of_level_1(one->router) ? one : other;
    if (is_of_level_1(inner->router) && chance(random, 50))
        inner->router->is_border = true;
    else if (is_of_level_1(inner->router))
        attach(inner, &plan->routers[inner->router->area - 1]);
}

/* An area's borders are set up alike. */
static void set_up_router(struct plan *plan, struct plan_router *router, uint64_t *random)
{
    router->locator = first_locator(router);
    router->protection = draw(random, PROTECTIONS);
    router->keys[0] = router->number % 2;
    router->keys[1] = !router->keys[0];
    router->follows_definition = !router->is_border && chance(random, 30);
    if (router->area == router->number) {
        router->summarizes = chance(random, 65);
        router->announces_unreachable = chance(random, 55);
        router->leaks = chance(random, 50);
    } else if (router->is_border) {
        const struct plan_router *root = &plan->routers[router->area - 1];
        router->summarizes = root->summarizes;
        router->announces_unreachable = root->announces_unreachable;
        router->leaks = root->leaks;
    }
}

/* The core's wires come before the sites', which move up. */
static struct wire *insert_core_wire(struct plan *plan)
{
    struct wire *wire = &plan->wires[plan->core_wire_count];
    memmove(wire + 1, wire, (plan->wire_count++ - plan->core_wire_count++) * sizeof(*wire));
    PLAN_EACH(host, plan->hosts, plan->host_count) {
        host->ce_lan = host->ce_lan ? host->ce_lan + 1 : NULL;
        PLAN_EACH(leg, host->legs, host->leg_count)
            leg->wire++;
    }
    return wire;
}

/* A switch joins three or more routers of one area, or of level 2. */
static void add_switch(struct plan *plan, uint64_t *random)
{
    const struct plan_router *first = &plan->routers[draw(random, plan->core_count)];
    struct plan_router *members[SWITCH_PORTS_MAX];
    size_t count = 0;
    PLAN_EACH(router, plan->routers, plan->core_count)
        if (count < SWITCH_PORTS_MAX &&
            (runs_level_2(first) ? runs_level_2(router) : router->area == first->area))
            members[count++] = router;
    bool has_bfd = chance(random, 50);
    for (size_t i = 0; count >= 3 && i < count; i++) {
        struct wire *wire = insert_core_wire(plan);
        *wire = (struct wire){.ends = {{.has_port = true, .metric = 10 * (1 + draw(random, 2))},
                                       {.has_port = true, .node = SWITCH_NAME}},
                              .is_core = true,
                              .is_lan = true,
                              .has_bfd = has_bfd,
                              .delay = SIM_DELAY_DEFAULT,
                              .mtu = SIM_MTU_DEFAULT};
        attach(wire->ends, members[i]);
        snprintf(wire->ends[1].device, sizeof(wire->ends[1].device), "eth%zu", 1 + i);
        plan->first_to_switch = plan->first_to_switch ? plan->first_to_switch : wire;
    }
}

static void set_up_wire(const struct plan *plan, struct wire *wire, uint64_t *random)
{
    const struct plan_router *one = wire->ends[0].router, *other = wire->ends[1].router;
    bool is_of_tree = wire < plan->wires + plan->core_count - 1;
    wire->is_lan |= chance(random, 30);
    wire->attributes = draw(random, ATTRIBUTE_SETS);
    PLAN_EACH(end, wire->ends, 2)
        end->priority = chance(random, 50) ? 1 + draw(random, 127) : 0;
    if (!other)
        return;
    /* A border that is not its area's first may have no other link of level 2. */
    wire->is_excluded = !is_of_tree && chance(random, 25) &&
                        (one->area == other->area || !(is_further_border(one) || is_further_border(other)));
    wire->is_measured = chance(random, 15);
    if (runs_level_2(one) && runs_level_2(other) && chance(random, 40))
        wire->only_level = one->area && one->area == other->area ? 1 : 2;
}

void plan_add_areas(struct plan *plan, uint64_t seed)
{
    uint64_t random = hash_mix(1, seed);
    plan->has_areas = true;
    plan->has_keys = chance(&random, 50);
    plan->algorithm_metric = draw(&random, METRICS);
    grow_areas(plan, &random);
    PLAN_EACH(wire, plan->wires, plan->core_wire_count)
        fit_to_areas(plan, wire, &random);
    PLAN_EACH(router, plan->routers, plan->core_count)
        set_up_router(plan, router, &random);
    if (chance(&random, 50))
        add_switch(plan, &random);
    PLAN_EACH(wire, plan->wires, plan->core_wire_count)
        set_up_wire(plan, wire, &random);
    /* Level 2 needs a definition of the algorithm. Each area has its borders'. */
    plan->routers[0].follows_definition = false;
}
