/* The route that each router should have to each other's locator, worked out from the plan's levels. */
#include "soak.h"
#include "srv6d/node/node.h"

/* Longer than any hold time here. A settling would wait until the loss is no longer announced. */
#define NEWS_TIME (40 * SECOND)

enum {
    NO_ROUTE = -1
};

struct way {
    int length;
    bool discards;
};

static bool is_border_for(const struct plan *plan, const struct plan_router *border, unsigned area,
                          const struct plan_router *viewer)
{
    return border->is_border && border->area == area && plan_joins(plan, viewer, border);
}

/* What the borders of an area do, of those that one router is joined to. */
struct borders {
    unsigned count;
    bool is_attached, leaks, passes_all, has_summary;
    bool tells_backbone, tells_area; /* of a loss */
};

static bool reaches_own_area(const struct plan *plan, const struct plan_router *border)
{
    PLAN_EACH(other, plan->routers, plan->core_count)
        if (other != border && other->area == border->area && plan_joins(plan, border, other))
            return true;
    return false;
}

static bool has_summary(const struct plan *plan, const struct plan_router *router)
{
    return router->summarizes && reaches_own_area(plan, router);
}

static struct borders borders_of(const struct plan *plan, unsigned area, const struct plan_router *viewer)
{
    struct borders all = {0};
    PLAN_EACH(router, plan->routers, plan->core_count) {
        all.is_attached |= router->area != area && plan_joins(plan, viewer, router);
        if (!is_border_for(plan, router, area, viewer))
            continue;
        all.count++;
        all.leaks |= router->leaks;
        all.passes_all |= !router->summarizes;
        all.has_summary |= has_summary(plan, router);
        all.tells_backbone |= router->announces_unreachable && has_summary(plan, router);
        all.tells_area |= router->announces_unreachable;
    }
    return all;
}

static struct way way_without_news(const struct plan *plan, const struct plan_router *from,
                                   const struct plan_router *to)
{
    struct borders near = borders_of(plan, from->area, from), far = borders_of(plan, to->area, from);
    bool sees_backbone = runs_level_2(from) || near.leaks;
    if (plan_joins(plan, from, to) &&
        (from->area == to->area || (sees_backbone && (runs_level_2(to) || far.passes_all))))
        return (struct way){LOCATOR_LENGTH, false};
    if (from->area == to->area && has_summary(plan, from))
        return (struct way){SUMMARY_LENGTH, true};
    /* A border leaks no summary that it has itself, so the own area's comes down only from one that has none.
     */
    bool is_leaked = false;
    PLAN_EACH(border, plan->routers, plan->core_count)
        is_leaked |= is_border_for(plan, border, from->area, from) && border->leaks &&
                     !(border->area == to->area && has_summary(plan, border));
    if (far.has_summary && (runs_level_2(from) || is_leaked))
        return (struct way){SUMMARY_LENGTH, false};
    return (struct way){!runs_level_2(from) && near.is_attached ? 0 : NO_ROUTE, false};
}

static struct way way_of(const struct network *network, const struct plan_router *from,
                         const struct plan_router *to)
{
    char text[32];
    struct ip_addr locator;
    struct ip_prefix prefix;
    snprintf(text, sizeof(text), "5f00:0:%u::", to->locator);
    ip_from_text(text, &locator);
    const struct route *route =
        vrf_match(network_router(network, from)->node->router->vrfs, &locator, &prefix);
    return route ? (struct way){prefix.length, !route_kind_leads_on(route->paths[0]->target.kind)}
                 : (struct way){NO_ROUTE, false};
}

static void expect(struct network *network, const struct plan_router *from, const struct plan_router *to,
                   struct way due)
{
    struct way way = way_of(network, from, to);
    network->soak->totals->routes++;
    if (way.length == due.length && way.discards == due.discards)
        return;
    record_line(network->soak, "ctl %s show routes origin isis", from->name);
    network_fail(network, "%s has a /%d%s for the locator of %s, and should have a /%d%s (-1 is no route)",
                 from->name, way.length, way.discards ? " that discards" : "", to->name, due.length,
                 due.discards ? " that discards" : "");
}

void levels_check(struct network *network)
{
    const struct plan *plan = network->soak->plan;
    PLAN_EACH(from, plan->routers, plan->core_count)
        PLAN_EACH(to, plan->routers, from->is_on ? plan->core_count : 0)
            if (from != to)
                expect(network, from, to, way_without_news(plan, from, to));
}

/* While the lost router's area keeps a summary, and an area's borders are still set up alike. */
static bool is_told(const struct plan *plan, const struct plan_router *router, const struct plan_router *lost)
{
    struct borders near = borders_of(plan, router->area, router), far = borders_of(plan, lost->area, router);
    if (router->area == lost->area)
        return near.tells_area && (near.count > 1 || (!router->is_border && near.is_attached));
    return far.tells_backbone && (runs_level_2(router) || near.tells_area);
}

void levels_check_loss(struct network *network)
{
    struct soak *soak = network->soak;
    struct plan *plan = soak->plan;
    PLAN_EACH(lost, plan->routers, plan->core_count) {
        if (runs_level_2(lost) || !lost->is_on || !events_cut_power(soak, lost))
            continue;
        sim_wait(network->sim, NEWS_TIME);
        soak->totals->losses++;
        PLAN_EACH(router, plan->routers, plan->core_count)
            if (router->is_on && borders_of(plan, lost->area, router).has_summary)
                expect(network, router, lost,
                       is_told(plan, router, lost) ? (struct way){LOCATOR_LENGTH, true}
                                                   : way_without_news(plan, router, lost));
        traffic_check(network);
        events_restore_power(soak, lost);
        network_settle(network);
    }
}
