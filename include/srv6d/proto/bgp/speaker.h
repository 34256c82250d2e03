/*
 * BGP-4 (RFC 4271) for a PE or a route reflector, with VPN routes (RFC 4364) over SRv6 (RFC 9252). Received
 * routes are filtered into the VPN table or a VRF's table, and route targets carry them between the two. The
 * decision process orders each prefix's paths, and a VRF's best ones go to the rib. There is no Adj-RIB-Out:
 * a peer has two bits for each entry of a table, and UPDATEs are built only when its connection can take
 * them. Long work is done in slices, each kind with a budget.
 *
 * The speaker is handed bytes and the time. After any of these calls, its host has bgp_run() called soon.
 */
#pragma once

#include "srv6d/proto/bgp/state.h"

extern const char *const bgp_state_names[];

/* speaker.c. The router's config has [bgp]. */
struct bgp_speaker *bgp_speaker_new(const struct bgp_host *host, const struct router *router, nanos now);
/* configure.c. For a new router, while the old one is still whole. Its config has [bgp] too. */
void bgp_configure(struct bgp_speaker *speaker, const struct router *router, nanos now);
/* Ends every session with a notification, and starts no more. */
void bgp_shut_down(struct bgp_speaker *speaker, enum bgp_error error, const char *why);
/* After bgp_shut_down(). With `withdraw`, it first takes its routes out of the rib. */
void bgp_speaker_free(struct bgp_speaker *speaker, bool withdraw);
void bgp_port_changed(struct bgp_speaker *speaker, const struct port *port, nanos now);
/* After BFD has changed its mind about one. */
void bgp_next_hops_changed(struct bgp_speaker *speaker);
/* Runs the timers and a slice of the work. Says when to run again: `now` or earlier if work is left, or
 * NEVER. */
nanos bgp_run(struct bgp_speaker *speaker, nanos now);

/* peer.c. NULL if the connection is not wanted: the host then closes it. */
struct bgp_connection *bgp_peer_connected(struct bgp_peer *peer, const struct bgp_ends *ends, void *socket,
                                          nanos now);
/* Without `outgoing`, it was the peer's attempt to connect that failed. */
void bgp_peer_connect_failed(struct bgp_peer *peer, bool outgoing, const char *why, nanos now);
/* `soft` asks for its routes again and sends ours again. */
void bgp_peer_clear(struct bgp_peer *peer, bool soft, nanos now);
/* `peer up` and `peer down`, for a section of the running config. */
void bgp_peer_switch(struct bgp_speaker *speaker, struct bgp_peer_config *config, bool enabled, nanos now);
void bgp_peer_unreachable(struct bgp_peer *peer, enum bgp_error error, const char *why, nanos now);
enum bgp_state bgp_peer_state(const struct bgp_peer *peer);
/* Why it has no session. */
void bgp_peer_explain(const struct bgp_peer *peer, char *text, size_t size);

/* startup.c. False unless routes are held back from it until its VRF has the VPN's. */
bool bgp_peer_explain_wait(const struct bgp_peer *peer, nanos now, char *text, size_t size);

struct bgp_route_counts {
    size_t received, accepted, sent;
};

struct bgp_route_counts bgp_peer_routes(const struct bgp_peer *peer);

/* receive.c. False if that ended the connection. */
bool bgp_connection_receive(struct bgp_connection *connection, struct bytes bytes, nanos now);

/* connection.c. The socket has failed, or the peer has closed it. This frees the connection. */
void bgp_connection_lost(struct bgp_connection *connection, const char *why, nanos now);
/* What to write next. It is built only now, so a peer that does not read costs marks and not messages. */
struct bytes bgp_connection_output(struct bgp_connection *connection);
void bgp_connection_sent(struct bgp_connection *connection, size_t length, nanos now);
bool bgp_connection_has_output(const struct bgp_connection *connection);
