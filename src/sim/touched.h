/*
 * The prefixes that some events touch: those that come, go or lead elsewhere in a VRF of any router. The
 * events are rehearsed in a copy of the network to learn them, so that an address of each can be tried before
 * the events as well as after. That is how the loss or the leak of a part of a prefix shows.
 */
#pragma once

#include "sim.h"

struct touched_address {
    struct ip_addr address;
    bool has_home; /* after the events, its prefix leads out of some router's port */
};

typedef VECTOR(struct touched_address) touched_list;

/* `rehearse` brings the events about, in the copy, where nothing is read or printed. False after an error. */
bool touched_find(struct sim *sim, void (*rehearse)(void *context), void *context, touched_list *touched);
/* The first host of a prefix. For a default route, an address that no network uses (RFC 7526, RFC 9637). */
struct ip_addr address_within(const struct ip_prefix *prefix);
