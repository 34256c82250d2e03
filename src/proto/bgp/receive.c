/* What a peer sends, message by message. Each function that returns a bool gives false once the connection is
 * gone. */
#include <stdio.h>

#include "session.h"
#include "srv6d/proto/bgp/wire/as_path.h"

/* How long a peer that sent too many prefixes is kept out. */
#define LIMIT_PAUSE (60 * SECOND)

static bool fail(struct bgp_connection *connection, const struct bgp_fault *fault)
{
    bgp_connection_fail(connection, fault);
    return false;
}

static bool check_open(const struct bgp_peer *peer, const struct bgp_open *open, struct bgp_fault *fault)
{
    uint32_t own_as = peer->speaker->config->as, wanted = peer->config->as;
    if (wanted && open->as != wanted)
        return bgp_fault_set(fault, BGP_BAD_PEER_AS, "AS %u was expected, and AS %u came", wanted, open->as);
    if (!wanted && (open->as == own_as || open->as == bgp_peer_local_as(peer)))
        return bgp_fault_set(fault, BGP_BAD_PEER_AS, "an external AS was expected, and AS %u came", open->as);
    if (open->as == own_as && open->identifier == bgp_identifier(peer->speaker)) { /* RFC 6286 2.2 */
        struct ip_addr id = ip_from4(&peer->speaker->config->router_id);
        return bgp_fault_set(fault, BGP_BAD_IDENTIFIER, "the peer has our own router id, %s",
                             ip_text(&id).text);
    }
    if (open->families & peer->config->families)
        return true;
    unsigned ours = peer->config->families & BGP_SERVED_FAMILIES;
    bgp_fault_set(fault, BGP_UNSUPPORTED_CAPABILITY,
                  "no common family: we offer %s, and of those we know the peer offers %s",
                  bgp_families_text(ours).text, bgp_families_text(open->families).text);
    struct writer data = WRITER_ON(fault->data); /* RFC 5492 5 */
    bgp_open_write_families(&data, ours);
    fault->length = data.length;
    return false;
}

/* RFC 4271 6.8, RFC 6286 2.3. */
static bool resolve_collision(struct bgp_connection *connection)
{
    static const char why[] = "another connection to the peer was kept";
    struct bgp_peer *peer = connection->peer;
    struct bgp_connection *other = peer->attempts[!connection->ends.outgoing];
    if (peer->session && peer->session->open.restarting && !connection->ends.outgoing &&
        peer->speaker->now - peer->session->established_at > SECOND) {
        bgp_connection_end(peer->session, ENDING_TRANSPORT, "the peer has restarted"); /* RFC 4724 4.2 */
    } else if (peer->session) {
        /* If the peer has restarted, this draws the reset that ends the old session. */
        bgp_connection_keepalive(peer->session);
        bgp_connection_cease(connection, BGP_COLLISION, why);
        return false;
    }
    if (!other || other->state != BGP_OPENCONFIRM)
        return true;
    uint32_t ours = bgp_identifier(peer->speaker), theirs = connection->open.identifier;
    bool our_connection_wins = ours != theirs ? ours > theirs : bgp_peer_local_as(peer) > connection->open.as;
    bool wins = our_connection_wins == connection->ends.outgoing;
    bgp_connection_cease(wins ? other : connection, BGP_COLLISION, why);
    return wins;
}

static bool receive_open(struct bgp_connection *connection, struct bytes body)
{
    struct bgp_peer *peer = connection->peer;
    const struct bgp_open *open = &connection->open;
    struct bgp_fault fault;
    if (!bgp_open_read(body, &connection->open, &fault) || !check_open(peer, open, &fault))
        return fail(connection, &fault);
    if (!resolve_collision(connection))
        return false;
    peer->as = open->as;
    connection->families = open->families & peer->config->families;
    unsigned with_paths = peer->config->add_path ? connection->families : 0;
    connection->dialect =
        (struct bgp_dialect){open->long_as, bgp_peer_is_external(peer), open->sends_paths & with_paths,
                             open->takes_paths & with_paths};
    connection->hold_time =
        open->hold_time < peer->config->hold_time ? open->hold_time : peer->config->hold_time;
    connection->state = BGP_OPENCONFIRM;
    bgp_connection_keepalive(connection);
    /* With no hold time, the wait for the first KEEPALIVE must still end. */
    if (connection->hold_time)
        bgp_connection_restart_hold_timer(connection);
    return true;
}

static bool receive_notification(struct bgp_connection *connection, struct bytes body)
{
    char text[BGP_TEXT_SIZE];
    unsigned error = get16(body.data);
    bgp_notification_explain(body, text);
    if (error == BGP_BAD_PEER_AS)
        snprintf(text + strlen(text), sizeof(text) - strlen(text), ": it does not expect our AS %u",
                 bgp_peer_local_as(connection->peer));
    enum bgp_ending ending = error == BGP_COLLISION || error == BGP_REJECTED ? ENDING_REJECTED : ENDING_ERROR;
    bgp_connection_end(connection, ending, text);
    return false;
}

/*
 * So that the cache misses of a list's searches overlap: for its path, and for each route in two tables. The
 * last routes with such attributes say where these will go.
 */
static void prefetch(const struct bgp_admission *admission, const struct bgp_table *table,
                     struct bgp_routes routes)
{
    const struct bgp_group *group = admission->received->common->last_group;
    const struct bgp_table *imported =
        group && group->importers
            ? &group->importers->vrfs[0]->tables[family_index(bgp_family_ip(routes.family))]
            : NULL;
    for (struct bgp_nlri route; bgp_routes_next(&routes, &route); group = NULL) {
        if (group)
            bgp_path_prefetch(group, &(struct bgp_path_key){.received = admission->received,
                                                            .attributes = admission->received,
                                                            .sid = admission->sid,
                                                            .label = route.label,
                                                            .id = route.id});
        bgp_table_prefetch(table, route.key.bytes);
        if (imported)
            bgp_table_prefetch(imported, route.key.bytes);
    }
}

static void withdraw(struct bgp_connection *connection, struct bgp_routes routes)
{
    const struct bgp_channel *channel = &connection->channels[routes.family];
    for (struct bgp_nlri route; channel->source && bgp_routes_next(&routes, &route);)
        bgp_route_withdraw(connection->peer->speaker, channel->feed.table, route.key.bytes, channel->source,
                           route.id);
}

static void take_evpn_fields(struct bgp_admission *admission, struct bgp_draft *draft,
                             const struct evpn_fields *fields)
{
    struct bytes known = bgp_attributes_part(admission->received, PART_EVPN);
    if (known.length && memcmp(known.data, fields, sizeof(*fields)) == 0)
        return;
    bgp_admission_end(admission);
    bgp_attributes_release(&admission->speaker->attributes, admission->received);
    draft->parts[PART_EVPN] = (struct bytes){(const uint8_t *)fields, sizeof(*fields)};
    admission->received = bgp_attributes_intern(&admission->speaker->attributes, draft);
    draft->parts[PART_EVPN] = (struct bytes){0};
}

/* The SID is kept apart, so that routes which differ only in that share their attributes. */
static void take_attributes(struct bgp_admission *admission, struct bgp_draft *draft)
{
    struct bytes whole = draft->parts[PART_PREFIX_SID];
    if (admission->family != BGP_EVPN)
        admission->sid = bgp_draft_exchange_sid(draft, &(struct ip6_addr){0});
    admission->received = bgp_attributes_intern(&admission->speaker->attributes, draft);
    draft->parts[PART_PREFIX_SID] = whole; /* for the message's other list of routes */
}

static void learn(struct bgp_connection *connection, struct bgp_routes routes, struct bgp_draft *draft)
{
    struct bgp_speaker *speaker = connection->peer->speaker;
    const struct bgp_channel *channel = &connection->channels[routes.family];
    if (!routes.list.length || !channel->source)
        return;
    draft->values.next_hop = routes.next_hop;
    draft->values.link_local = routes.link_local;
    struct bgp_admission admission = {.speaker = speaker, .family = routes.family, .source = channel->source};
    take_attributes(&admission, draft);
    prefetch(&admission, channel->feed.table, routes);
    size_t count = 0;
    for (struct bgp_nlri route; bgp_routes_next(&routes, &route); count++) {
        if (routes.family == BGP_EVPN)
            take_evpn_fields(&admission, draft, &route.key.evpn.fields);
        struct bgp_path *path = bgp_admit(&admission, route.key.bytes, route.label, route.id);
        bgp_route_set(speaker, channel->feed.table, route.key.bytes, path);
    }
    bgp_admission_end(&admission);
    bgp_attributes_release(&speaker->attributes, admission.received);
    /* The routes of ended sessions go faster than new ones come, however often a peer flaps. */
    bgp_review(speaker, channel->feed.table, &(size_t){16 * count});
}

bool bgp_enforce_limit(struct bgp_connection *connection)
{
    struct bgp_peer *peer = connection->peer;
    size_t total = 0, limit = peer->config->max_prefixes;
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        total += connection->channels[family].source ? connection->channels[family].source->received : 0;
        if (total <= limit)
            continue;
        struct bgp_fault fault;
        bgp_fault_set(&fault, BGP_TOO_MANY_PREFIXES, "the peer sent more than its max-prefixes of %zu",
                      limit);
        struct writer data = WRITER_ON(fault.data); /* RFC 4486 4 */
        write16(&data, bgp_family_afi(family));
        write8(&data, bgp_family_safi(family));
        write32(&data, (uint32_t)limit);
        fault.length = data.length;
        peer->idle_until = peer->speaker->now + LIMIT_PAUSE;
        bgp_connection_fail(connection, &fault);
        return true;
    }
    return false;
}

static void report_malformed(struct bgp_peer *peer, const struct bgp_update *update)
{
    struct bgp_routes routes = update->announced[update->announced[1].list.length != 0];
    struct bgp_nlri route;
    peer->counters.malformed++;
    if (!bgp_routes_next(&routes, &route))
        return;
    struct ip_prefix prefix = bgp_key_prefix(routes.family, route.key.bytes);
    bgp_complain(peer, "in an UPDATE for %s%s, %s: %s",
                 routes.family == BGP_EVPN ? evpn_key_text(&route.key.evpn.key).text
                                           : prefix_text(&prefix).text,
                 routes.list.length ? " and others" : "", update->complaint,
                 update->treat_as_withdraw ? "treated as withdrawn" : "the attribute is ignored");
}

/* Such routes are kept as refused ones, so that `show` has them and a reload can let them in. */
static void report_first_as(struct bgp_peer *peer, const struct bgp_update *update)
{
    if ((update->announced[0].list.length || update->announced[1].list.length) &&
        bgp_first_as_is_wrong(peer, update->draft.parts[PART_AS_PATH])) {
        peer->counters.malformed++;
        bgp_complain(peer,
                     "in an UPDATE, AS_PATH does not begin with the peer's AS: its routes are not used. "
                     "A route server needs check-first-as = no");
    }
}

static bool receive_update(struct bgp_connection *connection, struct bytes body)
{
    struct bgp_update update;
    struct bgp_fault fault;
    connection->peer->counters.updates_received++;
    if (!bgp_update_read(body, connection->dialect, &update, &fault))
        return fail(connection, &fault);
    if (update.complaint[0])
        report_malformed(connection->peer, &update);
    else
        report_first_as(connection->peer, &update);
    if (update.end_of_rib) {
        connection->peer->speaker->inflow.has_ended = true;
        connection->channels[update.withdrawn[1].family].end_of_rib_received = true;
        bgp_stale_flush(connection->peer, 1U << update.withdrawn[1].family);
    }
    withdraw(connection, update.withdrawn[0]);
    withdraw(connection, update.withdrawn[1]);
    for (size_t i = 0; i < COUNT_OF(update.announced); i++) {
        if (update.treat_as_withdraw)
            withdraw(connection, update.announced[i]);
        else
            learn(connection, update.announced[i], &update.draft);
    }
    return !bgp_enforce_limit(connection);
}

static bool receive_established(struct bgp_connection *connection, enum bgp_message_type type,
                                struct bytes body)
{
    enum bgp_family family;
    bgp_connection_restart_hold_timer(connection);
    if (type == BGP_ROUTE_REFRESH && bgp_refresh_read(body, &family) && connection->channels[family].source)
        connection->channels[family].refresh_due = true;
    return type != BGP_UPDATE || receive_update(connection, body);
}

static bool receive_message(struct bgp_connection *connection, struct bytes message)
{
    enum bgp_message_type type = bgp_header_type(message.data);
    struct bytes body = bytes_from(message, BGP_HEADER_SIZE);
    if (type == BGP_NOTIFICATION)
        return receive_notification(connection, body);
    if (connection->state == BGP_OPENSENT && type == BGP_OPEN)
        return receive_open(connection, body);
    if (connection->state == BGP_OPENCONFIRM && type == BGP_KEEPALIVE)
        bgp_session_begin(connection);
    if (connection->state == BGP_ESTABLISHED && type != BGP_OPEN)
        return receive_established(connection, type, body);
    struct bgp_fault fault; /* RFC 6608 */
    bgp_fault_set(&fault, BGP_UNEXPECTED_IN_OPENSENT + (connection->state - BGP_OPENSENT),
                  "a message of type %u came in the state %s", type, bgp_state_names[connection->state]);
    bgp_fault_add(&fault, message.data + BGP_HEADER_SIZE - 1, 1);
    return fail(connection, &fault);
}

bool bgp_connection_receive(struct bgp_connection *connection, struct bytes bytes, nanos now)
{
    connection->peer->speaker->now = now;
    queue_append(&connection->input, bytes.data, bytes.length);
    size_t length = queue_length(&connection->input);
    struct bytes rest = queued_bytes(&connection->input), message;
    while (rest.length >= BGP_HEADER_SIZE) {
        struct bgp_fault fault;
        if (!bgp_header_check(rest.data, &fault))
            return fail(connection, &fault);
        if (!bytes_take(&rest, bgp_header_length(rest.data), &message))
            break;
        if (!receive_message(connection, message))
            return false;
    }
    queue_consume(&connection->input, length - rest.length);
    return true;
}
