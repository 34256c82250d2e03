/* When a fall comes, which next hops it concerns, and for how long. */
#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/config/config.h"
#include "srv6d/dataplane/forward/next_hop.h"
#include "srv6d/lib/retire.h"
#include "srv6d/proto/bfd/client.h"
#include "srv6d/rib/build.h"

#include <cmocka.h>

#define START (10 * SECOND)
#define DETECTION (300 * MILLISECOND)

static const char config[] = "[node]\naddress = fd00::1\n[port p]\ntype = tun\naddress = 10.0.0.1/24\n";
static const struct ip_addr peer = {.bytes = {10, 0, 0, 2}, .family = FAMILY_IP4},
                            other = {.bytes = {10, 0, 0, 3}, .family = FAMILY_IP4};

static struct router *router;
static struct forwarder *forwarder;
static struct bfd_table *table;
static struct bfd_client *client;
static unsigned falls_heard;

static void ignore(void *context)
{
    (void)context;
}

static void ignore_status(void *context, const struct bfd_status *status)
{
    (void)context, (void)status;
}

static void on_fall(void *context, const char *why)
{
    (void)context;
    assert_string_equal(why, "nothing came from the peer for 300 ms");
    falls_heard++;
    bfd_client_remove(client);
    client = NULL;
}

static nanos run_at(nanos now)
{
    forwarder_begin(forwarder, router, now);
    return bfd_table_run(table, forwarder);
}

/* The peer's last packet comes at START. */
static void bring_up(bool whole_link)
{
    client = bfd_client_add(router, &(struct bfd_request){router->ports[0].id, peer, .whole_link = whole_link,
                                                          .user = "test", .fell = on_fall});
    struct bfd_packet init = {
        .state = BFD_INIT, .multiplier = 3, .mine = 1, .desired_tx = 1, .required_rx = 1};
    bfd_neighbor_begin(table);
    bfd_session_receive(&client->neighbor->session, &init, START);
    bfd_neighbor_commit(table, client->neighbor);
}

static bool is_used(const struct ip_addr *next_hop)
{
    return next_hop_is_reachable(forwarder, &router->ports[0], next_hop);
}

/* With a punctual timer from `now` on, and a flood on the port until `flood_end`. */
static nanos time_of_fall(nanos now, nanos flood_end)
{
    for (;;) {
        router->attachments[0].backlog_at = time_earlier(now, flood_end);
        nanos next = run_at(now);
        if (!is_used(&peer))
            return now - START;
        assert_true(next < START + 60 * SECOND);
        now = next;
    }
}

static int set_up(void **state)
{
    (void)state;
    router = router_build(config_read_text("test", config, strlen(config), stderr), NULL);
    port_set_link(&router->ports[0], true, 1500);
    forwarder = forwarder_new(THREAD_WORKER, (struct observer){0});
    table = bfd_table_new(&(struct bfd_hooks){ignore, ignore, NULL}, 1);
    bfd_table_attach(table, router);
    falls_heard = 0;
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    if (client)
        bfd_client_remove(client);
    bfd_table_free(table);
    forwarder_free(forwarder);
    router_free(router);
    retire_flush();
    return 0;
}

static void a_fall_concerns_the_peer_alone(void **state)
{
    (void)state;
    bring_up(false);
    assert_int_equal(time_of_fall(START, 0), DETECTION);
    assert_true(is_used(&other));
}

static void a_links_fall_outlasts_its_client_for_a_while(void **state)
{
    (void)state;
    bring_up(true);
    nanos now = START + time_of_fall(START, 0), end = bfd_clients_review(router, now, ignore_status, NULL);
    assert_int_equal(falls_heard, 1);
    assert_false(is_used(&peer) || is_used(&other));
    assert_int_equal(end, now + 3 * SECOND);
    assert_int_equal(bfd_clients_review(router, end, ignore_status, NULL), NEVER);
    assert_true(is_used(&peer) && is_used(&other));
    assert_int_equal(run_at(end), NEVER);
}

static void a_new_client_does_not_inherit_a_fall(void **state)
{
    (void)state;
    bring_up(true);
    nanos now = START + time_of_fall(START, 0);
    bfd_clients_review(router, now, ignore_status, NULL);
    client = bfd_client_add(router, &(struct bfd_request){router->ports[0].id, peer, .fell = on_fall});
    assert_int_equal(bfd_clients_review(router, now, ignore_status, NULL), NEVER);
    assert_true(is_used(&peer) && is_used(&other) && falls_heard == 1);
}

static void a_worker_that_was_held_up_waits_one_more_interval(void **state)
{
    (void)state;
    bring_up(false);
    run_at(START);
    assert_int_equal(time_of_fall(START + SECOND, 0), SECOND + 100 * MILLISECOND);
}

static void a_flood_excuses_silence_until_it_ends(void **state)
{
    (void)state;
    bring_up(false);
    assert_int_equal(time_of_fall(START, START + SECOND), SECOND + 100 * MILLISECOND);
}

static void a_flood_does_not_excuse_it_for_ever(void **state)
{
    (void)state;
    bring_up(false);
    assert_int_equal(time_of_fall(START, NEVER), 3 * SECOND);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_fall_concerns_the_peer_alone),        TEST(a_links_fall_outlasts_its_client_for_a_while),
        TEST(a_new_client_does_not_inherit_a_fall),  TEST(a_worker_that_was_held_up_waits_one_more_interval),
        TEST(a_flood_excuses_silence_until_it_ends), TEST(a_flood_does_not_excuse_it_for_ever),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
