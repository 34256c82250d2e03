/* Which VRFs import which route targets (RFC 4364 4.3.1). Paths with one such target share its list. */
#include "srv6d/proto/bgp/path.h"

enum {
    VRFS_A_UNIT = 16
};

struct interest {
    struct community target;
    struct bgp_vrf *vrf;
};

typedef VECTOR(struct interest) interest_list;

static uint64_t hash_of(const uint8_t *target)
{
    return hash_bytes(0, target, COMMUNITY_EXTENDED);
}

static struct bgp_importers *importers_of(const struct hash_table *table, const uint8_t *target)
{
    uint64_t hash = hash_of(target);
    HASH_EACH_MATCH(link, table, hash) {
        struct bgp_importers *importers = caa_container_of(link, struct bgp_importers, link);
        if (memcmp(importers->target.bytes, target, COMMUNITY_EXTENDED) == 0)
            return importers;
    }
    return NULL;
}

static struct bgp_importers *importers_new(size_t room)
{
    struct bgp_importers *importers = memory_new(sizeof(*importers) + room * sizeof(struct bgp_vrf *));
    importers->references = 1;
    return importers;
}

void bgp_importers_release(struct bgp_importers *importers)
{
    if (importers && !--importers->references)
        free(importers);
}

static void append_once(struct bgp_importers *importers, struct bgp_vrf *vrf)
{
    if (!importers->count || importers->vrfs[importers->count - 1] != vrf)
        importers->vrfs[importers->count++] = vrf;
}

static int compare_interests(const void *left, const void *right)
{
    const struct interest *a = left, *b = right;
    int order = memcmp(&a->target, &b->target, sizeof(a->target));
    return order ? order : (a->vrf->index > b->vrf->index) - (a->vrf->index < b->vrf->index);
}

static interest_list collect_interests(const struct bgp_speaker *speaker)
{
    interest_list all = {0};
    VECTOR_EACH(vrf, &speaker->vrfs) {
        if (!(*vrf)->running)
            continue;
        VECTOR_EACH(target, &(*vrf)->running->config->bgp.both_targets)
            VECTOR_PUSH(&all, (struct interest){*target, *vrf});
        VECTOR_EACH(target, &(*vrf)->running->config->bgp.import_targets)
            VECTOR_PUSH(&all, (struct interest){*target, *vrf});
    }
    if (all.count)
        qsort(all.items, all.count, sizeof(*all.items), compare_interests);
    return all;
}

/* Moves the target's list over from the old table if it is the same, and else makes one. True if it did. */
static bool take_target(struct bgp_speaker *speaker, struct hash_table *old, const struct interest *interests,
                        size_t count)
{
    struct bgp_importers *made = importers_new(count), *before = importers_of(old, interests->target.bytes);
    made->target = interests->target;
    for (size_t i = 0; i < count; i++)
        append_once(made, interests[i].vrf);
    bool is_new = !before || before->count != made->count ||
                  memcmp(before->vrfs, made->vrfs, made->count * sizeof(struct bgp_vrf *)) != 0;
    if (!is_new) {
        hash_remove(old, &before->link);
        free(made);
        made = before;
    }
    hash_grow(&speaker->importers);
    hash_insert(&speaker->importers, &made->link, hash_of(made->target.bytes));
    return is_new;
}

bool bgp_importers_configure(struct bgp_speaker *speaker)
{
    struct hash_table old = speaker->importers;
    interest_list all = collect_interests(speaker);
    bool changed = false;
    hash_init(&speaker->importers, 16);
    for (size_t start = 0, end = 0; start < all.count; start = end) {
        while (end < all.count && SAME(&all.items[end].target, &all.items[start].target))
            end++;
        changed |= take_target(speaker, &old, all.items + start, end - start);
    }
    changed |= old.count != 0;
    for (struct hash_link *link = hash_next(&old, NULL), *next; link; link = next) {
        next = hash_next(&old, link);
        bgp_importers_release(caa_container_of(link, struct bgp_importers, link));
    }
    hash_free(&old);
    VECTOR_FREE(&all);
    return changed;
}

/* A new list. */
static struct bgp_importers *unite(const struct bgp_importers *a, const struct bgp_importers *b)
{
    struct bgp_importers *both = importers_new(a->count + b->count);
    for (size_t i = 0, k = 0; i < a->count || k < b->count;) {
        bool from_a = k == b->count || (i < a->count && a->vrfs[i]->index < b->vrfs[k]->index);
        append_once(both, from_a ? a->vrfs[i++] : b->vrfs[k++]);
    }
    return both;
}

struct bgp_importers *bgp_importers_find(struct bgp_speaker *speaker, const struct bgp_attributes *attributes)
{
    struct bgp_importers *largest = NULL, *all = NULL;
    struct bytes list = bgp_attributes_part(attributes, PART_EXTENDED);
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);) {
        struct bgp_importers *more = importers_of(&speaker->importers, item.data), *before = all;
        if (more && largest) {
            all = unite(before ? before : largest, more);
            speaker->work += all->count / VRFS_A_UNIT;
            free(before);
        }
        if (more && (!largest || more->count > largest->count))
            largest = more;
    }
    if (all && all->count > largest->count)
        return all;
    free(all);
    if (largest) /* it has all the others' VRFs, so it is shared */
        largest->references++;
    return largest;
}
