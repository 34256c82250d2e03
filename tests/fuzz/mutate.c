#include "mutate.h"

#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/memory.h"

struct piece {
    size_t start, length;
};

static struct piece pick(const uint8_t *data, size_t size, const char *separators, unsigned *seed)
{
    size_t start = (size_t)rand_r(seed) % size, end = start;
    while (start && !strchr(separators, data[start - 1]))
        start--;
    while (end < size && !strchr(separators, data[end]))
        end++;
    return (struct piece){start, end - start};
}

size_t mutate_text(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    enum {
        REPLACE,
        ADD,
        DELETE,
        OCTETS,
        CHANGES
    } change = rand_r(&seed) % CHANGES;
    if (!size || change == OCTETS)
        return LLVMFuzzerMutate(data, size, max_size);
    const char *separators = rand_r(&seed) % 2 ? "\n" : "\n =,\"[]";
    struct piece from = pick(data, size, separators, &seed), to = pick(data, size, separators, &seed);
    if (change == DELETE)
        from.length = 0;
    if (change == ADD) {
        from.length += from.start + from.length < size; /* with its separator */
        to.length = 0;
    }
    if (size - to.length + from.length > max_size)
        return LLVMFuzzerMutate(data, size, max_size);
    uint8_t *copy = memory_copy(data + from.start, from.length);
    memmove(data + to.start + from.length, data + to.start + to.length, size - to.start - to.length);
    memcpy(data + to.start, copy, from.length);
    free(copy);
    return size - to.length + from.length;
}
