/* A peer between its connections: connecting to it, accepting its connections, and saying why it is down. */
#include <stdio.h>

#include "session.h"

enum {
    INBOUND_PEERS_MAX = 1024 /* of one `accept` */
};

/* How long an inbound peer that has gone is still shown. */
#define INBOUND_PEER_MEMORY (600 * SECOND)

static struct bgp_peer *peer_new(struct bgp_speaker *speaker, const struct bgp_peer_config *config)
{
    struct bgp_peer *peer = NEW(struct bgp_peer);
    peer->speaker = speaker;
    peer->config = config;
    peer->vrf = bgp_vrf_named(speaker, config->vrf->name);
    peer->serial = ++speaker->last_serial;
    peer->address = config->address;
    peer->as = config->as;
    peer->down_since = speaker->now;
    peer->stale_until = peer->forget_at = NEVER;
    VECTOR_PUSH(&speaker->peers, peer);
    return peer;
}

void bgp_peer_add(struct bgp_speaker *speaker, const struct bgp_peer_config *config)
{
    struct bgp_peer *peer = peer_new(speaker, config);
    if (config->enabled)
        speaker->host.listen(speaker->host.context, peer);
}

static void cancel_connect(struct bgp_peer *peer)
{
    if (peer->is_connecting)
        peer->speaker->host.cancel(peer->speaker->host.context, peer);
    peer->is_connecting = false;
}

void bgp_peer_close(struct bgp_peer *peer, enum bgp_error error, const char *why)
{
    cancel_connect(peer);
    for (size_t i = 0; i < COUNT_OF(peer->attempts); i++)
        if (peer->attempts[i])
            bgp_connection_cease(peer->attempts[i], error, why);
    if (peer->session)
        bgp_connection_cease(peer->session, error, why);
    bgp_stale_flush(peer, BGP_SERVED_FAMILIES);
}

void bgp_peer_remove(struct bgp_peer *peer)
{
    struct bgp_speaker *speaker = peer->speaker;
    size_t index = 0;
    while (speaker->peers.items[index] != peer)
        index++;
    VECTOR_REMOVE(&speaker->peers, index);
    if (peer->parent)
        peer->parent->inbound_peers--;
    else if (peer->config->enabled)
        speaker->host.ignore(speaker->host.context, peer);
    free(peer);
}

static bool has_connection(const struct bgp_peer *peer)
{
    return peer->session || peer->attempts[0] || peer->attempts[1];
}

static bool is_vacant(const struct bgp_peer *peer)
{
    return !has_connection(peer) && peer->stale_until == NEVER;
}

/*
 * The oldest inbound peer that has gone, or else the oldest that has no session yet. False if there is none.
 */
static bool make_room(struct bgp_peer *parent)
{
    struct bgp_peer *spare = NULL;
    VECTOR_EACH(each, &parent->speaker->peers)
        if ((*each)->parent == parent && !(*each)->session && (*each)->stale_until == NEVER &&
            (!spare || (!is_vacant(spare) && is_vacant(*each))))
            spare = *each;
    if (spare) {
        bgp_peer_close(spare, BGP_REJECTED, "it set up no session, and another caller needs its place");
        bgp_peer_remove(spare);
    }
    return spare;
}

/* NULL if there are too many. */
static struct bgp_peer *inbound_peer_at(struct bgp_peer *parent, const struct ip_addr *address)
{
    VECTOR_EACH(each, &parent->speaker->peers)
        if ((*each)->parent == parent && SAME(&(*each)->address, address))
            return *each;
    if (parent->inbound_peers == INBOUND_PEERS_MAX && !make_room(parent)) {
        snprintf(parent->connect_error, BGP_TEXT_SIZE, "%s was turned away: there are %d sessions already",
                 ip_text(address).text, INBOUND_PEERS_MAX);
        return NULL;
    }
    struct bgp_peer *inbound = peer_new(parent->speaker, parent->config);
    inbound->parent = parent;
    inbound->address = *address;
    parent->inbound_peers++;
    return inbound;
}

struct bgp_connection *bgp_peer_connected(struct bgp_peer *peer, const struct bgp_ends *ends, void *socket,
                                          nanos now)
{
    peer->speaker->now = now;
    if (ends->outgoing)
        peer->is_connecting = false;
    if (peer->config->accept.addr.family)
        peer = inbound_peer_at(peer, &ends->remote);
    if (!peer || now < peer->idle_until || (ends->outgoing && peer->session))
        return NULL;
    if (peer->attempts[ends->outgoing])
        bgp_connection_cease(peer->attempts[ends->outgoing], BGP_COLLISION, "the peer has called again");
    if (!peer->session)
        peer->address = ends->remote;
    peer->forget_at = NEVER;
    return bgp_connection_new(peer, ends, socket);
}

void bgp_peer_connect_failed(struct bgp_peer *peer, bool outgoing, const char *why, nanos now)
{
    peer->speaker->now = now;
    if (!peer->session)
        snprintf(peer->connect_error, sizeof(peer->connect_error), "%s", why);
    if (outgoing) {
        peer->is_connecting = false;
        bgp_connect_later(peer);
    }
}

static void refresh(struct bgp_connection *session)
{
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        uint8_t room[BGP_HEADER_SIZE + 4];
        struct writer message = WRITER_ON(room);
        if (!session->channels[family].source)
            continue;
        session->channels[family].refresh_due = true;
        bgp_refresh_write(&message, family);
        if (session->open.refresh)
            bgp_queue(session, &message);
    }
}

void bgp_peer_clear(struct bgp_peer *peer, bool soft, nanos now)
{
    peer->speaker->now = now;
    if (soft && peer->session)
        refresh(peer->session);
    if (soft)
        return;
    peer->connect_retry_time = peer->idle_until = peer->connect_at = 0;
    bgp_peer_close(peer, BGP_RESET, "the operator cleared the session");
}

void bgp_peer_switch(struct bgp_speaker *speaker, struct bgp_peer_config *config, bool enabled, nanos now)
{
    speaker->now = now;
    if (config->enabled == enabled)
        return;
    /* An inbound peer comes after its parent, so from the end each is removed first. */
    for (size_t i = speaker->peers.count; i--;) {
        struct bgp_peer *peer = speaker->peers.items[i];
        if (peer->config != config)
            continue;
        bgp_peer_close(peer, BGP_SHUTDOWN, "the operator took the session down");
        if (peer->parent) {
            bgp_peer_remove(peer);
        } else if (enabled) {
            peer->connect_retry_time = peer->idle_until = peer->connect_at = 0;
            peer->down_since = now;
            speaker->host.listen(speaker->host.context, peer);
        } else {
            speaker->host.ignore(speaker->host.context, peer);
        }
    }
    config->enabled = enabled;
    config->switched = !config->switched;
}

void bgp_peer_unreachable(struct bgp_peer *peer, enum bgp_error error, const char *why, nanos now)
{
    peer->speaker->now = now;
    bgp_peer_close(peer, error, why);
}

static bool connects_actively(const struct bgp_peer *peer)
{
    return peer->config->enabled && !peer->config->passive && !peer->config->accept.addr.family;
}

static nanos tick_connect_retry(struct bgp_peer *peer)
{
    const struct bgp_speaker *speaker = peer->speaker;
    if (peer->session)
        cancel_connect(peer);
    if (!connects_actively(peer) || peer->is_connecting || has_connection(peer))
        return NEVER;
    nanos at = peer->connect_at > peer->idle_until ? peer->connect_at : peer->idle_until;
    if (speaker->now < at)
        return at;
    peer->is_connecting = true;
    speaker->host.start_connect(speaker->host.context, peer);
    return NEVER;
}

nanos bgp_peer_tick(struct bgp_peer *peer)
{
    nanos now = peer->speaker->now, next = peer->session ? bgp_connection_tick(peer->session) : NEVER;
    for (size_t i = 0; i < COUNT_OF(peer->attempts); i++)
        if (peer->attempts[i])
            next = time_earlier(next, bgp_connection_tick(peer->attempts[i]));
    if (now >= peer->stale_until)
        bgp_stale_flush(peer, BGP_SERVED_FAMILIES);
    if (peer->parent && peer->forget_at == NEVER && is_vacant(peer))
        peer->forget_at = now + INBOUND_PEER_MEMORY;
    if (now >= peer->forget_at) {
        bgp_peer_remove(peer);
        return NEVER;
    }
    return time_earlier(time_earlier(next, tick_connect_retry(peer)),
                        time_earlier(peer->stale_until, peer->forget_at));
}

enum bgp_state bgp_peer_state(const struct bgp_peer *peer)
{
    if (peer->session)
        return BGP_ESTABLISHED;
    if (!peer->config->enabled || peer->speaker->now < peer->idle_until)
        return BGP_IDLE;
    enum bgp_state state = peer->is_connecting ? BGP_CONNECT : BGP_ACTIVE;
    for (size_t i = 0; i < COUNT_OF(peer->attempts); i++)
        if (peer->attempts[i] && peer->attempts[i]->state > state)
            state = peer->attempts[i]->state;
    return state;
}

void bgp_peer_explain(const struct bgp_peer *peer, char *text, size_t size)
{
    const char *first = peer->session_error, *second = peer->connect_error;
    if (!peer->config->enabled)
        snprintf(text, size,
                 peer->config->switched ? "it was taken down by `peer down`" : "it is not enabled");
    else if (*first || *second)
        snprintf(text, size, "%s%s%s", first, *first && *second ? "; since then: " : "", second);
    else if (has_connection(peer))
        snprintf(text, size, "connected, and waiting for the peer to answer our OPEN");
    else
        snprintf(text, size, connects_actively(peer) ? "no answer yet" : "no call has come yet");
}

struct bgp_route_counts bgp_peer_routes(const struct bgp_peer *peer)
{
    struct bgp_route_counts counts = {0};
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        const struct bgp_channel *channel = peer->session ? &peer->session->channels[family] : NULL;
        const struct bgp_source *sources[] = {peer->stale[family], channel ? channel->source : NULL};
        for (size_t i = 0; i < COUNT_OF(sources); i++) {
            counts.received += sources[i] ? sources[i]->received : 0;
            counts.accepted += sources[i] ? sources[i]->accepted : 0;
        }
        if (channel)
            counts.sent += (channel->sent_ids.count ? channel->sent_paths : channel->feed.held.count) +
                           channel->gave_default;
    }
    return counts;
}
