#include "unreachable.h"

#include "summary.h"

#define UNREACHABLE_METRIC (ISIS_PATH_METRIC_MAX + 1)

enum {
    ANNOUNCEMENTS_MAX = 256, /* that we make, and that we pass on */
    IP6_LINK_LENGTH_MIN = 64
};

static bool is_reached(const struct isis *isis, const struct ip_prefix *prefix)
{
    const struct isis_route *route = isis_routes_find(&isis->routes, prefix);
    return route && route->first_hops;
}

/* A router's address, or another area's summary. */
static bool is_worth_watching(const struct isis_prefix *entry)
{
    return !entry->external && (entry->prefix.length == family_bits(entry->prefix.addr.family) ||
                                (entry->readvertised && entry->prefix.addr.family == FAMILY_IP6 &&
                                 entry->prefix.length && entry->prefix.length < IP6_LINK_LENGTH_MIN));
}

static void watch_level(struct isis *isis, const struct isis_level *level)
{
    VECTOR_EACH(lsp, &level->database.lsps) {
        VECTOR_EACH(locator, &(*lsp)->content.locators)
            if (is_reached(isis, &locator->prefix))
                VECTOR_PUSH(&isis->watched, locator->prefix);
        VECTOR_EACH(entry, &(*lsp)->content.prefixes)
            if (is_worth_watching(entry) && is_reached(isis, &entry->prefix))
                VECTOR_PUSH(&isis->watched, entry->prefix);
    }
}

/*
 * It is not lost if it has only gone into a summary, or was one and has been replaced by its parts. The
 * addresses of the router that made the summary are no sign of that.
 */
static bool is_replaced(const struct isis *isis, const struct ip_prefix *prefix)
{
    for (unsigned length = 1; length < prefix->length; length++) {
        struct ip_prefix cover = prefix_of(&prefix->addr, length);
        const struct isis_route *route = isis_routes_find(&isis->routes, &cover);
        if (route && route->first_hops && route->level == ISIS_LEVEL_2 && !isis_summary_over(isis, prefix))
            return true;
    }
    VECTOR_EACH(lsp, &isis->levels[1].database.lsps)
        VECTOR_EACH(part, &(*lsp)->content.prefixes)
            if (part->readvertised && prefix_covers(prefix, &part->prefix) && is_reached(isis, &part->prefix))
                return true;
    return false;
}

static void announce(struct isis_level *level, const struct ip_prefix *prefix, uint32_t metric)
{
    VECTOR_EACH(known, &level->passed.prefixes)
        if (known->unreachable && SAME(&known->prefix, prefix))
            return;
    VECTOR_PUSH(&level->passed.prefixes, (struct isis_prefix){.prefix = *prefix,
                                                              .metric = metric,
                                                              .readvertised = true,
                                                              .is_down = level->number == ISIS_LEVEL_1,
                                                              .unreachable = true});
}

/*
 * False if there is nothing to say. A router that is itself cut off from a level has no summary in force, or
 * is not attached, and so does not announce the loss of what others still reach.
 */
static bool announce_loss(struct isis *isis, const struct ip_prefix *prefix)
{
    const struct isis_route *summary = isis_summary_over(isis, prefix);
    if ((!summary && !isis->is_attached) || is_reached(isis, prefix) || is_replaced(isis, prefix))
        return false;
    if (summary)
        announce(&isis->levels[1], prefix, UNREACHABLE_METRIC);
    if (isis->is_attached)
        announce(&isis->levels[0], prefix, UNREACHABLE_METRIC);
    return true;
}

static bool is_known_as_lost(const struct isis *isis, const struct ip_prefix *prefix)
{
    VECTOR_EACH(lost, &isis->lost)
        if (SAME(&lost->prefix, prefix))
            return true;
    return false;
}

/* RFC 9929 3.3: at its own metric. */
static void pass_on(struct isis *isis, const struct isis_level *from, struct isis_level *to)
{
    unsigned count = 0;
    isis_id node = 0;
    VECTOR_EACH(lsp, &from->database.lsps) {
        if (!isis_lsp_is_of_reached_router(*lsp, &node) || node == isis->id)
            continue;
        VECTOR_EACH(entry, &(*lsp)->content.prefixes)
            if (entry->unreachable && !(entry->is_down && from->number == ISIS_LEVEL_1) &&
                !is_reached(isis, &entry->prefix) && count++ < ANNOUNCEMENTS_MAX)
                announce(to, &entry->prefix, entry->metric);
    }
}

void isis_announce_unreachable(struct isis *isis, bool is_wanted, nanos now)
{
    prefix_list before = isis->watched;
    isis->watched = (prefix_list){0};
    isis->lost_due = NEVER;
    if (!is_wanted) {
        VECTOR_FREE(&before);
        VECTOR_FREE(&isis->lost);
        return;
    }
    ISIS_EACH_LEVEL(level, isis)
        watch_level(isis, level);
    size_t kept = 0;
    VECTOR_EACH(lost, &isis->lost)
        if (lost->until > now && announce_loss(isis, &lost->prefix))
            isis->lost.items[kept++] = *lost;
    isis->lost.count = kept;
    VECTOR_EACH(prefix, &before)
        if (isis->lost.count < ANNOUNCEMENTS_MAX && announce_loss(isis, prefix) &&
            !is_known_as_lost(isis, prefix))
            VECTOR_PUSH(&isis->lost, (struct isis_lost){*prefix, now + ISIS_UNREACHABLE_TIME});
    if (isis->lost.count)
        isis->lost_due = isis->lost.items[0].until;
    pass_on(isis, &isis->levels[0], &isis->levels[1]);
    pass_on(isis, &isis->levels[1], &isis->levels[0]);
    VECTOR_FREE(&before);
}
