#include "srv6d/bgp/backlog.h"

enum {
    /* In one period: so many begin a flood, and fewer than the second end it. */
    FLOOD_ARRIVALS = 1024,
    TRICKLE_ARRIVALS = 256,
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

bool bgp_inflow_note(struct bgp_inflow *inflow, nanos now)
{
    if (++inflow->arrivals >= FLOOD_ARRIVALS && !inflow->is_flood) {
        inflow->is_flood = true;
        inflow->wait_end = now + LONGEST_WAIT;
    }
    return inflow->is_flood;
}

/* An IPv6 prefix is ordered without its first octet, which varies little. */
void bgp_backlog_add(struct bgp_backlog *backlog, const struct bgp_table *table, uint32_t number)
{
    const uint8_t *address = bgp_table_at(table, number)->key + 1;
    VECTOR_PUSH(&backlog->waiting, (struct bgp_waiter){get32(address + (table->family == BGP_IPV6)), number});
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
        *backlog = (struct bgp_backlog){.sorted = backlog->waiting};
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
