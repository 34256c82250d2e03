/* Every path that the rib has for a prefix, those that packets never see among them. */
#include "srv6d/rib/inspect.h"

#include "path_set.h"

static const char *why_unused(const struct path_set *set, size_t index)
{
    if (set->candidates[index]->is_dropped && candidate_is_usable(set->candidates[index]))
        return policy_has_no_path;
    if (candidate_obstacle(set->candidates[index]) || !path_set_withdraws(set, index))
        return candidate_obstacle(set->candidates[index]);
    return path_set_verdict(set, index) == PATH_SILENT
               ? "it fails verification: the SID does not answer"
               : "it fails verification: the far PE does not forward it";
}

static void add(rib_entry_list *entries, const struct path_set *set, size_t index, const struct path *path)
{
    const struct candidate *candidate = set->candidates[index];
    bool is_verified = candidate_is_remote(candidate) && candidate->group->key.vrf->running->config->verify;
    const struct candidate_key *key = &candidate->group->key;
    size_t place = entries->count;
    while (place && path_order(entries->items[place - 1].path) > path_order(path))
        place--;
    *VECTOR_INSERT(entries, place) =
        (struct rib_entry){path,
                           key->names[NAME_PEER],
                           key->next_hop,
                           key->metric,
                           why_unused(set, index),
                           is_verified ? path_verdict_names[path_set_verdict(set, index)] : NULL};
}

void rib_entries(const struct route_slot *slot, rib_entry_list *entries)
{
    const struct path_set *set = path_set_of(slot);
    entries->count = 0;
    for (size_t i = 0; i < set->count; i++) {
        const struct candidate *candidate = set->candidates[i];
        if (!candidate->group->by_path.count)
            add(entries, set, i, candidate->path);
        VECTOR_EACH(path, &candidate->group->by_path)
            add(entries, set, i, *path);
    }
}

void rib_visit_lasting_paths(const struct rib *rib, size_t most,
                             void (*visit)(void *context, const struct path *path), void *context)
{
    RIB_EACH(struct rib_vrf, vrf, &rib->vrfs) {
        RIB_EACH(struct candidate_group, group, &vrf->lasting_groups) {
            HASH_SET_EACH(struct candidate, candidate, &group->candidates) {
                if (!most--)
                    return;
                visit(context, candidate->path);
            }
        }
    }
}
