/* What BGP's sections share, and their keys in [vrf]. */
#pragma once

#include "srv6d/config/sections.h"

extern const struct section_kind bgp_kind, peer_kind, filter_kind;
/* A community_list of route targets. */
extern const struct value_type targets_value;
/* These two work on a whole vrf_desc. */
extern const struct value_type announce_value, vrf_rd_value;

/* Prints the names of the bits that are set, or "none". */
void key_print_bits(FILE *out, const struct key *key, unsigned bits);
bool word_take_as(struct word_cursor *cursor, uint32_t *as);

/* Gives each VRF with a route target the RD and the SID that it lacks. */
void bgp_vrfs_finish(struct reader *reader);
void bgp_vrf_check(struct reader *reader, const struct section *section);
