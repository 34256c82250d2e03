#include "srv6d/rib/inspect.h"

#include "srv6d/rib/path_set.h"

static void add(rib_entry_list *entries, const struct candidate *candidate, const struct path *path)
{
    const struct candidate_key *key = &candidate->key;
    size_t place = entries->count;
    while (place && path_order(entries->items[place - 1].path) > path_order(path))
        place--;
    *VECTOR_INSERT(entries, place) =
        (struct rib_entry){path, key->names[NAME_PEER], key->next_hop, key->metric, candidate->unusable};
}

void rib_entries(const struct route_slot *slot, rib_entry_list *entries)
{
    const struct path_set *set = path_set_of(slot);
    entries->count = 0;
    for (size_t i = 0; i < set->count; i++) {
        const struct candidate *candidate = set->candidates[i];
        if (!candidate->by_way.count)
            add(entries, candidate, candidate->path);
        VECTOR_EACH(path, &candidate->by_way)
            add(entries, candidate, *path);
    }
}
