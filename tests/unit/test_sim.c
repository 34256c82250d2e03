/* The simulator's own parts: its links, its TCP under BGP, power cuts, and settling. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim/bridge.h"
#include "sim_rig.h"
#include "srv6d/command/field.h"

static const char pe[] =
    "[node]\naddress = fd00::%1$d\n[port core]\ntype = ethernet\nisis = yes\nbfd = %3$s\n"
    "[locator main]\nprefix = 5f00:0:%1$d::/48\n[isis]\narea = 49\n[bgp]\nas = 65000\n"
    "[peer far]\naddress = fd00::%2$d\npassword = secret\n"
    "[port site]\ntype = tun\nvrf = red\naddress = 10.0.%1$d.1/24\n[vrf red]\nroute-target = 1:1\n%4$s";

static struct sim *two_pes(const char *bfd, const char *more)
{
    struct sim *sim = rig_sim_new(1);
    rig_link(sim, "r1:core", "r2:core");
    rig_router(sim, "r1", pe, 1, 2, bfd, "");
    rig_router(sim, "r2", pe, 2, 1, bfd, more);
    return sim;
}

static int tear_down(void **state)
{
    sim_free(*state);
    return 0;
}

static bool sites_talk(struct sim *sim)
{
    json_t *answer = rig_ask(sim->routers.items[0], "ping vrf red 10.0.2.1 count 1");
    bool talks = field_get_number(json_object_get(answer, "result"), "received");
    json_decref(answer);
    return talks;
}

static void assert_session(struct sim *sim, const char *key, const char *part)
{
    json_t *answer = rig_ask(sim->routers.items[0], "show bgp");
    const char *text = field_get_text(json_array_get(json_object_get(answer, "items"), 0), key);
    if (!strstr(text, part))
        fail_msg("%s is '%s', without '%s'", key, text, part);
    json_decref(answer);
}

static void a_silent_link_ends_a_session_by_its_hold_timer(void **state)
{
    struct sim *sim = *state = two_pes("yes", "");
    rig_settle(sim);
    assert_true(sites_talk(sim));
    sim_link_set_state(sim->links.items[0], LINK_SILENT);
    sim_wait(sim, 5 * SECOND);
    assert_false(sites_talk(sim));
    assert_session(sim, "state", "established");
    rig_settle(sim);
    assert_session(sim, "last_error", "hold timer expired");
    sim_link_set_state(sim->links.items[0], LINK_WORKS);
    rig_settle(sim);
    assert_true(sites_talk(sim));
}

static void a_router_that_restarts_resets_its_old_session(void **state)
{
    struct sim *sim = *state = two_pes("no", "");
    rig_settle(sim);
    sim_router_power_off(sim->routers.items[1]);
    sim_wait(sim, SECOND);
    assert_false(sites_talk(sim));
    assert_true(sim_router_power_on(sim->routers.items[1], stderr));
    sim_wait(sim, 20 * SECOND); /* well within the hold time */
    assert_true(sites_talk(sim));
}

static void a_large_table_crosses_a_lossy_link_whole(void **state)
{
    enum {
        ROUTES = 20000
    };
    char *lines;
    size_t length;
    FILE *out = open_memstream(&lines, &length);
    for (unsigned i = 0; i < ROUTES; i++)
        fprintf(out, "route = 11.%u.%u.0/24 port site\n", i / 256, i % 256);
    fclose(out);
    struct sim *sim = *state = two_pes("no", lines);
    free(lines);
    for (size_t i = 0; i < 2; i++)
        sim_end_set_loss(&sim->links.items[0]->ends[i], SIM_LOSS_SCALE / 20);
    sim_wait(sim, 60 * SECOND);
    assert_in_range(sim->routers.items[0]->node->router->vrfs[1].route_counts[0], ROUTES, ROUTES + 4);
}

static void a_network_that_keeps_changing_is_reported(void **state)
{
    struct sim *sim = *state = two_pes("yes", "");
    struct problem problem;
    sim_end_set_loss(sim->links.items[0]->ends, SIM_LOSS_SCALE / 2);
    assert_false(sim_settle(sim, &problem));
    assert_non_null(strstr(problem.text, "has not settled after"));
    assert_non_null(strstr(problem.text, "; r1: "));
}

static void a_reload_of_the_same_lines_keeps_the_router(void **state)
{
    struct sim *sim = *state = two_pes("yes", "");
    struct sim_router *near = sim->routers.items[0];
    char text[sizeof(pe) + 64];
    rig_settle(sim);
    snprintf(text, sizeof(text), pe, 1, 2, "yes", "\n# a comment\n");
    sim_router_set_config(near, "r1", text);
    assert_true(sim_router_reload(near, stderr));
    assert_int_equal(near->node->router->generation, 1);
    snprintf(text, sizeof(text), pe, 1, 2, "yes", "description = new\n");
    sim_router_set_config(near, "r1", text);
    assert_true(sim_router_reload(near, stderr));
    assert_int_equal(near->node->router->generation, 2);
    assert_true(sites_talk(sim));
}

static void an_adjacency_that_a_reload_ends_says_so(void **state)
{
    struct sim *sim = *state = two_pes("no", "");
    struct sim_router *near = sim->routers.items[0];
    rig_settle(sim);
    for (int number = 1; number <= 2; number++) {
        char text[128];
        snprintf(text, sizeof(text),
                 "[node]\naddress = fd00::%d\n[port core]\ntype = ethernet\nisis = yes\n[isis]\narea = "
                 "49\ntopology = multi\n",
                 number);
        sim_router_set_config(sim->routers.items[number - 1], "multi", text);
        assert_true(sim_router_reload(sim->routers.items[number - 1], stderr));
    }
    rig_settle(sim);
    json_t *answer = rig_ask(near, "show isis");
    const char *error = field_get_text(json_array_get(json_object_get(answer, "items"), 0), "last_error");
    assert_non_null(strstr(error, "a reload changed our topology"));
    json_decref(answer);
}

static void a_bridge_joins_its_links(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:core", "lan:a");
    rig_link(sim, "r2:core", "lan:b");
    struct sim_bridge *lan = sim_bridge_new(sim, "lan");
    rig_router(sim, "r1", pe, 1, 2, "no", "");
    rig_router(sim, "r2", pe, 2, 1, "no", "");
    rig_settle(sim);
    assert_true(sites_talk(sim));
    sim_bridge_set_power(lan, false);
    assert_false(sites_talk(sim));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_silent_link_ends_a_session_by_its_hold_timer, tear_down),
        cmocka_unit_test_teardown(a_router_that_restarts_resets_its_old_session, tear_down),
        cmocka_unit_test_teardown(a_large_table_crosses_a_lossy_link_whole, tear_down),
        cmocka_unit_test_teardown(a_network_that_keeps_changing_is_reported, tear_down),
        cmocka_unit_test_teardown(a_reload_of_the_same_lines_keeps_the_router, tear_down),
        cmocka_unit_test_teardown(an_adjacency_that_a_reload_ends_says_so, tear_down),
        cmocka_unit_test_teardown(a_bridge_joins_its_links, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
