/*
 * The sites of a simulated network: the ports in a VRF other than the default, in an EVI or in a VPWS, and
 * the untrusted ones. `sim->sites` follows the routers' configs by itself, at the first step of the clock
 * after a start or a reload, and a site outlasts a power cut of its router.
 *
 * Unless a simulated router is behind it, a site has a stand-in host (stand_in.h). Its addresses are the
 * port's `host-address`, else the lowest free one in each subnet of the port, or of its EVI's gateway. A host
 * of an EVI or a VPWS has one in 198.18.0.0/15 and one in 2001:2::/64 after those (RFC 2544, RFC 5180), so
 * any two such hosts have a subnet in common. The sites of one Ethernet segment and VLAN are legs of one
 * host: they have the same MAC and addresses.
 *
 * A site that is pinned follows the configs no longer, so a wrong config cuts its host off as it would a real
 * one.
 */
#pragma once

#include "router.h"

/* What a pinned host knows of a neighbor. */
struct sim_neighbor {
    struct ip_addr address;
    struct mac_addr mac;
    nanos heard, asked;        /* zero: never */
    struct byte_queue waiting; /* IP packets */
};

/* The tags of a host's frames. On a port that carries a range, it speaks on the lowest VLAN. */
struct sim_tags {
    uint16_t type, outer, inner; /* zero where there is none */
};

/* A link of a host's bundle: see bundle.h. */
struct sim_member {
    struct mac_addr system; /* the PE's, and its key */
    uint16_t key;
    bool is_selected, is_in_use;
    nanos heard;
};

struct sim_site {
    struct sim_router *router;
    char *port;
    struct sim_end *end; /* the router's */
    struct sim_tags tags;
    struct vlan_set carried;    /* it answers on any of these too */
    bool is_framed, is_bridged; /* the second: in an EVI or a VPWS */
    struct esi esi;             /* zero if it is in no segment */
    prefix_list gateways;       /* the addresses of the port, or of its EVI */
    struct sim_bridge *lan;     /* that the port leads to, or NULL */

    struct sim_end *host; /* the host's end of its link. NULL if a router is there instead */
    struct mac_addr mac;
    prefix_list addresses;
    bool is_pinned;
    /* Once a question has looked at it, it stands in for these next hops, and for none that a change brings.
     */
    bool keeps_next_hops;
    address_list next_hops;
    address_list neighbors_played; /* further hosts of its subnets that it answers for */
    bool has_lacp;
    struct sim_member member;
    VECTOR(struct sim_neighbor) neighbors;
};

/* NULL if there is none. */
struct sim_site *sim_site_named(const struct sim *sim, const char *node, const char *port);
/* NULL while its router has no power. */
const struct port *sim_site_port(const struct sim_site *site);
/* The port that routes for it: its own, or its EVI's gateway. NULL if none does, or without power. */
const struct port *sim_site_gateway(const struct sim_site *site);
/* The host's first address of a family, or NULL. */
const struct ip_addr *sim_site_address(const struct sim_site *site, unsigned family);
/* Do the two lead to one host, or are they one site? */
bool sim_sites_share_host(const struct sim_site *one, const struct sim_site *other);
/* Do the frames of a port on the site's link belong to the site? A bridged site with no tags takes any. */
bool sim_site_takes(const struct sim_site *site, const struct port_config *port);
/* From now on it keeps its link, VLAN, MAC and gateways, and its host has just these addresses. */
void sim_site_pin(struct sim_site *site, const prefix_list *addresses);
void sim_site_forget_neighbors(struct sim_site *site);

/* For sim.c. Every host is given that plug. */
void sim_sites_follow_configs(struct sim *sim, struct sim_plug plug);
void sim_sites_free(struct sim *sim);
