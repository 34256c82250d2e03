/*
 * Memory that a worker may still be reading. Any thread may retire some. The control loop takes the list,
 * waits until each worker has ended its batch, and only then frees it.
 */
#pragma once

#include <stdbool.h>

struct retired;

void retire(void *memory);
void retire_with(void (*release)(void *), void *memory);

bool retire_is_pending(void);
struct retired *retire_take(void);
/* Freeing one thing may retire another, so look again afterwards. */
void retire_free(struct retired *list);

/* Frees all of it at once, for a process in which no other thread reads the tables. */
void retire_flush(void);
