/* The findings for a router that IS-IS does not lead to, whichever router's database has shown it. */
#pragma once

#include "round.h"

#define EXPLAINS_THE_CORE (~0U & ~CAUSE_BIT(CAUSE_HOST_DOWN))

struct cut_end {
    struct ip_addr address; /* it may have none */
    struct isis_text id;
};

/* As struct igp_cut. */
struct cut {
    struct cut_end near, far;
    bool is_overload;
};

struct cuts {
    struct ip_addr lost;
    size_t count;
    struct cut items[IGP_CUTS_MAX];
};

/* Makes the finding explain all that the core's probes see. It is true, as are all but the next. */
bool blame_core(struct verdict *finding, const char *advice);
/* False if there is none. */
bool blame_cuts(struct round *round, const struct cuts *cuts);
/* `circuit` is one of those that `border` says are down. */
bool blame_circuit(struct round *round, const struct ip_addr *lost, const struct ip_addr *border,
                   const json_t *circuit, const struct ip_addr *culprit);
bool blame_overload(struct round *round, const struct ip_addr *lost, const struct ip_addr *culprit);
bool blame_missing_locator(struct round *round, const struct ip_addr *owner, const struct ip_addr *sid);
bool blame_former_address(struct round *round, const struct ip_addr *owner, const struct ip_addr *former);
