/* A bounded queue of records of any length, from one thread to one other. */
#include "srv6d/os/daemon/mailbox.h"

#include <stdlib.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/shared.h"

/* A record never wraps round the end: a filler takes what is left there. */
#define FILLER SIZE_MAX

struct record {
    size_t length;
    _Alignas(max_align_t) uint8_t bytes[];
};

void mailbox_init(struct mailbox *box, size_t size)
{
    *box = (struct mailbox){.bytes = memory_resize(NULL, size), .size = size};
}

void mailbox_free(struct mailbox *box)
{
    free(box->bytes);
}

static struct record *record_at(const struct mailbox *box, size_t position)
{
    return (struct record *)(box->bytes + (position & (box->size - 1)));
}

static size_t record_size(size_t length)
{
    return (length + 2 * sizeof(struct record) - 1) / sizeof(struct record) * sizeof(struct record);
}

static size_t room_to_end(const struct mailbox *box, size_t position)
{
    return box->size - (position & (box->size - 1));
}

void *mailbox_reserve(struct mailbox *box, size_t length, size_t spare)
{
    size_t size = record_size(length), to_end = room_to_end(box, box->written);
    size_t start = box->written + (size > to_end ? to_end : 0);
    if (start + size + spare - SHARED_GET(box->read) > box->size)
        return NULL;
    record_at(box, box->written)->length = FILLER;
    record_at(box, start)->length = length;
    box->reserved = start + size;
    return record_at(box, start)->bytes;
}

void mailbox_commit(struct mailbox *box)
{
    SHARED_SET(box->written, box->reserved);
}

const void *mailbox_peek(struct mailbox *box, size_t *length)
{
    if (box->read == SHARED_GET(box->written))
        return NULL;
    if (record_at(box, box->read)->length == FILLER)
        SHARED_SET(box->read, box->read + room_to_end(box, box->read));
    *length = record_at(box, box->read)->length;
    return record_at(box, box->read)->bytes;
}

void mailbox_pop(struct mailbox *box)
{
    SHARED_SET(box->read, box->read + record_size(record_at(box, box->read)->length));
}
