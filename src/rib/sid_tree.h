/*
 * Finds the groups of candidates that may have a SID in a prefix. A group's *hull* is a prefix of whole
 * octets that holds every SID that it has had.
 */
#pragma once

#include "candidate_group.h"

typedef VECTOR(struct candidate_group *) candidate_group_list;

/* Widens the group's hull to this SID. */
void sid_tree_cover(struct rib *rib, struct candidate_group *group, const struct ip6_addr *sid);
/* It need not be there. */
void sid_tree_remove(struct rib *rib, struct candidate_group *group);
/* Adds those whose hulls overlap the prefix. */
void sid_tree_collect(const struct rib *rib, const struct ip_prefix *prefix, candidate_group_list *groups);
/* The longest prefix of whole octets that holds both. */
struct ip_prefix hull_of(const struct ip_prefix *a, const struct ip_prefix *b);
