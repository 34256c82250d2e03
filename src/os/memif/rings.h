/* The queue of a memif connection. */
#pragma once

#include "srv6d/os/memif/area.h"
#include "srv6d/os/port/queue.h"

/* Takes over what the area holds, and leaves it empty. Several workers may send by the queue. */
struct queue *memif_queue_new(struct memif_area *area, bool is_server, bool framed);
