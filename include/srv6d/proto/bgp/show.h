/* What the handlers of BGP share. A command names a peer by its section, or by its address. */
#pragma once

#include "srv6d/node/listing.h"
#include "srv6d/proto/bgp/speaker.h"

/* False after failing the request, if it names a peer that there is not. `peer` may be NULL. */
bool bgp_request_fits(const struct request *request, const struct bgp_speaker *speaker, const char *peer);
/* No word means every peer. */
bool bgp_peer_is_meant(const char *word, const char *name, const struct ip_addr *address);
/* An `accept` is listed as its callers, and by itself only while it has none or has something to say. */
bool bgp_peer_is_listed(const struct bgp_peer *peer);

handler serve_bgp, serve_clear_bgp, serve_peer_up, serve_peer_down;
void metrics_print_bgp(FILE *out, const void *instance, const struct router *router);
