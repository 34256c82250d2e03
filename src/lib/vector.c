/* A growing array of any type. */
#include "srv6d/lib/vector.h"

void *vector_open(void *items, size_t *count, size_t *capacity, size_t item_size, size_t index)
{
    if (*count == *capacity) {
        *capacity += *capacity / 2 + 2;
        items = memory_resize(items, *capacity * item_size);
    }
    char *gap = (char *)items + index * item_size;
    if (index < *count)
        memmove(gap + item_size, gap, (*count - index) * item_size);
    memset(gap, 0, item_size);
    ++*count;
    return items;
}

void vector_close(void *items, size_t *count, size_t item_size, size_t index)
{
    char *gap = (char *)items + index * item_size;
    --*count;
    memmove(gap, gap + item_size, (*count - index) * item_size);
}
