/* Access to a word that another thread may touch at the same moment. */
#pragma once

#define SHARED_GET(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define SHARED_SET(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELEASE)

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* The batch loop takes in every function that it calls, except those that are marked to stay apart. */
#define APART __attribute__((noinline))
#define RARE __attribute__((noinline, cold))
