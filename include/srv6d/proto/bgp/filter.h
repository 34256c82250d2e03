/*
 * Putting a route through the filters of an `import` or `export`. Judging and editing are two steps, because
 * routes that have the same attributes and the same edits share the result.
 */
#pragma once

#include "srv6d/proto/bgp/config/filter.h"
#include "srv6d/proto/bgp/state.h"

struct filter_verdict {
    /* The rule that decided in each filter that the route got to. The last is NULL if none matched. */
    const struct filter_rule *rules[FILTER_CHAIN_MAX];
    size_t count;
    uint64_t edits; /* a hash of those of them that change the route; zero if none does */
};

struct filter_route {
    struct ip_prefix prefix; /* FAMILY_NONE for an EVPN route that has none */
    const struct bgp_attributes *attributes;
    uint32_t as; /* that `prepend` repeats; zero for the first of the path */
};

/* Most chains are empty, and need no prefix. */
static inline struct filter_route filter_route_at(const struct filter_chain *chain, enum bgp_family family,
                                                  const uint8_t *key, const struct bgp_attributes *attributes)
{
    struct filter_route route = {.attributes = attributes};
    if (chain->filters.count)
        route.prefix = bgp_key_prefix(family, key);
    return route;
}

/* For filter_judge(). */
bool filter_run_chain(struct bgp_speaker *speaker, const struct filter_chain *chain,
                      const struct filter_route *route, struct filter_verdict *verdict);

/* Does the route pass every filter? Each sees it as those before have left it. */
static inline bool filter_judge(struct bgp_speaker *speaker, const struct filter_chain *chain,
                                const struct filter_route *route, struct filter_verdict *verdict)
{
    verdict->count = verdict->edits = 0;
    return chain->filters.count ? filter_run_chain(speaker, chain, route, verdict) : !chain->rejects_all;
}

/* Makes the changes of an accepted route, but for `set next-hop self`. */
void filter_edit(const struct bgp_speaker *speaker, const struct filter_verdict *verdict,
                 const struct filter_route *route, struct bgp_draft *draft);
/* The last of its rules that sets the next hop, or NULL. */
const struct filter_rule *filter_next_hop_rule(const struct filter_verdict *verdict);
/* It differs if the chain may treat some route otherwise. Zero for `all`. */
uint64_t filter_chain_digest(const struct filter_chain *chain);
