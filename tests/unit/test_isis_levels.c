/* What levels, LANs and keys do for the services over them. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim/bridge.h"
#include "sim_rig.h"
#include "srv6d/command/field.h"
#include "srv6d/dataplane/fib/router.h"

#include <cmocka.h>

#define VALIDATION "[validation]\nenable = yes\nallow = isis\n"
#define ROUTER(area, n, level)                                                                    \
    "[node]\naddress = fd00:" #area "::" #n "\nsystem-id = 0000.0000.000" #n "\n[locator main]\n" \
    "prefix = 5f00:" #area ":" #n "::/48\n" VALIDATION "[isis]\narea = 49.000" #area "\nlevel = " level "\n"
#define BORDER(area, n)    \
    ROUTER(area, n, "1-2") \
    "summary = 5f00:" #area "::/32, fd00:" #area "::/32\nleak = fd00::/16\nannounce-unreachable = yes\n"
#define LAN_PORT(name) RIG_ISIS_PORT(name) "network = lan\nbfd = yes\n"
#define SITE(address)                                                                                   \
    "[port site]\ntype = tun\nvrf = red\naddress = " address "/24\n[vrf red]\nroute-target = 65000:1\n" \
    "[bgp]\nas = 65000\n[peer rr]\naddress = fd00:0::3\n"

static struct sim_router *named(void **state, const char *name)
{
    return sim_router_named(*state, name);
}

/* pe1 - abr2 - p3 - abr4 - LAN with pe5 and pe6, which have one site. */
static int start_areas(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "pe1:east", "abr2:west");
    rig_link(sim, "abr2:east", "p3:west");
    rig_link(sim, "p3:east", "abr4:west");
    rig_link(sim, "abr4:lan", "lan:4");
    rig_link(sim, "pe5:lan", "lan:5");
    rig_link(sim, "pe6:lan", "lan:6");
    sim_bridge_new(sim, "lan");
    rig_router(sim, "pe1", ROUTER(1, 1, "1") RIG_ISIS_PORT(east) SITE("10.0.1.1"));
    rig_router(sim, "abr2", BORDER(1, 2) RIG_ISIS_PORT(west) RIG_ISIS_PORT(east));
    rig_router(sim, "p3",
               ROUTER(0, 3, "2") RIG_ISIS_PORT(west)
                   RIG_ISIS_PORT(east) "[bgp]\nas = 65000\n[peer all]\naccept = fd00::/16\nreflect = yes\n");
    rig_router(sim, "abr4", BORDER(2, 4) RIG_ISIS_PORT(west) LAN_PORT(lan) "priority = 100\n");
    rig_router(sim, "pe5", ROUTER(2, 5, "1") LAN_PORT(lan) SITE("10.0.2.5"));
    rig_router(sim, "pe6", ROUTER(2, 6, "1") LAN_PORT(lan) SITE("10.0.2.6"));
    sim_wait(sim, 10 * SECOND);
    return 0;
}

static size_t count_items(struct sim_router *router, const char *command)
{
    json_t *answer = rig_ask(router, "%s", command);
    size_t count = json_array_size(json_object_get(answer, "items"));
    json_decref(answer);
    return count;
}

static size_t paths_to_site(void **state)
{
    return count_items(named(state, "pe1"), "show routes vrf red origin bgp");
}

/* Empty without a route of just that prefix. */
static struct rig_text kind_of(void **state, const char *router, const char *prefix)
{
    return rig_field_where(named(state, router), "show routes origin isis", "prefix", prefix, "kind");
}

static void set_link(void **state, const char *node, const char *device, enum sim_link_state link_state,
                     nanos wait)
{
    sim_link_set_state(sim_end_named(*state, node, device)->link, link_state);
    sim_wait(*state, wait);
}

static void a_pe_behind_a_summary_is_dropped_at_once_and_taken_back(void **state)
{
    assert_int_equal(paths_to_site(state), 2);
    assert_string_equal(kind_of(state, "p3", "5f00:2:5::/48").text, "");
    assert_string_equal(kind_of(state, "abr4", "5f00:2::/32").text, "unreachable");
    set_link(state, "pe5", "lan", LINK_SILENT, 400 * MILLISECOND); /* BFD takes 300 ms of that */
    assert_int_equal(paths_to_site(state), 1);
    assert_string_equal(kind_of(state, "pe1", "5f00:2:5::/48").text, "unreachable");
    assert_string_equal(kind_of(state, "pe6", "5f00:2:5::/48").text, "unreachable");
    assert_true(rig_succeeds(named(state, "pe1"), "ping vrf red 10.0.2.6 count 1"));
    set_link(state, "pe5", "lan", LINK_WORKS, 5 * SECOND);
    assert_int_equal(paths_to_site(state), 2);
    assert_string_equal(kind_of(state, "pe1", "5f00:2:5::/48").text, "");
}

static void without_the_key_it_stays_in_use(void **state)
{
    rig_edit_config(named(state, "abr4"), "unreachable = yes", "unreachable = no");
    set_link(state, "pe5", "lan", LINK_SILENT, 20 * SECOND);
    assert_int_equal(paths_to_site(state), 2);
}

static void the_announcement_ends_after_bgp_has_given_the_pe_up(void **state)
{
    set_link(state, "pe5", "lan", LINK_SILENT, 195 * SECOND);
    assert_string_equal(kind_of(state, "p3", "fd00:2::5/128").text, "unreachable");
    sim_wait(*state, 10 * SECOND);
    assert_string_equal(kind_of(state, "p3", "fd00:2::5/128").text, "");
    assert_string_equal(kind_of(state, "pe1", "fd00:2::5/128").text, "");
    assert_int_equal(paths_to_site(state), 1);
}

static void a_border_that_loses_its_whole_area_withdraws_the_summary(void **state)
{
    set_link(state, "abr4", "lan", LINK_DOWN, SECOND);
    assert_string_equal(kind_of(state, "p3", "5f00:2::/32").text, "");
    assert_string_equal(kind_of(state, "p3", "5f00:2:5::/48").text, "");
    assert_string_equal(kind_of(state, "pe1", "5f00:2::/32").text, "unreachable");
    assert_int_equal(paths_to_site(state), 0);
    assert_string_equal(kind_of(state, "pe1", "5f00:2:4::/48").text, "via");
}

static void a_summary_comes_and_goes_with_no_pe_announced_as_lost(void **state)
{
    static const char *const lines[] = {"summary = 5f00:2::/32, fd00:2::/32", "overload = no"};
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        rig_edit_config(named(state, "abr4"), lines[i], lines[!i]);
        for (unsigned step = 0; step < 100; step++) {
            sim_wait(*state, 10 * MILLISECOND);
            assert_int_equal(paths_to_site(state), 2);
        }
        assert_string_equal(kind_of(state, "p3", "5f00:2:5::/48").text, i ? "" : "via");
    }
}

static void summarized_routers_are_of_the_domain_and_their_sids_of_its_block(void **state)
{
    const struct router *router = named(state, "p3")->node->router;
    assert_true(router_in_block(router, &(struct ip6_addr){{0x5f, 0, 0, 2, 0, 5}}));
    assert_false(router_in_block(router, &(struct ip6_addr){{0xfd, 0, 0, 2, [15] = 5}}));
    assert_true(rig_succeeds(named(state, "pe1"), "audit"));
    assert_true(rig_succeeds(named(state, "pe1"), "why vrf red 10.0.2.1"));
}

static void audit_isis_checks_the_sids_that_are_passed_on(void **state)
{
    struct sim_router *p3 = named(state, "p3");
    int before = (int)strtol(rig_field(p3, "audit isis", "passed").text, NULL, 10);
    rig_edit_config(named(state, "abr4"), "5f00:2::/32, ", "");
    sim_wait(*state, SECOND);
    assert_int_equal(strtol(rig_field(p3, "audit isis", "passed").text, NULL, 10), before + 2);
    rig_edit_config(named(state, "pe5"), "enable = yes", "enable = no");
    assert_string_equal(rig_field(p3, "audit isis", "node_name").text, "beyond abr4");
}

static struct rig_text ask_why(void **state, const char *router, const char *target, const char *field)
{
    char command[80];
    snprintf(command, sizeof(command), "why %s", target);
    return rig_field(named(state, router), command, field);
}

static void why_names_a_lost_router_from_its_border_and_from_another_area(void **state)
{
    set_link(state, "pe5", "lan", LINK_SILENT, 10 * SECOND);
    assert_string_equal(ask_why(state, "pe1", "fd00:2::5", "cause").text, "core-partition");
    assert_string_equal(ask_why(state, "pe1", "fd00:2::5", "node").text, "fd00:2::5");
    assert_string_equal(ask_why(state, "abr4", "fd00:2::5", "cause").text, "core-partition");
    assert_string_equal(ask_why(state, "abr4", "fd00:2::5", "node").text, "fd00:2::5");
    set_link(state, "p3", "east", LINK_DOWN, 10 * SECOND);
    assert_string_equal(ask_why(state, "abr2", "vrf default fd00:2::4", "cause").text, "core-partition");
}

static void the_designated_router_can_change_without_loss(void **state)
{
    struct sim_router *pe6 = named(state, "pe6");
    assert_string_equal(rig_field(pe6, "show isis", "designated_level_1").text, "abr4");
    rig_edit_config(named(state, "pe5"), "network = lan\n", "network = lan\npriority = 127\n");
    for (unsigned step = 0; step < 100; step++) {
        sim_wait(*state, 5 * MILLISECOND);
        assert_string_equal(kind_of(state, "pe6", "::/0").text, "via");
        assert_int_equal(paths_to_site(state), 2);
    }
    assert_string_equal(rig_field(pe6, "show isis", "designated_level_1").text, "pe5");
    assert_string_equal(rig_field_where(pe6, "show topology", "name", "abr4.02", "name").text, "");
}

static void a_neighbor_that_has_left_a_lan_is_forgotten(void **state)
{
    struct sim_router *abr4 = named(state, "abr4");
    set_link(state, "pe5", "lan", LINK_SILENT, 60 * SECOND);
    assert_string_equal(rig_field_where(abr4, "show isis", "neighbor", "pe5", "state").text, "down");
    assert_string_equal(rig_field(abr4, "show alarms", "kind").text, "bfd-down");
    sim_wait(*state, 1200 * SECOND);
    assert_int_equal(count_items(abr4, "show isis"), 2);
    assert_int_equal(count_items(abr4, "show alarms"), 0);
}

static void a_router_that_a_lan_refuses_is_named_beside_the_others(void **state)
{
    static const char *const cases[][3] = {
        {"area = 49.0002", "area = 49.0003", "in another area"},
        {"level = 1\n", "level = 1\npassword = hush\n", "uses a password"},
        {"network = lan", "network = point-to-point", "sends point-to-point hellos"},
        {"level = 1\n", "level = 2\n", "runs only level 2"},
    };
    struct sim_router *pe6 = named(state, "pe6");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        rig_edit_config(named(state, "pe5"), cases[i][0], cases[i][1]);
        sim_wait(*state, 15 * SECOND);
        assert_non_null(
            strstr(rig_field_where(pe6, "show isis", "neighbor", "pe5", "last_error").text, cases[i][2]));
        assert_non_null(strstr(rig_field_where(pe6, "show alarms", "kind", "isis-hello-refused", "text").text,
                               cases[i][2]));
        assert_string_equal(rig_field_where(pe6, "show isis", "neighbor", "abr4", "state").text, "up");
        rig_edit_config(named(state, "pe5"), cases[i][1], cases[i][0]);
        sim_wait(*state, 15 * SECOND);
        assert_string_equal(rig_field_where(pe6, "show isis", "neighbor", "pe5", "state").text, "up");
    }
}

static void a_port_that_is_no_longer_on_a_lan_forgets_its_neighbors_mac(void **state)
{
    struct sim_router *pe5 = named(state, "pe5");
    assert_string_not_equal(rig_field(pe5, "show isis", "mac").text, "");
    rig_edit_config(pe5, "network = lan", "network = point-to-point");
    assert_string_equal(rig_field(pe5, "show isis", "mac").text, "");
}

#define FAST(n) \
    "[algorithm 128]\nmetric = igp\n[locator fast]\nprefix = 5f00:1:" #n "::/48\nalgorithm = 128\n"

/* r1 - r4 is the short way. The long one, by r2 and its dear link to the LAN, needs r2's End.X toward r4. */
static void a_repair_path_crosses_a_lan_by_a_neighbors_own_end_x(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:short", "r4:short");
    rig_link(sim, "r1:long", "r2:long");
    rig_link(sim, "r2:lan", "lan:2");
    rig_link(sim, "r3:lan", "lan:3");
    rig_link(sim, "r4:lan", "lan:4");
    sim_bridge_new(sim, "lan");
    struct sim_router *r1 =
        rig_router(sim, "r1", RIG_ISIS_ROUTER(1) FAST(1) RIG_ISIS_PORT(short) RIG_ISIS_PORT(long));
    struct sim_router *r2 =
        rig_router(sim, "r2", RIG_ISIS_ROUTER(2) FAST(2) RIG_ISIS_PORT(long) LAN_PORT(lan) "metric = 100\n");
    rig_router(sim, "r3", RIG_ISIS_ROUTER(3) FAST(3) LAN_PORT(lan) "metric = 100\n");
    sim_wait(sim, 5 * SECOND); /* so r4 is not r2's first neighbor there */
    rig_router(sim, "r4", RIG_ISIS_ROUTER(4) FAST(4) RIG_ISIS_PORT(short) LAN_PORT(lan) "metric = 100\n");
    sim_wait(sim, 5 * SECOND);
    struct rig_text sid = rig_field_where(r2, "show isis", "neighbor", "r4", "sid");
    assert_string_not_equal(sid.text, rig_field_where(r2, "show isis", "neighbor", "r3", "sid").text);
    assert_non_null(strstr(
        rig_field_where(r1, "show routes fd00::4/128 origin isis all", "port", "long", "segments").text,
        sid.text));
    sid.text[strlen("5f00:")] = '1'; /* the same function in the algorithm's locator */
    assert_non_null(strstr(
        rig_field_where(r1, "show routes 5f00:1:4::/48 origin isis all", "port", "long", "segments").text,
        sid.text));

    set_link(state, "r1", "short", LINK_DOWN, MILLISECOND);
    nanos start = sim->now;
    assert_true(rig_succeeds(r1, "ping fd00::4 count 1 timeout 15"));
    assert_true(rig_succeeds(r1, "ping 5f00:1:4:: count 1 timeout 15"));
    assert_true(sim->now - start < 20 * MILLISECOND);
}

/* r1 reaches r5 by r2 and r3 on one LAN, and by r4 only at a cost that depends on which of the two is
 * avoided. */
static struct rig_text repair_metric_with(bool r2_is_late)
{
    static const char *const links[][2] = {{"r1:lan", "lan:1"}, {"r2:lan", "lan:2"}, {"r3:lan", "lan:3"},
                                           {"r1:r4", "r4:r1"},  {"r2:r4", "r4:r2"},  {"r3:r4", "r4:r3"},
                                           {"r2:r5", "r5:r2"},  {"r3:r5", "r5:r3"}};
    static const char *const configs[] = {
        RIG_ISIS_ROUTER(2) LAN_PORT(lan) RIG_ISIS_PORT(r4) RIG_ISIS_PORT(r5),
        RIG_ISIS_ROUTER(3) LAN_PORT(lan) RIG_ISIS_PORT(r4) RIG_ISIS_PORT(r5)};
    struct sim *sim = rig_sim_new(1);
    for (size_t i = 0; i < COUNT_OF(links); i++)
        rig_link(sim, links[i][0], links[i][1]);
    sim_bridge_new(sim, "lan");
    struct sim_router *r1 = rig_router(sim, "r1", RIG_ISIS_ROUTER(1) LAN_PORT(lan) RIG_ISIS_PORT(r4));
    rig_edit_config(r1, "[isis]\n", "[isis]\nprotect = node\n");
    rig_router(sim, "r4",
               RIG_ISIS_ROUTER(4) RIG_ISIS_PORT(r1) RIG_ISIS_PORT(r2) RIG_ISIS_PORT(r3) "metric = 15\n");
    rig_router(sim, "r5", RIG_ISIS_ROUTER(5) RIG_ISIS_PORT(r2) RIG_ISIS_PORT(r3));
    for (size_t i = 0; i < 2; i++) {
        rig_apply_config(sim, i == r2_is_late ? "r2" : "r3", configs[i != r2_is_late]);
        rig_settle(sim);
    }
    struct rig_text metric = rig_field_where(r1, "show routes fd00::5/128 all", "port", "r4", "metric");
    sim_free(sim);
    return metric;
}

static void a_repair_path_does_not_depend_on_which_neighbor_came_first(void **state __attribute__((unused)))
{
    assert_string_equal(repair_metric_with(false).text, "35");
    assert_string_equal(repair_metric_with(true).text, "35");
}

#define OLD_KEY "key = 1 hmac-sha-1 old\n"
#define NEW_KEY "key = 2 hmac-sha-512 'new, \"quoted\"'\n"

static void keys_change_one_router_at_a_time_with_no_adjacency_lost(void **state)
{
    static const char *const steps[] = {"password = first\n",
                                        "password = first\nkey = 9 hmac-md5 first\n" OLD_KEY,
                                        OLD_KEY "password = first\n",
                                        OLD_KEY NEW_KEY,
                                        NEW_KEY OLD_KEY,
                                        NEW_KEY};
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:east", "r2:west");
    rig_link(sim, "r2:east", "r3:west");
    struct sim_router *routers[] = {
        rig_router(sim, "r1", ROUTER(0, 1, "1-2") "%s" RIG_ISIS_PORT(east), *steps),
        rig_router(sim, "r2", ROUTER(0, 2, "1-2") "%s" RIG_ISIS_PORT(west) LAN_PORT(east), *steps),
        rig_router(sim, "r3", ROUTER(0, 3, "1-2") "%s" LAN_PORT(west), *steps)};
    sim_wait(sim, 5 * SECOND);
    struct rig_monitor *monitor = rig_monitor_open(routers[1]);
    for (size_t step = 1; step < COUNT_OF(steps); step++) {
        for (size_t i = 0; i < COUNT_OF(routers); i++) {
            rig_edit_config(routers[i], steps[step - 1], steps[step]);
            sim_wait(sim, 15 * SECOND);
        }
    }
    assert_int_equal(rig_monitor_count(monitor, "state", "down"), 0);
    rig_monitor_close(monitor);
    /* A newcomer is sent every LSP, so each must have been signed anew. */
    sim_router_power_off(routers[0]);
    assert_true(sim_router_power_on(routers[0], stderr));
    sim_wait(sim, 5 * SECOND);
    assert_true(rig_succeeds(routers[0], "ping fd00::3 count 1"));
    rig_edit_config(routers[0], "key = 2", "key = 3");
    sim_wait(sim, 15 * SECOND);
    assert_non_null(strstr(rig_field(routers[1], "show isis", "last_error").text,
                           "a key whose id and algorithm none of ours has"));
}

#define IN_AREAS(test) cmocka_unit_test_setup_teardown(test, start_areas, rig_free_sim)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_AREAS(a_pe_behind_a_summary_is_dropped_at_once_and_taken_back),
        IN_AREAS(without_the_key_it_stays_in_use),
        IN_AREAS(the_announcement_ends_after_bgp_has_given_the_pe_up),
        IN_AREAS(a_border_that_loses_its_whole_area_withdraws_the_summary),
        IN_AREAS(a_summary_comes_and_goes_with_no_pe_announced_as_lost),
        IN_AREAS(summarized_routers_are_of_the_domain_and_their_sids_of_its_block),
        IN_AREAS(audit_isis_checks_the_sids_that_are_passed_on),
        IN_AREAS(why_names_a_lost_router_from_its_border_and_from_another_area),
        IN_AREAS(the_designated_router_can_change_without_loss),
        IN_AREAS(a_neighbor_that_has_left_a_lan_is_forgotten),
        IN_AREAS(a_port_that_is_no_longer_on_a_lan_forgets_its_neighbors_mac),
        IN_AREAS(a_router_that_a_lan_refuses_is_named_beside_the_others),
        cmocka_unit_test(a_repair_path_does_not_depend_on_which_neighbor_came_first),
        cmocka_unit_test_teardown(a_repair_path_crosses_a_lan_by_a_neighbors_own_end_x, rig_free_sim),
        cmocka_unit_test_teardown(keys_change_one_router_at_a_time_with_no_adjacency_lost, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
