/* Bytes that are added at one end and taken from the other. All zero is an empty one, which holds no memory.
 */
#pragma once

#include <stddef.h>

struct byte_queue {
    char *bytes;
    size_t start, end, capacity;
};

static inline size_t queue_length(const struct byte_queue *queue)
{
    return queue->end - queue->start;
}

void queue_append(struct byte_queue *queue, const void *bytes, size_t length);
void queue_consume(struct byte_queue *queue, size_t length);
