/*
 * `show bgp advertised`. Nothing keeps the messages that a peer was sent: its feed says which routes it has,
 * and their attributes are made again as they were for sending.
 */
#include "show.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/bgp/obstacle.h"
#include "srv6d/proto/bgp/offer.h"
#include "srv6d/proto/bgp/show.h"

enum {
    ITEM_WORK = 128,
    STEP_WORK = 64 * ITEM_WORK,
    /* A peer has a unit for each family, and a last one for a prefix that none of its tables has. */
    UNITS = BGP_FAMILY_COUNT + 1
};

struct query {
    struct ip_prefix where; /* FAMILY_NONE: everywhere */
    bool is_address;
    size_t answered;    /* the peer, plus one, for which the last item was sent */
    uint64_t serials[]; /* of the peers, which may go while the answer is read */
};

static json_t *item_new(const struct bgp_peer *peer, enum bgp_family family, const uint8_t *key)
{
    const struct bgp_table *table = bgp_peer_table(peer, family);
    struct ip_prefix prefix = bgp_key_prefix(family, key);
    json_t *item = json_object();
    field_text(item, "peer", peer->config->name);
    field_address(item, "peer_address", &peer->address);
    field_text(item, "family", bgp_family_names[family]);
    field_text(item, "vrf", table->vrf ? table->vrf->name : NULL);
    field_rd(item, "rd", &(struct optional_rd){!table->vrf, bgp_key_rd(family, key)});
    field_text(item, "prefix",
               family == BGP_EVPN ? evpn_key_text((const void *)key).text : prefix_text(&prefix).text);
    return item;
}

static void send_item(struct listing *listing, json_t *item)
{
    ((struct query *)listing->notes)->answered = listing->index / UNITS + 1;
    listing_send(listing, item);
}

static void list_sent(struct listing *listing, const struct bgp_offer *offer, const uint8_t *key,
                      const struct bgp_draft *draft, unsigned id)
{
    const struct bgp_connection *session = offer->connection;
    enum bgp_family family = offer->table->family;
    struct bgp_attribute_store *store = &session->peer->speaker->attributes;
    struct bgp_attributes *attributes = bgp_attributes_intern(store, draft);
    struct bgp_service service = {0};
    json_t *item = item_new(session->peer, family, key);
    if (session->dialect.ids_out >> family & 1)
        field_number(item, "path_id", id);
    field_address(item, "next_hop", &draft->values.next_hop);
    uint32_t label = offer->path ? offer->path->label : 0;
    if (family == BGP_EVPN)
        prefix_sid_read_evpn(draft->parts[PART_PREFIX_SID],
                             ((const struct evpn_key *)key)->type != EVPN_PREFIX, label, &service,
                             &(struct sid_structure){0});
    else
        prefix_sid_read(draft->parts[PART_PREFIX_SID], &(struct ip6_addr){0}, family, label, &service);
    field_sid(item, "sid", &service.sid);
    if (!IS_ZERO(&service.sid))
        field_text(item, "behavior", behavior_text(service.code_point).text);
    describe_bgp_attributes(item, attributes);
    if (session->dialect.external) /* RFC 4271 5.1.5 */
        json_object_del(item, "local_pref");
    bgp_attributes_release(store, attributes);
    send_item(listing, item);
}

static void list_unsent(struct listing *listing, json_t *item, const char *why)
{
    field_text(item, "unused", why);
    send_item(listing, item);
}

/* Gives the number of its paths that the peer has. */
static size_t list_paths(struct listing *listing, struct bgp_offer *offer, uint32_t number)
{
    const struct bgp_channel *channel = &offer->connection->channels[offer->table->family];
    struct bgp_entry *entry = bgp_table_at(offer->table, number);
    const struct bgp_path *paths[BGP_ADD_PATHS_MAX];
    size_t count = bgp_feed_holds(&channel->feed, number) ? bgp_offer_paths(offer, entry, paths) : 0,
           listed = 0;
    for (unsigned i = 0; i < count; i++) {
        struct bgp_draft draft;
        if ((number < channel->sent_ids.count && !(channel->sent_ids.items[number] >> i & 1)) ||
            bgp_offer_judge(offer, entry->key, paths[i]))
            continue;
        bgp_offer_draft(offer, &draft);
        list_sent(listing, offer, entry->key, &draft, i + 1);
        listed++;
    }
    return listed;
}

/* ADD-PATH does not reach back into a VRF: the VPN table has only its best path. */
static void list_lesser_paths(struct listing *listing, const struct bgp_peer *peer,
                              const struct bgp_table *table, struct bgp_entry *entry)
{
    for (size_t i = 0; i < entry->count; i++) {
        const struct bgp_source *exporter = bgp_entry_paths(entry)[i]->group->source;
        if (exporter->kind != SOURCE_EXPORT || table->family == BGP_EVPN)
            continue;
        const struct bgp_table *own = &exporter->vrf->tables[family_index(bgp_family_ip(table->family))];
        uint32_t number = bgp_table_find(own, entry->key);
        struct bgp_entry *at_home = number ? bgp_table_at(own, number) : NULL;
        for (size_t n = 1; at_home && n < at_home->count; n++) {
            const struct bgp_path *path = bgp_entry_paths(at_home)[n];
            if (path->group->source->kind != SOURCE_PEER || path->group->source->vpn ||
                bgp_path_refusal(path))
                continue;
            struct problem words;
            json_t *item = item_new(peer, table->family, entry->key);
            field_text(item, "vrf", exporter->vrf->name);
            problem_set(&words, "this path from %s is not the best, and a VRF gives the VPN no other",
                        path->group->source->name);
            list_unsent(listing, item, words.text);
        }
    }
}

static bool is_wanted(const struct query *query, enum bgp_family family, const uint8_t *key)
{
    struct ip_prefix prefix = bgp_key_prefix(family, key);
    return bgp_prefix_is_meant(&query->where, query->is_address, &prefix);
}

static bool list_family(struct listing *listing, const struct bgp_peer *peer, enum bgp_family family)
{
    const struct query *query = listing->notes;
    struct bgp_offer offer;
    struct bgp_key none = {0};
    if (!peer->session || !(peer->session->families & 1U << family))
        return true;
    bgp_offer_open(&offer, peer->session, family);
    if (!listing->position && bgp_offer_is_replaced(&offer, none.bytes) &&
        is_wanted(query, family, none.bytes)) {
        struct bgp_draft draft;
        bgp_offer_draft_default(&offer, &draft);
        list_sent(listing, &offer, none.bytes, &draft, BGP_DEFAULT_PATH_ID);
    }
    for (size_t work = 0; work < STEP_WORK && listing->position + 1 < offer.table->end; work++) {
        uint32_t number = (uint32_t)++listing->position;
        const struct bgp_entry *entry = bgp_table_at(offer.table, number);
        struct problem words;
        if (!entry->count || !is_wanted(query, family, entry->key) ||
            bgp_offer_is_replaced(&offer, entry->key))
            continue;
        size_t listed = list_paths(listing, &offer, number);
        work += listed * ITEM_WORK;
        if (listed && query->where.addr.family && peer->session->dialect.ids_out >> family & 1)
            list_lesser_paths(listing, peer, offer.table, bgp_table_at(offer.table, number));
        if (listed || !query->where.addr.family)
            continue;
        enum bgp_obstacle obstacle = bgp_export_obstacle(peer, offer.table, number, &words);
        list_unsent(listing, item_new(peer, family, entry->key),
                    obstacle && obstacle != OBSTACLE_AS_LOOP ? words.text
                                                             : "it is waiting for the peer to read");
        work += ITEM_WORK;
    }
    return listing->position + 1 >= offer.table->end;
}

/* Has the VRF this prefix from a site of its own, in use or not? */
static bool is_from_here(const struct bgp_vrf *vrf, const struct ip_prefix *prefix)
{
    const struct bgp_table *table = &vrf->tables[family_index(prefix->addr.family)];
    const struct route *route = vrf_exact(vrf->running, prefix);
    uint32_t number = bgp_table_find(table, bgp_key_make(table->family, prefix, NULL).bytes);
    struct bgp_entry *entry = number ? bgp_table_at(table, number) : NULL;
    if (entry && entry->count)
        return !bgp_entry_paths(entry)[0]->group->source->vpn;
    return route && route->count && route->paths[0]->target.kind != ROUTE_LOCAL;
}

/* A VRF's route that never got as far as the table that the peer follows. */
static void list_kept_in_vrf(struct listing *listing, const struct bgp_peer *peer, const struct bgp_vrf *vrf,
                             enum bgp_family family)
{
    const struct query *query = listing->notes;
    struct ip_prefix prefix = query->where;
    struct problem words;
    if (!vrf->running)
        return;
    while (query->is_address && prefix.length && !is_from_here(vrf, &prefix))
        prefix = prefix_of(&prefix.addr, prefix.length - 1U);
    if (!is_from_here(vrf, &prefix) || !bgp_vpn_obstacle(peer->speaker, vrf->running, &prefix, &words))
        return;
    json_t *item =
        item_new(peer, family, bgp_key_make(family, &prefix, &vrf->running->config->rd.value).bytes);
    field_text(item, "vrf", vrf->name);
    list_unsent(listing, item, words.text);
}

static void list_missing(struct listing *listing, const struct bgp_peer *peer)
{
    const struct query *query = listing->notes;
    unsigned families = peer->session ? peer->session->families : peer->config->families;
    enum bgp_family vpn = bgp_vpn_family(query->where.addr.family),
                    plain = bgp_unicast_family(query->where.addr.family);
    for (size_t i = 1; peer->session && families & 1U << vpn && i < peer->speaker->vrfs.count; i++)
        list_kept_in_vrf(listing, peer, peer->speaker->vrfs.items[i], vpn);
    if (query->answered == listing->index / UNITS + 1)
        return;
    enum bgp_family family = families & 1U << plain || !(families & ~BGP_UNICAST_FAMILIES) ? plain : vpn;
    struct problem words;
    enum bgp_obstacle obstacle = bgp_export_obstacle(peer, bgp_peer_table(peer, family), 0, &words);
    if (obstacle == OBSTACLE_NO_ROUTE && family == plain)
        obstacle = bgp_announce_obstacle(peer, &query->where, &words);
    json_t *item = item_new(peer, family, bgp_key_make(family, &query->where, &(struct rd){0}).bytes);
    json_object_del(item, "rd");
    /* With both kinds of family, nothing says which table was meant. */
    if (obstacle == OBSTACLE_NO_ROUTE && family == plain && families & 1U << vpn && query->where.length) {
        json_object_del(item, "family");
        json_object_del(item, "vrf");
        problem_set(&words, "it has no such route to send, in the default VRF or from a site of any other");
    }
    list_unsent(listing, item, words.text);
}

static bool list_unit(struct listing *listing, const struct router *router __attribute__((unused)))
{
    const struct bgp_speaker *speaker = node_instance(listing->client->node, &bgp_feature);
    const struct query *query = listing->notes;
    VECTOR_EACH(peer, &speaker->peers) {
        if ((*peer)->serial != query->serials[listing->index / UNITS])
            continue;
        if (listing->index % UNITS < BGP_FAMILY_COUNT)
            return list_family(listing, *peer, listing->index % UNITS);
        if (query->where.addr.family)
            list_missing(listing, *peer);
    }
    return true;
}

void serve_bgp_advertised(const struct request *request)
{
    const struct bgp_speaker *speaker = node_instance(request->client->node, &bgp_feature);
    const char *word = request->arguments->values[ARG_PEER],
               *where = request->arguments->values[ARG_ADDRESS_OR_PREFIX];
    if (!bgp_request_fits(request, speaker, word))
        return;
    struct query *query = memory_new(sizeof(*query) + speaker->peers.count * sizeof(*query->serials));
    size_t count = 0;
    query->is_address = where && !strchr(where, '/');
    if (where)
        prefix_from_text(where, &query->where);
    VECTOR_EACH(peer, &speaker->peers)
        if (!(*peer)->inbound_peers && bgp_peer_is_meant(word, (*peer)->config->name, &(*peer)->address))
            query->serials[count++] = (*peer)->serial;
    listing_start(request, list_unit, 0, count * UNITS)->notes = query;
}
