/* What the two ends of a connection share: regions of memory, and in them a ring each way. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "srv6d/os/memif/protocol.h"

enum {
    MEMIF_REGIONS_MAX = 16,
    MEMIF_LOG2_RING_SIZE_MAX = 14,
    MEMIF_BUFFER_SIZE = 2048, /* as a client makes them */
};

struct memif_region {
    uint8_t *start;
    size_t size;
};

struct memif_lane {
    struct memif_ring *ring; /* NULL until it is added */
    struct memif_ring_place place;
    int signal;       /* an eventfd */
    uint32_t buffers; /* for the client: where the ring's buffers start in the one region */
};

/* All zero is an empty one. */
struct memif_area {
    struct memif_region regions[MEMIF_REGIONS_MAX];
    size_t region_count;
    struct memif_lane to_server, to_client;
};

/* The client's. Returns the descriptor of its one region, or a negative number with errno set. */
int memif_area_make(struct memif_area *area, unsigned log2_ring_size_max);

/* The server's. Each returns why the client's offer is refused, or NULL. A ring takes `*fd` over. */
const char *memif_area_add_region(struct memif_area *area, unsigned index, uint64_t size, int fd);
const char *memif_area_add_ring(struct memif_area *area, const struct memif_ring_place *place, int *fd);

void memif_area_free(struct memif_area *area);

/* The one bounds check for what the peer describes. */
static inline uint8_t *memif_area_at(const struct memif_area *area, size_t region, uint64_t offset,
                                     uint64_t length)
{
    return region < area->region_count && offset + length <= area->regions[region].size
               ? area->regions[region].start + offset
               : NULL;
}
