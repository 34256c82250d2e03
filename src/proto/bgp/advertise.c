/* Tells a peer what it is offered, in as few messages as hold it. */
#include <stdarg.h>
#include <stdio.h>

#include "session.h"
#include "srv6d/proto/bgp/offer.h"

enum {
    WINDOW = 2048, /* routes that are bundled at a time */
    SLOTS = 2 * WINDOW,
    OUTPUT_ENOUGH = 128 << 10,
    WORK_ENOUGH = 8192, /* for the filters of one window */
    COMPLAINTS_A_PERIOD = 20
};

#define COMPLAINT_PERIOD (10 * SECOND)

/* Routes that go out with the same attributes. With no path, they are withdrawn. */
struct bundle {
    const struct bgp_path *path;
    uint64_t edits;
    bool is_service;
    uint16_t first, last;
};

struct due_route {
    uint32_t number, label;
    uint16_t next; /* in its bundle; zero at the end */
    uint16_t id;   /* zero without ADD-PATH */
};

struct window {
    struct bgp_offer offer;
    struct due_route routes[WINDOW];
    struct bundle bundles[WINDOW];
    size_t route_count, bundle_count;
    uint16_t slots[SLOTS]; /* a bundle's index plus one */
};

void bgp_complain(struct bgp_peer *peer, const char *format, ...)
{
    const struct bgp_speaker *speaker = peer->speaker;
    if (speaker->now - peer->complaints_since > COMPLAINT_PERIOD) {
        peer->complaints_since = speaker->now;
        peer->complaints = 0;
    }
    if (peer->complaints == COMPLAINTS_A_PERIOD)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(peer->notice, sizeof(peer->notice), format, arguments);
    va_end(arguments);
    peer->complaints++;
    speaker->host.complain(speaker->host.context, peer, peer->notice);
}

void bgp_queue(struct bgp_connection *connection, const struct writer *message)
{
    queue_append(&connection->output, message->data, message->length);
}

static const struct port *shared_link(const struct bgp_connection *connection)
{
    const struct bgp_peer *peer = connection->peer;
    const struct port_config *port = bgp_peer_link(peer);
    return port ? &peer->speaker->router->ports[port->index] : NULL;
}

/* An address of this family by which the peer can reach us, or NULL. */
static const struct ip_addr *own_address(const struct bgp_connection *connection, const struct port *link,
                                         unsigned family)
{
    const struct bgp_peer *peer = connection->peer;
    const struct ip_addr *local = &connection->ends.local;
    if (local->family == family && !ip_is_link_local(local))
        return local;
    if (link)
        return port_config_address(link->config, family);
    return address_list_find(bgp_peer_is_customer(peer) ? &peer->config->vrf->addresses
                                                        : &peer->speaker->router->config->node.addresses,
                             family);
}

/* RFC 4271 5.1.3, RFC 2545 3, RFC 8950. */
static void choose_self(const struct bgp_connection *connection, enum bgp_family family,
                        struct bgp_channel *channel)
{
    const struct port *link = shared_link(connection);
    const struct ip_addr *address = own_address(connection, link, bgp_family_ip(family));
    bool may_be_ip6 = family == BGP_IPV6 || connection->open.ip6_next_hops & 1U << family;
    bool ip6_first = ip_is_link_local(&connection->ends.local);
    if (may_be_ip6 && (!address || ip6_first))
        address = own_address(connection, link, FAMILY_IP6);
    channel->self = address ? *address : (struct ip_addr){0};
    channel->self_link_local = (struct ip6_addr){0};
    if (link && may_be_ip6 && channel->self.family != FAMILY_IP4)
        channel->self_link_local = ip6_first ? connection->ends.local.v6 : link->link_local;
    if (!address && !IS_ZERO(&channel->self_link_local))
        channel->self = ip_from6(&channel->self_link_local);
}

void bgp_advertise_configure(struct bgp_connection *connection)
{
    for (enum bgp_family family = BGP_IPV4; family <= BGP_IPV6; family++) {
        struct bgp_channel *channel = &connection->channels[family], before = *channel;
        if (!channel->source)
            continue;
        choose_self(connection, family, channel);
        channel->refresh_due |=
            !SAME(&before.self, &channel->self) || !SAME(&before.self_link_local, &channel->self_link_local);
    }
}

/* False, with a complaint, if routes with these attributes cannot be sent. */
static bool open_packer(struct bgp_connection *connection, const struct bgp_offer *offer,
                        const struct bgp_draft *draft, struct bgp_packer *packer)
{
    const char *why = bgp_offer_pack(offer, draft, packer);
    if (why)
        bgp_complain(connection->peer, "%s routes are not sent: %s", bgp_family_names[offer->table->family],
                     why);
    return !why;
}

static void flush(struct bgp_connection *connection, struct bgp_packer *packer)
{
    uint8_t room[BGP_MESSAGE_MAX];
    struct writer message = WRITER_ON(room);
    bgp_packer_write(packer, &message);
    bgp_queue(connection, &message);
    connection->peer->counters.updates_sent++;
}

/* Notes whether the peer has this path of an entry. True if it had. */
static bool exchange_id(struct bgp_channel *channel, uint32_t number, unsigned id, bool has)
{
    while (channel->sent_ids.count <= number)
        VECTOR_PUSH(&channel->sent_ids, 0);
    uint16_t *ids = &channel->sent_ids.items[number], bit = (uint16_t)(1U << (id - 1));
    bool had = *ids & bit;
    *ids = has ? *ids | bit : *ids & (uint16_t)~bit;
    channel->sent_paths += (size_t)(has - had);
    return had;
}

static void send_bundle(struct bgp_connection *connection, struct bgp_channel *channel, struct window *window,
                        const struct bundle *bundle)
{
    struct bgp_table *table = channel->feed.table;
    struct bgp_packer packer;
    struct bgp_draft draft;
    if (bundle->path) {
        bgp_offer_judge(&window->offer, bgp_table_at(table, window->routes[bundle->first].number)->key,
                        bundle->path);
        bgp_offer_draft(&window->offer, &draft);
    }
    bool announces = bundle->path && open_packer(connection, &window->offer, &draft, &packer);
    if (!announces)
        bgp_packer_open(&packer, table->family, NULL, connection->dialect);
    size_t index = bundle->first;
    do {
        const struct due_route *route = &window->routes[index];
        bool had = route->id ? exchange_id(channel, route->number, route->id, announces)
                             : bgp_feed_holds(&channel->feed, route->number);
        packer.id = route->id;
        while ((announces || had) && !bgp_packer_add(&packer, bgp_table_at(table, route->number)->key,
                                                     announces ? route->label : 0))
            flush(connection, &packer);
        if (!route->id)
            bgp_feed_settle(&channel->feed, route->number, announces);
    } while ((index = window->routes[index].next));
    if (packer.routes.length)
        flush(connection, &packer);
}

static bool belongs(const struct bundle *bundle, const struct bundle *model)
{
    if (!model->path || !bundle->path)
        return model->path == bundle->path;
    return bundle->edits == model->edits && bundle->is_service == model->is_service &&
           bgp_paths_have_same_attributes(bundle->path, model->path) &&
           bundle->path->group->source == model->path->group->source;
}

/* `path` is the one that was last judged, or NULL to withdraw. */
static void join_bundle(struct window *window, uint32_t number, unsigned id, const struct bgp_path *path)
{
    uint16_t index = (uint16_t)window->route_count++;
    struct bundle model = {path, path ? window->offer.verdict.edits : 0, window->offer.is_service, index,
                           index};
    size_t slot =
        hash_pair(path ? ip6_hash((uintptr_t)path->attributes, &path->sid_apart) : 0, model.edits) % SLOTS;
    while (window->slots[slot] && !belongs(&window->bundles[window->slots[slot] - 1], &model))
        slot = (slot + 1) % SLOTS;
    window->routes[index] = (struct due_route){number, path ? path->label : 0, .id = (uint16_t)id};
    if (window->slots[slot]) {
        struct bundle *bundle = &window->bundles[window->slots[slot] - 1];
        window->routes[bundle->last].next = index;
        bundle->last = index;
    } else {
        window->bundles[window->bundle_count++] = model;
        window->slots[slot] = (uint16_t)window->bundle_count;
    }
}

static bool is_offered(struct bgp_channel *channel, struct window *window, const uint8_t *key,
                       const struct bgp_path *path)
{
    enum bgp_bar bar = bgp_offer_judge(&window->offer, key, path);
    channel->withholds |= bar == BAR_STARTUP;
    return !bar;
}

static void gather_best(struct bgp_channel *channel, struct window *window, uint32_t number)
{
    struct bgp_entry *entry = bgp_table_at(channel->feed.table, number);
    const struct bgp_path *best = bgp_entry_best(entry);
    bool offered = best && is_offered(channel, window, entry->key, best);
    if (!bgp_offer_is_replaced(&window->offer, entry->key) &&
        (offered || bgp_feed_holds(&channel->feed, number)))
        join_bundle(window, number, 0, offered ? best : NULL);
    else
        bgp_feed_settle(&channel->feed, number, false);
}

/* RFC 7911. An id is a rank, so all of an entry's paths are sent again when one of them changes. */
static void gather_paths(struct bgp_channel *channel, struct window *window, uint32_t number)
{
    struct bgp_entry *entry = bgp_table_at(channel->feed.table, number);
    const struct bgp_path *paths[BGP_ADD_PATHS_MAX];
    size_t count =
        bgp_offer_is_replaced(&window->offer, entry->key) ? 0 : bgp_offer_paths(&window->offer, entry, paths);
    unsigned sent = number < channel->sent_ids.count ? channel->sent_ids.items[number] : 0;
    for (unsigned i = 0; i < count || sent >> i; i++) {
        bool offered = i < count && is_offered(channel, window, entry->key, paths[i]);
        if (offered || sent >> i & 1)
            join_bundle(window, number, i + 1, offered ? paths[i] : NULL);
    }
}

/* An entry's paths are in several bundles, so all are sent. Withdrawals come last, so the peer is never
 * without one. */
static void send_paths(struct bgp_connection *connection, struct bgp_channel *channel, struct window *window,
                       const uint32_t *numbers, size_t count)
{
    for (int withdraws = 0; withdraws < 2; withdraws++)
        for (size_t i = 0; i < window->bundle_count; i++)
            if ((window->bundles[i].path == NULL) == withdraws)
                send_bundle(connection, channel, window, &window->bundles[i]);
    for (size_t i = 0; i < count; i++)
        bgp_feed_settle(&channel->feed, numbers[i],
                        numbers[i] < channel->sent_ids.count && channel->sent_ids.items[numbers[i]]);
}

static void send_window(struct bgp_connection *connection, enum bgp_family family)
{
    struct window window;
    uint32_t numbers[WINDOW];
    struct bgp_channel *channel = &connection->channels[family];
    const struct bgp_speaker *speaker = connection->peer->speaker;
    bool has_ids = connection->dialect.ids_out >> family & 1;
    size_t marked = channel->feed.pending.count, gathered = 0;
    size_t count = bgp_feed_peek(&channel->feed, numbers, has_ids ? WINDOW / BGP_ADD_PATHS_MAX : WINDOW);
    size_t enough = queue_length(&connection->output) + OUTPUT_ENOUGH;
    bgp_offer_open(&window.offer, connection, family);
    window.route_count = window.bundle_count = 0;
    memset(window.slots, 0, sizeof(window.slots));
    for (uint64_t end = speaker->work + WORK_ENOUGH; gathered < count && speaker->work < end; gathered++)
        (has_ids ? gather_paths : gather_best)(channel, &window, numbers[gathered]);
    if (gathered < count)
        channel->feed.cursor = numbers[gathered] / 64;
    if (has_ids)
        send_paths(connection, channel, &window, numbers, gathered);
    for (size_t i = 0; !has_ids && i < window.bundle_count && queue_length(&connection->output) < enough; i++)
        send_bundle(connection, channel, &window, &window.bundles[i]);
    size_t done = marked - channel->feed.pending.count;
    channel->initial_left -= done < channel->initial_left ? done : channel->initial_left;
}

/* Announces the route of `default-originate`, or takes it back. */
static void send_default(struct bgp_connection *connection, enum bgp_family family)
{
    struct bgp_channel *channel = &connection->channels[family];
    struct bgp_table *table = channel->feed.table;
    struct bgp_offer offer;
    struct bgp_packer packer;
    struct bgp_draft draft;
    struct bgp_key key = {0};
    bool had_it = channel->gave_default, waits = table->vrf->awaits_vpn[table - table->vrf->tables];
    bgp_offer_open(&offer, connection, family);
    bgp_offer_draft_default(&offer, &draft);
    channel->default_due = false;
    channel->wants_default = bgp_default_is_wanted(connection->peer, family);
    channel->withholds |= channel->wants_default && waits;
    channel->gave_default =
        channel->wants_default && !waits && open_packer(connection, &offer, &draft, &packer);
    if (!channel->gave_default)
        bgp_packer_open(&packer, family, NULL, connection->dialect);
    packer.id = BGP_DEFAULT_PATH_ID;
    if ((channel->gave_default || had_it) && bgp_packer_add(&packer, key.bytes, 0))
        flush(connection, &packer);
    uint32_t replaced = bgp_table_find(table, key.bytes);
    if (replaced)
        bgp_feed_mark(&channel->feed, replaced);
}

void bgp_advertise_follow_default(struct bgp_connection *connection)
{
    for (enum bgp_family family = BGP_IPV4; family <= BGP_IPV6; family++) {
        struct bgp_channel *channel = &connection->channels[family];
        channel->default_due |=
            channel->source && channel->wants_default != bgp_default_is_wanted(connection->peer, family);
    }
}

static bool channel_is_due(const struct bgp_channel *channel)
{
    return channel->feed.pending.count || channel->refresh_due || channel->default_due || channel->end_due;
}

static void serve_channel(struct bgp_connection *connection, enum bgp_family family)
{
    struct bgp_channel *channel = &connection->channels[family];
    if (channel->refresh_due) {
        channel->refresh_due = channel->withholds = false;
        bgp_feed_mark_all(&channel->feed);
        channel->default_due = BGP_UNICAST_FAMILIES & 1U << family;
    }
    if (channel->default_due)
        send_default(connection, family);
    send_window(connection, family);
    if (channel->end_due && (!channel->initial_left || !channel->feed.pending.count)) {
        struct bgp_packer packer;
        channel->end_due = false;
        bgp_packer_open(&packer, family, NULL, connection->dialect);
        flush(connection, &packer);
    }
}

bool bgp_advertise_is_due(const struct bgp_connection *connection)
{
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
        if (channel_is_due(&connection->channels[family]))
            return true;
    return false;
}

void bgp_advertise(struct bgp_connection *connection)
{
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
        if (channel_is_due(&connection->channels[family]))
            serve_channel(connection, family);
}
