/* The bytes are laid out from RFC 5880 4.1, and the states from its 6.2 and 6.8.6. */
#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/proto/bfd/session.h"

#include <cmocka.h>

enum {
    OURS = 0x01020304,
    THEIRS = 0x0a0b0c0d,
    FAST = 50000,
    SLOW = 1000000
};

/* Version 1, Control Detection Time Expired; Up with Poll; three times; 50 ms out, 100 ms in, no echo. */
static const uint8_t sample[] = {0x21, 0xe0, 0x03, 0x18, 0x01, 0x02, 0x03, 0x04, 0x0a, 0x0b, 0x0c, 0x0d,
                                 0x00, 0x00, 0xc3, 0x50, 0x00, 0x01, 0x86, 0xa0, 0x00, 0x00, 0x00, 0x00};

static struct bfd_packet from_peer(enum bfd_state state)
{
    return (struct bfd_packet){.state = state,
                               .multiplier = 3,
                               .mine = THEIRS,
                               .yours = OURS,
                               .desired_tx = FAST,
                               .required_rx = FAST};
}

static void hear(struct bfd_session *session, enum bfd_state state, bool final, nanos now)
{
    struct bfd_packet packet = from_peer(state);
    packet.final = final;
    bfd_session_receive(session, &packet, now);
}

static struct bfd_packet sent(struct bfd_session *session, nanos now)
{
    struct bfd_packet packet;
    assert_true(bfd_session_transmit(session, now, &packet));
    return packet;
}

/* As of one second, with its poll answered and nothing left to send. */
static struct bfd_session session_in(enum bfd_state state)
{
    struct bfd_session session;
    bfd_session_init(&session, OURS, FAST);
    if (state == BFD_ADMIN_DOWN)
        bfd_session_force(&session, state, BFD_SHUT_DOWN);
    if (state >= BFD_INIT)
        hear(&session, state == BFD_UP ? BFD_INIT : BFD_DOWN, false, SECOND);
    sent(&session, SECOND);
    for (int i = 0; state == BFD_UP && i < 2; i++)
        hear(&session, BFD_UP, i == 0, SECOND);
    assert_int_equal(session.state, state);
    return session;
}

static void the_fields_lie_where_the_rfc_has_them(void **state)
{
    (void)state;
    struct bfd_packet packet;
    uint8_t written[BFD_PACKET_LENGTH];
    assert_true(bfd_packet_read((struct bytes){sample, sizeof(sample)}, &packet));
    assert_true(packet.state == BFD_UP && packet.diagnostic == BFD_TIME_EXPIRED && packet.multiplier == 3);
    assert_true(packet.poll && !packet.final && !packet.authenticated && !packet.demand);
    assert_true(packet.mine == OURS && packet.yours == THEIRS);
    assert_true(packet.desired_tx == FAST && packet.required_rx == 2 * FAST);
    bfd_packet_write(written, &packet);
    assert_memory_equal(written, sample, sizeof(sample));
}

static void invalid_packets_are_discarded(void **state)
{
    (void)state;
    static const struct {
        size_t offset, length;
        uint8_t value;
    } faults[] = {
        {0, 1, 0x01}, /* version 0 */
        {3, 1, 23},   /* too short a length */
        {3, 1, 25},   /* longer than the datagram */
        {1, 1, 0xc4}, /* authenticated, with no room for it */
        {2, 1, 0},    /* no multiplier */
        {1, 1, 0xc1}, /* multipoint */
        {4, 4, 0},    /* no discriminator */
        {8, 4, 0},    /* up, without knowing ours */
    };
    struct bfd_packet packet;
    for (size_t i = 0; i < sizeof(faults) / sizeof(*faults); i++) {
        uint8_t bytes[sizeof(sample)];
        memcpy(bytes, sample, sizeof(sample));
        memset(bytes + faults[i].offset, faults[i].value, faults[i].length);
        assert_false(bfd_packet_read((struct bytes){bytes, sizeof(bytes)}, &packet));
    }
    assert_false(bfd_packet_read((struct bytes){sample, sizeof(sample) - 1}, &packet));
}

static void each_state_follows_each_of_the_peer(void **state)
{
    (void)state;
    /* The columns: the peer says AdminDown, Down, Init, Up. */
    static const enum bfd_state next[4][4] = {
        [BFD_ADMIN_DOWN] = {BFD_ADMIN_DOWN, BFD_ADMIN_DOWN, BFD_ADMIN_DOWN, BFD_ADMIN_DOWN},
        [BFD_DOWN] = {BFD_DOWN, BFD_INIT, BFD_UP, BFD_DOWN},
        [BFD_INIT] = {BFD_DOWN, BFD_INIT, BFD_UP, BFD_UP},
        [BFD_UP] = {BFD_DOWN, BFD_DOWN, BFD_UP, BFD_UP},
    };
    for (enum bfd_state own = 0; own <= BFD_UP; own++)
        for (enum bfd_state peer = 0; peer <= BFD_UP; peer++) {
            struct bfd_session session = session_in(own);
            hear(&session, peer, false, SECOND);
            assert_int_equal(session.state, next[own][peer]);
            assert_int_equal(session.falls, own == BFD_UP && peer == BFD_DOWN);
        }
}

static void silence_ends_a_session_after_the_peers_multiplier(void **state)
{
    (void)state;
    struct bfd_session session = session_in(BFD_UP);
    struct bfd_packet packet = from_peer(BFD_UP);
    packet.multiplier = 5;
    packet.desired_tx = 80000;
    bfd_session_receive(&session, &packet, SECOND);
    bfd_session_expire(&session, 1400 * MILLISECOND - 1);
    assert_int_equal(session.state, BFD_UP);
    bfd_session_expire(&session, 1400 * MILLISECOND);
    packet = sent(&session, 1400 * MILLISECOND);
    assert_true(packet.state == BFD_DOWN && packet.diagnostic == BFD_TIME_EXPIRED && session.is_fallen);
    assert_true(!packet.yours && packet.desired_tx == SLOW);
}

static void intervals_are_jittered_below_the_agreed_one(void **state)
{
    (void)state;
    struct bfd_session session = session_in(BFD_UP);
    nanos least = NEVER, most = 0;
    for (int i = 0; i < 1000; i++) {
        nanos next = bfd_session_next_transmission(&session), gap = next - session.last_sent;
        least = time_earlier(least, gap);
        most = gap > most ? gap : most;
        sent(&session, next);
    }
    assert_in_range(least, 37500000, 39 * MILLISECOND);
    assert_in_range(most, 44 * MILLISECOND, 50 * MILLISECOND);
}

static void a_poll_is_answered_at_once_and_never_with_both_bits(void **state)
{
    (void)state;
    struct bfd_session session = session_in(BFD_INIT);
    struct bfd_packet packet = from_peer(BFD_UP);
    packet.poll = true;
    bfd_session_receive(&session, &packet, SECOND);
    packet = sent(&session, SECOND);
    assert_true(packet.final && !packet.poll);
    packet = sent(&session, SECOND);
    assert_true(packet.poll && !packet.final && packet.desired_tx == FAST);
    assert_false(bfd_session_transmit(&session, SECOND, &packet));
}

static void a_new_interval_waits_for_the_final_where_it_could_do_harm(void **state)
{
    (void)state;
    struct bfd_session session = session_in(BFD_UP);
    bfd_session_set_interval(&session, 4 * FAST);
    assert_int_equal(bfd_session_tx_interval(&session), 50 * MILLISECOND);
    assert_int_equal(bfd_session_detection_time(&session), 600 * MILLISECOND);
    assert_true(sent(&session, 2 * SECOND).poll);

    /* A second change has a poll of its own, after a packet without Final. */
    bfd_session_set_interval(&session, FAST);
    hear(&session, BFD_UP, true, 2 * SECOND);
    assert_int_equal(bfd_session_tx_interval(&session), 200 * MILLISECOND);
    assert_false(sent(&session, 3 * SECOND).poll);
    hear(&session, BFD_UP, false, 3 * SECOND);
    assert_int_equal(bfd_session_tx_interval(&session), 50 * MILLISECOND);
    assert_int_equal(bfd_session_detection_time(&session), 600 * MILLISECOND);
    hear(&session, BFD_UP, true, 3 * SECOND);
    assert_int_equal(bfd_session_detection_time(&session), 150 * MILLISECOND);
}

static void some_peers_get_no_periodic_packets(void **state)
{
    (void)state;
    struct bfd_packet on_demand = from_peer(BFD_UP), deaf = from_peer(BFD_UP);
    on_demand.demand = true;
    deaf.required_rx = 0;
    struct bfd_session session = session_in(BFD_UP);
    bfd_session_receive(&session, &on_demand, SECOND);
    assert_int_equal(bfd_session_next_transmission(&session), NEVER);
    bfd_session_receive(&session, &deaf, SECOND);
    assert_int_equal(bfd_session_next_transmission(&session), NEVER);

    bfd_session_init(&session, OURS, FAST);
    session.passive = true;
    assert_int_equal(bfd_session_next_transmission(&session), NEVER);
    hear(&session, BFD_DOWN, false, SECOND);
    assert_int_equal(sent(&session, SECOND).state, BFD_INIT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fields_lie_where_the_rfc_has_them),
        cmocka_unit_test(invalid_packets_are_discarded),
        cmocka_unit_test(each_state_follows_each_of_the_peer),
        cmocka_unit_test(silence_ends_a_session_after_the_peers_multiplier),
        cmocka_unit_test(intervals_are_jittered_below_the_agreed_one),
        cmocka_unit_test(a_poll_is_answered_at_once_and_never_with_both_bits),
        cmocka_unit_test(a_new_interval_waits_for_the_final_where_it_could_do_harm),
        cmocka_unit_test(some_peers_get_no_periodic_packets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
