/* A bounded queue of records of any length, from one thread to one other. */
#include "srv6d/os/daemon/mailbox.h"

#include <stdlib.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/shared.h"

/* A record never wraps round the end: a filler takes what is left there. */
#define FILLER SIZE_MAX

enum {
    REWIND_OCTETS = 4096
};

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

/*
 * So that only as much is resident as has ever waited. The reader leaves an empty box alone, so the writer
 * may move both positions. In between the reader finds its own ahead, and the box still empty.
 */
static void rewind_if_empty(struct mailbox *box)
{
    size_t to_end = room_to_end(box, box->written);
    if (box->size - to_end < REWIND_OCTETS || SHARED_GET(box->read) != box->written)
        return;
    SHARED_SET(box->read, box->written + to_end);
    SHARED_SET(box->written, box->written + to_end);
}

void *mailbox_reserve(struct mailbox *box, size_t length, size_t spare)
{
    rewind_if_empty(box);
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
    size_t written = SHARED_GET(box->written), read = SHARED_GET(box->read);
    if (read >= written)
        return NULL;
    if (record_at(box, read)->length == FILLER)
        SHARED_SET(box->read, read += room_to_end(box, read));
    *length = record_at(box, read)->length;
    return record_at(box, read)->bytes;
}

void mailbox_pop(struct mailbox *box)
{
    SHARED_SET(box->read, box->read + record_size(record_at(box, box->read)->length));
}
