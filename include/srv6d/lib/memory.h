/*
 * This folder has what any part may use, and knows nothing of routing: memory, containers, text, time and
 * timers. Its hash tables may be read by workers while one thread writes; what they replace is retired
 * (retire.h) and freed later. Nothing here reads a clock.
 *
 * Allocation for tables and control work. Out of memory ends the process with a message.
 */
#pragma once

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define NEW(type) ((type *)memory_new(sizeof(type)))

/* Zeroed. */
__attribute__((returns_nonnull)) void *memory_new(size_t size);
__attribute__((returns_nonnull)) void *memory_resize(void *memory, size_t size);
__attribute__((returns_nonnull)) void *memory_copy(const void *memory, size_t size);
__attribute__((returns_nonnull)) char *memory_copy_text(const char *text);

/*
 * Zeroed, for megabytes that packets read at random. The kernel is asked for huge pages, since with small
 * ones nearly each read would miss the TLB too. What is never written takes no memory, in steps of such a
 * page.
 */
__attribute__((returns_nonnull)) void *memory_map(size_t size);
void memory_unmap(void *memory, size_t size);

/* Passes on the result of another allocator, unless it is NULL. */
__attribute__((returns_nonnull)) void *memory_check(void *memory);

/* Writes that message. A program whose stderr may block replaces it, before it starts a thread. */
extern void (*memory_last_words)(const char *line);
