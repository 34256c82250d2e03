/* What the topics of a query share. */
#pragma once

#include "srv6d/dataplane/fib/steering.h"
#include "srv6d/node/node.h"
#include "srv6d/oam/query/fields.h"
#include "srv6d/proto/bgp/state.h"

enum {
    INTERCEPTS_MAX = 32,
    LIST_ITEMS_MAX = 8
};

struct intercept {
    struct ip_addr asker; /* FAMILY_NONE: this node */
    struct ip_addr near, far;
    json_t *service; /* the question that names it */
    bool lacks_near;
    nanos until;
};

/* Who has last spoken at one end of a VPWS. */
struct wire_host {
    struct mac_addr mac;
    struct ip_addr addresses[2]; /* by family_index() */
    bool is_on_link;             /* by ARP or ND, and so not behind a router */
    nanos heard;
};

struct wire_hosts {
    uint32_t port_id;
    struct wire_host ends[2]; /* the near one first */
};

/* A service's last change of its route targets or ports. */
struct rewiring {
    const char *kind;
    char *service;
    nanos time;
    uint64_t targets_before; /* a digest of those that it had before its recent changes */
    bool has_dropped_an_import, has_taken_a_port;
    bool has_left; /* a VPN that it shared with others */
};

struct answerer {
    struct node *node;
    const struct router *router; /* the node's, until a new one is adopted */
    VECTOR(struct rewiring) rewirings;
    VECTOR(struct intercept) intercepts;
    struct timer intercept_timer;
    VECTOR(struct wire_hosts) wires; /* by port id */
};

struct answering {
    struct answerer *answerer;
    const struct router *router;
    const struct bgp_speaker *bgp; /* or NULL */
    const struct ip_addr *asker;   /* NULL for this node itself */
    const json_t *question;
    json_t *answer;
    nanos now;
};

/* A VRF, an EVI or a VPWS: one of the three is set. */
struct service {
    const struct vrf *vrf;
    const struct evi *evi;
    const struct vpws *vpws;
    struct address_text number; /* an EVI's name */
    const struct optional_rd *rd;
    const community_list *both_targets, *import_targets, *export_targets;
};

/* The topics. */
void answer_service(const struct answering *answering);
void answer_route(const struct answering *answering);
void answer_isis(const struct answering *answering);
void answer_segment(const struct answering *answering);
void answer_log(const struct answering *answering);
void answer_intercept(const struct answering *answering);
void answer_rewirings(const struct answering *answering);

/* service.c. False after the last of that kind. */
bool service_at(const struct router *router, const char *kind, size_t index, struct service *service);
const char *service_name(const struct service *service);
bool has_target(const community_list *list, const uint8_t *target);
bool service_called(const struct router *router, const char *kind, const char *name, struct service *service);
/* The one that the question calls `own`. */
bool service_named(const struct router *router, const json_t *question, struct service *service);
bool service_has_port(const struct service *service, const struct port *port);
bool service_imports(const struct service *service, const uint8_t *target);
void describe_lost_route(const struct answering *answering, const char *key, const struct lost_route *route);
void describe_route_key(json_t *object, enum bgp_family family, const uint8_t *key);

/* related.c. With the question's `imports` or `exports`, in either direction. */
bool service_shares_a_target(const struct service *service, const json_t *question);

/* Each kind's part of the topic "service". The first of a pair says how well the service fits the question.
 */
unsigned vrf_fit(const struct answering *answering, const struct vrf *vrf);
void describe_vrf(const struct answering *answering, const struct service *service);
unsigned evi_fit(const struct answering *answering, const struct evi *evi);
void describe_flood_sid(const struct router *router, const struct evi *evi, json_t *object);
void describe_evi(const struct answering *answering, const struct service *service);
unsigned vpws_fit(const struct answering *answering, const struct vpws *vpws);
void describe_vpws(const struct answering *answering, const struct service *service);

/* ports.c */
void describe_port_trouble(json_t *site, const struct port *port);
void describe_bridged_port(const struct answering *answering, json_t *site, const struct port *port);
/* Adds those of a service's ports that are down to `down`. */
void describe_port_if_down(const struct answering *answering, const struct port *port);

/* policy.c. Each adds `policy` if one steers or drops the packets. The first stays. They take NULL. */
void describe_policy(json_t *answer, const struct active_path *active, bool drops);
void describe_tunnels_policy(json_t *answer, const struct tunnel *tunnel);

/* whereabouts.c */
struct isis;
void describe_whereabouts(const struct answering *answering, const struct isis *isis);

/* filter.c */
void describe_filters(const struct answering *answering, json_t *site, const struct port *port);

/* vpws.c */
void wire_hosts_note(struct answerer *answerer, const struct report *report);
void wire_hosts_prune(struct answerer *answerer);

/* rewirings.c. The first compares the node's router with the one before it. */
void rewirings_note(struct answerer *answerer, const struct router *previous);
void rewirings_free(struct answerer *answerer);

/* intercepts.c */
/* Ends those that are over, and tells the ports of the rest. */
void intercepts_publish(void *context);
void intercepts_free(struct answerer *answerer);
/* Is that router waiting for this answer? */
bool intercept_wants(const struct intercept *intercept, const struct reply *reply);
