/* Keeps one object for all equal sets of attributes, and one for what many sets have in common. */
#include "srv6d/proto/bgp/wire/attributes.h"

#include "srv6d/lib/slab.h"

enum {
    FIRST_BUCKETS = 64,
    COMMON_PARTS = PART_COUNT - FIRST_COMMON_PART
};

void bgp_attribute_store_init(struct bgp_attribute_store *store)
{
    *store = (struct bgp_attribute_store){0};
    hash_init(&store->commons, FIRST_BUCKETS);
}

void bgp_attribute_store_free(struct bgp_attribute_store *store)
{
    hash_free(&store->commons);
}

static uint64_t hash_parts(uint64_t hash, const struct bytes *parts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (parts[i].length)
            hash = hash_bytes(hash, parts[i].data, parts[i].length);
    return hash;
}

static size_t size_of_parts(const struct bytes *parts, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += parts[i].length;
    return size;
}

static bool has_parts(const uint8_t *data, const uint16_t *ends, const struct bytes *parts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct bytes kept = bgp_part_in(data, ends, i);
        if (kept.length != parts[i].length ||
            (kept.length && memcmp(kept.data, parts[i].data, kept.length) != 0))
            return false;
    }
    return true;
}

static void keep_parts(uint8_t *data, uint16_t *ends, const struct bytes *parts, size_t count)
{
    for (size_t i = 0, length = 0; i < count; i++) {
        if (parts[i].length)
            memcpy(data + length, parts[i].data, parts[i].length);
        length += parts[i].length;
        ends[i] = (uint16_t)length;
    }
}

/* A new one has no references yet. */
static struct bgp_common *common_for(struct hash_table *commons, const struct bgp_draft *draft, uint64_t hash)
{
    const struct bytes *parts = draft->parts + FIRST_COMMON_PART;
    HASH_EACH_MATCH(link, commons, hash) {
        struct bgp_common *known = caa_container_of(link, struct bgp_common, link);
        if (SAME(&known->values, &draft->values) && has_parts(known->data, known->ends, parts, COMMON_PARTS))
            return known;
    }
    struct bgp_common *common = memory_new(sizeof(*common) + size_of_parts(parts, COMMON_PARTS));
    common->values = draft->values;
    keep_parts(common->data, common->ends, parts, COMMON_PARTS);
    hash_grow(commons);
    hash_insert(commons, &common->link, hash);
    return common;
}

struct bgp_attributes *bgp_attributes_intern(struct bgp_attribute_store *store, const struct bgp_draft *draft)
{
    /* The store's address differs from run to run, so a peer cannot choose sets that collide. */
    uint64_t common_hash = hash_parts(hash_bytes((uintptr_t)store, &draft->values, sizeof(draft->values)),
                                      draft->parts + FIRST_COMMON_PART, COMMON_PARTS);
    uint32_t hash = (uint32_t)hash_parts(hash_mix(common_hash, draft->med), draft->parts, FIRST_COMMON_PART);
    hash_set_prefetch(&store->sets, hash);
    struct bgp_common *common = common_for(&store->commons, draft, common_hash);
    HASH_SET_EACH_MATCH(struct bgp_attributes, known, &store->sets, hash)
        if (known->common == common && known->med == draft->med &&
            has_parts(known->data, known->ends, draft->parts, FIRST_COMMON_PART))
            return bgp_attributes_hold(known);
    size_t size = sizeof(struct bgp_attributes) + size_of_parts(draft->parts, FIRST_COMMON_PART);
    struct bgp_attributes *attributes = size <= SLAB_OBJECT_MAX ? slab_new(size) : memory_new(size);
    *attributes = (struct bgp_attributes){.common = common, .references = 1, .hash = hash, .med = draft->med};
    keep_parts(attributes->data, attributes->ends, draft->parts, FIRST_COMMON_PART);
    common->references++;
    hash_set_add(&store->sets, attributes, hash);
    return attributes;
}

struct bgp_attributes *bgp_attributes_hold(struct bgp_attributes *attributes)
{
    attributes->references++;
    return attributes;
}

void bgp_attributes_release(struct bgp_attribute_store *store, struct bgp_attributes *attributes)
{
    if (!attributes || --attributes->references)
        return;
    struct bgp_common *common = attributes->common;
    hash_set_remove(&store->sets, attributes, attributes->hash);
    if (sizeof(*attributes) + attributes->ends[FIRST_COMMON_PART - 1] <= SLAB_OBJECT_MAX)
        slab_free(attributes);
    else
        free(attributes);
    if (--common->references)
        return;
    hash_remove(&store->commons, &common->link);
    free(common);
}
