/* Bytes that are added at one end and taken from the other. */
#include "srv6d/lib/byte_queue.h"

#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/memory.h"

void queue_append(struct byte_queue *queue, const void *bytes, size_t length)
{
    if (queue->end + length > queue->capacity && queue->start) {
        memmove(queue->bytes, queue->bytes + queue->start, queue_length(queue));
        queue->end -= queue->start;
        queue->start = 0;
    }
    if (!queue->bytes || queue->end + length > queue->capacity) {
        queue->capacity = (queue->end + length) * 3 / 2 + 1024;
        queue->bytes = memory_resize(queue->bytes, queue->capacity);
    }
    memcpy(queue->bytes + queue->end, bytes, length);
    queue->end += length;
}

void queue_consume(struct byte_queue *queue, size_t length)
{
    queue->start += length;
    if (queue->start == queue->end) {
        free(queue->bytes);
        *queue = (struct byte_queue){0};
    }
}
