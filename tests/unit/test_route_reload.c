/* A reload that changes only route lines keeps the router, and has the effect of any other. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"

#include <cmocka.h>

#define PE(n, far)                                         \
    RIG_ISIS_ROUTER(n)                                     \
    RIG_ISIS_PORT(core)                                    \
    "[bgp]\nas = 65000\n[peer far]\naddress = fd00::" #far \
    "\n[vrf red]\nroute-target = 1:1\n%s[vrf blue]\nroute-target = 1:2\n%s"
#define LINE "route = 10.9.0.0/16 blackhole\n"

static bool has_route(struct sim_router *router, const char *command)
{
    return rig_field_where(router, command, "prefix", "10.9.0.0/16", "prefix").text[0];
}

static void assert_route_in(struct sim *sim, bool red, bool blue)
{
    rig_settle(sim);
    VECTOR_EACH(router, &sim->routers) {
        assert_int_equal(has_route(*router, "show routes vrf red"), red);
        assert_int_equal(has_route(*router, "show routes vrf blue"), blue);
    }
}

static void a_route_comes_moves_and_goes_at_both_pes(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:core", "r2:core");
    struct sim_router *near = rig_router(sim, "r1", PE(1, 2), "", "");
    rig_router(sim, "r2", PE(2, 1), "", "");
    assert_route_in(sim, false, false);
    uint64_t generation = near->node->router->generation;
    rig_edit_config(near, "[vrf blue]\n", LINE "[vrf blue]\n");
    assert_route_in(sim, true, false);
    rig_edit_config(near, LINE "[vrf blue]\n", "[vrf blue]\n" LINE);
    assert_route_in(sim, false, true);
    rig_edit_config(near, LINE, "");
    assert_route_in(sim, false, false);
    assert_int_equal(near->node->router->generation, generation);

    assert_true(rig_succeeds(near, "route add red 10.9.0.0/16 blackhole"));
    rig_edit_config(near, "[vrf blue]\n", "[vrf blue]\n" LINE);
    assert_route_in(sim, false, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_route_comes_moves_and_goes_at_both_pes, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
