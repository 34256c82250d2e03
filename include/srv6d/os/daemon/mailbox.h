/* A bounded queue of records of any length, from one thread to one other. Neither ever waits. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct mailbox {
    uint8_t *bytes;
    size_t size;
    size_t written, reserved, read; /* these count octets, and never wrap back */
};

/* `size` is a power of two, and more than twice the longest record. */
void mailbox_init(struct mailbox *box, size_t size);
void mailbox_free(struct mailbox *box);

/* Room for a record, or NULL if that would leave fewer than `spare` octets free. */
void *mailbox_reserve(struct mailbox *box, size_t length, size_t spare);
void mailbox_commit(struct mailbox *box);

/* The oldest record, or NULL. It stays until it is popped. */
const void *mailbox_peek(struct mailbox *box, size_t *length);
void mailbox_pop(struct mailbox *box);
