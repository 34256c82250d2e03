/* When a fall comes, which next hops it concerns, and for how long. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/dataplane/forward/next_hop.h"
#include "srv6d/proto/bfd/client.h"
#include "srv6d/proto/bfd/feature.h"

#include <cmocka.h>

#define DETECTION (300 * MILLISECOND)

static const char config[] =
    "[node]\naddress = fd00::%1$d\n[port p]\ntype = tun\naddress = 10.0.0.%1$d/24\n%2$s";
static const struct ip_addr peer = {.bytes = {10, 0, 0, 2}, .family = FAMILY_IP4},
                            other = {.bytes = {10, 0, 0, 3}, .family = FAMILY_IP4};

static struct sim *sim;
static struct sim_router *near;
static struct bfd_client *client;
static unsigned falls_heard;
static nanos last_heard; /* when the peer's last packet came */

static void on_fall(void *context, const char *why)
{
    (void)context;
    assert_string_equal(why, "nothing came from the peer for 300 ms");
    falls_heard++;
    bfd_unwatch(client);
    client = NULL;
}

static void note_frame(void *context, const struct sim_end *from, struct bytes frame)
{
    (void)context, (void)frame;
    if (from->plug.owner != near && from->link->state == LINK_WORKS)
        last_heard = sim->now + from->link->delay;
}

static void watch(bool whole_link)
{
    client = bfd_watch(near->node,
                       &(struct bfd_request){near->node->router->ports[0].id, peer, .whole_link = whole_link,
                                             .user = "test", .fell = on_fall});
    sim_router_wake(near);
}

/* Then the link goes silent, just as a packet of the peer has come. */
static void bring_up(bool whole_link)
{
    watch(whole_link);
    sim_wait(sim, 5 * SECOND);
    assert_int_equal(client->neighbor->session.state, BFD_UP);
    while (last_heard <= sim->now)
        assert_true(sim_step(sim, NEVER));
    sim_wait(sim, last_heard - sim->now);
    sim_link_set_state(sim->links.items[0], LINK_SILENT);
}

static bool is_used(const struct ip_addr *next_hop)
{
    bool is_reachable =
        next_hop_is_reachable(node_begin_sending(near->node), near->node->router->ports, next_hop);
    node_finish_sending(near->node);
    return is_reachable;
}

/* With a flood on the port for so long, which is marked as a worker would mark it. */
static nanos time_of_fall(nanos flood)
{
    while (is_used(&peer)) {
        if (flood)
            near->node->router->attachments[0].backlog_at =
                time_earlier(timers_next_due(&sim->timers), last_heard + flood);
        assert_true(sim_step(sim, last_heard + 60 * SECOND));
    }
    return sim->now - last_heard;
}

static int set_up(void **state)
{
    (void)state;
    sim = rig_sim_new(1);
    sim->observer.frame = note_frame;
    rig_link(sim, "near:p", "far:p");
    near = rig_router(sim, "near", config, 1, "");
    rig_router(sim, "far", config, 2, "bfd = yes");
    falls_heard = 0;
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    bfd_unwatch(client);
    sim_free(sim);
    return 0;
}

static void a_fall_concerns_the_peer_alone(void **state)
{
    (void)state;
    bring_up(false);
    assert_int_equal(time_of_fall(0), DETECTION);
    assert_true(is_used(&other));
}

static void a_links_fall_outlasts_its_client_for_a_while(void **state)
{
    (void)state;
    bring_up(true);
    time_of_fall(0);
    sim_wait(sim, 3 * SECOND - 1);
    assert_int_equal(falls_heard, 1);
    assert_false(is_used(&peer) || is_used(&other));
    sim_wait(sim, 1);
    assert_true(is_used(&peer) && is_used(&other));
    sim_wait(sim, SECOND);
    assert_false(timer_is_set(&near->turn) || timer_is_set(&near->data_plane_turn));
}

static void a_new_client_does_not_inherit_a_fall(void **state)
{
    (void)state;
    bring_up(true);
    time_of_fall(0);
    sim_wait(sim, 0);
    watch(false);
    sim_wait(sim, 0);
    assert_true(is_used(&peer) && is_used(&other) && falls_heard == 1);
}

static void a_worker_that_was_held_up_waits_one_more_interval(void **state)
{
    (void)state;
    bring_up(false);
    timer_set(&near->data_plane_turn, last_heard + SECOND);
    assert_int_equal(time_of_fall(0), SECOND + 100 * MILLISECOND);
}

static void a_flood_excuses_silence_until_it_ends(void **state)
{
    (void)state;
    bring_up(false);
    assert_int_equal(time_of_fall(SECOND), SECOND + 100 * MILLISECOND);
}

static void a_flood_does_not_excuse_it_for_ever(void **state)
{
    (void)state;
    bring_up(false);
    assert_int_equal(time_of_fall(60 * SECOND), 3 * SECOND);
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
