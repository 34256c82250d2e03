/* Remembers the routes that services have lost. */
#include "srv6d/proto/bgp/lost_routes.h"

#include "srv6d/proto/bgp/path.h"
#include "srv6d/proto/bgp/speaker.h"

static const uint8_t *first_target(const struct bgp_path *path)
{
    static const uint8_t none[COMMUNITY_EXTENDED];
    struct bytes list = bgp_attributes_part(path->attributes, PART_EXTENDED);
    for (struct bytes one; bytes_take(&list, COMMUNITY_EXTENDED, &one);)
        if (community_is_target(one.data))
            return one.data;
    return none;
}

static bool stands_in_for(const struct bgp_path *path, const struct bgp_path *old)
{
    return path && !path->group->refusal &&
           (path->attributes == old->attributes ||
            (SAME(&bgp_values_of(path->attributes)->next_hop, &bgp_values_of(old->attributes)->next_hop) &&
             !memcmp(first_target(path), first_target(old), COMMUNITY_EXTENDED)));
}

void bgp_note_lost_route(struct bgp_speaker *speaker, const struct bgp_table *table, struct bgp_entry *entry,
                         const struct bgp_path *old, const struct bgp_path *path)
{
    /* The churn of an Internet table would push out every customer's. */
    bool is_of_a_service = table->vrf ? table->vrf->index : table->family == BGP_EVPN;
    if (!is_of_a_service || old->group->refusal || stands_in_for(path, old))
        return;
    /* A second reflector still brings it. */
    for (size_t i = 0; i < entry->count; i++)
        if (bgp_entry_paths(entry)[i] != old && old->group->source->kind == SOURCE_PEER &&
            SAME(&bgp_entry_paths(entry)[i]->group->rd, &old->group->rd) &&
            stands_in_for(bgp_entry_paths(entry)[i], old))
            return;
    const uint8_t *key = entry->key;
    struct lost_routes *lost = &speaker->lost_routes;
    if (lost->ring.count < LOST_ROUTES_MAX)
        VECTOR_PUSH(&lost->ring, (struct lost_route){0});
    struct lost_route *route = &lost->ring.items[lost->next];
    lost->next = (lost->next + 1) % LOST_ROUTES_MAX;
    *route = (struct lost_route){.time = speaker->now,
                                 .vrf = table->vrf ? hash_text(0, table->vrf->name) : 0,
                                 .first_as = bgp_path_neighbor_as(old),
                                 .is_from_site = table->vrf ? !old->group->source->vpn
                                                            : old->group->source->kind != SOURCE_PEER,
                                 .prefix = bgp_key_prefix(table->family, key),
                                 .next_hop = bgp_values_of(old->attributes)->next_hop,
                                 .rd = old->group->rd,
                                 .sid = bgp_path_sid(old)};
    memcpy(route->target, first_target(old), sizeof(route->target));
    if (table->family != BGP_EVPN)
        return;
    const struct evpn_key *evpn = (const void *)key;
    route->evpn_type = evpn->type;
    route->rd = evpn->rd;
    route->tag = get32(evpn->tag);
    route->esi = evpn->esi;
}
