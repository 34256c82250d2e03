/* Two routers that each put the other's tunnel into one of their own do not multiply a packet. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/packet/ip.h"

#include <cmocka.h>

enum {
    FRAMES_MAX = DEFAULT_HOP_LIMIT
};

static const char router[] =
    "[node]\naddress = fd00::%1$d\n[port core]\ntype = ethernet\naddress = fd00:12::%1$d/64\n"
    "[policy detour]\nsegments = 5f00:0:%2$d::\n[vrf default]\nroute = 5f00:0:%1$d::/48 policy detour\n"
    "route = 5f00:0:%2$d::/48 via fd00:12::%2$d\n";

static void count_frame(void *context, const struct sim_end *from, struct bytes frame)
{
    (void)from;
    (void)frame;
    assert_in_range(++*(size_t *)context, 1, FRAMES_MAX);
}

static void a_packet_that_grows_in_a_loop_is_dropped_and_counted(void **state)
{
    static size_t frames;
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_link *link = rig_link(sim, "r1:core", "r2:core");
    link->ends[0].mtu = link->ends[1].mtu = IP6_MIN_MTU;
    struct sim_router *routers[] = {rig_router(sim, "r1", router, 1, 2), rig_router(sim, "r2", router, 2, 1)};
    rig_settle(sim);
    sim->observer = (struct sim_observer){.frame = count_frame, .context = &frames};
    assert_false(rig_succeeds(routers[0], "ping 5f00:0:1:: count 1 size 800"));
    sim->observer.frame = NULL;
    json_int_t dropped = 0;
    for (size_t i = 0; i < COUNT_OF(routers); i++) {
        json_t *answer = rig_ask(routers[i], "show counters");
        json_t *counters = json_object_get(json_object_get(answer, "result"), "counters");
        dropped += json_integer_value(json_object_get(counters, "tunnel-loop"));
        json_decref(answer);
    }
    assert_int_equal(dropped, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_packet_that_grows_in_a_loop_is_dropped_and_counted, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
