/* What the files of SR policies share, and what the rest of the rib calls. */
#pragma once

#include "srv6d/rib/policy.h"

struct policies {
    policy_list all;
    struct hash_table by_color;  /* and endpoint */
    struct hash_table colorings; /* of struct color_steering */
    struct sr_database *database;
    struct path_computer *computer; /* while paths are due */
    struct cds_list_head stale;
    uint64_t version, drop_changes;
    bool must_review;  /* any path's validity may have changed */
    bool leans_on_bgp; /* a verdict may change with a route that is not the IGP's or the operator's */
    bool colors_due, names_due; /* an active path has changed, and what is steered by it must follow */
};

/* policy_validity.c. False, with the reason, if a list is not to be used. */
bool policy_path_check(struct rib *rib, const struct policy *policy, struct policy_path *path,
                       struct problem *problem);

/* policy.c */
struct policy *policy_new(struct rib *rib, const struct policy_config *config,
                          const struct ip_addr *endpoint);
/* Keeps what is known of the paths that the new section has too. The old section must still be there. */
void policy_reconfigure(struct rib *rib, struct policy *policy, const struct policy_config *config);
void policy_free(struct rib *rib, struct policy *policy);
/* Checks its paths, and selects among them. */
void policy_review(struct rib *rib, struct policy *policy);

/* policy_colors.c */
void policy_index_color(struct rib *rib, struct policy *policy);
/* After a reload has put the config's policies in `all`. `on_demand` are those that were made before. */
void color_steerings_adopt(struct rib *rib, const policy_list *on_demand);
void color_steerings_follow(struct rib *rib);

/* policies.c, for the rest of the rib. */
void policies_init(struct policies *policies);
/* The rib has a new router, and nothing is bound to it yet. */
void policies_adopt(struct rib *rib);
/* Part of a publication, once all is resolved. It may mark candidates. */
void policies_publish(struct rib *rib);
void policies_free(struct rib *rib);
