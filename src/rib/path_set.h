/*
 * All the candidates of a prefix, best first. Prefixes that have the same ones share a set, and a forwarding
 * table holds the set's slot. So when a path comes into use or goes out of it, one store serves them all.
 */
#pragma once

#include "candidate.h"
#include "srv6d/rib/verdict.h"

/* A path set's place in the list of one of its candidates. These follow the set's `candidates` in memory. */
struct membership {
    struct cds_hlist_node link;
    struct path_set *set;
};

struct path_set {
    struct route_slot slot;
    uint32_t references;
    uint32_t prefixes; /* that a table has it for */
    uint32_t count;
    uint8_t table;   /* by family_index() */
    bool is_marked;  /* for selection, while a publication runs */
    bool is_lasting; /* so is its route, which both sides of the slot have */
    bool has_verdicts;
    struct candidate *candidates[];
};

/*
 * A lasting candidate has room for one set of only itself, with no verdicts. That *lone* set is in no table
 * and has no membership, and is in use while it has references.
 */
#define LONE_SET_SIZE (sizeof(struct path_set) + sizeof(struct candidate *))

/* Or NULL. */
static inline struct path_set *lone_set_in_use(struct candidate *candidate)
{
    struct path_set *set = (struct path_set *)candidate->lone_set;
    return candidate_is_lasting(candidate) && set->references ? set : NULL;
}

/* By candidate; NULL if all are unchecked. They follow the memberships. */
static inline const uint8_t *path_set_verdicts(const struct path_set *set)
{
    return set->has_verdicts
               ? (const uint8_t *)((const struct membership *)(set->candidates + set->count) + set->count)
               : NULL;
}

typedef VECTOR(struct candidate *) candidate_list;

static inline struct path_set *path_set_of(const struct route_slot *slot)
{
    return slot ? caa_container_of(slot, struct path_set, slot) : NULL;
}

static inline enum path_verdict path_set_verdict(const struct path_set *set, size_t index)
{
    return path_set_verdicts(set) ? path_set_verdicts(set)[index] : PATH_UNCHECKED;
}

static inline unsigned candidate_order(const struct candidate *candidate)
{
    return (unsigned)candidate->group->key.rank << 8 | candidate->group->key.preference;
}

/* Puts it after all that are as good, unless it is there. The list holds no references. */
void candidate_list_add(candidate_list *list, struct candidate *candidate);

typedef bool candidate_filter(const void *context, const struct candidate *candidate);
/* Adds those of the set's that pass, or all. `set` may be NULL, as it may below. */
void candidate_list_take(candidate_list *list, const struct path_set *set, candidate_filter *kept,
                         const void *context);

/* A new reference; NULL for an empty list. */
struct path_set *path_set_get(struct rib *rib, unsigned family, const candidate_list *list);
/* The same, with a verdict for each, or NULL. */
struct path_set *path_set_get_verified(struct rib *rib, unsigned family, const candidate_list *list,
                                       const uint8_t *verdicts);
struct path_set *path_set_share(struct path_set *set);
void path_set_release(struct rib *rib, struct path_set *set);
bool path_set_has(const struct path_set *set, const struct candidate *candidate);
/* Has it a path that is not learned? */
bool path_set_is_configured(const struct path_set *set);
/* Is the same line among its written ones? */
bool path_set_has_line(const struct path_set *set, const struct candidate *line);

/* Does this candidate fail, under `verify = withdraw`, while another could carry its packets? */
bool path_set_withdraws(const struct path_set *set, size_t index);
/* Makes its route from the paths that are written or usable. */
void path_set_select(struct rib *rib, struct path_set *set);
/* For a reload: the sets that are not lasting leave their routes to the old router. */
void path_sets_unbind(struct rib *rib);
/* Once the old router is gone: gives its side of each lasting set the present route, for the next router. */
void path_sets_even_out(struct rib *rib);
/* A table has taken it for a prefix (1), or has let go of it (-1). */
void path_set_count_prefix(struct rib *rib, struct path_set *set, int change);
