/* A path is all of a route but its prefix. Equal ones are one object, so a route costs a pointer. */
#pragma once

#include "srv6d/bgp/state.h"
#include "srv6d/bgp_wire/prefix_sid.h"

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
    struct gate *gate;
    size_t received, accepted;
};

/* An address that paths need a route to. */
struct bgp_hop {
    struct hash_link link;
    size_t references;
    struct bgp_vrf *vrf;
    struct ip_addr address;
    bool reachable;
    uint32_t cost;
};

/* It has no padding, so that it can be compared and hashed. */
struct bgp_path_key {
    struct bgp_source *source;
    struct bgp_attributes *received;
    struct bgp_attributes *attributes; /* after the import filter */
    const char *refusal;               /* a constant text, or NULL */
    struct rd rd;
    uint32_t label, epoch;
};

struct bgp_path {
    struct hash_link link;
    struct bgp_path_key key;
    uint32_t references;
    uint32_t importer_count : 24;
    enum bgp_family family : 8;
    struct bgp_vrf **importers, *only_importer; /* the second holds a list of one */
    struct bgp_hop *next_hop, *sid_hop;         /* NULL where there is nothing to resolve */
    struct vpn_next_hop *far_pe;                /* for `[validation] allow = bgp` */
    struct bgp_service service;
    const char *no_service; /* why a VPN path cannot be installed, or NULL */
    /* What the rib was last given for it, and for which place. */
    struct candidate *candidate;
    const struct bgp_vrf *candidate_vrf;
    uint32_t candidate_epoch, candidate_order;
};

/* source.c. The names are copied from the model. */
struct bgp_source *bgp_source_new(const struct bgp_source *model);
void bgp_source_release(struct bgp_source *source);
struct bgp_hop *bgp_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const struct ip_addr *address);
/* Takes NULL too. */
void bgp_hop_release(struct bgp_hop *hop);
/* Asks the rib again. True if an answer has changed. */
bool bgp_hops_refresh(struct bgp_speaker *speaker, struct bgp_vrf *vrf);

/* path.c. A new reference, of the present epoch. The caller keeps those in the key. */
struct bgp_path *bgp_path_get(struct bgp_speaker *speaker, enum bgp_family family, struct bgp_path_key key);
/* Takes NULL too. */
void bgp_path_release(struct bgp_speaker *speaker, struct bgp_path *path);
/* Has it a target that this running VRF imports? A refused path may, though it has no importers. */
bool bgp_path_is_aimed_at(const struct bgp_path *path, const struct bgp_vrf *vrf);
/* Why it can neither be used nor passed on, whatever resolves. Or NULL. */
const char *bgp_path_refusal(const struct bgp_path *path);
/* That, or what does not resolve. Or NULL. */
const char *bgp_path_obstacle(const struct bgp_path *path);

/* decision.c: RFC 4271 9.1.2. Sorts paths, best first. With `resolved`, those with an obstacle come last. */
void bgp_paths_sort(const struct bgp_table *table, struct bgp_path **paths, size_t count, bool resolved);
/* Could the two share the load? */
bool bgp_paths_tie(const struct bgp_table *table, const struct bgp_path *a, const struct bgp_path *b);
/* The step at which the second loses to the first, in words. */
const char *bgp_paths_explain(const struct bgp_table *table, const struct bgp_path *best,
                              const struct bgp_path *other);
