/* A peer's `import` and `export`. */
#pragma once

#include "srv6d/proto/bgp/wire/attributes.h"

/* The rule that accepts the route, or NULL. `key` is the route's in a table of that family. */
const struct filter_rule *filter_match(const struct filter_choice *choice, enum bgp_family family,
                                       const uint8_t *key, const struct bgp_attributes *attributes);
/* The rule that decides, whichever way. NULL if none matches. */
const struct filter_rule *filter_first_match(const struct filter_config *filter, enum bgp_family family,
                                             const uint8_t *key, const struct bgp_attributes *attributes);
bool filter_rule_edits(const struct filter_rule *rule);
/* `as` is the one that `prepend` repeats. */
void filter_rule_apply(const struct filter_rule *rule, struct bgp_draft *draft, uint32_t as);
bool filter_same(const struct filter_choice *a, const struct filter_choice *b);
