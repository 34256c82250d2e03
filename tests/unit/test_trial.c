/* A reload on trial, and the time that it waits for `confirm`. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"

#include <cmocka.h>

#define HEAD                                                                                                 \
    "[node]\naddress = fd00::1\nrouter-id = 192.0.2.1\n[locator main]\nprefix = 5f00:0:1::/48\n[bgp]\nas = " \
    "65000\n"
#define VRF(name) "[vrf " #name "]\nroute-target = 65000:1\n"

static void confirm_keeps_the_config_and_a_failed_reload_starts_no_trial(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *router = rig_router(sim, "r", HEAD);
    sim_router_set_config(router, "r", HEAD "rout = x\n");
    assert_false(rig_succeeds(router, "reload confirm 600"));
    assert_string_equal(rig_field(router, "show status", "confirm_seconds").text, "");
    sim_router_set_config(router, "r", HEAD "[vrf blue]\n");
    assert_true(rig_succeeds(router, "reload confirm 1"));
    assert_string_not_equal(rig_field(router, "show status", "confirm_seconds").text, "");
    assert_true(rig_succeeds(router, "confirm"));
    assert_string_equal(rig_field(router, "show status", "confirm_seconds").text, "");
    sim_wait(sim, 2 * SECOND);
    assert_string_equal(rig_field_where(router, "show vrfs", "name", "blue", "name").text, "blue");
}

/* The two names hash alike, so the values depend on which came first. */
static void a_trial_that_is_undone_brings_back_the_same_values(void **state)
{
    static const char *const names[] = {"cust150", "cust574"};
    struct rig_text sids[COUNT_OF(names)], rds[COUNT_OF(names)];
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *router = rig_router(sim, "r", HEAD VRF(cust574));
    rig_apply_config(sim, "r", HEAD VRF(cust150) VRF(cust574));
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        sids[i] = rig_field_where(router, "show sids", "vrf", names[i], "sid");
        rds[i] = rig_field_where(router, "show vrfs", "name", names[i], "rd");
        assert_true(*sids[i].text && *rds[i].text);
    }
    sim_router_set_config(router, "r", HEAD);
    assert_true(rig_succeeds(router, "reload confirm 1"));
    assert_string_equal(rig_field(router, "show sids", "sid").text, "");
    sim_wait(sim, 2 * SECOND);
    assert_non_null(strstr(router->last_logged, "what ran before is back"));
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_string_equal(rig_field_where(router, "show sids", "vrf", names[i], "sid").text, sids[i].text);
        assert_string_equal(rig_field_where(router, "show vrfs", "name", names[i], "rd").text, rds[i].text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(confirm_keeps_the_config_and_a_failed_reload_starts_no_trial, rig_free_sim),
        cmocka_unit_test_teardown(a_trial_that_is_undone_brings_back_the_same_values, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
