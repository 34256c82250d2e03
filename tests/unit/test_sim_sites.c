/* The simulator's sites, and the hosts that stand in at them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim/bridge.h"
#include "sim/stand_in.h"
#include "sim_rig.h"
#include "srv6d/command/field.h"
#include "srv6d/packet/address_text.h"

static const char pe[] = "[node]\naddress = fd00::%1$d\n[port core]\ntype = ethernet\nisis = yes\n"
                         "[locator main]\nprefix = 5f00:0:%1$d::/48\n[isis]\narea = 49\n[bgp]\nas = 65000\n"
                         "[peer far]\naddress = fd00::%2$d\n%3$s";

static int tear_down(void **state)
{
    sim_free(*state);
    return 0;
}

static bool is_answered(struct sim *sim, const char *vrf, const char *address)
{
    json_t *answer = rig_ask(sim->routers.items[0], "ping vrf %s %s count 1", vrf, address);
    bool answered = field_get_number(json_object_get(answer, "result"), "received");
    json_decref(answer);
    return answered;
}

static void routed_sites_answer(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_router(
        sim, "r1", "%s",
        "[node]\naddress = fd00::1\n"
        "[port tun]\ntype = tun\nvrf = red\naddress = 10.0.1.1/24\n"
        "[port ten]\ntype = ethernet\ndevice = eth1\nvlan = 10\nvrf = red\n"
        "address = 10.0.2.254/24, fd00:2::1/64, 10.0.3.1/31\n"
        "[port twenty]\ntype = ethernet\ndevice = eth1\nvlan = 20\nvrf = blue\naddress = 10.0.2.1/24\n"
        "[vrf red]\nroute = 192.0.2.0/24 via 10.0.2.77\nroute = 203.0.113.0/24 port ten\n[vrf blue]\n");
    rig_settle(sim);
    const char *there[] = {"10.0.1.2",  "10.0.2.1",  "fd00:2::2",  "10.0.3.0",
                           "10.0.2.77", "192.0.2.9", "203.0.113.9"};
    for (size_t i = 0; i < COUNT_OF(there); i++)
        if (!is_answered(sim, "red", there[i]))
            fail_msg("%s is silent", there[i]);
    assert_true(is_answered(sim, "blue", "10.0.2.2"));
    assert_false(is_answered(sim, "red", "10.0.2.2"));
    assert_false(is_answered(sim, "red", "10.0.1.3"));
    assert_false(is_answered(sim, "blue", "10.0.2.77"));
}

static void a_reload_adds_and_removes_sites(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *router = rig_router(
        sim, "r1",
        "[node]\naddress = fd00::1\n[port a]\ntype = tap\nvrf = red\naddress = 10.0.1.1/24\n[vrf red]\n");
    rig_settle(sim);
    sim_router_set_config(
        router, "r1",
        "[node]\naddress = fd00::1\n[port b]\ntype = tap\nvrf = red\naddress = 10.0.2.1/24\n[vrf red]\n");
    assert_true(sim_router_reload(router, stderr));
    assert_true(is_answered(sim, "red", "10.0.2.2"));
    assert_null(sim_site_named(sim, "r1", "a"));
}

static void two_pes_on_a_lan_have_a_host_each(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:site", "lan:a");
    rig_link(sim, "r2:site", "lan:b");
    sim_bridge_new(sim, "lan");
    for (int i = 1; i <= 2; i++)
        rig_router(sim, i == 1 ? "r1" : "r2",
                   "[node]\naddress = fd00::%1$d\n[port site]\ntype = ethernet\nvrf = red\n"
                   "address = 10.0.0.%1$d/24\n[vrf red]\n",
                   i);
    assert_true(is_answered(sim, "red", "10.0.0.3"));
    assert_true(is_answered(sim, "red", "10.0.0.4"));
    assert_false(is_answered(sim, "red", "10.0.0.5"));
}

static void a_site_with_a_router_has_no_host(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:site", "ce:up");
    rig_router(sim, "r1",
               "[node]\naddress = fd00::1\n[port site]\ntype = ethernet\nvrf = red\naddress = "
               "10.0.0.1/24\n[vrf red]\n");
    rig_router(sim, "ce", "[node]\naddress = fd00::2\n[port up]\ntype = ethernet\naddress = 10.0.0.9/24\n");
    assert_true(is_answered(sim, "red", "10.0.0.9"));
    assert_false(is_answered(sim, "red", "10.0.0.2"));
    assert_null(sim_site_named(sim, "r1", "site")->host);
}

static void note_delivery(void *context, const struct sim_site *site, struct bytes packet)
{
    (void)packet;
    sprintf(strchr(context, 0), "%s:%s ", site->router->name, site->port);
}

static void bridged_sites_talk(void **state)
{
    static const char services[] = "[port lan]\ntype = ethernet\nevi = 1\n[evi 1]\nroute-target = 1:1\nvrf = "
                                   "red\naddress = 10.0.0.1/24\n"
                                   "[vrf red]\n[port wire]\ntype = ethernet\nvlan = 5\n"
                                   "[vpws wire]\nroute-target = 1:2\nethernet-tag = 7\nport = wire\n";
    char seen[200] = "";
    struct sim *sim = *state = sim_new(1, (struct sim_observer){.delivery = note_delivery, .context = seen});
    rig_link(sim, "r1:core", "r2:core");
    rig_router(sim, "r1", pe, 1, 2, services);
    rig_router(sim, "r2", pe, 2, 1, services);
    rig_settle(sim);
    const char *ports[] = {"lan", "wire"};
    for (size_t i = 0; i < COUNT_OF(ports); i++) {
        const struct sim_site *from = sim_site_named(sim, "r1", ports[i]),
                              *to = sim_site_named(sim, "r2", ports[i]);
        sim_stand_in_ping(from, &to->mac,
                          (struct ip_fields){.source = *sim_site_address(from, FAMILY_IP6),
                                             .destination = *sim_site_address(to, FAMILY_IP6)},
                          (struct bytes){(const uint8_t *)"1234", 4});
        sim_wait(sim, SECOND);
    }
    assert_string_equal(seen, "r2:lan r1:lan r2:wire r1:wire ");
    assert_string_equal(ip_text(sim_site_address(sim_site_named(sim, "r2", "lan"), FAMILY_IP4)).text,
                        "10.0.0.3");
    assert_true(is_answered(sim, "red", "10.0.0.2"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(routed_sites_answer, tear_down),
        cmocka_unit_test_teardown(a_reload_adds_and_removes_sites, tear_down),
        cmocka_unit_test_teardown(two_pes_on_a_lan_have_a_host_each, tear_down),
        cmocka_unit_test_teardown(a_site_with_a_router_has_no_host, tear_down),
        cmocka_unit_test_teardown(bridged_sites_talk, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
