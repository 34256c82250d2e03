/* New prefixes that wait while a table streams in. */
#include "srv6d/proto/bgp/backlog.h"

enum {
    /* In one period: so many begin a flood, and fewer than the second end it. */
    FLOOD_ARRIVALS = 1024,
    TRICKLE_ARRIVALS = 256,
    SPARED = 64,          /* of each table, so that a quiet one does not pay for another's flood */
    WAITING_MAX = 1 << 18 /* sorted in a few milliseconds */
};

#define PERIOD (20 * MILLISECOND)
#define LONGEST_WAIT (2 * SECOND)

void bgp_inflow_check(struct bgp_inflow *inflow, nanos now)
{
    if (inflow->has_ended)
        *inflow = (struct bgp_inflow){0};
    if (now >= inflow->period_end) {
        inflow->is_flood &= inflow->arrivals >= TRICKLE_ARRIVALS && now < inflow->wait_end;
        inflow->arrivals = 0;
        inflow->period_end = now + PERIOD;
    }
}

static bool note_arrival(struct bgp_inflow *inflow, nanos now)
{
    if (++inflow->arrivals >= FLOOD_ARRIVALS && !inflow->is_flood) {
        inflow->is_flood = true;
        inflow->wait_end = now + LONGEST_WAIT;
    }
    return inflow->is_flood;
}

bool bgp_backlog_keep(struct bgp_backlog *backlog, struct bgp_inflow *inflow, nanos now,
                      const struct bgp_table *table, uint32_t number)
{
    if (!note_arrival(inflow, now))
        return false;
    backlog->spared = backlog->flood == inflow->wait_end ? backlog->spared + 1 : 0;
    backlog->flood = inflow->wait_end;
    if (backlog->spared < SPARED)
        return false;
    /* An IPv6 prefix is ordered without its first octet, which varies little. */
    const uint8_t *address = bgp_table_at(table, number)->key + 1 + (table->family == BGP_IPV6);
    VECTOR_PUSH(&backlog->waiting, (struct bgp_waiter){get32(address), number});
    return true;
}

/* A radix sort. Its passes are even in number, so it ends where it began. */
static void sort(struct bgp_waiter *from, size_t count)
{
    struct bgp_waiter *spare = memory_resize(NULL, count * sizeof(*from)), *to = spare;
    for (unsigned shift = 0; shift < 32; shift += 8) {
        uint32_t places[256 + 1] = {0};
        for (size_t i = 0; i < count; i++)
            places[(from[i].order >> shift & 0xff) + 1]++;
        for (size_t octet = 1; octet < 256; octet++)
            places[octet] += places[octet - 1];
        for (size_t i = 0; i < count; i++)
            to[places[from[i].order >> shift & 0xff]++] = from[i];
        struct bgp_waiter *filled = to;
        to = from;
        from = filled;
    }
    free(spare);
}

bool bgp_backlog_is_due(const struct bgp_backlog *backlog, bool in_flood)
{
    return backlog->sorted.count || backlog->waiting.count >= (in_flood ? WAITING_MAX : 1);
}

size_t bgp_backlog_take(struct bgp_backlog *backlog, bool in_flood, uint32_t *numbers, size_t most)
{
    if (!most || !bgp_backlog_is_due(backlog, in_flood))
        return 0;
    if (!backlog->sorted.count) {
        sort(backlog->waiting.items, backlog->waiting.count);
        backlog->sorted = backlog->waiting;
        backlog->waiting = (bgp_waiter_list){0};
        backlog->taken = 0;
    }
    size_t count = 0;
    while (count < most && backlog->taken < backlog->sorted.count)
        numbers[count++] = backlog->sorted.items[backlog->taken++].number;
    if (backlog->taken == backlog->sorted.count)
        VECTOR_FREE(&backlog->sorted);
    return count;
}

void bgp_backlog_free(struct bgp_backlog *backlog)
{
    VECTOR_FREE(&backlog->waiting);
    VECTOR_FREE(&backlog->sorted);
}
