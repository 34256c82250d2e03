/* What a peer is told: which routes, with which attributes, and in how few messages. */
#include <stdarg.h>
#include <stdio.h>

#include "session.h"
#include "srv6d/proto/bgp/graceful_shutdown.h"
#include "srv6d/proto/bgp/wire/boundary.h"

enum {
    WINDOW = 2048, /* routes that are grouped at a time */
    SLOTS = 2 * WINDOW,
    OUTPUT_ENOUGH = 128 << 10,
    COMPLAINTS_A_PERIOD = 20,
    NON_TRANSITIVE = 0x40
};

#define COMPLAINT_PERIOD (10 * SECOND)

/* Routes that go out with the same attributes. With no path, they are withdrawn. */
struct group {
    const struct bgp_path *path;
    const struct filter_rule *rule;
    uint16_t first, last;
};

struct window {
    uint32_t numbers[WINDOW];
    uint16_t next[WINDOW]; /* in its group; zero at the end */
    struct group groups[WINDOW];
    size_t group_count;
    uint16_t slots[SLOTS]; /* a group's index plus one */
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

static bool is_reflected(const struct bgp_connection *connection, const struct bgp_table *table,
                         const struct bgp_source *source)
{
    return !connection->dialect.external && bgp_source_needs_reflection(source, table);
}

/* RFC 1997. */
bool bgp_is_confined(const struct bgp_attributes *attributes, bool external)
{
    struct bytes list = bgp_attributes_part(attributes, PART_COMMUNITIES);
    for (struct bytes item; bytes_take(&list, COMMUNITY_STANDARD, &item);) {
        uint32_t community = get32(item.data);
        if (community == COMMUNITY_NO_ADVERTISE ||
            (external && (community == COMMUNITY_NO_EXPORT || community == COMMUNITY_NO_EXPORT_SUBCONFED)))
            return true;
    }
    return false;
}

/* A peer that took such a route would reach its own link, and so our address on it, only through us. */
static bool is_shared_network(const struct port_config *link, const struct bgp_table *table,
                              const uint8_t *key)
{
    struct ip_prefix prefix = bgp_key_prefix(table->family, key);
    for (size_t i = 0; link && i < link->addresses.count; i++) {
        const struct ip_prefix *own = &link->addresses.items[i];
        if (own->length == prefix.length && own->length < family_bits(own->addr.family) &&
            prefix_contains(&prefix, &own->addr))
            return true;
    }
    return false;
}

/* The rule by which the peer gets the entry's best path, or NULL. */
static const struct filter_rule *export_rule(const struct bgp_connection *connection,
                                             const struct port_config *link, const struct bgp_table *table,
                                             struct bgp_entry *entry)
{
    const struct bgp_peer *peer = connection->peer;
    const struct bgp_path *path = bgp_entry_best(entry);
    if (!path || path->key.source->dead || path->key.source->owner == peer->serial)
        return NULL;
    if (is_reflected(connection, table, path->key.source) && !path->key.source->client &&
        !peer->config->reflect)
        return NULL; /* RFC 4456 6 */
    if (bgp_is_confined(path->key.attributes, connection->dialect.external))
        return NULL;
    if (path->key.source->kind == SOURCE_OWN && is_shared_network(link, table, entry->key))
        return NULL;
    return filter_match(&peer->config->export, table->family, entry->key, path->key.attributes);
}

static bool stays_in_the_as(const uint8_t *extended)
{
    return extended[0] & NON_TRANSITIVE;
}

static void set_next_hop_self(struct bgp_draft *draft, const struct bgp_channel *channel)
{
    draft->values.next_hop = channel->self;
    draft->values.link_local = channel->self_link_local;
    draft->parts[PART_PREFIX_SID].length = 0; /* RFC 9252 2 */
}

/* RFC 4271 5.1. */
static void edit_for_external(const struct bgp_connection *connection, struct bgp_draft *draft)
{
    uint32_t as = connection->peer->speaker->config->as;
    if (connection->peer->config->as_override)
        bgp_draft_replace_as(draft, connection->open.as, as);
    bgp_draft_prepend(draft, as, 1);
    bgp_draft_drop_extended(draft, stays_in_the_as);
    draft->values.has_med = false;
}

/* A VPN route keeps its next hop even to another AS, as its SID does. */
static void edit(const struct bgp_connection *connection, const struct bgp_channel *channel,
                 const struct group *group, struct bgp_draft *draft)
{
    const struct bgp_speaker *speaker = connection->peer->speaker;
    const struct bgp_table *table = channel->feed.table;
    const struct bgp_source *source = group->path->key.source;
    bool reflected = is_reflected(connection, table, source);
    bgp_draft_open(draft, group->path->key.attributes);
    draft->values.link_local = (struct ip6_addr){0};
    if (reflected)
        bgp_draft_reflect(draft, source->identifier, bgp_cluster(speaker));
    else
        bgp_draft_forget_reflection(draft);
    if (table->vrf && (!reflected || ip_is_link_local(&draft->values.next_hop)))
        set_next_hop_self(draft, channel);
    if (bgp_peer_is_customer(connection->peer))
        bgp_draft_drop_service(draft);
    else if (table->vrf && connection->dialect.external)
        bgp_draft_drop_tunnels(draft);
    if (connection->dialect.external)
        edit_for_external(connection, draft);
    filter_rule_apply(group->rule, draft, speaker->config->as);
    /* A reflected route's traffic does not come this way, and its preference is its own router's to give. */
    if (speaker->router->state->is_drained && (!reflected || SAME(&draft->values.next_hop, &channel->self)))
        bgp_draft_shut_down(draft);
}

/* False, with a complaint, if routes with these attributes cannot be sent. */
static bool open_packer(struct bgp_connection *connection, enum bgp_family family,
                        const struct bgp_draft *draft, struct bgp_packer *packer)
{
    const char *why = NULL;
    if (!draft->values.next_hop.family)
        why = "this node has no address of that family to give as their next hop";
    else if (bgp_family_is_vpn(family) && ip_is_link_local(&draft->values.next_hop))
        why = "their next hop is link-local, and means nothing on another link";
    else if (bgp_family_ip(family) == FAMILY_IP4 && draft->values.next_hop.family == FAMILY_IP6 &&
             !(connection->open.ip6_next_hops & 1U << family))
        why =
            "their next hop is IPv6, and the peer did not offer the extended next hop capability (RFC 8950)";
    else if (!bgp_packer_open(packer, family, draft, connection->dialect))
        why = "their attributes do not fit in a message";
    if (why)
        bgp_complain(connection->peer, "%s routes are not sent: %s", bgp_family_names[family], why);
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

static void send_group(struct bgp_connection *connection, struct bgp_channel *channel,
                       const struct window *window, const struct group *group)
{
    struct bgp_table *table = channel->feed.table;
    struct bgp_packer packer;
    struct bgp_draft draft;
    if (group->path)
        edit(connection, channel, group, &draft);
    bool announces = group->path && open_packer(connection, table->family, &draft, &packer);
    if (!announces)
        bgp_packer_open(&packer, table->family, NULL, connection->dialect);
    size_t index = group->first;
    do {
        uint32_t number = window->numbers[index];
        struct bgp_entry *entry = bgp_table_at(table, number);
        uint32_t label = announces ? bgp_entry_best(entry)->key.label : 0;
        while ((announces || bgp_feed_holds(&channel->feed, number)) &&
               !bgp_packer_add(&packer, entry->key, label))
            flush(connection, &packer);
        bgp_feed_settle(&channel->feed, number, announces);
    } while ((index = window->next[index]));
    if (packer.routes.length)
        flush(connection, &packer);
}

static bool belongs(const struct group *group, const struct bgp_path *path, const struct filter_rule *rule)
{
    if (!path || !group->path)
        return path == group->path;
    return group->rule == rule && group->path->key.attributes == path->key.attributes &&
           group->path->key.source == path->key.source;
}

static void join_group(struct window *window, uint16_t index, const struct bgp_path *path,
                       const struct filter_rule *rule)
{
    size_t slot = hash_pair(path ? (uintptr_t)path->key.attributes : 0, (uintptr_t)rule) % SLOTS;
    while (window->slots[slot] && !belongs(&window->groups[window->slots[slot] - 1], path, rule))
        slot = (slot + 1) % SLOTS;
    window->next[index] = 0;
    if (window->slots[slot]) {
        struct group *group = &window->groups[window->slots[slot] - 1];
        window->next[group->last] = index;
        group->last = index;
    } else {
        window->groups[window->group_count++] = (struct group){path, rule, index, index};
        window->slots[slot] = (uint16_t)window->group_count;
    }
}

/* True if the route must wait for the VPN's routes. */
static bool withhold(struct bgp_channel *channel)
{
    const struct bgp_table *table = channel->feed.table;
    bool waits = table->vrf && table->vrf->awaits_vpn[table - table->vrf->tables];
    channel->withholds |= waits;
    return waits;
}

/* Is it a route of our own that drops whatever no longer prefix takes? */
static bool is_aggregate(const struct bgp_table *table, struct bgp_entry *entry)
{
    if (!table->vrf || !table->vrf->running || bgp_entry_best(entry)->key.source->kind != SOURCE_OWN)
        return false;
    struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
    const struct route *route = vrf_exact(table->vrf->running, &prefix);
    enum route_kind kind = route ? route->paths[0]->target.kind : ROUTE_NEXT_HOP;
    return kind == ROUTE_BLACKHOLE || kind == ROUTE_UNREACHABLE || kind == ROUTE_PROHIBIT;
}

static void send_window(struct bgp_connection *connection, struct bgp_channel *channel)
{
    struct window window;
    struct bgp_feed *feed = &channel->feed;
    size_t marked = feed->pending.count, count = bgp_feed_peek(feed, window.numbers, WINDOW);
    size_t enough = queue_length(&connection->output) + OUTPUT_ENOUGH;
    const struct port_config *link = feed->table->vrf ? bgp_peer_link(connection->peer) : NULL;
    window.group_count = 0;
    memset(window.slots, 0, sizeof(window.slots));
    for (size_t i = 0; i < count; i++) {
        struct bgp_entry *entry = bgp_table_at(feed->table, window.numbers[i]);
        bool is_replaced = channel->gave_default && !entry->key[0];
        const struct filter_rule *rule = export_rule(connection, link, feed->table, entry);
        if (rule && connection->peer->speaker->is_waiting && is_aggregate(feed->table, entry) &&
            withhold(channel))
            rule = NULL;
        if (!is_replaced && (rule || bgp_feed_holds(feed, window.numbers[i])))
            join_group(&window, (uint16_t)i, rule ? bgp_entry_best(entry) : NULL, rule);
        else
            bgp_feed_settle(feed, window.numbers[i], false);
    }
    for (size_t i = 0; i < window.group_count && queue_length(&connection->output) < enough; i++)
        send_group(connection, channel, &window, &window.groups[i]);
    size_t done = marked - feed->pending.count;
    channel->initial_left -= done < channel->initial_left ? done : channel->initial_left;
}

/* Announces the route of `default-originate`, or takes it back. */
static void send_default(struct bgp_connection *connection, enum bgp_family family)
{
    struct bgp_channel *channel = &connection->channels[family];
    struct bgp_packer packer;
    struct bgp_draft draft;
    bool had_it = channel->gave_default;
    bgp_draft_open(&draft, NULL);
    set_next_hop_self(&draft, channel);
    if (connection->dialect.external)
        edit_for_external(connection, &draft);
    if (connection->peer->speaker->router->state->is_drained)
        bgp_draft_shut_down(&draft);
    channel->gave_default = connection->peer->config->default_originate && !withhold(channel) &&
                            open_packer(connection, family, &draft, &packer);
    if (!channel->gave_default)
        bgp_packer_open(&packer, family, NULL, connection->dialect);
    if ((channel->gave_default || had_it) && bgp_packer_add(&packer, (struct bgp_key){0}.bytes, 0))
        flush(connection, &packer);
}

static bool channel_is_due(const struct bgp_channel *channel)
{
    return channel->feed.pending.count || channel->refresh_due || channel->end_due;
}

static void serve_channel(struct bgp_connection *connection, enum bgp_family family)
{
    struct bgp_channel *channel = &connection->channels[family];
    if (channel->refresh_due) {
        channel->refresh_due = channel->withholds = false;
        bgp_feed_mark_all(&channel->feed);
        if (BGP_UNICAST_FAMILIES & 1U << family)
            send_default(connection, family);
    }
    send_window(connection, channel);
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
