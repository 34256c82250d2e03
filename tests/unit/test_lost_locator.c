/* No default route stands in for a locator that IS-IS has lost. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/packet/icmp.h"

#include <cmocka.h>

#define VPN_PATH "show bgp routes vrf red 10.0.3.0/24"
#define SERVICE(n)                                                                          \
    "[bgp]\nas = 65000\n[peer rr]\naddress = fd00::2\n[port site]\ntype = tun\nvrf = red\n" \
    "address = 10.0." #n ".1/24\n[vrf red]\nroute-target = 65000:1\n"

/* IP packets that r1 has sent upstream. */
static struct {
    size_t echoes, for_far_pe;
} upstream;

static void note_frame(void *context, const struct sim_end *from, struct bytes frame)
{
    (void)context;
    struct ip_summary packet;
    if (strcmp(from->device, "upstream") != 0 ||
        !ip_summarize(bytes_from(frame, sizeof(struct ethernet)), &packet))
        return;
    upstream.for_far_pe += get16(packet.destination.bytes) == 0x5f00;
    upstream.echoes += icmp_of(&packet) && icmp_of(&packet)->type == ICMP6_ECHO;
}

static bool is_in_use(struct sim_router *near)
{
    return rig_succeeds(near, "ping vrf red 10.0.3.1 count 1 timeout 300");
}

/* r1 - r2 - r3, and r1 has a route upstream. Gives r1. */
static struct sim_router *start(struct sim *sim, const char *trusted, const char *prefix)
{
    rig_link(sim, "r1:east", "r2:west");
    rig_link(sim, "r2:east", "r3:west");
    rig_link(sim, "r1:upstream", "up:down");
    rig_router(sim, "up",
               "[node]\naddress = fd00:fe::2\n[port down]\ntype = ethernet\naddress = fd00:ff::2/64\n");
    struct sim_router *near =
        rig_router(sim, "r1",
                   RIG_ISIS_ROUTER(1) RIG_ISIS_PORT(east)
                       SERVICE(1) "[port upstream]\ntype = ethernet\naddress = fd00:ff::1/64\ntrusted = "
                                  "%s\n[vrf default]\nroute = %s via fd00:ff::2\n",
                   trusted, prefix);
    rig_router(sim, "r2",
               RIG_ISIS_ROUTER(2) RIG_ISIS_PORT(east)
                   RIG_ISIS_PORT(west) "[bgp]\nas = 65000\n[peer all]\naccept = fd00::/64\nreflect = yes\n");
    rig_router(sim, "r3",
               RIG_ISIS_ROUTER(3) RIG_ISIS_PORT(west)
                   SERVICE(3) "[validation]\nenable = yes\nallow = isis\n");
    rig_settle(sim);
    assert_true(is_in_use(near));
    return near;
}

/* Then waits for IS-IS, and for much less than BGP's hold time. */
static void order(struct sim *sim, const char *router, const char *command)
{
    assert_true(rig_succeeds(sim_router_named(sim, router), command));
    sim_wait(sim, 10 * SECOND);
}

static void the_far_pes_routes_go_out_of_use_and_nothing_reaches_the_upstream(void **state)
{
    static const char *const cases[][3] = {
        {"no", "::/0", "IS-IS has lost the locator"},
        {"yes", "::/0", "IS-IS has lost the locator"},
        {"no", "fd00::/16 via fd00:ff::2\nroute = 5f00::/16", "untrusted ports do not count"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim *sim = *state = rig_sim_new(1);
        struct sim_router *near = start(sim, cases[i][0], cases[i][1]);
        order(sim, "r1", "route add red 10.7.0.0/16 sid 5f00:0:3:100::");
        upstream.echoes = upstream.for_far_pe = 0;
        sim->observer.frame = note_frame;
        order(sim, "r2", "port down east");
        assert_non_null(strstr(rig_field(near, VPN_PATH, "unused").text, cases[i][2]));
        assert_false(is_in_use(near));
        assert_false(rig_succeeds(near, "ping vrf red 10.7.0.1 count 1 timeout 300"));
        rig_succeeds(near, "ping fd00:ff::2 count 1 timeout 100");
        assert_int_equal(upstream.echoes, 1);
        assert_int_equal(upstream.for_far_pe, 0);
        order(sim, "r2", "port up east");
        assert_true(is_in_use(near));
        rig_free_sim(state);
    }
}

static void a_route_for_the_block_does_stand_in(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *near = start(sim, "yes", "::/0");
    order(sim, "r2", "port down east");
    assert_string_not_equal(rig_field(near, VPN_PATH, "unused").text, "");
    order(sim, "r1", "route add default 5f00::/16 via fd00:ff::2");
    assert_string_equal(rig_field(near, VPN_PATH, "best").text, "true");
    order(sim, "r1", "route del default 5f00::/16");
    assert_string_not_equal(rig_field(near, VPN_PATH, "unused").text, "");
}

static void a_route_back_to_the_asker_fails_its_audit(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *near = start(sim, "yes", "::/0");
    order(sim, "r3", "route add red 10.7.0.0/16 sid 5f00:0:2::");
    assert_true(rig_succeeds(near, "audit"));
    order(sim, "r3", "route add red 10.0.1.2/32 sid 5f00:0:1:a5bd::");
    assert_false(rig_succeeds(near, "audit"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_far_pes_routes_go_out_of_use_and_nothing_reaches_the_upstream,
                                  rig_free_sim),
        cmocka_unit_test_teardown(a_route_back_to_the_asker_fails_its_audit, rig_free_sim),
        cmocka_unit_test_teardown(a_route_for_the_block_does_stand_in, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
