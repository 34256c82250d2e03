/*
 * `snapshot`: all that the simulator needs of this router, as srv6d-snapshot(5) describes it. It is a listing
 * whose items are pieces of one document, so a full table costs the control loop no more than `show` does.
 * The document has parts, and each part has units, such as the ports or the VRFs.
 */
#pragma once

#include "srv6d/node/listing.h"
#include "srv6d/proto/isis/id.h"

/* The listing's notes. They are one block, which grows at its end. */
struct snapshot_notes {
    isis_id next_lsps[ISIS_LEVEL_COUNT];
    size_t reflector_count;
    uint64_t reflectors[]; /* the serials of the peers that have passed on other routers' VPN routes */
};

/* As a listing_step, for one unit of a part. */
typedef bool snapshot_step(struct listing *listing, const struct router *router, size_t unit);

void serve_snapshot(const struct request *request);

/* snapshot_isis.c. The first adds to a port's item, and the units of the second are the levels. */
void snapshot_describe_circuit(json_t *item, const struct node *node, const struct port_config *port);
snapshot_step snapshot_list_lsps;

/* snapshot_bgp.c. The units of the first are the VRFs' tables, and of the second the VPN and EVPN tables. */
snapshot_step snapshot_list_routes, snapshot_find_reflectors, snapshot_list_peers;

/* Sends one more element of a list of the document, and takes it over. */
static inline void snapshot_send(struct listing *listing, const char *list, json_t *element)
{
    json_t *item = json_object();
    field_append(item, list, element);
    listing_send(listing, item);
}
