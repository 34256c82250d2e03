/*
 * Automatic SIDs, RDs and other numbers, for services that have none written. Other routers remember these
 * values, so they must survive a reload and a restart, and must not pass at once from one service to another.
 * The ledger records who holds which, the state file carries it over a restart, and the allocator fills in
 * what a new config lacks.
 *
 * Hands out the automatic values of one config. A holder gets back what the earlier ledger has under its
 * name. A new holder starts at the place in the pool that its name hashes to, so that most values follow from
 * the name alone, and takes the first value from there that is neither written, nor another's, nor
 * quarantined.
 */
#pragma once

#include "srv6d/config/allocation/ledger.h"

/* The values `base | number << shift`, for `count` numbers from `first` on. */
struct pool {
    ip6_bits base;
    uint32_t first, count;
    uint8_t shift;
    bool descends; /* the numbers run down from `first` */
};

struct allocation_request {
    enum allocation_kind kind;
    const char *holder;
    struct pool pool;
    struct pool overflow; /* for when `pool` is used up; its `count` may be zero */
    uint64_t hash;
};

struct allocator {
    const struct ledger *earlier;
    nanos now;
    struct ledger *given;
    VECTOR(struct pool_use *) pools;
};

enum allocation_outcome {
    ALLOCATION_GIVEN,
    ALLOCATION_EXHAUSTED,
    ALLOCATION_OVERWRITTEN /* the holder is using this value, and it is now written for something else */
};

/* `earlier` must last as long as the allocator. */
void allocator_init(struct allocator *allocator, const struct ledger *earlier, nanos now);
/* Frees the allocator, and returns all that it reserved and gave, for ledger_free(). */
struct ledger *allocator_finish(struct allocator *allocator);

/* For each written value, before any is asked for. `holder` is as in struct allocation. */
void allocator_reserve(struct allocator *allocator, enum allocation_kind kind, ip6_bits value,
                       const char *holder);
enum allocation_outcome allocator_give(struct allocator *allocator, const struct allocation_request *request,
                                       ip6_bits *value);
/* What the request gets where nothing collides. */
ip6_bits allocation_home(const struct allocation_request *request);
/* Who has the value, or had it so lately that no other may. NULL if it is free. */
const struct allocation *allocator_holder(const struct allocator *allocator, enum allocation_kind kind,
                                          ip6_bits value);
