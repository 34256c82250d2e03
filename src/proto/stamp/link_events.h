/* What is said of a link's troubles, in events and alarms. */
#pragma once

#include "link.h"
#include "srv6d/node/alarms.h"

/* `is_lossy` has changed. */
void link_announce_loss(const struct stamp_link *link);
/* The state has become LINK_NO_REFLECTOR, or is that no longer. */
void link_announce_reflector(const struct stamp_link *link);
void link_raise_alarms(const struct stamp_link *link, struct alarm_list *list);

/* The neighbor's host name, else its address. */
struct problem link_neighbor_text(const struct stamp_link *link);
