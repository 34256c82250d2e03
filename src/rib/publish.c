/* The rib's hand on the forwarding tables: it edits drafts, and rib_publish() shows them to packets. */
#include "publish.h"

#include "next_hop.h"
#include "sid_range.h"
#include "srv6d/rib/indexing.h"

static struct prefix_table *table_for(const struct rib_vrf *vrf, const struct ip_prefix *prefix)
{
    return &vrf->running->tables[family_index(prefix->addr.family)];
}

struct path_set *rib_drafted(const struct rib_vrf *vrf, const struct ip_prefix *prefix)
{
    return path_set_of(prefix_table_get(table_for(vrf, prefix), prefix));
}

static bool holds_just(const struct path_set *set, const candidate_list *list)
{
    if (!set)
        return !list->count;
    return set->count == list->count && !memcmp(set->candidates, list->items, set->count * sizeof(void *));
}

/* Takes the reference over. */
static void draft(struct rib *rib, struct rib_vrf *vrf, const struct ip_prefix *prefix,
                  struct path_set *after)
{
    struct path_set *before =
        path_set_of(prefix_table_set(table_for(vrf, prefix), prefix, after ? &after->slot : NULL));
    path_set_count_prefix(rib, after, 1);
    path_set_count_prefix(rib, before, -1);
    if (before)
        VECTOR_PUSH(&rib->replaced, before);
    else if (vrf == rib->by_index[0] && prefix->addr.family == FAMILY_IP6)
        VECTOR_PUSH(&rib->new_core_prefixes, *prefix);
    if (!vrf->is_drafted)
        VECTOR_PUSH(&rib->drafted, vrf);
    vrf->is_drafted = true;
}

static enum path_verdict inherited_verdict(const struct path_set *present, const struct candidate *candidate)
{
    for (size_t i = 0; present && path_set_verdicts(present) && i < present->count; i++)
        if (path_set_verdicts(present)[i] && candidate_same_service(present->candidates[i], candidate))
            return path_set_verdicts(present)[i];
    return PATH_UNCHECKED;
}

static void replace(struct rib *rib, struct rib_vrf *vrf, const struct ip_prefix *prefix,
                    const struct path_set *present, const candidate_list *list)
{
    const struct vrf_config *config = vrf->running->config;
    uint8_t *verdicts = config->verify && list->count ? memory_new(list->count) : NULL;
    bool has_unchecked = false;
    for (size_t i = 0; verdicts && i < list->count; i++) {
        if (!candidate_is_remote(list->items[i]))
            continue;
        verdicts[i] = inherited_verdict(present, list->items[i]);
        has_unchecked |= verdicts[i] == PATH_UNCHECKED;
    }
    draft(rib, vrf, prefix, path_set_get_verified(rib, prefix->addr.family, list, verdicts));
    free(verdicts);
    for (size_t i = 0; has_unchecked && i < rib->watchers.count; i++)
        if (rib->watchers.items[i]->remote_path_added)
            rib->watchers.items[i]->remote_path_added(rib->watchers.items[i]->context, config->index, prefix);
}

const struct path_set *rib_draft_verdicts(struct rib *rib, struct rib_vrf *vrf,
                                          const struct ip_prefix *prefix, const struct path_set *present,
                                          const uint8_t *verdicts)
{
    candidate_list list = {0};
    candidate_list_take(&list, present, NULL, NULL);
    struct path_set *after = path_set_get_verified(rib, prefix->addr.family, &list, verdicts);
    draft(rib, vrf, prefix, after);
    VECTOR_FREE(&list);
    return after;
}

static bool is_learned(const void *context __attribute__((unused)), const struct candidate *candidate)
{
    return candidate_is_learned(candidate);
}

bool rib_draft_configured(struct rib *rib, struct rib_vrf *vrf, const struct ip_prefix *prefix,
                          const struct path_set *present, candidate_list *list)
{
    candidate_list_take(list, present, is_learned, NULL);
    if (holds_just(present, list))
        return false;
    replace(rib, vrf, prefix, present, list);
    rib->underlay_changed = true;
    if (rib->watchers.count)
        VECTOR_PUSH(&rib->reconfigured, (struct vrf_prefix){vrf, *prefix});
    return true;
}

static bool is_of_another(const void *origin, const struct candidate *candidate)
{
    return candidate->group->key.origin != *(const enum origin *)origin;
}

void rib_set(struct rib *rib, const char *vrf_name, const struct ip_prefix *prefix, enum origin origin,
             struct candidate *const *candidates, size_t count)
{
    struct rib_vrf *vrf = rib_vrf_find(rib, vrf_name);
    if (!vrf)
        return;
    const struct path_set *present = rib_drafted(vrf, prefix);
    /* A large table is mostly new prefixes with one path, which need no list to be made. */
    struct candidate *only = !present && count == 1 ? candidates[0] : NULL;
    candidate_list list = {0};
    candidate_list_take(&list, present, is_of_another, &origin);
    for (size_t i = 0; !only && i < count && i < PATHS_PER_PREFIX_MAX; i++)
        candidate_list_add(&list, candidates[i]);
    if (only || !holds_just(present, &list)) {
        replace(rib, vrf, prefix, present, only ? &(candidate_list){&only, 1, 1} : &list);
        rib->underlay_changed |= origin != ORIGIN_BGP;
    }
    VECTOR_FREE(&list);
}

bool rib_pack(struct rib *rib, size_t nodes)
{
    VECTOR_EACH(vrf, &rib->drafted)
        for (size_t i = 0; i < COUNT_OF((*vrf)->running->tables); i++)
            if (!prefix_table_pack(&(*vrf)->running->tables[i], &nodes))
                return false;
    return true;
}

void rib_publish_tables(struct rib *rib)
{
    VECTOR_EACH(vrf, &rib->drafted)
        for (size_t i = 0; i < COUNT_OF((*vrf)->running->tables); i++)
            prefix_table_publish(&(*vrf)->running->tables[i]);
    VECTOR_EACH(set, &rib->replaced)
        path_set_release(rib, *set);
    sid_ranges_split(rib);
    VECTOR_EACH(vrf, &rib->drafted) {
        (*vrf)->is_drafted = false;
        rib_note_indexing(rib, (*vrf)->running);
        if (!rib->must_resolve)
            next_hops_refresh(rib, *vrf);
    }
    VECTOR_FREE(&rib->drafted);
    VECTOR_FREE(&rib->replaced);
    VECTOR_FREE(&rib->new_core_prefixes);
}

void rib_watch(struct rib *rib, const struct rib_watcher *watcher)
{
    VECTOR_PUSH(&rib->watchers, watcher);
}

void rib_unwatch(struct rib *rib, const struct rib_watcher *watcher)
{
    for (size_t i = rib->watchers.count; i--;)
        if (rib->watchers.items[i] == watcher)
            VECTOR_REMOVE(&rib->watchers, i);
}
