/* One session's state machine, in asynchronous mode (RFC 5880 6.8). */
#include "srv6d/proto/bfd/session.h"

#define MICROSECOND (MILLISECOND / 1000)

enum {
    SLOW_INTERVAL = 1000000
};

static uint32_t longer(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

static uint32_t shorter(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* RFC 5880 6.8.3: we slow down, or expect the peer to speed up, only once it has answered a poll. */
static void adjust_intervals(struct bfd_session *session)
{
    uint32_t interval = session->interval;
    if (session->state != BFD_UP) {
        session->announced = session->in_force =
            (struct bfd_intervals){longer(interval, SLOW_INTERVAL), interval};
        session->polling = session->poll_just_ended = false;
    } else if (!session->polling && !session->poll_just_ended &&
               (session->announced.tx != interval || session->announced.rx != interval)) {
        session->announced = (struct bfd_intervals){interval, interval};
        session->in_force = (struct bfd_intervals){shorter(session->in_force.tx, interval),
                                                   longer(session->in_force.rx, interval)};
        session->polling = true;
    }
}

static void enter(struct bfd_session *session, enum bfd_state state, enum bfd_diagnostic diagnostic)
{
    session->downs += session->state == BFD_UP;
    session->is_fallen &= state != BFD_UP;
    session->state = state;
    session->diagnostic = (uint8_t)diagnostic;
    session->has_news = true;
    adjust_intervals(session);
}

static void go_down(struct bfd_session *session, enum bfd_diagnostic diagnostic, bool is_failure)
{
    if (session->state == BFD_UP) {
        session->falls += is_failure;
        session->is_fallen = is_failure;
        session->ended_by_peer = diagnostic == BFD_NEIGHBOR_DOWN;
        session->peer_diagnostic = is_failure ? session->remote.diagnostic : BFD_SHUT_DOWN;
        session->silence = bfd_session_detection_time(session);
    }
    enter(session, BFD_DOWN, diagnostic);
}

static void forget_peer(struct bfd_session *session)
{
    session->remote = (struct bfd_packet){.state = BFD_DOWN, .required_rx = 1};
}

void bfd_session_init(struct bfd_session *session, uint32_t discriminator, uint32_t interval)
{
    *session =
        (struct bfd_session){.discriminator = discriminator, .interval = interval, .random = discriminator};
    forget_peer(session);
    enter(session, BFD_DOWN, BFD_NO_DIAGNOSTIC);
}

void bfd_session_set_interval(struct bfd_session *session, uint32_t interval)
{
    session->interval = interval;
    adjust_intervals(session);
}

/* RFC 5880 6.8.16 */
void bfd_session_force(struct bfd_session *session, enum bfd_state state, enum bfd_diagnostic diagnostic)
{
    if (session->state == BFD_UP) {
        session->ended_by_peer = false;
        session->silence = 0;
    }
    enter(session, state, diagnostic);
}

static void follow_peer(struct bfd_session *session, enum bfd_state remote)
{
    if (remote == BFD_ADMIN_DOWN) {
        if (session->state != BFD_DOWN)
            go_down(session, BFD_NEIGHBOR_DOWN, false);
        session->is_fallen = false;
    } else if (session->state == BFD_UP) {
        if (remote == BFD_DOWN)
            go_down(session, BFD_NEIGHBOR_DOWN, true);
    } else if (remote == BFD_INIT || (remote == BFD_UP && session->state == BFD_INIT)) {
        enter(session, BFD_UP, BFD_NO_DIAGNOSTIC);
    } else if (remote == BFD_DOWN && session->state == BFD_DOWN) {
        enter(session, BFD_INIT, session->diagnostic);
    }
}

/* RFC 5880 6.8.6 */
void bfd_session_receive(struct bfd_session *session, const struct bfd_packet *packet, nanos now)
{
    session->remote = *packet;
    session->last_received = now;
    session->excused_until = 0;
    /* 6.8.3: the next poll waits for a packet without Final, or a late one might be taken for its answer. */
    session->poll_just_ended = packet->final && (session->polling || session->poll_just_ended);
    if (packet->final && session->polling) {
        session->polling = false;
        session->in_force = session->announced;
    }
    if (session->state == BFD_ADMIN_DOWN)
        return;
    follow_peer(session, packet->state);
    adjust_intervals(session);
    session->owes_final |= packet->poll;
}

nanos bfd_session_tx_interval(const struct bfd_session *session)
{
    return longer(session->in_force.tx, session->remote.required_rx) * MICROSECOND;
}

nanos bfd_session_rx_interval(const struct bfd_session *session)
{
    return longer(session->in_force.rx, session->remote.desired_tx) * MICROSECOND;
}

/* RFC 5880 6.8.4 */
nanos bfd_session_detection_time(const struct bfd_session *session)
{
    return session->remote.multiplier * bfd_session_rx_interval(session);
}

nanos bfd_session_expiry(const struct bfd_session *session)
{
    nanos due = session->last_received + bfd_session_detection_time(session);
    return !session->remote.mine ? NEVER : due > session->excused_until ? due : session->excused_until;
}

void bfd_session_expire(struct bfd_session *session, nanos now)
{
    if (now < bfd_session_expiry(session))
        return;
    if (session->state >= BFD_INIT)
        go_down(session, BFD_TIME_EXPIRED, true);
    forget_peer(session);
}

/* RFC 5880 6.8.7. The jitter takes off 10 to 25 percent, which leaves room for a timer that is late. */
nanos bfd_session_next_transmission(const struct bfd_session *session)
{
    const struct bfd_packet *remote = &session->remote;
    /* A passive side that has stopped hearing says so once, or its peer would blame the wrong direction. */
    if (session->passive && !remote->mine && !(session->is_fallen && session->has_news))
        return NEVER;
    if (session->owes_final || session->has_news)
        return 0;
    bool on_demand = remote->demand && session->state == BFD_UP && remote->state == BFD_UP;
    if (!remote->required_rx || (on_demand && !session->polling))
        return NEVER;
    return session->last_sent + bfd_session_tx_interval(session) / 1000 * (750 + session->random % 151);
}

bool bfd_session_transmit(struct bfd_session *session, nanos now, struct bfd_packet *packet)
{
    if (now < bfd_session_next_transmission(session))
        return false;
    *packet = (struct bfd_packet){.state = session->state,
                                  .diagnostic = session->diagnostic,
                                  .multiplier = BFD_MULTIPLIER,
                                  .poll = session->polling && !session->owes_final,
                                  .final = session->owes_final,
                                  .mine = session->discriminator,
                                  .yours = session->remote.mine,
                                  .desired_tx = session->announced.tx,
                                  .required_rx = session->announced.rx};
    if (session->owes_final) {
        session->owes_final = false;
        return true;
    }
    session->has_news = false;
    session->last_sent = now;
    session->random = hash_mix(session->random, now);
    return true;
}
