/* Keeps the exporters, and the routes that two VPNs have under one RD. */
#include "exporters.h"

enum {
    COLLISIONS_MAX = 256,
    /* So that a route with very many paths costs little more for each. */
    PATHS_COMPARED_MAX = 8
};

/* `targets` has room for a message's worth. */
static size_t copy_targets(uint8_t *targets, const struct bgp_attributes *attributes)
{
    struct bytes list = bgp_attributes_part(attributes, PART_EXTENDED);
    size_t length = 0;
    for (struct bytes item; length < BGP_MESSAGE_MAX && bytes_take(&list, COMMUNITY_EXTENDED, &item);)
        if (community_is_target(item.data)) {
            memcpy(targets + length, item.data, COMMUNITY_EXTENDED);
            length += COMMUNITY_EXTENDED;
        }
    return length;
}

struct bgp_exporter *bgp_exporter_get(struct bgp_speaker *speaker, const struct bgp_group *group,
                                      const struct bgp_attributes *attributes)
{
    const struct ip_addr *next_hop = &bgp_values_of(attributes)->next_hop;
    uint8_t targets[BGP_MESSAGE_MAX + COMMUNITY_EXTENDED];
    size_t length = copy_targets(targets, attributes);
    uint64_t hash = hash_bytes(ip6_hash(group->source->owner, &next_hop->v6), &group->rd, sizeof(group->rd));
    hash = hash_bytes(hash, targets, length);
    HASH_EACH_MATCH(link, &speaker->exporters, hash) {
        struct bgp_exporter *known = caa_container_of(link, struct bgp_exporter, link);
        if (known->source == group->source && known->refusal == group->refusal &&
            SAME(&known->rd, &group->rd) && SAME(&known->next_hop, next_hop) && known->length == length &&
            !memcmp(known->targets, targets, length)) {
            known->references++;
            return known;
        }
    }
    struct bgp_exporter *exporter = memory_new(sizeof(*exporter) + length);
    *exporter = (struct bgp_exporter){.references = 1,
                                      .source = group->source,
                                      .refusal = group->refusal,
                                      .rd = group->rd,
                                      .next_hop = *next_hop,
                                      .length = length};
    memcpy(exporter->targets, targets, length);
    hash_grow(&speaker->exporters);
    hash_insert(&speaker->exporters, &exporter->link, hash);
    speaker->exporter_changes++;
    return exporter;
}

void bgp_exporter_release(struct bgp_speaker *speaker, struct bgp_exporter *exporter)
{
    if (!exporter || --exporter->references)
        return;
    hash_remove(&speaker->exporters, &exporter->link);
    speaker->exporter_changes++;
    free(exporter);
}

/* A path with no target at all is in no VPN. */
static bool are_strangers(const struct bgp_path *a, const struct bgp_path *b)
{
    struct bytes list = bgp_attributes_part(a->attributes, PART_EXTENDED);
    uint8_t targets[BGP_MESSAGE_MAX + COMMUNITY_EXTENDED];
    bool has_target = false;
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);) {
        if (!community_is_target(item.data))
            continue;
        struct community target = community_at(item.data, COMMUNITY_EXTENDED);
        if (bgp_attributes_have(b->attributes, &target))
            return false;
        has_target = true;
    }
    return has_target && copy_targets(targets, b->attributes);
}

static bool is_in_the_running(const struct bgp_path *path)
{
    return !path->group->refusal && !path->group->source->dead;
}

/* One PE's route may come by two reflectors, and be seen before and after a change of its targets. */
const struct bgp_path *bgp_entry_stranger(struct bgp_entry *entry, const struct bgp_path *path)
{
    for (size_t i = 0; i < entry->count && i < PATHS_COMPARED_MAX && is_in_the_running(path); i++) {
        const struct bgp_path *other = bgp_entry_paths(entry)[i];
        if (!SAME(&bgp_values_of(other->attributes)->next_hop, &bgp_values_of(path->attributes)->next_hop) &&
            is_in_the_running(other) && are_strangers(path, other))
            return other;
    }
    return NULL;
}

void bgp_note_collision(struct bgp_speaker *speaker, struct bgp_table *table, struct bgp_entry *entry,
                        const struct bgp_path *path)
{
    if (speaker->collisions.count == COLLISIONS_MAX || !bgp_entry_stranger(entry, path))
        return;
    VECTOR_EACH(known, &speaker->collisions)
        if (known->table == table && !memcmp(known->key.bytes, entry->key, table->key_size))
            return;
    struct bgp_collision collision = {.table = table};
    memcpy(collision.key.bytes, entry->key, table->key_size);
    VECTOR_PUSH(&speaker->collisions, collision);
    speaker->exporter_changes++;
}
