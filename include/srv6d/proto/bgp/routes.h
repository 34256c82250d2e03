/* How routes enter the tables, move between them, and leave for the rib. */
#pragma once

#include "srv6d/proto/bgp/filter.h"
#include "srv6d/proto/bgp/path.h"

/* admission.c. Makes the paths for routes that a source gave with the same attributes. */
struct bgp_admission {
    struct bgp_speaker *speaker;
    enum bgp_family family;
    struct bgp_source *source;
    struct bgp_attributes *received;
    struct ip6_addr sid; /* as in a path's key */
    /* The last path made, which the next route most often has too. */
    struct bgp_path *path;
    const char *rejection; /* of that route, by its prefix or a filter */
    uint64_t edits;
};

/* It lasts until the next call. */
struct bgp_path *bgp_admit(struct bgp_admission *admission, const uint8_t *key, uint32_t label, uint32_t id);
void bgp_admission_end(struct bgp_admission *admission);
/* The refusals that may mean that another router has our router id, or our address. */
extern const char bgp_refusal_own_id[], bgp_refusal_own_next_hop[];
extern const char bgp_refusal_filter[]; /* bgp_import_obstacle() finds the rule */
bool bgp_has_cluster(const struct bgp_attributes *attributes, const struct ip4_addr *cluster);
bool bgp_first_as_is_wrong(const struct bgp_peer *peer, struct bytes as_path);

/* A VPN path, or a copy of one, as the filters of the table's VRF leave it. A new reference. */
struct bgp_path *bgp_admit_to_vrf(struct bgp_speaker *speaker, const struct bgp_table *table,
                                  const uint8_t *key, struct bgp_path *path);

/* interior.c. Catches up with the config, the IGP and the ways to the peers, and reviews what that changes.
 */
void bgp_interior_follow(struct bgp_speaker *speaker);
/* For a session that has just begun. */
void bgp_interior_meet(struct bgp_peer *peer);
/* Is the source untrusted, and the prefix the network's own? Then its path has the refusal below. */
bool bgp_interior_refuses(const struct bgp_speaker *speaker, const struct bgp_source *source,
                          enum bgp_family family, const uint8_t *key);
extern const char bgp_refusal_interior[];

/* entry.c. Where the entry has the path of this source's owner, RD and id; its count if it has none. */
size_t bgp_entry_place(struct bgp_entry *entry, const struct bgp_source *source, const struct rd *rd,
                       uint32_t id);

static inline size_t bgp_entry_place_of(struct bgp_entry *entry, const struct bgp_path *like)
{
    return bgp_entry_place(entry, like->group->source, &like->group->rd, bgp_path_id(like));
}

/* Puts a path, or none, in that place. Gives the one that was there, or NULL, with the entry's reference. */
struct bgp_path *bgp_entry_exchange(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number,
                                    size_t place, struct bgp_path *path);
/* Chooses the best path again, after paths have become usable or ceased to be. */
void bgp_entry_reconsider(struct bgp_speaker *speaker, struct bgp_table *table, uint32_t number);
/* Replaces a VRF's copy of the route that `like` is a path of. With no `path`, removes it. */
void bgp_route_import(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                      const struct bgp_path *like, struct bgp_path *path);

/* import.c. A VPN route has a new path, or none: its VRFs get that at once if they are few, else in turn. */
void bgp_import_change(struct bgp_speaker *speaker, const uint8_t *key, struct bgp_path *old,
                       struct bgp_path *path);
/* Each of the functions with a budget takes its work from that, and stops at zero. */
void bgp_import(struct bgp_speaker *speaker, size_t *budget);
/* Forgets the changes that wait. */
void bgp_imports_drop(struct bgp_speaker *speaker);

/* routes.c. Replaces the path that the source's owner has for the key. The caller keeps its reference. */
void bgp_route_set(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                   struct bgp_path *path);
void bgp_route_withdraw(struct bgp_speaker *speaker, struct bgp_table *table, const uint8_t *key,
                        const struct bgp_source *source, uint32_t id);
/* Takes its paths out of use at once, and drops the caller's reference. A review then removes them. */
void bgp_source_end(struct bgp_speaker *speaker, struct bgp_table *table, struct bgp_source **source);
/* Starts a review after a change of the config that its paths were admitted under. */
void bgp_review_config(struct bgp_table *table);
void bgp_review(struct bgp_speaker *speaker, struct bgp_table *table, size_t *budget);

/* own.c: the routes that a VRF announces because it has them by other means than BGP. */
void bgp_own_rescan(struct bgp_vrf *vrf);
/* Rescans if one of their next hops has come or gone. */
void bgp_own_follow_hops(const struct bgp_speaker *speaker, struct bgp_vrf *vrf);
void bgp_own_forget(struct bgp_vrf *vrf);
void bgp_own_update(struct bgp_speaker *speaker, struct bgp_vrf *vrf, size_t *budget);

/* export.c: from a VRF to the VPN table. The first follows the VRF's targets and RD. */
void bgp_export_configure(struct bgp_speaker *speaker, struct bgp_vrf *vrf);
void bgp_export_follow_sids(struct bgp_speaker *speaker);
/*
 * The attributes that a route of the VRF has in the VPN, as a new reference. `from` may be NULL. NULL if it
 * is not exported: unless the verdict rejects it, it has been left with no route target.
 */
struct bgp_attributes *bgp_export_attributes(struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                             const struct ip_prefix *prefix,
                                             const struct bgp_attributes *from,
                                             struct filter_verdict *verdict);
/* May the best path of a VRF's entry, which may be NULL, go to the VPN if the filters agree? */
bool bgp_path_is_exportable(const struct bgp_vrf *vrf, const struct bgp_path *path);

/* It differs after a SID of this router has come or gone. */
static inline uint64_t bgp_sids_version(const struct router *router)
{
    return (uint64_t)router->state->last_sid_id << 32 | router->sids.count;
}

/* The function is what follows the locator, up to the SID's last group that is not zero. */
struct sid_structure bgp_sid_structure(const struct config *config, const struct sid *sid);
void bgp_export(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget);

/* install.c: from a VRF to the rib. */
/* A new reference for color_steering_release(); NULL for a route with no color. */
struct color_steering *bgp_steering_by_color(const struct bgp_speaker *speaker,
                                             const struct bgp_attributes *attributes);
void bgp_install(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget);
void bgp_install_backlog(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget);
/* Why packets do not take this path of a VRF's entry, or NULL. */
const char *bgp_path_why_unused(const struct bgp_speaker *speaker, const struct bgp_table *table,
                                struct bgp_entry *entry, const struct bgp_path *path);
