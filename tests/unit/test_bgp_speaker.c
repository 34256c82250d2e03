/* What would take a real session minutes or thousands of peers: timers, limits and large tables. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "bgp_rig.h"
#include "srv6d/packet/address_text.h"

#include <cmocka.h>

#define NOTHING ((struct bytes){0})

static int set_up(void **state)
{
    (void)state;
    rig_configure("");
    return 0;
}

static size_t installed(void)
{
    return rig.router->vrfs[1].route_counts[0];
}

/* RFC 4271 4.2 and 4.4. */
static void the_shorter_hold_time_counts_and_each_message_renews_it(void **state)
{
    (void)state;
    struct far_end *pe = far_establish("fd00::4", 9);
    for (int i = 0; i < 20; i++) {
        far_read(pe, BGP_KEEPALIVE);
        rig_pass(3 * SECOND);
        assert_true(bgp_connection_has_output(far_connection(pe)));
        if (i % 2)
            far_send(pe, i % 4 == 1 ? BGP_KEEPALIVE : BGP_UPDATE, i % 4 == 1 ? NOTHING : hex("0000 0000"));
    }
    nanos expiry = rig.sim->now + 9 * SECOND;
    rig_pass(0);
    sim_wait(rig.sim, expiry - 1 - rig.sim->now);
    assert_false(pe->is_closed);
    rig_pass(1);
    assert_int_equal(pe->last_words, 0x0400);
}

static void with_no_hold_time_nothing_ticks(void **state)
{
    (void)state;
    far_read(far_establish("fd00:7::7", 0), BGP_KEEPALIVE);
    far_read(far_establish("fd00::4", 0), BGP_KEEPALIVE);
    rig_pass(SECOND);
    assert_false(timer_is_set(&rig.simulated->turn));
}

/* RFC 9687 6. */
static void a_peer_that_reads_nothing_for_eight_minutes_is_dropped(void **state)
{
    (void)state;
    struct far_end *pe = far_establish("fd00::4", 90);
    for (int minute = 0; minute < 8; minute++) {
        far_send(pe, BGP_KEEPALIVE, NOTHING);
        rig_pass(60 * SECOND);
    }
    assert_int_equal(pe->last_words, 0x0800);
}

/* RFC 6608 4. */
static void a_message_out_of_turn_names_the_state(void **state)
{
    (void)state;
    struct bytes open = hex("04 fde8 005a 0a000009 08 0206 0104 0001 0080");
    struct far_end *ends[] = {far_call("fd00::4"), far_call("fd00::5"), far_call("fd00::6")};
    far_send(ends[0], BGP_KEEPALIVE, NOTHING);
    far_send(ends[1], BGP_OPEN, open);
    far_send(ends[1], BGP_UPDATE, hex("0000 0000"));
    far_send(ends[2], BGP_OPEN, open);
    far_send(ends[2], BGP_KEEPALIVE, NOTHING);
    far_send(ends[2], BGP_OPEN, open);
    rig_pass(0);
    for (unsigned i = 0; i < COUNT_OF(ends); i++)
        assert_int_equal(ends[i]->last_words, 0x0501 + i);
}

static void calls_that_fail_are_made_less_often_and_never_given_up(void **state)
{
    (void)state;
    rig_pass(60 * SECOND);
    assert_in_range(rig.calls, 60 / 4, 60 / 3 + 4);
}

static void a_peer_over_its_limit_is_kept_out_for_a_minute(void **state)
{
    (void)state;
    assert_int_equal(rig_peer("customers")->config->max_prefixes, 2000000);
    assert_int_equal(rig_peer("pes")->config->max_prefixes, 10000000);
    rig_configure("max-prefixes = 2");
    struct far_end *customer = far_establish("10.1.0.2", 0);
    for (unsigned i = 0; i < 3; i++)
        far_send(customer, BGP_UPDATE,
                 hex("0000 0014 400101 00 400206 0201 0000fe4c 400304 0a010002 08%02x", 11 + i));
    rig_pass(0);
    assert_int_equal(customer->last_words, 0x0601);
    rig_pass(59 * SECOND);
    assert_null(rig_path("11.0.0.1"));
    assert_true(far_call("10.1.0.2")->is_closed);
    rig_pass(SECOND);
    far_establish("10.1.0.2", 0);
}

static struct address_text inbound(unsigned number)
{
    struct address_text address;
    snprintf(address.text, sizeof(address.text), "fd00::1:%x", number);
    return address;
}

static void callers_are_bounded_and_silent_ones_give_way(void **state)
{
    (void)state;
    struct far_end *first = far_establish("fd00::4", 0);
    for (unsigned i = 0; i < 1500; i++) {
        assert_false(far_call(inbound(i).text)->is_closed);
        if (i % 500 == 499)
            rig_pass(2 * SECOND); /* within the limit on new connections */
    }
    assert_int_equal(rig_peer("pes")->inbound_peers, 1024);
    for (unsigned i = 0; i < 1023; i++) {
        far_establish(inbound(2000 + i).text, 0);
        if (i % 500 == 499)
            rig_pass(2 * SECOND);
    }
    assert_true(far_call("fd00::5")->is_closed);
    assert_false(first->is_closed);

    far_hang_up(first);
    rig_pass(601 * SECOND);
    assert_int_equal(rig_peer("pes")->inbound_peers, 1023);
}

static void default_originate_stands_in_for_the_vpns_default_route(void **state)
{
    (void)state;
    static const char from_vpn[] = "0000 0014 400101 02 400206 0201 0000fde8 400304 0a010001 00";
    rig_pass(30 * SECOND);
    struct far_end *customer = far_establish("10.1.0.2", 0);
    far_read(customer, BGP_UPDATE);
    far_send(far_establish("fd00::4", 0), BGP_UPDATE,
             hex("0000 005e 900e 0029 000180 18 0000000000000000 fd000000000000000000000000000004 00"
                 "58 000031 0000fde800000004  400101 02 400200  c01008 0002fde800000064"
                 "c0281c 050019 00 010015 00 5f0000000004e0000000000000000000 00001400"));
    rig_pass(0);
    assert_bytes_equal(far_read(customer, BGP_UPDATE), hex(from_vpn));
    rig_configure("default-originate = yes");
    assert_bytes_equal(far_read(customer, BGP_UPDATE),
                       hex("0000 0014 400101 00 400206 0201 0000fde8 400304 0a010001 00"));
    rig_configure("");
    assert_bytes_equal(far_read(customer, BGP_UPDATE), hex("0001 00 0000 %s", from_vpn));
}

#define DEFAULT_ROUTE "0000 0014 400101 00 400206 0201 0000fde8 400304 0a010001 00"
#define END_OF_VPNV4 "0000 0006 800f03 000180"

static void assert_told_nothing(struct far_end *customer, const char *reason)
{
    char text[2 * BGP_TEXT_SIZE];
    assert_int_equal(far_read(customer, BGP_UPDATE).length, 0);
    assert_true(bgp_peer_explain_wait(far_connection(customer)->peer, rig.sim->now, text, sizeof(text)));
    assert_non_null(strstr(text, reason));
}

static struct far_end *waiting_customer(void)
{
    rig_configure("default-originate = yes");
    struct far_end *customer = far_establish("10.1.0.2", 0);
    assert_bytes_equal(far_read(customer, BGP_UPDATE), hex("0000 0000"));
    return customer;
}

static void the_default_route_waits_until_every_peers_routes_are_installed(void **state)
{
    (void)state;
    struct far_end *customer = waiting_customer(), *pe = far_establish("fd00::4", 0);
    far_send(pe, BGP_UPDATE, hex(END_OF_VPNV4));
    rig_pass(SECOND);
    assert_told_nothing(customer, "29 s, until peer called has");
    struct far_end *called = far_establish("fd00:7::7", 0);
    rig_pass(SECOND);
    assert_told_nothing(customer, "until peer called has");

    size_t own = installed();
    far_announce_table(called, 0, 40000, PLAIN "c00804 ffffff02");
    far_send(called, BGP_UPDATE, hex(END_OF_VPNV4));
    for (nanos end = rig.sim->now + SECOND; !far_read(customer, BGP_UPDATE).length;)
        assert_true(rig.sim->now < end);
    assert_int_equal(customer->installed_at_receipt - own, 40000);
    assert_true(far_connection(customer)->channels[BGP_IPV4].gave_default);
}

static void the_default_route_waits_no_longer_than_startup_wait(void **state)
{
    (void)state;
    struct far_end *customer = waiting_customer();
    rig_pass(SIM_START + 30 * SECOND - MILLISECOND - rig.sim->now);
    assert_told_nothing(customer, "1 s");
    rig_pass(MILLISECOND);
    assert_bytes_equal(far_read(customer, BGP_UPDATE), hex(DEFAULT_ROUTE));
}

/* RFC 4271 9.1.2.2. The first of each pair wins, though it is worse at the next step. */
static void each_step_of_the_decision_outranks_the_next(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"400101 00 400206 020100000001 400504 00000065", PLAIN},
        {"400101 02 400200", "400101 00 400206 020100000001"},
        {"400101 02 40020a 01020000000100000002", "400101 00 40020a 02020000000100000002"},
        {"400101 00 400200 800404 00000009", "400101 01 400200 800404 00000001"},
        {"400101 00 400200", "400101 00 400200 800404 00000001"},
    };
    struct far_end *low = far_establish("fd00::4", 0), *high = far_establish("fd00::5", 0);
    for (size_t i = 0; i < 2 * COUNT_OF(pairs); i++) {
        far_announce(low, 0, 1, pairs[i / 2][i % 2]);
        far_announce(high, 0, 1, pairs[i / 2][!(i % 2)]);
        rig_pass(0);
        assert_int_equal(rig_pe_for("11.0.0.1"), 4 + i % 2);
    }
}

static void a_lost_pe_is_replaced_before_any_prefix_is_looked_at(void **state)
{
    (void)state;
    struct far_end *better = far_establish("fd00::4", 0), *other = far_establish("fd00::5", 0);
    far_announce_table(better, 0, 2000, PLAIN);
    far_announce_table(other, 0, 2000, "400101 02 400200");
    rig_pass(SECOND);
    assert_int_equal(rig_pe_for("11.7.0.1"), 4);
    far_hang_up(better);
    rib_publish(rig.router->rib);
    assert_int_equal(rig_pe_for("11.7.0.1"), 5);
}

static void in_a_flood_only_new_prefixes_wait_and_not_for_long(void **state)
{
    (void)state;
    struct far_end *pe = far_establish("fd00::4", 0), *better = far_establish("fd00::5", 0);
    size_t own = installed();
    far_announce_table(pe, 0, 20000, PLAIN);
    rig_pass(MILLISECOND);
    assert_in_range(installed() - own, 1, 1100);
    far_announce(better, 0, 1, "400101 00 400200 400504 000000c8");
    rig_pass(0);
    assert_int_equal(rig_pe_for("11.0.0.1"), 5);
    rig_pass(40 * MILLISECOND);
    assert_int_equal(installed() - own, 20000);

    far_announce_table(pe, 20000, 2000, PLAIN);
    for (unsigned i = 0; i < 102; i++) {
        far_announce_table(pe, 22000 + 400 * i, 400, PLAIN);
        rig_pass(20 * MILLISECOND);
        if (i == 90)
            assert_in_range(installed() - own, 20000, 21100);
    }
    assert_in_range(installed() - own, 60000, 70000);
}

static void a_flood_holds_up_no_other_table(void **state)
{
    (void)state;
    struct far_end *pe = far_establish("fd00::4", 0), *underlay = far_call("fd00::5");
    far_send(underlay, BGP_OPEN, hex("04 fde8 0000 0a000009 08 0206 0104 0002 0001"));
    far_send(underlay, BGP_KEEPALIVE, NOTHING);
    far_announce_table(pe, 0, 4000, PLAIN);
    rig_pass(0);
    size_t before = rig.router->vrfs[0].route_counts[1];
    far_send(underlay, BGP_UPDATE,
             hex("0000 0026 800e1c 000201 10 fd000019000000000000000000000009 00 30 5f0000000005"
                 "400101 00 400200"));
    rig_pass(0);
    assert_int_equal(rig.router->vrfs[0].route_counts[1], before + 1);
    assert_in_range(installed(), 1, 2000);
}

static void the_end_of_rib_marker_ends_the_wait(void **state)
{
    (void)state;
    struct far_end *pe = far_establish("fd00::4", 0);
    size_t own = installed();
    far_announce_table(pe, 0, 4000, PLAIN);
    rig_pass(0);
    far_send(pe, BGP_UPDATE, hex("0000 0006 800f03 000180"));
    rig_pass(0);
    assert_int_equal(installed() - own, 4000);
}

/* The speaker is never run between the sessions, so it is the peer's own UPDATEs that clear its old routes.
 */
static void a_peer_that_flaps_with_ever_new_routes_fills_no_table(void **state)
{
    (void)state;
    size_t own = installed();
    for (unsigned round = 0; round < 20; round++) {
        struct far_end *pe = far_establish("fd00::4", 0);
        far_announce_table(pe, 2000 * round, 2000, PLAIN);
        far_hang_up(pe);
        assert_in_range(rig.speaker->vpn[0].count, 2000, 3 * 2000);
    }
    rig_pass(SECOND);
    assert_int_equal(installed(), own);
}

static void a_table_finds_all_its_keys_as_it_grows_and_shrinks(void **state)
{
    (void)state;
    enum {
        KEYS = 40000
    };
    struct bgp_table table;
    uint8_t key[5] = {32};
    bgp_table_init(&table, BGP_IPV4, NULL, 1);
    for (uint32_t n = 1; n <= KEYS; n++) {
        put32(key + 1, n);
        assert_int_equal(bgp_table_ensure(&table, key), n);
    }
    for (uint32_t n = 1; n <= KEYS; n++)
        if (n % 3)
            bgp_table_changed(&table, n, 0);
    for (uint32_t n = 1; n <= KEYS; n++) {
        put32(key + 1, n);
        assert_int_equal(bgp_table_find(&table, key), n % 3 ? 0 : n);
    }
    bgp_table_free(&table);
}

#define RIGGED(test) cmocka_unit_test_setup_teardown(test, set_up, rig_tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIGGED(the_shorter_hold_time_counts_and_each_message_renews_it),
        RIGGED(with_no_hold_time_nothing_ticks),
        RIGGED(a_peer_that_reads_nothing_for_eight_minutes_is_dropped),
        RIGGED(a_message_out_of_turn_names_the_state),
        RIGGED(calls_that_fail_are_made_less_often_and_never_given_up),
        RIGGED(a_peer_over_its_limit_is_kept_out_for_a_minute),
        RIGGED(callers_are_bounded_and_silent_ones_give_way),
        RIGGED(default_originate_stands_in_for_the_vpns_default_route),
        RIGGED(the_default_route_waits_until_every_peers_routes_are_installed),
        RIGGED(the_default_route_waits_no_longer_than_startup_wait),
        RIGGED(each_step_of_the_decision_outranks_the_next),
        RIGGED(a_lost_pe_is_replaced_before_any_prefix_is_looked_at),
        RIGGED(in_a_flood_only_new_prefixes_wait_and_not_for_long),
        RIGGED(a_flood_holds_up_no_other_table),
        RIGGED(the_end_of_rib_marker_ends_the_wait),
        RIGGED(a_peer_that_flaps_with_ever_new_routes_fills_no_table),
        cmocka_unit_test(a_table_finds_all_its_keys_as_it_grows_and_shrinks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
