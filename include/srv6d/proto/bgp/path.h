/*
 * A path is all of a route but its prefix. Equal ones are one object, so a route costs a pointer. Paths from
 * one VRF of one router differ in little but their AS paths, communities and SIDs, and a group has the rest.
 */
#pragma once

#include "srv6d/proto/bgp/state.h"
#include "srv6d/proto/bgp/wire/prefix_sid.h"

enum bgp_source_kind {
    SOURCE_PEER,  /* one family of one session */
    SOURCE_OWN,   /* a VRF's own routes, in its table */
    SOURCE_EXPORT /* a VRF, in the VPN table */
};

/* Where paths came from. They keep it alive. */
struct bgp_source {
    size_t references;
    enum bgp_source_kind kind;
    uint64_t owner; /* an entry has one path for each owner and RD; a peer's sessions are one owner */
    struct bgp_vrf *vrf;
    struct bgp_peer *peer; /* NULL once it is dead */
    char *name, *port;     /* the peer's, and that of its link; or NULL */
    struct ip_addr address;
    uint32_t identifier;
    bool external, client, vpn;
    bool stale, dead;
    bool untrusted; /* plain routes, from behind a port with `trusted = no` */
    struct gate *gate;
    size_t received, accepted;
};

/* Is it reflection to give an internal peer this source's routes from this table? */
static inline bool bgp_source_needs_reflection(const struct bgp_source *source, const struct bgp_table *table)
{
    return source->kind == SOURCE_PEER && !source->external && !(table->vrf && source->vpn);
}

/* An address that paths need a route to. */
struct bgp_hop {
    struct hash_link link;
    struct bgp_range *range;
    struct cds_list_head in_range;
    uint64_t changed_at; /* by the speaker's `hop_changes` */
    uint32_t references, cost;
    struct ip_addr address;
    bool reachable;
    const char *obstacle; /* for a SID: why it is not, or NULL */
    bool is_sid;
    struct bgp_group *group; /* whose SIDs all lie in the range, and for which it stands. Or NULL */
};

/* What makes two paths one. */
struct bgp_path_key {
    struct bgp_source *source;
    struct bgp_attributes *received;
    struct bgp_attributes *attributes; /* after the import filter */
    const char *refusal;               /* a constant text, or NULL */
    struct rd rd;
    struct ip6_addr sid; /* of the L3 service, if that was taken out of the attributes. Else zero */
    uint32_t label;
    uint32_t id;  /* that the peer gave it (RFC 7911), or zero */
    bool is_copy; /* a VRF's own version of a VPN path, whose attributes are its `received` */
};

/* What the rib was last given for one of a group's paths, and for which place. */
struct bgp_installed {
    struct candidate *candidate;
    const struct bgp_vrf *vrf;
    uint32_t epoch;
    uint16_t order;
};

/* It lasts for as long as it has paths. */
struct bgp_group {
    /* These identify it. */
    struct bgp_source *source;
    struct bgp_common *common; /* of its paths' `attributes` */
    const char *refusal;
    const char *no_service; /* why a VPN path cannot be installed, or NULL */
    struct rd rd;
    uint32_t epoch; /* its table's, when it was made */
    enum bgp_family family : 8;
    bool is_copy, has_service;
    struct ip_prefix sids; /* the range of `sid_hop`, or zero */

    struct hash_set paths;
    struct bgp_hop *next_hop, *sid_hop; /* NULL where there is nothing to resolve */
    struct bgp_importers *importers;    /* NULL if there are none */
    struct bgp_installed installed[2];  /* as the best path, and as another */
    struct hash_link link;
    struct vpn_next_hop *far_pe;   /* for `[validation] allow = bgp` */
    struct bgp_exporter *exporter; /* of VPN or EVPN paths from a peer */
};

/* A table may have one for each route, so what most do not need comes only where `has_extra` says so. */
struct bgp_path {
    struct bgp_group *group; /* it moves to another if a route comes between the group's SIDs */
    struct bgp_attributes *attributes;
    struct ip6_addr sid_apart; /* the key's `sid`. See bgp_path_service() */
    uint32_t references;
    uint32_t label : 24;
    bool is_sid_whole : 1; /* `sid_apart` is the service's SID as it stands */
    bool has_extra : 1;
    struct bgp_path_extra {
        struct bgp_attributes *received;
        uint32_t id;
    } extra[];
};

static inline struct bgp_attributes *bgp_path_received(const struct bgp_path *path)
{
    return path->has_extra ? path->extra->received : path->attributes;
}

static inline uint32_t bgp_path_id(const struct bgp_path *path)
{
    return path->has_extra ? path->extra->id : 0;
}

/* Have they the same attributes, with the SID in its place? */
static inline bool bgp_paths_have_same_attributes(const struct bgp_path *a, const struct bgp_path *b)
{
    return a->attributes == b->attributes && SAME(&a->sid_apart, &b->sid_apart);
}

/* source.c. The names are copied from the model. */
struct bgp_source *bgp_source_new(const struct bgp_source *model);
void bgp_source_release(struct bgp_source *source);

/* hop.c. The first is for a SID. Each gives a new reference. */
struct bgp_hop *bgp_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const struct ip_addr *address);
struct bgp_hop *bgp_next_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf,
                                 const struct ip_addr *address);
/* One of its own for a group, which begins with this SID. */
struct bgp_hop *bgp_group_hop_new(struct bgp_speaker *speaker, struct bgp_group *group,
                                  const struct ip6_addr *sid);
/* The one that a new hop for this SID would join, or NULL if it would begin one. */
const struct bgp_range *bgp_range_of_sid(const struct bgp_vrf *vrf, const struct ip6_addr *sid);
const struct ip_prefix *bgp_hop_range(const struct bgp_hop *hop);
/* For a hop that takes paths over from another, so that reviews find those whose answer has changed. */
void bgp_hop_inherit(struct bgp_speaker *speaker, struct bgp_hop *hop, const struct bgp_hop *from);
/* Takes NULL too. */
void bgp_hop_release(struct bgp_hop *hop);
void bgp_hops_init(struct bgp_hops *hops);
/* Once the last has been released. */
void bgp_hops_free(struct bgp_hops *hops);
/* The range of the group's hop has become smaller. This may free the group. */
typedef void bgp_group_splitter(struct bgp_speaker *speaker, struct bgp_group *group);
/* Asks the rib again, if that is due. True if it has got through them all and an answer has changed. */
bool bgp_hops_refresh(struct bgp_speaker *speaker, struct bgp_vrf *vrf, bgp_group_splitter *split_group,
                      size_t *budget);

/* One hop of each range of addresses that no route leads to. */
typedef void bgp_hop_visitor(void *context, const struct bgp_vrf *vrf, const struct bgp_hop *hop,
                             const struct ip_prefix *range);
void bgp_hops_visit_unreachable(const struct bgp_vrf *vrf, bgp_hop_visitor *visit, void *context);

/* importers.c. Follows the targets of the running VRFs. True if they have changed. */
bool bgp_importers_configure(struct bgp_speaker *speaker);
/* A new reference, or NULL. */
struct bgp_importers *bgp_importers_find(struct bgp_speaker *speaker,
                                         const struct bgp_attributes *attributes);
/* Takes NULL too. */
void bgp_importers_release(struct bgp_importers *importers);

/*
 * group.c. The group for a path with this SID and these attributes. Of the model it takes what identifies a
 * group, and any importers. A new group must be given a path.
 */
struct bgp_group *bgp_group_for(struct bgp_speaker *speaker, const struct bgp_group *model,
                                const struct bgp_attributes *attributes, const struct ip6_addr *sid);
/* Does the SID lie in its range, if it has one? */
bool bgp_group_covers(const struct bgp_group *group, const struct ip6_addr *sid);
/* After its hop has moved to another range. */
void bgp_group_follow_range(struct bgp_speaker *speaker, struct bgp_group *group);
/* After a path has left it. */
void bgp_group_shrunk(struct bgp_speaker *speaker, struct bgp_group *group);

/* path.c. A new reference, of the present epoch. The caller keeps those in the key. */
struct bgp_path *bgp_path_get(struct bgp_speaker *speaker, enum bgp_family family, struct bgp_path_key key);
/* Makes that faster, if the path turns out to be of this group. */
void bgp_path_prefetch(const struct bgp_group *group, const struct bgp_path_key *key);
/* Takes NULL too. */
void bgp_path_release(struct bgp_speaker *speaker, struct bgp_path *path);
struct bgp_path_key bgp_path_key_of(const struct bgp_path *path);
/* Its SID is zero if it has none. For EVPN's, see evpn/. */
struct bgp_service bgp_path_service(const struct bgp_path *path);
struct ip6_addr bgp_path_sid(const struct bgp_path *path);
/* The first of its AS path, or zero. */
uint32_t bgp_path_neighbor_as(const struct bgp_path *path);
/* Starts a draft from its attributes, with the SID in its place. */
void bgp_path_open_draft(const struct bgp_path *path, struct bgp_draft *draft);
/* Moves the paths whose SIDs lie outside the range of the group's hop to other groups. */
bgp_group_splitter bgp_paths_regroup;

/* Do they differ only in the config that they were admitted under, and so perhaps in their importers? */
bool bgp_paths_are_alike(const struct bgp_path *a, const struct bgp_path *b);
/* Has it a target that this running VRF imports? A refused path may, though it has no importers. */
bool bgp_path_is_aimed_at(const struct bgp_path *path, const struct bgp_vrf *vrf);
/* Why it can neither be used nor passed on, whatever resolves. Or NULL. */
const char *bgp_path_refusal(const struct bgp_path *path);
/* That, or what does not resolve. Or NULL. */
const char *bgp_path_why_unusable(const struct bgp_path *path);

/* decision.c: RFC 4271 9.1.2. The place of the best of some paths, of which there is at least one. */
size_t bgp_paths_best(const struct bgp_table *table, struct bgp_path *const *paths, size_t count);

/* A tier is the paths that could share the load if those of the tiers before were gone. */
struct bgp_ranking {
    size_t count;
    struct bgp_path *paths[PATHS_PER_PREFIX_MAX];
    uint8_t tiers[PATHS_PER_PREFIX_MAX];
};

/* An entry's first tiers, best path first. Paths with an obstacle come last, and refused ones not at all. */
void bgp_entry_rank(const struct bgp_table *table, struct bgp_entry *entry, unsigned tiers,
                    struct bgp_ranking *ranking);
/* Does `other` lose to a usable `best` so early that it has no say in the decision, usable or not? */
bool bgp_path_outclasses(const struct bgp_table *table, const struct bgp_path *best,
                         const struct bgp_path *other);
/* Into an order for people to read, which compares any two MEDs. */
void bgp_paths_sort(const struct bgp_table *table, struct bgp_path **paths, size_t count);
/* The step at which the second loses to the first, in words. */
const char *bgp_paths_explain(const struct bgp_table *table, const struct bgp_path *best,
                              const struct bgp_path *other);
/* The same for a path that is known not to be in the first tier. */
const char *bgp_paths_explain_tier(const struct bgp_table *table, const struct bgp_path *best,
                                   const struct bgp_path *other);
