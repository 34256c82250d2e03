/* One session's state machine, in asynchronous mode (RFC 5880 6.8). Intervals are in microseconds. */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/proto/bfd/packet.h"

enum {
    BFD_MULTIPLIER = 3
};

struct bfd_intervals {
    uint32_t tx, rx;
};

struct bfd_session {
    enum bfd_state state;
    uint8_t diagnostic;
    uint32_t discriminator;
    bool passive;             /* it speaks only while it is spoken to */
    struct bfd_packet remote; /* the last one. `mine` is zero once the peer has been silent too long */

    uint32_t interval; /* what is wanted of both directions */
    /* The two differ while a poll is on its way. */
    struct bfd_intervals announced, in_force;
    bool polling, poll_just_ended;

    bool owes_final, has_news;
    nanos last_sent, last_received, excused_until;
    uint64_t random;

    /* Times that it has left Up, and of those the ones that were no AdminDown; and what the last was like. */
    uint64_t downs, falls;
    bool is_fallen; /* and has not been up since */
    bool ended_by_peer;
    uint8_t peer_diagnostic;
    nanos silence;
};

void bfd_session_init(struct bfd_session *session, uint32_t discriminator, uint32_t interval);
void bfd_session_set_interval(struct bfd_session *session, uint32_t interval);
/* To BFD_ADMIN_DOWN, or to BFD_DOWN. It does not count as a fall. */
void bfd_session_force(struct bfd_session *session, enum bfd_state state, enum bfd_diagnostic diagnostic);

/* For a packet that bfd_packet_read() has passed, and that is not authenticated. */
void bfd_session_receive(struct bfd_session *session, const struct bfd_packet *packet, nanos now);
/* Notices the peer's silence, if it has lasted until bfd_session_expiry(). */
void bfd_session_expire(struct bfd_session *session, nanos now);
/* True if a packet is due. There may be a second. */
bool bfd_session_transmit(struct bfd_session *session, nanos now, struct bfd_packet *packet);

/* Each may be NEVER. */
nanos bfd_session_expiry(const struct bfd_session *session);
nanos bfd_session_next_transmission(const struct bfd_session *session);

/* As agreed: between our packets, between the peer's, and the silence that ends the session. */
nanos bfd_session_tx_interval(const struct bfd_session *session);
nanos bfd_session_rx_interval(const struct bfd_session *session);
nanos bfd_session_detection_time(const struct bfd_session *session);
