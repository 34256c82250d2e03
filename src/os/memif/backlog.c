/* Packets that wait for room in a ring. */
#include "backlog.h"

#include <stdlib.h>

#include "srv6d/lib/memory.h"

enum {
    PACKETS_MAX = 4096,
    OCTETS_MAX = 8 << 20
};

#define PATIENCE SECOND

struct waiting_packet {
    struct waiting_packet *next;
    size_t length;
    uint8_t data[];
};

bool backlog_push(struct backlog *backlog, struct bytes packet)
{
    if (backlog->count == PACKETS_MAX || backlog->octets + packet.length > OCTETS_MAX)
        return false;
    struct waiting_packet *copy = memory_resize(NULL, sizeof(*copy) + packet.length);
    copy->next = NULL;
    copy->length = packet.length;
    memcpy(copy->data, packet.data, packet.length);
    *(backlog->count++ ? &backlog->last->next : &backlog->first) = copy;
    backlog->last = copy;
    backlog->octets += packet.length;
    return true;
}

struct bytes backlog_first(const struct backlog *backlog)
{
    return (struct bytes){backlog->first->data, backlog->first->length};
}

void backlog_pop(struct backlog *backlog)
{
    struct waiting_packet *first = backlog->first;
    backlog->first = first->next;
    backlog->count--;
    backlog->octets -= first->length;
    backlog->stuck_since = 0;
    free(first);
}

size_t backlog_expire(struct backlog *backlog, nanos now)
{
    size_t count = backlog->count;
    if (count && !backlog->stuck_since)
        backlog->stuck_since = now;
    if (!count || now < backlog->stuck_since + PATIENCE)
        return 0;
    backlog_free(backlog);
    return count;
}

void backlog_free(struct backlog *backlog)
{
    while (backlog->count)
        backlog_pop(backlog);
}
