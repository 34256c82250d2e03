/* What BGP's sections share, and their keys in [vrf]. */
#pragma once

#include "srv6d/config/sections.h"

extern const struct section_kind bgp_kind, peer_kind, filter_kind;
/* A community_list of route targets. */
extern const struct value_type targets_value;
/* A filter_chain. */
extern const struct value_type chain_value;
/* These two work on a whole vrf_config. */
extern const struct value_type announce_value, vrf_rd_value;

/* Prints the names of the bits that are set, or "none". */
void key_print_bits(FILE *out, const struct key *key, unsigned bits);
bool word_take_as(struct word_cursor *cursor, uint32_t *as);
bool word_take_target(struct word_cursor *cursor, struct community *target);
/* For a chain that is not a peer's `export`. */
void filter_chain_refuse_self(struct reader *reader, const struct section *section, const char *key,
                              const struct filter_chain *chain);

/* Gives each service with a route target the RD and the SIDs that it lacks. */
void service_ids_give(struct reader *reader);

/* Fills in what each VRF announces by default. */
void bgp_vrfs_finish(struct reader *reader);
void bgp_vrf_check(struct reader *reader, const struct section *section);

/* Rows for a section whose config has `rd` and `bgp`. */
#define SIGNALLING_KEYS(type)                                                                   \
    {"route-target", &targets_value, MEMBER(type, bgp.both_targets), .flags = KEY_LIST},        \
        {"import-target", &targets_value, MEMBER(type, bgp.import_targets), .flags = KEY_LIST}, \
        {"export-target", &targets_value, MEMBER(type, bgp.export_targets), .flags = KEY_LIST}, \
    {                                                                                           \
        "locator", &reference_value, MEMBER(type, bgp.locator), .refers_to = "locator"          \
    }

/* An `rd` that is not printed where it is automatic. Each works on its section's whole object. */
extern const struct value_type evi_rd_value, vpws_rd_value;

/* Refuses these keys, which end with NULL, unless the section's service is one that BGP signals. */
void evpn_signalling_check(struct reader *reader, const struct section *section, bool signalled,
                           const char *const *keys);
