/*
 * What packets know of an SR policy: the segment lists that it uses now. Routes, binding SIDs and VPWS
 * services hold templates that are *attached* to a steering. When the policy takes another path, each of
 * those is made anew and put in its holder's place, so no route and no prefix is touched.
 */
#pragma once

#include <urcu/list.h>

#include "srv6d/dataplane/fib/counters.h"
#include "srv6d/dataplane/fib/tunnel.h"

struct node_state;

struct weighted_list {
    struct segment_list list;
    uint32_t weight;
    /* The last segment only leads to this locator, so a service SID in it takes its place. Or FAMILY_NONE. */
    struct ip_prefix last_locator;
};

/* The lists of a policy's active path, and none while it has no valid one. Once made it never changes. */
struct active_path {
    size_t references;
    const char *policy;        /* its name; NULL where a route's colors have no policy */
    struct counters *counters; /* NULL then too */
    enum policy_fallback fallback;
    uint32_t total_weight;
    size_t count;
    struct weighted_list lists[];
};

/* Copies the lists, and takes a reference to the counters. `policy` may be NULL, and then has none. */
struct active_path *active_path_new(const struct policy_config *policy, struct counters *counters,
                                    const struct weighted_list *lists, size_t count);
void active_path_release(struct active_path *active);
/* One of its lists, as it stands before this SID, which may be NULL. */
struct segment_list active_path_list(const struct active_path *active, size_t index,
                                     const struct ip6_addr *sid);

struct steering {
    struct hash_link link; /* with a name, in the node's table */
    size_t references;
    struct node_state *state;
    struct active_path *active;
    struct cds_list_head attachments;
    char name[]; /* empty for steering by color */
};

/* Each is a new reference. A policy's steering outlives reloads. */
struct steering *steering_named(struct node_state *state, const char *name);
/* `hash` tells it from others, in a way that is the same in each run. */
struct steering *steering_by_color(struct node_state *state, uint64_t hash);
void steering_release(struct steering *steering);
/* Takes a reference. */
void steering_set(struct steering *steering, struct active_path *active);

/* Is what goes by it dropped, as opposed to sent along a path or straight to its SID? */
static inline bool steering_drops_by(const struct steering *steering, const struct active_path *active,
                                     bool has_sid)
{
    return !active->count && (!has_sid || active->fallback == FALLBACK_DROP ||
                              (active->fallback == FALLBACK_DEFAULT && *steering->name));
}

/* A binding SID's behavior says whether its SRH is reduced, and for the rest the policy does. */
enum reduction {
    REDUCED_BY_POLICY,
    REDUCED_NEVER,
    REDUCED_ALWAYS
};

/* Of a tunnel that is attached. */
struct tunnel_attachment {
    struct cds_list_head link; /* only of the first of siblings */
    struct steering *steering;
    struct tunnel **place;
    struct ip6_addr sid; /* or zero */
    enum reduction reduction;
    const struct active_path *active;
    struct segment_list list; /* empty while the policy has no valid path */
    uint32_t weight;
    bool drops;
    struct tunnel *sibling; /* for the path's next list, or NULL */
};

/* Keeps a template at `place` until steering_detach(). `sid` may be NULL. */
void steering_attach(struct steering *steering, struct tunnel **place, const struct ip6_addr *sid,
                     enum reduction reduction);
/* The same, for the policy of that name. */
void steering_attach_named(struct node_state *state, const char *name, struct tunnel **place,
                           const struct ip6_addr *sid, enum reduction reduction);
/* Frees the tunnel. Takes one that is not attached, and NULL, too. */
void steering_detach(struct node_state *state, struct tunnel *tunnel);

/* For the control loop: the first list that packets for this SID follow. Both may be NULL. */
struct segment_list steering_list(const struct steering *steering, const struct ip6_addr *sid);

/* What steers an EVI's frames for this SID, or NULL. */
const struct active_path *bridged_path(const struct node_state *state, const struct ip6_addr *sid);
/* The octets of the headers for a list, which may be empty, and a SID. */
size_t segment_list_overhead(const struct segment_list *list, const struct ip6_addr *sid);
/* Does it end there, or one of its siblings? Takes NULL too. */
bool tunnel_leads_to(const struct tunnel *tunnel, const struct tunnel_end *end);

static inline const struct tunnel *tunnel_sibling(const struct tunnel *tunnel)
{
    return tunnel->attachment ? tunnel->attachment->sibling : NULL;
}

/*
 * Probes choose among tunnels by a number from 1, in which each sibling counts. This gives the one that
 * `*number` names, or else NULL after taking those that it has passed over off the number.
 */
const struct tunnel *tunnel_numbered(const struct tunnel *first, unsigned *number);
/* With its siblings; one for NULL. */
unsigned tunnel_count(const struct tunnel *first);

static inline bool tunnel_drops(const struct tunnel *tunnel)
{
    return tunnel && tunnel->attachment && tunnel->attachment->drops;
}

static inline const struct active_path *tunnel_active_path(const struct tunnel *tunnel)
{
    return tunnel && tunnel->attachment ? tunnel->attachment->active : NULL;
}

static inline struct segment_list tunnel_list(const struct tunnel *tunnel)
{
    return tunnel && tunnel->attachment ? tunnel->attachment->list : (struct segment_list){0};
}
