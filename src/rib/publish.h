/* The rib's hand on the forwarding tables: it edits drafts, and rib_publish() shows them to packets. */
#pragma once

#include "path_set.h"

/* As the draft has it, or NULL. */
struct path_set *rib_drafted(const struct rib_vrf *vrf, const struct ip_prefix *prefix);
/* Gives a prefix the operator's paths in the list, beside its learned ones. False if it had just those. */
bool rib_draft_configured(struct rib *rib, struct rib_vrf *vrf, const struct ip_prefix *prefix,
                          const struct path_set *present, candidate_list *list);
/* Gives its present paths other verdicts, and returns the set that has those. */
const struct path_set *rib_draft_verdicts(struct rib *rib, struct rib_vrf *vrf,
                                          const struct ip_prefix *prefix, const struct path_set *present,
                                          const uint8_t *verdicts);
/* Shows packets the drafts, and takes note of the next hops that resolve otherwise by them. */
void rib_publish_tables(struct rib *rib);
/* Does part of a publication's work ahead of it. True once none is left. */
bool rib_pack(struct rib *rib, size_t nodes);
