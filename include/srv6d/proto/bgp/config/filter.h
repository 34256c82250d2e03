/*
 * A [filter] as it is read, and its index. Each rule is filed under one of its prefix, its community and its
 * AS, so a route is compared only with the rules that are filed under its own, and with the few that have
 * nothing to be filed under.
 */
#pragma once

#include "srv6d/config/prefixes.h"
#include "srv6d/packet/community_pattern.h"
#include "srv6d/proto/bgp/config/bgp.h"

/* A condition that is zero is not asked. */
struct filter_rule {
    bool accept;
    uint32_t line;
    struct prefix_range range;
    const struct prefixes_config *prefixes;
    struct community_pattern community;
    uint32_t as;
    struct optional_number origin;
    struct optional_number expression; /* its place in the filter's */

    bool edits;
    struct optional_number local_pref, med, color;
    uint8_t prepend;
    bool next_hop_self;
    struct ip_addr next_hop;
    community_list added;
    VECTOR(struct community_pattern) deleted;
};

/* Places in a filter's rules, rising. */
typedef VECTOR(uint32_t) rule_list;

struct filter_expression {
    char *text;
    struct as_expression *compiled;
};

struct filter_config {
    char *name, *description;
    VECTOR(struct filter_rule) rules;
    VECTOR(struct filter_expression) expressions; /* no two are the same */
    uint64_t digest;                              /* of the rules and the lists that they name */
    bool used, sets_next_hop_self;

    struct prefix_table by_prefix[2];
    struct hash_table by_value; /* by community or AS; with no buckets while it is empty */
    VECTOR(struct rule_file *) files;
    bool has_ases, has_communities;
    rule_list unfiled;
};

extern const char *const bgp_origin_names[3];

/* filter_index.c */
void filter_index_build(struct filter_config *filter);
void filter_index_free(struct filter_config *filter);

/* Finds the first rule that `fits`. Each call below tries the rules of one file that come before `found`. */
struct rule_search {
    const struct filter_config *filter;
    bool (*fits)(struct rule_search *search, const struct filter_rule *rule);
    size_t found; /* starts as the place before which to look */
    size_t tried, tries_max;
};

void rule_search_address(struct rule_search *search, const struct ip_addr *address);
void rule_search_community(struct rule_search *search, const struct community *community);
void rule_search_as(struct rule_search *search, uint32_t as);
void rule_search_unfiled(struct rule_search *search);

/* An earlier rule that takes every route that this one could match, or NULL if none is found. */
const struct filter_rule *filter_rule_shadow(const struct filter_config *filter,
                                             const struct filter_rule *rule);
