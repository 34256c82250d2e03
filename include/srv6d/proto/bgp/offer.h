/*
 * What one peer is offered: which paths of an entry, and with which attributes. Sending, `show bgp
 * advertised` and the reasons that a route is not sent all ask here, so they cannot disagree.
 */
#pragma once

#include "srv6d/proto/bgp/filter.h"
#include "srv6d/proto/bgp/path.h"

enum {
    BGP_ADD_PATHS_MAX =
        16, /* that a peer is sent for one prefix. A path's id is its rank among them, from 1 */
    BGP_DEFAULT_PATH_ID = BGP_ADD_PATHS_MAX + 1 /* of the route of `default-originate` */
};

/* What keeps a path from a peer. */
enum bgp_bar {
    BAR_NONE,
    BAR_GONE,
    BAR_ITS_OWN,
    BAR_NOT_REFLECTED,
    BAR_CONFINED,
    BAR_SAME_SITE,
    BAR_SHARED_LINK,
    BAR_FILTER,
    BAR_STARTUP
};

struct bgp_offer {
    const struct bgp_connection *connection;
    const struct bgp_table *table;
    const struct port_config *link; /* that the peer is on, if the table is a VRF's; or NULL */
    bool has_service;               /* the Internet table's routes go to this peer with our SID */

    /* Of the last path that was judged. */
    const uint8_t *key;
    const struct bgp_path *path;
    struct filter_verdict verdict;
    bool is_service; /* it is one of those routes */
};

void bgp_offer_open(struct bgp_offer *offer, const struct bgp_connection *connection, enum bgp_family family);
/* The entry's best path, or with ADD-PATH its usable ones, best first. Gives their number. */
size_t bgp_offer_paths(const struct bgp_offer *offer, struct bgp_entry *entry,
                       const struct bgp_path *paths[BGP_ADD_PATHS_MAX]);
enum bgp_bar bgp_offer_judge(struct bgp_offer *offer, const uint8_t *key, const struct bgp_path *path);
/* The attributes of a path that has passed, as they are sent. */
void bgp_offer_draft(const struct bgp_offer *offer, struct bgp_draft *draft);
/* Those of the route of `default-originate`. */
void bgp_offer_draft_default(const struct bgp_offer *offer, struct bgp_draft *draft);
/* NULL, or why routes with these attributes cannot be sent. */
const char *bgp_offer_pack(const struct bgp_offer *offer, const struct bgp_draft *draft,
                           struct bgp_packer *packer);

/* Does the route of `default-originate` stand in for this entry? */
static inline bool bgp_offer_is_replaced(const struct bgp_offer *offer, const uint8_t *key)
{
    return offer->connection->channels[offer->table->family].gave_default && !key[0];
}

/* Does `default-originate` apply now, the wait after a start aside? */
bool bgp_default_is_wanted(const struct bgp_peer *peer, enum bgp_family family);
