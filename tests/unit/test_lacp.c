/* When a PE says that its link is in service, against the simulator's stand-in for a bundle. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dual_homed.h"
#include "sim/site.h"
#include "srv6d/command/field.h"
#include "srv6d/oam/probe/customer_probe.h"

static void expect(struct sim_router *pe, const char *state, const char *words)
{
    assert_string_equal(rig_field(pe, "show lacp", "state").text, state);
    struct rig_text reason = rig_field(pe, "show lacp", "reason");
    if (!strstr(reason.text, words))
        fail_msg("'%s' lacks '%s'", reason.text, words);
}

static bool has_alarm(struct sim_router *pe)
{
    return *rig_field_where(pe, "show alarms", "kind", "lacp-down", "text").text;
}

static void expect_all_to_arrive(struct dual_homed *net)
{
    dual_homed_start_traffic(net);
    assert_int_equal(dual_homed_lost(net), 0);
}

static void two_pes_look_like_one_switch_over_a_reload(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 1, "");
    dual_homed_start_traffic(net);
    rig_edit_config(net->pe1, "[evi 1]\n", "[evi 1]\ndescription = changed\n");
    sim_wait(net->sim, 4 * SECOND);
    assert_int_equal(dual_homed_lost(net), 0);
    for (struct sim_router *pe = net->pe1; pe; pe = pe == net->pe1 ? net->pe2 : NULL) {
        expect(pe, "bundled", "");
        assert_string_equal(rig_field(pe, "show lacp", "system").text, "02:55:66:77:88:99");
        assert_string_equal(rig_field(pe, "show lacp", "key").text, "171");
        assert_string_equal(rig_field(pe, "show lacp", "falls").text, "0");
        assert_false(has_alarm(pe));
    }
    assert_string_not_equal(rig_field(net->pe1, "show lacp", "port_number").text,
                            rig_field(net->pe2, "show lacp", "port_number").text);
}

static void a_pe_with_another_key_is_kept_out_and_draws_nothing(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 2, "");
    rig_edit_config(net->pe2, "[segment site]\n", "[segment site]\nlacp-key = 9\n");
    sim_wait(net->sim, 5 * SECOND);
    expect(net->pe2, "down", "another lacp-system or lacp-key");
    assert_true(has_alarm(net->pe2));
    expect_all_to_arrive(net);
}

static void a_silent_link_is_given_up_in_three_seconds(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 3, "");
    struct sim_link *link = sim_end_named(net->sim, "pe1", "bundle")->link;
    sim_link_set_state(link, LINK_SILENT);
    sim_wait(net->sim, 3100 * MILLISECOND);
    expect(net->pe1, "down", "no LACP comes");
    assert_string_equal(rig_field(net->pe1, "show vpws", "service").text, "down");
    assert_string_equal(rig_field(net->pe3, "show vpws", "service").text, "up");
    expect_all_to_arrive(net);
    sim_link_set_state(sim_end_named(net->sim, "pe2", "bundle")->link, LINK_DOWN);
    sim_wait(net->sim, SECOND);
    assert_string_equal(rig_field(net->pe3, "show vpws", "state").text, "up");
    assert_string_equal(rig_field(net->pe3, "show vpws", "service").text, "down");
    sim_link_set_state(link, LINK_WORKS);
    sim_wait(net->sim, 6 * SECOND);
    expect(net->pe1, "bundled", "");
    assert_false(has_alarm(net->pe1));
}

static void a_pe_without_the_core_leaves_and_waits_for_its_routes(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 4, "");
    struct sim_link *one = sim_end_named(net->sim, "pe1", "a")->link,
                    *other = sim_end_named(net->sim, "pe1", "b")->link;
    sim_link_set_state(one, LINK_DOWN);
    sim_wait(net->sim, SECOND);
    expect(net->pe1, "bundled", "");
    sim_link_set_state(other, LINK_DOWN);
    sim_wait(net->sim, 10 * MILLISECOND);
    expect(net->pe1, "standby", "no core link");
    assert_true(has_alarm(net->pe1));
    sim_link_set_state(one, LINK_WORKS);
    sim_wait(net->sim, 2 * SECOND);
    expect(net->pe1, "standby", "until this PE has its routes");
    sim_wait(net->sim, 10 * SECOND);
    expect(net->pe1, "bundled", "");
}

static void only_the_forwarder_of_a_single_active_segment_is_in_service(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 5, "mode = single-active\nelection-tag = 1\n");
    expect(net->pe1, "standby", "not the segment's forwarder");
    expect(net->pe2, "bundled", "");
    assert_false(has_alarm(net->pe1));
    expect_all_to_arrive(net);
    sim_router_power_off(net->pe2);
    sim_wait(net->sim, 5 * SECOND);
    expect(net->pe1, "bundled", "");
    expect_all_to_arrive(net);
}

static void a_vpws_checks_the_mtu_that_is_written(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 6, "");
    rig_edit_config(net->pe3, "mtu = 0", "mtu = 1400");
    sim_wait(net->sim, SECOND);
    assert_non_null(
        strstr(rig_field(net->pe3, "show vpws", "cause").text, "has 9000, and vpws wire has 1400"));
    assert_string_equal(rig_field(net->pe1, "show vpws", "service").text, "down");
    rig_edit_config(net->pe3, "mtu = 1400", "mtu = 9000");
    sim_wait(net->sim, SECOND);
    assert_string_equal(rig_field(net->pe1, "show vpws", "service").text, "up");
}

static void a_routed_port_is_a_bundle_by_itself(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_link *link = rig_link(sim, "pe:site", "switch:a");
    struct sim_router *pe =
        rig_router(sim, "pe",
                   "[node]\naddress = fd00::1\n[vrf red]\n[port site]\ntype = ethernet\nlacp = yes\n"
                   "vlan = 7.8\nvlan-protocol = 802.1ad\nvrf = red\naddress = 10.0.0.1/24\n");
    rig_settle(sim);
    assert_true(rig_succeeds(pe, "ping vrf red 10.0.0.2 count 1"));
    sim_link_set_state(link, LINK_SILENT);
    rig_settle(sim);
    assert_string_equal(
        rig_field_where(pe, "explain port site src 10.0.0.2 dst 10.0.0.1", "stage", "lacp", "detail").text,
        "no LACP comes from the other end");
    sim_link_set_state(link, LINK_WORKS);
    rig_edit_config(pe, "lacp = yes\n", "");
    assert_true(rig_succeeds(pe, "ping vrf red 10.0.0.2 count 1"));
}

static void a_probe_in_a_customers_name_has_the_ports_tags(void **state)
{
    struct dual_homed *net = dual_homed_new(state, 7, "");
    const char *const ports[] = {"lan", "wire"};
    for (size_t i = 0; i < 2 * COUNT_OF(ports); i++) {
        const struct sim_site *to = sim_site_named(net->sim, i % 2 ? "pe1" : "pe3", ports[i / 2]);
        struct customer_packet packet = {.source = {.bytes = {192, 0, 2, 1}, .family = FAMILY_IP4},
                                         .destination = *sim_site_address(to, FAMILY_IP4),
                                         .source_mac = {{2, 0, 0, 0, 0, 1}},
                                         .destination_mac = to->mac,
                                         .protocol = PROTO_TCP, /* which a stand-in host does not answer */
                                         .is_for_the_site = i % 2};
        struct node *node = net->pe1->node;
        customer_probe_bridge(node_begin_sending(node), router_port_named(node->router, ports[i / 2]),
                              &packet, (struct probe_mark){0});
        node_finish_sending(node);
        sim_wait(net->sim, SECOND);
        assert_int_equal(net->delivered, i + 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(two_pes_look_like_one_switch_over_a_reload, dual_homed_free),
        cmocka_unit_test_teardown(a_pe_with_another_key_is_kept_out_and_draws_nothing, dual_homed_free),
        cmocka_unit_test_teardown(a_silent_link_is_given_up_in_three_seconds, dual_homed_free),
        cmocka_unit_test_teardown(a_pe_without_the_core_leaves_and_waits_for_its_routes, dual_homed_free),
        cmocka_unit_test_teardown(only_the_forwarder_of_a_single_active_segment_is_in_service,
                                  dual_homed_free),
        cmocka_unit_test_teardown(a_vpws_checks_the_mtu_that_is_written, dual_homed_free),
        cmocka_unit_test_teardown(a_probe_in_a_customers_name_has_the_ports_tags, dual_homed_free),
        cmocka_unit_test_teardown(a_routed_port_is_a_bundle_by_itself, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
