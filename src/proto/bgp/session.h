/* What the files of the state machine (RFC 4271 8) ask of each other. */
#pragma once

#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/bgp/speaker.h"

static inline struct bytes queued_bytes(const struct byte_queue *queue)
{
    return queue->bytes ? (struct bytes){(const uint8_t *)queue->bytes + queue->start, queue_length(queue)}
                        : (struct bytes){0};
}

/* advertise.c */
void bgp_queue(struct bgp_connection *connection, const struct writer *message);
/* Chooses the next hops that we give, and announces a family again if its own has changed. */
void bgp_advertise_configure(struct bgp_connection *connection);
/* For `default-originate = if-routed`, after the VRF's routes may have changed. */
void bgp_advertise_follow_default(struct bgp_connection *connection);
bool bgp_advertise_is_due(const struct bgp_connection *connection);
/* Queues the next few UPDATEs. */
void bgp_advertise(struct bgp_connection *connection);
/* Tells the host, as long as the peer does not give too many causes. */
__attribute__((format(printf, 2, 3))) void bgp_complain(struct bgp_peer *peer, const char *format, ...);

/* session.c: what an established connection has in the tables. */
void bgp_session_begin(struct bgp_connection *connection);
/* With `graceful`, the routes are kept for a peer that has asked for that. */
void bgp_session_end(struct bgp_connection *connection, const char *why, bool graceful);
void bgp_stale_flush(struct bgp_peer *peer, unsigned families);

/* connection.c */
struct bgp_connection *bgp_connection_new(struct bgp_peer *peer, const struct bgp_ends *ends, void *socket);
/* Each of these frees the connection. The first sends the notification. */
void bgp_connection_fail(struct bgp_connection *connection, const struct bgp_fault *fault);
void bgp_connection_cease(struct bgp_connection *connection, enum bgp_error error, const char *why);

enum bgp_ending {
    ENDING_QUIET,     /* nothing went wrong */
    ENDING_TRANSPORT, /* no notification passed */
    ENDING_REJECTED,
    ENDING_ERROR
};

void bgp_connection_end(struct bgp_connection *connection, enum bgp_ending ending, const char *why);
void bgp_connection_keepalive(struct bgp_connection *connection);
void bgp_connection_restart_hold_timer(struct bgp_connection *connection);
/* When it next needs this call. It may free the connection. */
nanos bgp_connection_tick(struct bgp_connection *connection);
/* Sets when we next connect, later each time. */
void bgp_connect_later(struct bgp_peer *peer);

/* configure.c. With no router, no VRF takes part any longer. */
void bgp_configure_vrfs(struct bgp_speaker *speaker, const struct router *router);
/* Has the VRF's own routes looked at again, if its ports or its `announce` have changed. */
void bgp_follow_ports(struct bgp_speaker *speaker, struct bgp_vrf *vrf);

/* startup.c. Lets out the routes that have waited for the VPN's. Says when it next needs this call. */
nanos bgp_startup_tick(struct bgp_speaker *speaker);

/* receive.c. True if that ended the session. */
bool bgp_enforce_limit(struct bgp_connection *connection);

/* peer.c */
void bgp_peer_add(struct bgp_speaker *speaker, const struct bgp_peer_config *config);
void bgp_peer_close(struct bgp_peer *peer, enum bgp_error error, const char *why);
/* Once it is closed, and its inbound peers are removed. */
void bgp_peer_remove(struct bgp_peer *peer);
/* When it next needs this call. It may remove the peer. */
nanos bgp_peer_tick(struct bgp_peer *peer);
