/*
 * Finds the link that loses packets, in either direction, by pinging every router on the way there and back.
 * A router whose pings fare worse than those of all its neighbors toward this node is at the far end of that
 * link.
 */
#pragma once

#include "stretch.h"

enum {
    BAD_LINKS_MAX = 3
};

struct bad_link {
    struct ip_addr router;
    struct ip_addr neighbor; /* toward this node; FAMILY_NONE if there are several */
    double loss;
    bool is_outbound; /* large packets die on their way to `router`, and not from it */
};

struct location {
    bool is_over;
    bool core_is_sound; /* the far PE's pings all come back, and enough were sent to be sure */
    size_t count;
    struct bad_link links[BAD_LINKS_MAX];
};

/* Of a stretch that loses that share of all packets. */
struct location locate_loss(struct round *round, const struct stretch *stretch, double overall);
/* Or loses the packets that are so large in the core. */
struct location locate_narrow_link(struct round *round, const struct stretch *stretch, unsigned size);
/* As in "between p1 (fd00::3) and p2 (fd00::4)". */
struct problem bad_link_in_words(struct round *round, const struct bad_link *link);
