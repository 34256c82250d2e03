/* `drain` in simulated networks. DRAIN_SEEDS in the environment asks for more of them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dual_homed.h"
#include "srv6d/command/field.h"

/* Drains, and gives the subjects of what is left of that kind. */
static struct rig_text drain(struct sim_router *router, const char *kind)
{
    json_t *answer = rig_ask(router, "drain"), *item;
    struct rig_text left = {""};
    size_t index;
    assert_string_equal(field_get_text(answer, "status"), "ok");
    json_array_foreach(json_object_get(answer, "items"), index, item)
        if (!strcmp(field_get_text(item, "kind"), kind))
            sprintf(strchr(left.text, 0), "%s ", field_get_text(item, "subject"));
    json_decref(answer);
    return left;
}

static void expect_no_loss(struct dual_homed *net, const struct sim_router *router, const char *step)
{
    long lost = dual_homed_lost(net);
    if (lost)
        fail_msg("seed %u: %ld packets lost as %s %s", (unsigned)net->sim->seed, lost, router->name, step);
}

/* Its links first fall silent, so that nobody can be quick to notice. */
static void maintain(struct dual_homed *net, struct sim_router *router)
{
    dual_homed_start_traffic(net);
    assert_string_equal(drain(router, "traffic").text, "");
    dual_homed_set_links(router, LINK_SILENT);
    sim_wait(net->sim, SECOND);
    sim_router_power_off(router);
    sim_wait(net->sim, SECOND);
    expect_no_loss(net, router, "was drained and killed");
    dual_homed_set_links(router, LINK_WORKS);
    assert_true(sim_router_power_on(router, stderr));
    sim_wait(net->sim, 20 * SECOND);
    assert_string_equal(rig_field(router, "show status", "drained").text, "true");
    dual_homed_start_traffic(net);
    assert_string_equal(drain(router, "traffic").text, "");
    assert_true(rig_succeeds(router, "undrain"));
    sim_wait(net->sim, 4 * SECOND);
    expect_no_loss(net, router, "was undrained");
}

static void a_drained_router_is_killed_and_no_packet_is_lost(void **state)
{
    const char *asked = getenv("DRAIN_SEEDS");
    unsigned seeds = asked ? (unsigned)strtoul(asked, NULL, 10) : RIG_SCALED(8, 1);
    for (unsigned seed = 1; seed <= seeds; seed++) {
        struct dual_homed *net = dual_homed_new(state, seed, "");
        maintain(net, net->sim->routers.items[seed % 4]);
        maintain(net, seed % 2 ? net->pe1 : net->pe2);
        assert_string_equal(rig_field(seed % 2 ? net->pe1 : net->pe2, "show lacp", "state").text, "bundled");
        dual_homed_free(state);
    }
}

static void the_same_death_without_a_drain_loses_packets(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 1, "");
    dual_homed_start_traffic(net);
    dual_homed_set_links(net->pe1, LINK_SILENT);
    sim_wait(net->sim, SECOND);
    assert_true(dual_homed_lost(net) > 100);
}

static void a_site_with_no_other_way_keeps_working_and_is_named(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 1, "");
    rig_edit_config(net->pe1, "[vrf red]\n", "[vrf red]\nroute = 10.7.0.0/24 via 10.0.1.2\n");
    net->only_lone = true;
    dual_homed_start_traffic(net);
    assert_string_equal(drain(net->pe1, "site").text, "lone ");
    assert_non_null(strstr(drain(net->pe1, "traffic").text, "lone"));
    expect_no_loss(net, net->pe1, "was drained");
    assert_string_equal(rig_field_where(net->pe1, "drain", "kind", "vrf", "text").text,
                        "no other router is known to reach 1 of its 5 prefixes, such as 10.7.0.0/24");
    assert_string_equal(rig_field(net->pe1, "show alarms", "kind").text, "drained");
}

static void two_drained_pes_keep_their_site(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 2, "");
    struct sim_router *pes[] = {net->pe1, net->pe2};
    for (size_t i = 0; i < COUNT_OF(pes); i++) { /* at the same moment */
        pes[i]->node->router->state->is_drained = true;
        NODE_TELL(pes[i]->node, drain_changed);
        sim_router_wake(pes[i]);
    }
    rig_settle(net->sim);
    dual_homed_start_traffic(net);
    assert_string_equal(drain(net->pe2, "site").text, "lan wire ");
    expect_no_loss(net, net->pe2, "and pe1 were drained");
}

static void a_drained_pe_comes_back_for_a_site_that_loses_the_other(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 3, "");
    drain(net->pe1, "site");
    assert_string_equal(rig_field(net->pe1, "show lacp", "state").text, "standby");
    sim_router_power_off(net->pe2);
    sim_wait(net->sim, 10 * SECOND);
    dual_homed_start_traffic(net);
    expect_no_loss(net, net->pe1, "was alone");
}

static void a_drain_outlasts_a_reload_and_without_state_no_restart(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 4, "");
    drain(net->pe2, "site");
    dual_homed_start_traffic(net);
    rig_edit_config(net->pe2, "state = state\n", "");
    assert_string_equal(drain(net->pe2, "traffic").text, "");
    expect_no_loss(net, net->pe2, "was reloaded");
    assert_string_equal(rig_field(net->pe2, "show isis", "metric").text, "16777214");
    assert_string_equal(rig_field(net->pe2, "show ports", "state").text, "up");
    assert_string_equal(rig_field_where(net->pe2, "show ports", "name", "lan", "state").text, "unbundled");
    assert_true(rig_succeeds(net->pe3, "audit"));
    sim_router_power_off(net->pe2);
    assert_true(sim_router_power_on(net->pe2, stderr));
    assert_string_equal(rig_field(net->pe2, "show status", "drained").text, "false");
}

static void a_single_active_site_moves_to_the_other_pe(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 5, "mode = single-active\nelection-tag = 0\n");
    drain(net->pe1, "site");
    assert_string_equal(rig_field(net->pe2, "show lacp", "state").text, "bundled");
    dual_homed_start_traffic(net);
    dual_homed_set_links(net->pe1, LINK_SILENT);
    sim_wait(net->sim, SECOND);
    expect_no_loss(net, net->pe1, "was killed");
}

static void a_router_behind_a_drained_one_is_named_and_reached(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 6, "");
    sim_link_set_state(sim_end_named(net->sim, "pe3", "b")->link, LINK_DOWN);
    sim_wait(net->sim, 5 * SECOND);
    dual_homed_start_traffic(net);
    assert_string_equal(drain(sim_router_named(net->sim, "p3"), "router").text, "pe3 ");
    expect_no_loss(net, net->pe3, "lay behind a drained router");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_drained_router_is_killed_and_no_packet_is_lost, dual_homed_free),
        cmocka_unit_test_teardown(the_same_death_without_a_drain_loses_packets, dual_homed_free),
        cmocka_unit_test_teardown(a_site_with_no_other_way_keeps_working_and_is_named, dual_homed_free),
        cmocka_unit_test_teardown(two_drained_pes_keep_their_site, dual_homed_free),
        cmocka_unit_test_teardown(a_drained_pe_comes_back_for_a_site_that_loses_the_other, dual_homed_free),
        cmocka_unit_test_teardown(a_drain_outlasts_a_reload_and_without_state_no_restart, dual_homed_free),
        cmocka_unit_test_teardown(a_single_active_site_moves_to_the_other_pe, dual_homed_free),
        cmocka_unit_test_teardown(a_router_behind_a_drained_one_is_named_and_reached, dual_homed_free),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
