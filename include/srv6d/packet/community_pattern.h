/* A community with `*` in place of some of its numbers, as in 65000:* or target:*:7. */
#pragma once

#include "srv6d/packet/community.h"

struct community_pattern {
    struct community model;
    uint8_t wild; /* a bit for each number that may be anything */
};

/* `target:*` stands for `target:*:*`, and `*` for every community that is not extended. */
bool community_pattern_from_text(const char *text, struct community_pattern *pattern);
struct address_text community_pattern_text(const struct community_pattern *pattern);
bool community_pattern_matches(const struct community_pattern *pattern, const struct community *community);
/* Does the first match all that the second does? */
bool community_pattern_covers(const struct community_pattern *pattern, const struct community_pattern *other);
