/*
 * What the questions know of a site: its name, its service and targets, and who speaks for it. That is its
 * stand-in host, or the simulated router behind it. A profile is a copy, so it outlasts the config that it
 * was made from, and a site can be compared with what it was before an event.
 */
#pragma once

#include "site.h"
#include "touched.h"

enum {
    /* Of the prefixes that are routed to a site, so many of each family are tried. */
    ROUTED_PREFIXES_MAX = 8,
    /* And so many more, of those that the events touch. */
    TOUCHED_PREFIXES_MAX = 256
};

struct targets {
    community_list imports, exports;
};

struct profile {
    char *name, *port; /* a port that is renamed keeps its site's name */
    char *service;     /* a VRF's name, "evi N" or "vpws NAME" */
    struct sim_router *router;
    struct sim_end *end;
    struct sim_site *site; /* NULL once a config has taken it away */
    size_t index;
    struct sim_tags tags;
    struct vlan_set carried; /* of a port with a range */
    uint64_t acls, rates;    /* digests of its port's and its gateway's; zero if they have none */

    char *vrf, *vpws;         /* each may be NULL. The first is also that of an EVI's gateway */
    uint32_t evi;             /* or zero */
    uint32_t tag, remote_tag; /* of a VPWS; the first is also the bridge table of a VLAN-aware EVI */
    bool is_bridged, is_single_active;
    struct targets vrf_targets, bridge_targets;
    prefix_list gateways;

    struct sim_router *ce; /* the router behind it, or NULL */
    char *ce_port;
    struct mac_addr mac;
    prefix_list addresses;
    /* Its host's further addresses, and one in each prefix that is routed to it, with that prefix's length.
     */
    prefix_list beyond;
    bool has_untried_prefixes, has_untried_changes;
    address_list next_hops;              /* that its host stood in for when it was first seen */
    struct ip_addr absent_hop;           /* one that has come since, if it has a family */
    VECTOR(const struct profile *) legs; /* all that lead to its host, itself too */
};

typedef VECTOR(struct profile *) profile_list;

/*
 * Of all sites, by name. `earlier` may be NULL. It gives the profiles of a router that has no power, and the
 * addresses that were once routed to a site. A site also gets those of `touched` that lead to it.
 */
profile_list profiles_make(const struct sim *sim, const profile_list *earlier, const touched_list *touched);
void profiles_free(profile_list *profiles);
/* Finds each one's `site` again, after a config has changed, and tells its host whom it stands in for. */
void profiles_follow_sites(const profile_list *profiles);
/* NULL if there is none. */
const struct profile *profile_named(const profile_list *profiles, const char *name);

/* Its first address of a family that a gateway routes for, or NULL. */
const struct ip_addr *profile_routed_address(const struct profile *profile, unsigned family);
/* Its entry of `beyond` for that address, or NULL. */
const struct ip_prefix *profile_beyond(const struct profile *profile, const struct ip_addr *address);
/* Is an address of another site's `beyond` at home here too? Not if a longer prefix only takes it away. */
bool profile_shares_beyond(const struct profile *profile, const struct ip_prefix *beyond);
/* Folds a port's ACLs and rates into the two digests. */
void port_digest_limits(const struct port_config *port, uint64_t *acls, uint64_t *rates);
/* Of its port. Zero while that is not up. */
unsigned profile_mtu(const struct profile *profile);

/* Are the two ways into one site, as with dual homing? Then they are no pair. */
bool profiles_are_one_site(const struct profile *one, const struct profile *other);
bool profiles_are_legs(const struct profile *one, const struct profile *other);
bool profiles_share_evi(const struct profile *one, const struct profile *other);
bool profiles_share_vpn(const struct profile *one, const struct profile *other);
/* Do their configs say that the two are to reach each other? */
bool profiles_belong_together(const struct profile *one, const struct profile *other);

/* The targets of a config's section. For targets_free(). */
struct targets targets_of(const community_list *both, const community_list *imports,
                          const community_list *exports);
#define TARGETS_OF(bgp) targets_of(&(bgp)->both_targets, &(bgp)->import_targets, &(bgp)->export_targets)
void targets_free(struct targets *targets);
bool targets_have(const community_list *list, const struct community *target);
