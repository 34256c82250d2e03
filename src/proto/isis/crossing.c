#include "crossing.h"

#include "srv6d/packet/prefix_index.h"
#include "summary.h"
#include "unreachable.h"

/* One direction. */
struct crossing {
    const struct isis *isis;
    const struct isis_level *from;
    struct isis_content *passed;
    struct prefix_index prefixes, locators; /* those passed so far */
};

/* What is still reached within a prefix that we announce as unreachable needs a longer route. */
static bool is_leaked(const struct isis *isis, const struct ip_prefix *prefix)
{
    VECTOR_EACH(leak, &isis->settings.leaks)
        if (prefix_covers(leak, prefix))
            return true;
    VECTOR_EACH(lost, &isis->lost)
        if (prefix_covers(&lost->prefix, prefix))
            return true;
    return false;
}

/* The route by which an announcement is passed on, or NULL. Summaries are of algorithm 0 alone. */
static const struct isis_route *route_to_pass(const struct crossing *crossing, const struct ip_prefix *prefix,
                                              uint32_t metric, bool may_be_summarized)
{
    const struct isis_route *route = isis_routes_find(&crossing->isis->routes, prefix);
    if (!route || !route->first_hops || route->level != crossing->from->number || route->is_down ||
        metric > ISIS_PATH_METRIC_MAX)
        return NULL;
    if (route->level == ISIS_LEVEL_2)
        return is_leaked(crossing->isis, prefix) ? route : NULL;
    return may_be_summarized && isis_summary_over(crossing->isis, prefix) ? NULL : route;
}

static bool is_first(struct prefix_index *index, const struct ip_prefix *prefix)
{
    size_t count = index->count;
    prefix_index_add(index, prefix, NULL);
    return index->count > count;
}

static void pass_prefix(struct crossing *crossing, struct isis_prefix prefix)
{
    const struct isis_route *route = route_to_pass(crossing, &prefix.prefix, prefix.metric, true);
    if (!route || !is_first(&crossing->prefixes, &prefix.prefix))
        return;
    prefix.metric = route->metric;
    prefix.readvertised = true;
    prefix.is_down = route->level == ISIS_LEVEL_2;
    VECTOR_PUSH(&crossing->passed->prefixes, prefix);
}

/* A summary of locators is announced as one too, so that other areas know its addresses for SIDs. */
static void pass_summary_as_locator(struct crossing *crossing, const struct ip_prefix *hidden)
{
    const struct isis_route *summary = isis_summary_over(crossing->isis, hidden);
    if (summary && summary->prefix.length && is_first(&crossing->locators, &summary->prefix))
        VECTOR_PUSH(&crossing->passed->locators, (struct isis_locator){.prefix = summary->prefix,
                                                                       .metric = summary->metric,
                                                                       .readvertised = true});
}

static void pass_locator(struct crossing *crossing, const struct isis_locator *locator)
{
    bool may_be_summarized = isis_algorithm_is_spf(locator->algorithm);
    const struct isis_route *route =
        route_to_pass(crossing, &locator->prefix, locator->metric, may_be_summarized);
    if (!route && may_be_summarized && crossing->from->number == ISIS_LEVEL_1)
        pass_summary_as_locator(crossing, &locator->prefix);
    if (!route || !is_first(&crossing->locators, &locator->prefix))
        return;
    struct isis_locator copy = {.prefix = locator->prefix,
                                .metric = route->metric,
                                .algorithm = locator->algorithm,
                                .readvertised = true,
                                .is_down = route->level == ISIS_LEVEL_2,
                                .marked_anycast = locator->marked_anycast};
    VECTOR_EACH(sid, &locator->sids)
        VECTOR_PUSH(&copy.sids, *sid);
    VECTOR_PUSH(&crossing->passed->locators, copy);
}

static void pass_level(const struct isis *isis, const struct isis_level *from, struct isis_content *passed)
{
    struct crossing crossing = {.isis = isis, .from = from, .passed = passed};
    isis_id node = 0;
    VECTOR_EACH(lsp, &from->database.lsps) {
        if (!isis_lsp_is_of_reached_router(*lsp, &node) || node == isis->id)
            continue;
        VECTOR_EACH(locator, &(*lsp)->content.locators)
            pass_locator(&crossing, locator);
        VECTOR_EACH(prefix, &(*lsp)->content.prefixes)
            pass_prefix(&crossing, *prefix);
    }
    prefix_index_free(&crossing.prefixes);
    prefix_index_free(&crossing.locators);
}

static void pass_summaries(const struct isis *isis, struct isis_content *passed)
{
    VECTOR_EACH(prefix, &isis->settings.summaries) {
        const struct isis_route *summary = isis_summary_over(isis, prefix);
        if (summary && SAME(&summary->prefix, prefix))
            VECTOR_PUSH(
                &passed->prefixes,
                (struct isis_prefix){.prefix = *prefix, .metric = summary->metric, .readvertised = true});
    }
}

void isis_cross_levels(struct isis *isis, nanos now)
{
    struct isis_level *area = &isis->levels[0], *backbone = &isis->levels[1];
    if (isis->runs != ISIS_BOTH_LEVELS)
        return;
    isis_content_free(&area->passed);
    isis_content_free(&backbone->passed);
    /* No path may lead through a router that is overloaded, and so none from one level to the other. */
    bool is_open = !isis_is_overloaded(isis, now);
    isis->is_attached = is_open && isis_database_is_attached(&area->database, &backbone->database);
    isis_announce_unreachable(isis, is_open && isis->settings.announces_unreachable, now);
    if (is_open) {
        pass_summaries(isis, &backbone->passed);
        pass_level(isis, area, &backbone->passed);
        if (isis->settings.leaks.count || isis->lost.count)
            pass_level(isis, backbone, &area->passed);
    }
    isis_origin_is_stale(isis);
}
