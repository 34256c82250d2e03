/* The locators that the IGP has had a route to. */
#include "igp_locators.h"

#include "publish.h"

/* A shorter route than any locator block is a default route, or a piece of one such as 2000::/3. */
enum {
    SUMMARY_LENGTH_MIN = 16
};

struct igp_locator {
    struct ip_prefix prefix;
    bool was_routed; /* the IGP routes only some locators: not those of an algorithm that it takes no part in
                      */
};

struct igp_locators {
    VECTOR(struct igp_locator) all;
    struct prefix_index known;
};

/* An `unreachable` route that has a metric is the IGP's own, as for a summary, and is left as it is. */
static bool has_igp_route(const struct path_set *set)
{
    for (size_t i = 0; set && i < set->count; i++)
        if (set->candidates[i]->group->key.origin == ORIGIN_ISIS &&
            (!candidate_is_lost_locator(set->candidates[i]) || set->candidates[i]->group->key.metric))
            return true;
    return false;
}

/* As the packets' lookup goes: a prefix whose learned paths are all unusable is passed over. */
static bool falls_to_foreign_default(const struct rib_vrf *core, const struct ip_prefix *locator)
{
    for (int length = locator->length; length >= 0; length--) {
        struct ip_prefix cover = prefix_of(&locator->addr, length);
        const struct path_set *set = rib_drafted(core, &cover);
        for (size_t i = 0; set && i < set->count; i++) {
            const struct candidate *best = set->candidates[i];
            if (candidate_is_usable(best) && !candidate_is_lost_locator(best))
                return length < SUMMARY_LENGTH_MIN && best->group->key.origin != ORIGIN_ISIS &&
                       route_kind_leads_on(best->group->key.target.kind);
        }
    }
    return false;
}

static void set_fallback(struct rib *rib, const struct ip_prefix *locator, bool wanted)
{
    const char *core = rib->by_index[0]->name;
    struct candidate *fallback =
        wanted ? rib_candidate(rib, core, &(struct learned_path){.origin = ORIGIN_ISIS, .rank = RANK_IGP})
               : NULL;
    rib_set(rib, core, locator, ORIGIN_ISIS, &fallback, wanted);
    candidate_release(rib, fallback);
}

void igp_locators_review(struct rib *rib)
{
    const struct rib_vrf *core = rib->by_index[0];
    if (!rib->igp_locators)
        return;
    VECTOR_EACH(locator, &rib->igp_locators->all) {
        if (has_igp_route(rib_drafted(core, &locator->prefix)))
            locator->was_routed = true;
        else if (locator->was_routed)
            set_fallback(rib, &locator->prefix, falls_to_foreign_default(core, &locator->prefix));
    }
}

void rib_add_igp_locator(struct rib *rib, const struct ip_prefix *prefix)
{
    if (!rib->igp_locators)
        rib->igp_locators = NEW(struct igp_locators);
    struct igp_locators *locators = rib->igp_locators;
    size_t count = locators->known.count;
    if (count < IGP_LOCATORS_MAX)
        prefix_index_add(&locators->known, prefix, NULL);
    if (locators->known.count == count)
        return;
    VECTOR_PUSH(&locators->all,
                (struct igp_locator){*prefix, has_igp_route(rib_drafted(rib->by_index[0], prefix))});
    rib->must_resolve = true; /* its block is closed to untrusted ports */
}

void rib_forget_igp_locators(struct rib *rib)
{
    if (!rib->igp_locators)
        return;
    VECTOR_EACH(locator, &rib->igp_locators->all)
        if (!has_igp_route(rib_drafted(rib->by_index[0], &locator->prefix)))
            set_fallback(rib, &locator->prefix, false);
    igp_locators_free(rib);
}

void igp_locators_free(struct rib *rib)
{
    if (rib->igp_locators) {
        VECTOR_FREE(&rib->igp_locators->all);
        prefix_index_free(&rib->igp_locators->known);
    }
    free(rib->igp_locators);
    rib->igp_locators = NULL;
}
