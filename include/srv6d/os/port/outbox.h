/* Turns packets into what a queue can send: finishes checksums, cuts super-packets and joins segments. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/os/port/queue.h"

struct outbox;

struct outbox *outbox_new(struct forwarder *forwarder, struct uring *uring);
void outbox_free(struct outbox *outbox);

/* Empties the list. What cannot be sent is counted, and so is all of it if `queue` is NULL. */
void outbox_send(struct outbox *outbox, struct queue *queue, struct packet_list *list);
