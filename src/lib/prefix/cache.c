/* A prefix cache's memory, and single lookups by it. */
#include "cache.h"

/* No huge page: only those that answers lie in are to become resident. */
RARE void prefix_cache_open(struct prefix_cache *cache)
{
    const size_t line = sizeof(struct prefix_cache_line);
    cache->memory = memory_new((line << PREFIX_CACHE_BITS) + line);
    cache->lines = cache->memory + -(uintptr_t)cache->memory % line;
}

void prefix_cache_free(struct prefix_cache *cache)
{
    free(cache->memory);
    *cache = (struct prefix_cache){0};
}

const void *prefix_cache_lookup(struct prefix_cache *cache, const struct prefix_table *table,
                                struct prefix_key key)
{
    if (SHARED_GET(table->count) < PREFIX_TABLE_LARGE)
        return prefix_table_lookup(table, key);
    uint64_t version = SHARED_GET(table->version);
    struct prefix_cache_line *line = cache_line(cache, version, &key);
    const struct prefix_answer *known = line_find(line, version, &key);
    if (LIKELY(known))
        return known->value;
    const void *value = prefix_table_lookup(table, key);
    line_keep(line, (struct prefix_answer){version, key, value});
    return value;
}
