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
    bool core_is_sound;   /* enough probes have passed on the customer's way, there and back, to be sure */
    bool is_along_policy; /* the pings pass, and those along this node's policy do not */
    bool is_on_way_back;  /* the host's answers pass as far as its PE */
    struct bad_link
        unsure; /* to a router of another area, whose answers may as well be lost on another link */
    size_t count;
    struct bad_link links[BAD_LINKS_MAX];
};

/* Of a stretch that loses that share of all packets. */
struct location locate_loss(struct round *round, const struct stretch *stretch, double overall);
/* Or loses the packets that are so large, and have that overhead in the core. */
struct location locate_narrow_link(struct round *round, const struct stretch *stretch, unsigned inner_size,
                                   unsigned overhead);
/* With no link found, gives a doubt if the probes have narrowed it down. `what` is as in "9% of the packets".
 */
bool doubt_location(struct round *round, const struct stretch *stretch, const struct location *location,
                    const char *what);
/* As in "between p1 (fd00::3) and p2 (fd00::4)". */
struct problem bad_link_in_words(struct round *round, const struct bad_link *link);
