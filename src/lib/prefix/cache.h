/* Finding and keeping an answer in a prefix cache. */
#pragma once

#include "srv6d/lib/prefix/cache.h"

void prefix_cache_open(struct prefix_cache *cache);

static inline struct prefix_cache_line *cache_line(struct prefix_cache *cache, uint64_t version,
                                                   const struct prefix_key *key)
{
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    if (UNLIKELY(!cache->lines))
        prefix_cache_open(cache);
    uint64_t folded = (key->words[0] + version) ^ key->words[1] * odd;
    return &cache->lines[(folded ^ folded >> 32) * odd >> (64 - PREFIX_CACHE_BITS)];
}

static inline bool answer_is_for(const struct prefix_answer *answer, uint64_t version,
                                 const struct prefix_key *key)
{
    return !((answer->version ^ version) | (answer->key.words[0] ^ key->words[0]) |
             (answer->key.words[1] ^ key->words[1]));
}

/* Or NULL. */
static inline const struct prefix_answer *line_find(const struct prefix_cache_line *line, uint64_t version,
                                                    const struct prefix_key *key)
{
    const struct prefix_answer *answer = &line->answers[!answer_is_for(line->answers, version, key)];
    return answer_is_for(answer, version, key) ? answer : NULL;
}

/* The version must have been read before the search began. */
static inline void line_keep(struct prefix_cache_line *line, struct prefix_answer answer)
{
    line->answers[1] = line->answers[0];
    line->answers[0] = answer;
}
