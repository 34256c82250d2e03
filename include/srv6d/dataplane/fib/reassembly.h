/* Puts fragments together, in bounded memory and time (RFC 8200 4.5, RFC 791). */
#pragma once

#include <pthread.h>

#include "srv6d/lib/limits.h"
#include "srv6d/lib/time.h"
#include "srv6d/packet/extension.h"

/* It has no padding, so that SAME() works. */
struct datagram_key {
    uint32_t identification, vrf;
    struct ip_addr source, destination;
    uint16_t protocol;
};

struct fragment {
    struct datagram_key key;
    struct bytes headers, payload;
    size_t offset;
    bool more;
};

struct datagram {
    struct datagram_key key;
    nanos expires;
    size_t fragments, received, end; /* `end` is the highest octet so far */
    bool has_last;
    size_t header_length; /* zero until the first fragment has come */
    uint8_t headers[2048];
    uint8_t filled[(IP_LENGTH_MAX / 8 + 8) / 8]; /* a bit for each 8 octets */
    uint8_t payload[IP_LENGTH_MAX];
};

struct reassembly {
    pthread_mutex_t lock;
    nanos deadline; /* no datagram expires earlier */
    struct datagram *datagrams[REASSEMBLIES_MAX];
};

struct reassembly_result {
    enum {
        FRAGMENT_KEPT,
        FRAGMENT_COMPLETED,
        FRAGMENT_INVALID,
        FRAGMENT_OVERLAPS
    } verdict;
    struct datagram *whole; /* if completed; the caller frees it */
    bool starts_timer;
    size_t discarded; /* fragments that went with an overlapping one, or that made way for this one */
};

void reassembly_init(struct reassembly *reassembly);
void reassembly_free(struct reassembly *reassembly);
struct reassembly_result reassembly_add(struct reassembly *reassembly, const struct fragment *fragment,
                                        nanos now);
/* Says how many fragments it gave up on, and lowers `deadline` to the next expiry. */
size_t reassembly_expire(struct reassembly *reassembly, nanos now, nanos *deadline);
