/* What the reader hands to the tables, and the grammar of changes at run time. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config_text.h"
#include "srv6d/packet/address_text.h"

#define WORDS(...) \
    ((struct words){(const char *const[]){__VA_ARGS__}, COUNT_OF(((const char *[]){__VA_ARGS__}))})

static const char config_text[] =
    "[vrf blue]\n"
    "route = default via 10.0.0.2\n"
    "route = 2001:db8:5::/48 sid 5f00:0:2:1:: policy far weight 9\n"
    "route = 2001:db8:6::/48 sid 5f00:0:2:1:: policy far weight 9\n"
    "[node]\naddress = 10.9.9.9 2001:db8:0:7::1\n"
    "[port site]\ntype = tap\nvrf = blue\naddress = 10.0.0.1/24\n"
    "[port lan]\ntype = tap\ndevice = site\nvlan = 20\nevi = 5\nsegment = pair\n"
    "[port wire]\ntype = ethernet\n"
    "[evi 5]\nethernet-tag = 3\nvrf = blue\naddress = 10.5.0.1/24\n"
    "flood = 5f00:0:2:5::/64\n"
    "[vpws lease]\nport = wire\nethernet-tag = 11\nsid = 5f00:0:2:6::\n"
    "[segment pair]\nesi = 00000000000000000001\nargument = 4\npeer = 2001:db8::2\n"
    "[policy far]\nsegments = 5f00:0:3::\n";

static int read_config(void **state)
{
    *state = config_read_text("test", config_text, strlen(config_text), stderr);
    return !*state;
}

static int free_config(void **state)
{
    config_free(*state);
    return 0;
}

static void ports_and_their_owners_point_at_each_other(void **state)
{
    const struct config *config = *state;
    struct port_config **ports = config->ports.items, *site = ports[0], *lan = ports[1], *wire = ports[2];
    assert_string_equal(config->vrfs.items[0]->name, "default");
    assert_int_equal(config->vrfs.items[0]->ports.count, 0);
    assert_ptr_equal(site->vrf->ports.items[0], site);
    assert_int_equal(config->devices.count, 2);
    assert_ptr_equal(site->device->ports.items[1], lan);
    assert_int_equal(wire->device->index, 1);
    assert_ptr_equal(lan->evi->ports.items[0], lan);
    assert_ptr_equal(lan->segment->ports.items[0], lan);
    assert_ptr_equal(wire->vpws->port, wire);
    assert_null(lan->vrf);
    assert_null(wire->vrf);
}

static void an_evi_with_a_vrf_has_an_irb_port(void **state)
{
    const struct config *config = *state;
    struct problem problem;
    const struct evi_config *evi = config_find_evi(config, "5", &problem);
    const struct port_config *irb = config_find_port(config, "irb5", &problem);
    assert_ptr_equal(evi->irb, irb);
    assert_ptr_equal(config->ports.items[irb->index], irb);
    assert_ptr_equal(irb->vrf->ports.items[1], irb);
    assert_int_equal(evi->ports.count, 1);
    assert_true(irb->type == PORT_IRB && irb->enabled && irb->evi == evi && !irb->device);
    assert_string_equal(mac_text(&irb->mac).text, "00:00:5e:00:01:01");
}

static void defaults_follow_other_keys(void **state)
{
    const struct config *config = *state;
    assert_string_equal(prefix_text(config->node.core_prefixes.items).text, "2001:db8:0:7::/64");
    assert_int_equal(config->evis.items[0]->floods.items[0].route.tag, 3);
    assert_int_equal(config->vpws.items[0]->remote.tag, 11);
    assert_int_equal(config->segments.items[0]->peers.items[0].argument, 4);
}

static void lines_that_end_alike_share_a_target(void **state)
{
    const struct config *config = *state;
    const struct route_config *routes = config->vrfs.items[1]->routes.items;
    assert_string_equal(prefix_text(&routes[0].prefix).text, "0.0.0.0/0");
    assert_int_equal(config->targets.count, 2);
    assert_ptr_equal(routes[1].target, routes[2].target);
}

static void a_route_at_run_time_equals_its_line(void **state)
{
    const struct config *config = *state;
    const struct vrf_config *blue = config->vrfs.items[1];
    struct ip_prefix prefix;
    struct route_target target;
    struct problem problem;
    assert_true(config_read_route(
        config, blue, WORDS("2001:DB8:5::/48", "WEIGHT", "9", "policy", "far", "sid", "5f00:0:2:1::"),
        &prefix, &target, &problem));
    assert_true(SAME(&prefix, &blue->routes.items[1].prefix));
    assert_memory_equal(&target, blue->routes.items[1].target, sizeof(target));
    assert_false(config_read_route(config, blue, WORDS("::/0", "vrf", "blue"), &prefix, &target, &problem));
    assert_non_null(strstr(problem.text, "into itself"));
    assert_false(config_read_route(config, blue, (struct words){0}, &prefix, &target, &problem));
}

static void a_sid_at_run_time_gets_the_checks_of_a_section(void **state)
{
    struct problem problem;
    struct sid_config *sid = config_read_sid(
        *state, WORDS("5f00:0:1::/48", "Behavior=end.t", "flavors=psp,usd", "vrf=blue"), &problem);
    assert_non_null(sid);
    assert_true(sid->behavior == BEHAVIOR_END_T && sid->length == 48);
    assert_int_equal(sid->flavors, FLAVOR_PSP | FLAVOR_USD);
    sid_config_free(sid);
    const struct {
        struct words words;
        const char *message;
    } faults[] = {
        {WORDS("5f00::1", "behavior=End.DT4"), "needs the key 'vrf'"},
        {WORDS("5f00::1", "behavior", "End"), "'behavior' is not KEY=VALUE"},
        {WORDS("5f00::1", "behavior=End", "behavior=End"), "given twice"},
        {WORDS("5f00::1", "behavior=End.X", "nexthop=2001:db8::9"), "on no port"},
        {WORDS("5f00:0:3::", "behavior=End.B6.Encaps", "policy=far"), "its own binding SID"},
        {WORDS("10.0.0.1", "behavior=End"), "not an IPv6 address"},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        assert_null(config_read_sid(*state, faults[i].words, &problem));
        assert_non_null(strstr(problem.text, faults[i].message));
    }
}

static void a_mac_at_run_time_is_one_entry(void **state)
{
    const struct config *config = *state;
    const struct evi_config *evi = config->evis.items[0];
    struct mac_config mac;
    struct problem problem;
    assert_true(config_read_mac(config, evi, WORDS("0200.0000.0001", "port", "lan"), &mac, &problem));
    assert_true(mac.place == MAC_AT_PORT && mac.port == evi->ports.items[0] && mac.route.tag == 3);
    assert_false(
        config_read_mac(config, evi, WORDS("0200.0000.0001", "port", "lan", "10.5.0.9"), &mac, &problem));
}

static void a_missing_name_suggests_the_near_one(void **state)
{
    struct problem problem;
    assert_null(config_find_vrf(*state, "bleu", &problem));
    assert_non_null(strstr(problem.text, "did you mean 'blue'?"));
    assert_null(config_find_port(*state, "blue", &problem));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ports_and_their_owners_point_at_each_other),
        cmocka_unit_test(an_evi_with_a_vrf_has_an_irb_port),
        cmocka_unit_test(defaults_follow_other_keys),
        cmocka_unit_test(lines_that_end_alike_share_a_target),
        cmocka_unit_test(a_route_at_run_time_equals_its_line),
        cmocka_unit_test(a_sid_at_run_time_gets_the_checks_of_a_section),
        cmocka_unit_test(a_mac_at_run_time_is_one_entry),
        cmocka_unit_test(a_missing_name_suggests_the_near_one),
    };
    return cmocka_run_group_tests(tests, read_config, free_config);
}
