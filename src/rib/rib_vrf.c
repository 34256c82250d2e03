/* The rib's record of each VRF, by name. */
#include "state.h"

static struct rib_vrf *find(const struct rib *rib, const char *name)
{
    uint64_t hash = hash_text(0, name);
    HASH_EACH_MATCH(link, &rib->vrfs, hash) {
        struct rib_vrf *vrf = caa_container_of(link, struct rib_vrf, link);
        if (!strcmp(vrf->name, name))
            return vrf;
    }
    return NULL;
}

struct rib_vrf *rib_vrf_find(const struct rib *rib, const char *name)
{
    struct rib_vrf *vrf = find(rib, name);
    return vrf && vrf->running ? vrf : NULL;
}

struct rib_vrf *rib_vrf_get(struct rib *rib, const char *name)
{
    struct rib_vrf *vrf = find(rib, name);
    if (vrf)
        return vrf;
    size_t size = strlen(name) + 1;
    vrf = memory_new(sizeof(*vrf) + size);
    memcpy(vrf->name, name, size);
    hash_init(&vrf->next_hops, 1);
    hash_init(&vrf->lasting_groups, 1);
    hash_insert(&rib->vrfs, &vrf->link, hash_text(0, name));
    hash_grow(&rib->vrfs);
    return vrf;
}

void rib_vrfs_sweep(struct rib *rib)
{
    RIB_EACH(struct rib_vrf, vrf, &rib->vrfs) {
        if (vrf->running || vrf->groups)
            continue;
        hash_remove(&rib->vrfs, &vrf->link);
        hash_free(&vrf->next_hops);
        hash_free(&vrf->lasting_groups);
        free(vrf);
    }
}
