/* The OPEN message and its capabilities (RFC 4271 4.2, RFC 5492). */
#pragma once

#include "srv6d/proto/bgp/wire/message.h"

enum {
    BGP_AS_TRANS = 23456
};

/* Each `unsigned` has a bit for each family. */
struct bgp_open {
    uint32_t as, identifier;
    uint16_t hold_time;
    unsigned families;
    unsigned ip6_next_hops;            /* RFC 8950 */
    unsigned sends_paths, takes_paths; /* RFC 7911 */
    bool long_as, refresh;
    bool graceful; /* RFC 4724, as are the rest */
    uint16_t restart_time;
    unsigned restarting, forwarding;
};

/* With every capability that we have, but ADD-PATH only if asked. */
void bgp_open_write(struct writer *writer, uint32_t as, uint32_t identifier, unsigned hold_time,
                    unsigned families, bool add_path);
/* Makes the checks that need no config. */
bool bgp_open_read(struct bytes body, struct bgp_open *open, struct bgp_fault *fault);
/* The capabilities that offer these families. */
void bgp_open_write_families(struct writer *writer, unsigned families);
