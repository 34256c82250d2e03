/* Keeps the indexes of very large tables up with their changes, a slice at a time. */
#include "srv6d/rib/indexing.h"

#include "state.h"

enum {
    BLOCKS_PER_SLICE = 1024
};

/* An IPv4 index takes up to 32 MB, so a table must be large to deserve one. */
static const struct {
    unsigned family;
    size_t least;
} indexed[] = {{FAMILY_IP4, 400000}, {FAMILY_IP6, 50000}};

void rib_note_indexing(struct rib *rib, const struct vrf *vrf)
{
    for (size_t i = 0; i < COUNT_OF(indexed); i++)
        rib->needs_indexing |=
            prefix_table_needs_indexing(&vrf->tables[family_index(indexed[i].family)], indexed[i].least);
}

bool rib_needs_indexing(const struct rib *rib)
{
    return rib->needs_indexing;
}

void rib_index_slice(struct rib *rib)
{
    struct router *router = rib->router;
    size_t budget = BLOCKS_PER_SLICE;
    rib->needs_indexing = false;
    for (struct vrf *vrf = router->vrfs; vrf < router->vrfs + router->config->vrfs.count; vrf++)
        for (size_t i = 0; i < COUNT_OF(indexed); i++)
            rib->needs_indexing |= !prefix_table_index(&vrf->tables[family_index(indexed[i].family)],
                                                       indexed[i].family, indexed[i].least, &budget);
}

void rib_index_all(struct rib *rib)
{
    while (rib->needs_indexing)
        rib_index_slice(rib);
}
