/* Hands out the automatic values of one config. */
#include "srv6d/config/allocation/allocator.h"

#include "srv6d/lib/memory.h"

enum {
    WORD_BITS = 64
};

/* The places of a pool that were found taken. A search in a full pool passes them 64 at a time. */
struct pool_use {
    enum allocation_kind kind;
    struct pool pool;
    uint64_t taken[];
};

void allocator_init(struct allocator *allocator, const struct ledger *earlier, nanos now)
{
    *allocator = (struct allocator){.earlier = earlier, .now = now, .given = ledger_new()};
}

struct ledger *allocator_finish(struct allocator *allocator)
{
    VECTOR_EACH(use, &allocator->pools)
        free(*use);
    VECTOR_FREE(&allocator->pools);
    return allocator->given;
}

void allocator_reserve(struct allocator *allocator, enum allocation_kind kind, ip6_bits value,
                       const char *holder)
{
    if (!ledger_find(allocator->given, kind, value, allocator->now))
        ledger_add(allocator->given, &(struct allocation){value, kind, false, NEVER, holder});
}

const struct allocation *allocator_holder(const struct allocator *allocator, enum allocation_kind kind,
                                          ip6_bits value)
{
    const struct allocation *given = ledger_find(allocator->given, kind, value, allocator->now);
    return given ? given : ledger_find(allocator->earlier, kind, value, allocator->now);
}

static ip6_bits value_at(const struct pool *pool, uint32_t place)
{
    return pool->base | (ip6_bits)(pool->descends ? pool->first - place : pool->first + place) << pool->shift;
}

static bool pool_holds(const struct pool *pool, ip6_bits value)
{
    uint32_t number = (uint32_t)((value ^ pool->base) >> pool->shift);
    uint32_t place = pool->descends ? pool->first - number : number - pool->first;
    return place < pool->count && value_at(pool, place) == value;
}

ip6_bits allocation_home(const struct allocation_request *request)
{
    return value_at(&request->pool, request->hash % request->pool.count);
}

static struct pool_use *use_of(struct allocator *allocator, enum allocation_kind kind,
                               const struct pool *pool)
{
    VECTOR_EACH(each, &allocator->pools) {
        const struct pool *known = &(*each)->pool;
        if ((*each)->kind == kind && known->base == pool->base && known->first == pool->first &&
            known->count == pool->count && known->shift == pool->shift && known->descends == pool->descends)
            return *each;
    }
    struct pool_use *use = memory_new(sizeof(*use) + (pool->count / WORD_BITS + 1) * sizeof(uint64_t));
    *use = (struct pool_use){kind, *pool};
    VECTOR_PUSH(&allocator->pools, use);
    return use;
}

static bool find_free_between(const struct allocator *allocator, struct pool_use *use, uint32_t place,
                              uint32_t end, ip6_bits *value)
{
    for (; place < end; place++) {
        uint64_t *word = &use->taken[place / WORD_BITS], bit = (uint64_t)1 << place % WORD_BITS;
        if (*word == UINT64_MAX)
            place |= WORD_BITS - 1;
        if (*word & bit)
            continue;
        *word |= bit;
        *value = value_at(&use->pool, place);
        if (!allocator_holder(allocator, use->kind, *value))
            return true;
    }
    return false;
}

static bool find_free(struct allocator *allocator, const struct allocation_request *request,
                      const struct pool *pool, ip6_bits *value)
{
    if (!pool->count)
        return false;
    struct pool_use *use = use_of(allocator, request->kind, pool);
    uint32_t home = request->hash % pool->count;
    return find_free_between(allocator, use, home, pool->count, value) ||
           find_free_between(allocator, use, 0, home, value);
}

/* The one that is in use, else the one that was given up last. */
static bool is_fresher(const struct allocation *one, const struct allocation *other)
{
    if (one->free_at != other->free_at)
        return one->free_at > other->free_at;
    return one->is_automatic != other->is_automatic ? one->is_automatic : one->value < other->value;
}

/* What the holder had before and could have again, or NULL. */
static const struct allocation *recall(const struct allocator *allocator,
                                       const struct allocation_request *request)
{
    const struct allocation *best = NULL;
    for (const struct allocation *had = NULL;
         (had = ledger_next_of(allocator->earlier, request->holder, had));) {
        bool fits = had->kind == request->kind && had->free_at > allocator->now &&
                    (pool_holds(&request->pool, had->value) || pool_holds(&request->overflow, had->value));
        if (fits && (!best || is_fresher(had, best)))
            best = had;
    }
    return best;
}

enum allocation_outcome allocator_give(struct allocator *allocator, const struct allocation_request *request,
                                       ip6_bits *value)
{
    const struct allocation *had = recall(allocator, request);
    bool is_written_over = had && ledger_find(allocator->given, had->kind, had->value, allocator->now);
    if (had)
        *value = had->value;
    if (is_written_over && had->is_automatic && had->free_at == NEVER)
        return ALLOCATION_OVERWRITTEN;
    if ((!had || is_written_over) && !find_free(allocator, request, &request->pool, value) &&
        !find_free(allocator, request, &request->overflow, value))
        return ALLOCATION_EXHAUSTED;
    ledger_add(allocator->given, &(struct allocation){*value, request->kind, true, NEVER, request->holder});
    return ALLOCATION_GIVEN;
}
