/* A path is all of a route but its prefix. Equal ones are one object, so a route costs a pointer. */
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
};

/* It has no padding, so that it can be compared and hashed. */
struct bgp_path_key {
    struct bgp_source *source;
    struct bgp_attributes *received;
    struct bgp_attributes *attributes; /* after the import filter */
    const char *refusal;               /* a constant text, or NULL */
    struct rd rd;
    uint32_t label : 24;
    uint32_t is_copy : 8; /* a VRF's own version of a VPN path, whose attributes are its `received` */
    uint32_t id;          /* that the peer gave it (RFC 7911), or zero */
};

struct bgp_path {
    struct hash_link link;
    struct bgp_path_key key;
    uint32_t references;
    enum bgp_family family : 8;
    uint32_t as_count : 24; /* the AS path's length */
    uint32_t epoch;         /* its table's, when it was made; part of its identity */
    uint32_t neighbor_as;   /* the first of the AS path, or zero */

    struct bgp_importers *importers;    /* NULL if there are none */
    struct bgp_hop *next_hop, *sid_hop; /* NULL where there is nothing to resolve */
    struct vpn_next_hop *far_pe;        /* for `[validation] allow = bgp` */
    struct bgp_exporter *exporter;      /* of a VPN or EVPN path from a peer */
    const char *no_service;             /* why a VPN path cannot be installed, or NULL */
    /* What the rib was last given for it, and for which place. */
    struct candidate *candidate;
    const struct bgp_vrf *candidate_vrf;
    uint32_t candidate_epoch;
    uint16_t candidate_order;
    struct bgp_service service;
};

/* source.c. The names are copied from the model. */
struct bgp_source *bgp_source_new(const struct bgp_source *model);
void bgp_source_release(struct bgp_source *source);

/* hop.c. The first is for a SID. Each gives a new reference. */
struct bgp_hop *bgp_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const struct ip_addr *address);
struct bgp_hop *bgp_next_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf,
                                 const struct ip_addr *address);
/* Takes NULL too. */
void bgp_hop_release(struct bgp_hop *hop);
void bgp_hops_init(struct bgp_hops *hops);
/* Once the last has been released. */
void bgp_hops_free(struct bgp_hops *hops);
/* Asks the rib again, if that is due. True if it has got through them all and an answer has changed. */
bool bgp_hops_refresh(struct bgp_speaker *speaker, struct bgp_vrf *vrf, size_t *budget);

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

/* path.c. A new reference, of the present epoch. The caller keeps those in the key. */
struct bgp_path *bgp_path_get(struct bgp_speaker *speaker, enum bgp_family family, struct bgp_path_key key);
/* Takes NULL too. */
void bgp_path_release(struct bgp_speaker *speaker, struct bgp_path *path);

/* Do they differ only in the config that they were admitted under, and so perhaps in their importers? */
static inline bool bgp_paths_are_alike(const struct bgp_path *a, const struct bgp_path *b)
{
    return a && b && SAME(&a->key, &b->key);
}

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
