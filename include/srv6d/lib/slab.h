/*
 * Memory for small objects of which there may be one for each route. malloc() adds eight octets to each and
 * rounds up to sixteen, which is a quarter of such a table. Only the control loop may call these, be it
 * directly or by retire_with().
 */
#pragma once

#include <stddef.h>

enum {
    SLAB_OBJECT_MAX = 128
};

/* Zeroed, and aligned to eight octets. `size` is not zero. */
__attribute__((returns_nonnull)) void *slab_new(size_t size);
void slab_free(void *object);
