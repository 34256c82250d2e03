/* A session as it is shown, with the reason why it is not up. For the control loop. */
#pragma once

#include "srv6d/proto/bfd/table.h"

struct bfd_words {
    char text[160];
};

struct bfd_status {
    const struct bfd_neighbor *neighbor;
    const char *port;
    struct ip_addr peer, local;
    enum bfd_state state;
    bool is_fallen;
    bool ended_in_silence;          /* one side stopped hearing the other, and did not just end the session */
    nanos interval, detection_time; /* the second is zero while the peer is silent */
    uint64_t downs, falls;
    /* Why it last left Up; and why it is not up now, or else the same. Empty if there is nothing to say. */
    struct bfd_words last_end, error;
};

size_t bfd_status_count(const struct router *router);
void bfd_status_of(const struct router *router, size_t index, struct bfd_status *status);
