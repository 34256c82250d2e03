/* Applies the verdicts of `[vrf] verify` to a prefix's paths, and counts them. */
#include "srv6d/rib/verdict.h"

#include "publish.h"

const char *const path_verdict_names[PATH_VERDICT_COUNT] = {"unchecked", "passed", "unverifiable", "mismatch",
                                                            "no-answer"};

static bool is_reviewed(const struct candidate *candidate)
{
    return candidate_is_remote(candidate) && candidate->path && candidate_is_usable(candidate) &&
           !candidate->is_dropped;
}

static size_t count_withdrawn(const struct path_set *set)
{
    size_t count = 0;
    for (size_t i = 0; path_set_verdicts(set) && i < set->count; i++)
        count += is_reviewed(set->candidates[i]) && path_set_withdraws(set, i);
    return count;
}

bool rib_review(struct rib *rib, size_t vrf_index, const struct ip_prefix *prefix, path_verifier *verifier,
                void *context)
{
    struct rib_vrf *vrf = rib->by_index[vrf_index];
    const struct path_set *set = rib_drafted(vrf, prefix);
    uint8_t *verdicts = NULL;
    if (!set)
        return false;
    for (size_t i = 0; i < set->count; i++) {
        const struct candidate *candidate = set->candidates[i];
        if (!is_reviewed(candidate))
            continue;
        struct route_target target = path_target(candidate->path);
        struct remote_path path = {&target, path_segments(candidate->path), candidate->group->key.next_hop,
                                   path_set_verdict(set, i)};
        enum path_verdict verdict = verifier(context, &path);
        if (verdict == path.verdict)
            continue;
        if (!verdicts)
            verdicts = path_set_verdicts(set) ? memory_copy(path_set_verdicts(set), set->count)
                                              : memory_new(set->count);
        verdicts[i] = verdict;
    }
    if (verdicts)
        set = rib_draft_verdicts(rib, vrf, prefix, set, verdicts);
    free(verdicts);
    return count_withdrawn(set);
}

bool rib_has_verdicts(const struct rib *rib, size_t vrf_index)
{
    return rib->by_index[vrf_index]->verified_prefixes;
}

static void count_verdicts(const struct path_set *set, struct verdict_counts *all)
{
    const struct vrf *vrf = set ? set->candidates[0]->group->key.vrf->running : NULL;
    if (!vrf || !set->prefixes)
        return;
    struct verdict_counts *counts = &all[vrf->config->index];
    counts->withdrawn += set->prefixes * count_withdrawn(set);
    for (size_t i = 0; i < set->count; i++)
        if (is_reviewed(set->candidates[i]))
            counts->paths[path_set_verdict(set, i)] += set->prefixes;
}

struct verdict_counts *rib_count_verdicts(const struct rib *rib)
{
    struct verdict_counts *all = memory_new(rib->router->config->vrfs.count * sizeof(*all));
    HASH_SET_EACH(struct path_set, set, &rib->path_sets)
        count_verdicts(set, all);
    HASH_SET_EACH(struct path_set, set, &rib->lasting_sets)
        count_verdicts(set, all);
    RIB_EACH(struct rib_vrf, vrf, &rib->vrfs)
        RIB_EACH(struct candidate_group, group, &vrf->lasting_groups)
            HASH_SET_EACH(struct candidate, candidate, &group->candidates)
                count_verdicts(lone_set_in_use(candidate), all);
    return all;
}
