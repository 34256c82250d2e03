/*
 * A publication, and what follows from it. Each next hop is resolved anew, but of the candidates only those
 * that depend on something that changed, and of the path sets only those that hold such a candidate.
 */
#include "igp_locators.h"
#include "next_hop.h"
#include "publish.h"
#include "sid_range.h"

typedef VECTOR(struct path_set *) path_set_list;

static void refresh_next_hops(struct rib *rib)
{
    RIB_EACH(struct rib_vrf, vrf, &rib->vrfs)
        next_hops_refresh(rib, vrf);
}

static void mark_set(struct path_set *set, path_set_list *sets)
{
    if (!set || set->is_marked)
        return;
    set->is_marked = true;
    VECTOR_PUSH(sets, set);
}

/* Of the old router's paths and routes, a new one has only those that last. */
static void bind_and_mark(struct rib *rib, path_set_list *sets)
{
    RIB_EACH(struct candidate_group, group, &rib->groups) {
        struct candidate *candidate = candidate_of(group);
        if (!candidate->path)
            candidate_bind(rib, candidate);
        if (candidate_is_learned(candidate))
            candidate_mark(rib, candidate);
    }
    HASH_SET_EACH(struct path_set, set, &rib->path_sets)
        mark_set(set, sets);
}

static void mark_sets_of(struct candidate *candidate, path_set_list *sets)
{
    mark_set(lone_set_in_use(candidate), sets);
    for (struct cds_hlist_node *link = candidate->memberships.next; link; link = link->next)
        mark_set(caa_container_of(link, struct membership, link)->set, sets);
}

static void follow_changes(struct rib *rib)
{
    path_set_list sets = {0};
    if (rib->is_new_router)
        bind_and_mark(rib, &sets);
    refresh_next_hops(rib);
    sid_ranges_follow_blocks(rib);
    VECTOR_EACH(candidate, &rib->marked)
        if (candidate_refresh(rib, *candidate))
            mark_sets_of(*candidate, &sets);
    VECTOR_EACH(set, &sets) {
        (*set)->is_marked = false;
        path_set_select(rib, *set);
    }
    VECTOR_FREE(&sets);
}

static void resolve(struct rib *rib)
{
    follow_changes(rib);
    VECTOR_EACH(candidate, &rib->marked) {
        (*candidate)->is_marked = false;
        candidate_release(rib, *candidate);
    }
    VECTOR_EACH(next_hop, &rib->moved) {
        (*next_hop)->changed = false;
        next_hop_release(rib, *next_hop);
    }
    VECTOR_FREE(&rib->marked);
    VECTOR_FREE(&rib->moved);
    rib->must_resolve = rib->is_new_router = false;
    rib->underlay_changed = true;
}

static void tell_watchers(struct rib *rib)
{
    VECTOR_EACH(each, &rib->watchers) {
        const struct rib_watcher *watcher = *each;
        for (size_t i = 0; watcher->prefix_changed && i < rib->reconfigured.count; i++)
            watcher->prefix_changed(watcher->context, rib->reconfigured.items[i].vrf->name,
                                    &rib->reconfigured.items[i].prefix);
        if (watcher->reachability_changed)
            watcher->reachability_changed(watcher->context);
    }
    VECTOR_FREE(&rib->reconfigured);
    rib->underlay_changed = false;
}

/* True if it had to resolve. */
static bool publish_and_resolve(struct rib *rib)
{
    if (!rib->committing)
        rib_publish_tables(rib);
    bool must_resolve = rib->must_resolve || rib->moved.count || rib->marked.count;
    if (must_resolve)
        resolve(rib);
    return must_resolve;
}

bool rib_publish(struct rib *rib)
{
    bool has_drafts = rib->drafted.count;
    rib->policies.must_review |= rib->policies.leans_on_bgp && rib->by_index[0]->is_drafted;
    if (rib->by_index[0]->is_drafted && !rib->is_new_router)
        igp_locators_review(rib);
    /* Resolving may have brought a default route into use, or taken a summary out of it. */
    if (publish_and_resolve(rib)) {
        igp_locators_review(rib);
        publish_and_resolve(rib);
    }
    rib->policies.must_review |= rib->underlay_changed;
    if (!rib->committing) {
        policies_publish(rib);
        publish_and_resolve(rib);
    }
    if (rib->committing || !(has_drafts || rib->underlay_changed))
        return false;
    for (size_t i = 0; i < rib->router->config->vrfs.count; i++)
        memcpy(rib->router->vrfs[i].route_counts, rib->by_index[i]->route_counts, sizeof(size_t[2]));
    if (rib->underlay_changed)
        tell_watchers(rib);
    return true;
}

void rib_ports_changed(struct rib *rib)
{
    rib->must_resolve = true;
    dependencies_mark(rib, &rib->on_ports);
}
