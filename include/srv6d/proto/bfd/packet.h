/* A BFD control packet (RFC 5880 4.1). */
#pragma once

#include "srv6d/packet/ip.h"

enum {
    BFD_PACKET_LENGTH = 24
};

enum bfd_state {
    BFD_ADMIN_DOWN,
    BFD_DOWN,
    BFD_INIT,
    BFD_UP
};

enum bfd_diagnostic {
    BFD_NO_DIAGNOSTIC = 0,
    BFD_TIME_EXPIRED = 1,
    BFD_NEIGHBOR_DOWN = 3,
    BFD_PATH_DOWN = 5,
    BFD_SHUT_DOWN = 7,
};

struct bfd_packet {
    enum bfd_state state;
    uint8_t diagnostic, multiplier;
    bool poll, final, authenticated, demand;
    uint32_t mine, yours;             /* the discriminators */
    uint32_t desired_tx, required_rx; /* in microseconds */
};

extern const char *const bfd_state_names[4];

/* False if it is to be discarded, whatever sessions there are. */
bool bfd_packet_read(struct bytes bytes, struct bfd_packet *packet);
/* The same, from the UDP header on. */
bool bfd_datagram_read(struct bytes datagram, struct bfd_packet *packet);
void bfd_packet_write(uint8_t out[BFD_PACKET_LENGTH], const struct bfd_packet *packet);
