/*
 * Packets that wait for room in a ring. A ring long enough for a TCP stream's bursts would be resident for
 * good, and this holds memory only while it is in use.
 */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/packet/extension.h"

/* All zero is an empty one. */
struct backlog {
    struct waiting_packet *first, *last;
    size_t count, octets;
    nanos stuck_since; /* zero if a packet has left since the last look */
};

/* False if it is full. */
bool backlog_push(struct backlog *backlog, struct bytes packet);
struct bytes backlog_first(const struct backlog *backlog);
void backlog_pop(struct backlog *backlog);

/* Empties it if nothing has left for too long, and returns how many packets that cost. */
size_t backlog_expire(struct backlog *backlog, nanos now);
void backlog_free(struct backlog *backlog);
