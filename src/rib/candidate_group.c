/* Shares groups of candidates, and enters each with what it depends on. */
#include "candidate_group.h"

#include "next_hop.h"
#include "sid_tree.h"
#include "srv6d/lib/retire.h"

#define KEY_OCTETS (offsetof(struct candidate_key, format) + sizeof(struct csid_format))

bool candidate_keys_name_alike(const struct candidate_key *a, const struct candidate_key *b)
{
    for (size_t i = 0; i < NAME_COUNT; i++)
        if (!candidate_names_are_same(a->names[i], b->names[i]))
            return false;
    return true;
}

static size_t segment_octets(const struct candidate_key *key)
{
    return key->segment_count * sizeof(*key->segments);
}

static bool same_key(const struct candidate_key *a, const struct candidate_key *b)
{
    return !memcmp(a, b, KEY_OCTETS) && candidate_keys_name_alike(a, b) &&
           (!a->segment_count || !memcmp(a->segments, b->segments, segment_octets(a)));
}

/* Groups are walked in the order of this, so it leaves out the pointers. The peer's name stands for the
 * gate. */
static uint64_t hash_of(const struct candidate_key *key)
{
    size_t start = offsetof(struct candidate_key, target);
    uint64_t hash = hash_bytes(key->vrf->link.hash, (const char *)key + start, KEY_OCTETS - start);
    hash = hash_bytes(hash, key->segments, segment_octets(key));
    if (key->colors)
        hash = hash_mix(hash, color_steering_of(key->colors)->link.hash);
    for (size_t i = 0; i < NAME_COUNT; i++)
        if (key->names[i])
            hash = hash_text(hash, key->names[i]);
    return hash;
}

/* The segments lie in the same block. */
static struct policy_config *repair_policy(const struct candidate_key *key)
{
    static char name[] = "repair";
    struct policy_config *policy = memory_new(sizeof(*policy) + segment_octets(key));
    *policy = (struct policy_config){
        .name = name, .reduced = true, .compression = key->compression, .format = key->format};
    policy->segments.items = memcpy(policy + 1, key->segments, segment_octets(key));
    policy->segments.count = key->segment_count;
    return policy;
}

static void dependency_add(struct candidate_group *group, enum dependency_kind kind,
                           struct cds_list_head *list)
{
    group->dependencies[kind].group = group;
    cds_list_add_tail(&group->dependencies[kind].link, list);
}

static void add_dependencies(struct rib *rib, struct candidate_group *group, struct next_hop *range)
{
    const struct candidate_key *key = &group->key;
    if (key->gate) {
        key->gate->references++;
        dependency_add(group, ON_GATE, &key->gate->dependents);
    }
    color_steering_share(key->colors);
    if (key->next_hop.family) {
        struct next_hop *next_hop = group->next_hop =
            next_hop_get(rib, range ? rib->by_index[0] : key->vrf, &key->next_hop);
        dependency_add(group, ON_NEXT_HOP,
                       key->target.kind == ROUTE_NEXT_HOP ? &next_hop->followers : &next_hop->dependents);
    }
    if (range) {
        range->references++;
        group->sid_route = range;
        dependency_add(group, ON_SID_RANGE, &range->dependents);
    }
    if (key->names[NAME_PORT])
        dependency_add(group, ON_PORTS, &rib->on_ports);
}

static void remove_dependencies(struct rib *rib, struct candidate_group *group)
{
    for (size_t i = 0; i < DEPENDENCY_KIND_COUNT; i++)
        if (group->dependencies[i].group)
            cds_list_del(&group->dependencies[i].link);
    sid_tree_remove(rib, group);
    next_hop_release(rib, group->sid_route);
    next_hop_release(rib, group->next_hop);
    gate_release(group->key.gate);
    color_steering_release(group->key.colors);
}

void candidate_group_set_range(struct rib *rib, struct candidate_group *group, struct next_hop *range)
{
    range->references++;
    cds_list_move(&group->dependencies[ON_SID_RANGE].link, &range->dependents);
    next_hop_release(rib, group->sid_route);
    group->sid_route = range;
}

static struct hash_table *table_for(struct rib *rib, const struct candidate_key *key)
{
    return candidate_key_is_lasting(key) ? &key->vrf->lasting_groups : &rib->groups;
}

static struct candidate_group *group_new(struct rib *rib, const struct candidate_key *key,
                                         struct next_hop *range)
{
    size_t dependencies = key->origin > ORIGIN_CONTROL ? DEPENDENCY_KIND_COUNT : 0;
    struct candidate_group *group = memory_new(sizeof(*group) + dependencies * sizeof(struct dependency));
    group->references = 1;
    group->key = *key;
    group->serial = ++rib->last_serial;
    for (size_t i = 0; i < NAME_COUNT; i++)
        group->key.names[i] = key->names[i] ? memory_copy_text(key->names[i]) : NULL;
    if (key->segment_count) {
        group->repair = repair_policy(key);
        group->key.segments = group->repair->segments.items;
    }
    key->vrf->groups++;
    if (dependencies)
        add_dependencies(rib, group, range);
    return group;
}

struct candidate_group *candidate_group_get(struct rib *rib, const struct candidate_key *key,
                                            struct next_hop *range)
{
    bool is_lasting = candidate_key_is_lasting(key);
    uint64_t hash = is_lasting ? hash_mix(hash_of(key), range->link.hash) : hash_of(key);
    struct hash_table *table = table_for(rib, key);
    HASH_EACH_MATCH(link, table, hash) {
        struct candidate_group *known = caa_container_of(link, struct candidate_group, link);
        if (same_key(&known->key, key) && (!is_lasting || known->sid_route == range)) {
            known->references++;
            return known;
        }
    }
    struct candidate_group *group = group_new(rib, key, range);
    hash_insert(table, &group->link, hash);
    hash_grow(table);
    return group;
}

void candidate_group_release_paths(struct rib *rib, struct candidate_group *group)
{
    VECTOR_EACH(path, &group->by_path)
        path_release(rib->router, *path);
    VECTOR_FREE(&group->by_path);
}

void candidate_group_release(struct rib *rib, struct candidate_group *group)
{
    if (--group->references)
        return;
    hash_remove(table_for(rib, &group->key), &group->link);
    candidate_group_release_paths(rib, group);
    if (group->key.origin > ORIGIN_CONTROL)
        remove_dependencies(rib, group);
    group->key.vrf->groups--;
    if (group->repair)
        retire(group->repair);
    for (size_t i = 0; i < NAME_COUNT; i++)
        free((char *)group->key.names[i]);
    free(group);
}
