/* A growing array of any type. All zero is an empty one. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/memory.h"

#define VECTOR(type)            \
    struct {                    \
        type *items;            \
        size_t count, capacity; \
    }

#define VECTOR_ITEM_SIZE(vector) sizeof(__typeof__(*(vector)->items))

/* Opens a gap at `index`, and gives a pointer to the new, zeroed item. */
#define VECTOR_INSERT(vector, index)                                                       \
    ((vector)->items = vector_open((vector)->items, &(vector)->count, &(vector)->capacity, \
                                   VECTOR_ITEM_SIZE(vector), (index)),                     \
     &(vector)->items[index])

#define VECTOR_PUSH(vector, ...)                              \
    do {                                                      \
        __typeof__(*(vector)->items) pushed_ = (__VA_ARGS__); \
        size_t end_ = (vector)->count;                        \
        *VECTOR_INSERT(vector, end_) = pushed_;               \
    } while (0)

#define VECTOR_REMOVE(vector, index) \
    vector_close((vector)->items, &(vector)->count, VECTOR_ITEM_SIZE(vector), (index))

/* `item` points at each item in turn. */
#define VECTOR_EACH(item, vector)                                \
    for (__typeof__(*(vector)->items) *(item) = (vector)->items; \
         (item) && (item) < (vector)->items + (vector)->count; (item)++)

#define VECTOR_FREE(vector) (free((vector)->items), (void)memset((vector), 0, sizeof(*(vector))))

void *vector_open(void *items, size_t *count, size_t *capacity, size_t item_size, size_t index);
void vector_close(void *items, size_t *count, size_t item_size, size_t index);
