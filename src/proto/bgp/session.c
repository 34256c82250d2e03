/* The start and end of an established session, and the stale routes of a graceful restart. */
#include "session.h"

/* How long stale routes wait for the End-of-RIB marker of a peer that is back. */
#define STALE_TIME (360 * SECOND)

void bgp_stale_flush(struct bgp_peer *peer, unsigned families)
{
    bool any_left = false;
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        if (families & 1U << family)
            bgp_source_end(peer->speaker, bgp_peer_table(peer, family), &peer->stale[family]);
        any_left |= peer->stale[family] != NULL;
    }
    if (!any_left)
        peer->stale_until = NEVER;
}

static void open_channel(struct bgp_connection *connection, enum bgp_family family)
{
    struct bgp_peer *peer = connection->peer;
    struct bgp_channel *channel = &connection->channels[family];
    const struct port_config *link = bgp_peer_link(peer);
    channel->source = bgp_source_new(&(struct bgp_source){.kind = SOURCE_PEER,
                                                          .owner = peer->serial,
                                                          .vrf = peer->vrf,
                                                          .peer = peer,
                                                          .name = peer->config->name,
                                                          .port = link ? link->name : NULL,
                                                          .address = peer->address,
                                                          .identifier = connection->open.identifier,
                                                          .external = connection->dialect.external,
                                                          .client = peer->config->reflect,
                                                          .vpn = !(BGP_UNICAST_FAMILIES & 1U << family)});
    enum bgp_change follows =
        connection->dialect.external || peer->config->reflect ? CHANGE_BEST : CHANGE_MESH_BEST;
    bgp_feed_open(&channel->feed, bgp_peer_table(peer, family),
                  connection->dialect.ids_out >> family & 1 ? CHANGE_BEST | CHANGE_PATHS : follows);
    channel->initial_left = channel->feed.pending.count;
    channel->end_due = channel->refresh_due = true;
}

void bgp_session_begin(struct bgp_connection *connection)
{
    struct bgp_peer *peer = connection->peer;
    struct bgp_speaker *speaker = peer->speaker;
    peer->attempts[connection->ends.outgoing] = NULL;
    peer->session = connection;
    peer->address = connection->ends.remote;
    peer->counters.sessions++;
    peer->connect_error[0] = peer->notice[0] = '\0';
    if (peer->parent)
        peer->parent->connect_error[0] = '\0';
    connection->state = BGP_ESTABLISHED;
    connection->established_at = speaker->now;
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
        if (connection->families & 1U << family)
            open_channel(connection, family);
    bgp_interior_meet(peer);
    bgp_advertise_configure(connection);
    /* RFC 4724 4.2 */
    peer->stale_until = speaker->now + STALE_TIME;
    bgp_stale_flush(peer, ~(connection->open.forwarding & connection->families));
    speaker->host.changed(speaker->host.context, connection, NULL);
}

void bgp_session_end(struct bgp_connection *connection, const char *why, bool graceful)
{
    struct bgp_peer *peer = connection->peer;
    struct bgp_speaker *speaker = peer->speaker;
    unsigned kept = graceful ? connection->open.restarting : 0;
    bgp_stale_flush(peer, BGP_SERVED_FAMILIES);
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        struct bgp_channel *channel = &connection->channels[family];
        bgp_feed_close(&channel->feed);
        VECTOR_FREE(&channel->sent_ids);
        if (channel->source && kept & 1U << family) {
            channel->source->stale = true;
            peer->stale[family] = channel->source;
            peer->stale_until = speaker->now + connection->open.restart_time * SECOND;
        } else {
            bgp_source_end(speaker, bgp_peer_table(peer, family), &channel->source);
        }
    }
    peer->session = NULL;
    peer->down_since = speaker->now;
    speaker->host.changed(speaker->host.context, connection, why);
}
