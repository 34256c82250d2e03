/* A snapshot's BGP peers, and the routes of the external ones as they were received, before any filter. */
#include "snapshot.h"
#include "srv6d/proto/bgp/config/filter.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/bgp/path.h"
#include "srv6d/proto/bgp/speaker.h"
#include "srv6d/proto/bgp/wire/as_path.h"

/* A step ends after the entry that brings its count of entries and paths to this. */
enum {
    WORK_PER_STEP = 256
};

static struct bgp_speaker *speaker_of(const struct listing *listing)
{
    return node_instance(listing->client->node, &bgp_feature);
}

static bool is_reflector(const struct snapshot_notes *notes, uint64_t serial)
{
    for (size_t i = notes->reflector_count; i--;)
        if (notes->reflectors[i] == serial)
            return true;
    return false;
}

static void note_reflector(struct listing *listing, const struct bgp_path *path)
{
    struct snapshot_notes *notes = listing->notes;
    if (!bgp_values_of(bgp_path_received(path))->originator ||
        is_reflector(notes, path->group->source->owner))
        return;
    listing->notes = notes =
        memory_resize(notes, sizeof(*notes) + (notes->reflector_count + 1) * sizeof(*notes->reflectors));
    notes->reflectors[notes->reflector_count++] = path->group->source->owner;
}

/* The next entry of this step, or NULL. Some have no path. */
static struct bgp_entry *next_entry(struct listing *listing, const struct bgp_table *table, size_t *work)
{
    if (*work >= WORK_PER_STEP || listing->position + 1 >= table->end)
        return NULL;
    struct bgp_entry *entry = bgp_table_at(table, (uint32_t)++listing->position);
    *work += 1 + entry->count;
    return entry;
}

bool snapshot_find_reflectors(struct listing *listing, const struct router *router __attribute__((unused)),
                              size_t unit)
{
    struct bgp_speaker *speaker = speaker_of(listing);
    if (!speaker)
        return true;
    const struct bgp_table *table = unit < COUNT_OF(speaker->vpn) ? &speaker->vpn[unit] : &speaker->evpn;
    size_t work = 0;
    for (struct bgp_entry *entry; (entry = next_entry(listing, table, &work));)
        for (size_t i = 0; i < entry->count; i++)
            note_reflector(listing, bgp_entry_paths(entry)[i]);
    return work < WORK_PER_STEP;
}

/* The port that the peer is on, or else the port and next hop of a static route to it. */
static void describe_place(json_t *item, const struct bgp_peer *peer)
{
    const struct port_config *link = bgp_peer_link(peer);
    const struct route *route = link ? NULL : vrf_lookup(peer->vrf->running, &peer->address);
    const struct path *path = route && route->count ? route->paths[0] : NULL;
    if (path && path_is_written(path) && path->target.kind == ROUTE_NEXT_HOP && path->port) {
        link = path->port->config;
        field_address(item, "via", &path->next_hop);
    }
    field_text(item, "port", link ? link->name : NULL);
}

static void describe_session(json_t *item, const struct bgp_connection *session)
{
    struct ip_addr id = {.family = FAMILY_IP4};
    put32(id.bytes, session->open.identifier);
    field_number(item, "as", session->open.as);
    field_address(item, "router_id", &id);
    field_address(item, "local_address", &session->ends.local);
    field_number(item, "hold_time", session->open.hold_time);
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
        if (session->families & 1U << family)
            field_append(item, "families", string_json(bgp_family_names[family]));
    field_number(item, "sent", bgp_peer_routes(session->peer).sent);
}

bool snapshot_list_peers(struct listing *listing, const struct router *router __attribute__((unused)),
                         size_t unit __attribute__((unused)))
{
    const struct bgp_speaker *speaker = speaker_of(listing);
    if (!speaker || listing->position >= speaker->peers.count)
        return true;
    const struct bgp_peer *peer = speaker->peers.items[listing->position++];
    if (!peer->config->enabled || (peer->config->accept.addr.family && !peer->parent))
        return false;
    json_t *item = json_object();
    field_text(item, "name", peer->config->name);
    field_address(item, "address", &peer->address);
    field_flag(item, "up", peer->session);
    describe_place(item, peer);
    if (peer->session) {
        describe_session(item, peer->session);
        field_flag(item, "reflects", is_reflector(listing->notes, peer->serial));
    } else {
        char why[2 * BGP_TEXT_SIZE];
        bgp_peer_explain(peer, why, sizeof(why));
        field_text(item, "last_error", why);
    }
    snapshot_send(listing, "peers", item);
    return false;
}

/* Only those that a filter could name. */
static void append_communities(json_t *item, const struct bgp_attributes *attributes)
{
    static const enum bgp_part parts[] = {PART_COMMUNITIES, PART_EXTENDED, PART_LARGE};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct bytes list = bgp_attributes_part(attributes, parts[i]);
        for (struct bytes one; bytes_take(&list, COMMUNITY_STANDARD * (i + 1), &one);) {
            struct community community = community_at(one.data, one.length);
            struct address_text text = community_text(&community);
            if (community_from_text(text.text, &community))
                field_append(item, "communities", string_json(text.text));
        }
    }
}

static json_t *describe_path(const struct bgp_path *path)
{
    const struct bgp_values *values = bgp_values_of(bgp_path_received(path));
    char *as_path = as_path_text(bgp_attributes_part(bgp_path_received(path), PART_AS_PATH));
    json_t *item = json_object();
    field_text(item, "peer", path->group->source->name);
    field_address(item, "address", &path->group->source->address);
    field_address(item, "next_hop", &values->next_hop);
    field_sid(item, "link_local", &values->link_local);
    field_text(item, "as_path", as_path);
    field_text(item, "origin", bgp_origin_names[values->origin]);
    if (values->has_med)
        field_number(item, "med", bgp_path_received(path)->med);
    if (!path->group->source->external)
        field_number(item, "local_pref", values->local_pref);
    append_communities(item, bgp_path_received(path));
    field_text(item, "refused", path->group->refusal);
    free(as_path);
    return item;
}

/* A customer counts as external, whatever its AS. */
static bool is_external(const struct bgp_source *source)
{
    return source->kind == SOURCE_PEER && !source->vpn && !source->dead && !source->stale &&
           (source->external || bgp_peer_is_customer(source->peer));
}

/* The routes of one step that share a path are one element. */
bool snapshot_list_routes(struct listing *listing, const struct router *router, size_t unit)
{
    const struct bgp_speaker *speaker = speaker_of(listing);
    const struct bgp_vrf *vrf = speaker ? bgp_vrf_named(speaker, router->vrfs[unit / 2].config->name) : NULL;
    if (!vrf)
        return true;
    const struct bgp_table *table = &vrf->tables[unit % 2];
    VECTOR(struct group {
        const struct bgp_path *path;
        json_t *item;
    })
    groups = {0};
    size_t work = 0;
    for (struct bgp_entry *entry; (entry = next_entry(listing, table, &work));)
        for (size_t i = 0; i < entry->count; i++) {
            const struct bgp_path *path = bgp_entry_paths(entry)[i];
            if (!is_external(path->group->source))
                continue;
            struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
            size_t place = 0;
            while (place < groups.count && groups.items[place].path != path)
                place++;
            if (place == groups.count)
                VECTOR_PUSH(&groups, (struct group){path, describe_path(path)});
            field_append(groups.items[place].item, "prefixes", string_json(prefix_text(&prefix).text));
        }
    VECTOR_EACH(group, &groups)
        snapshot_send(listing, "routes", group->item);
    VECTOR_FREE(&groups);
    return work < WORK_PER_STEP;
}
