#include <setjmp.h>
#include <stdarg.h>

#include "config_text.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/change.h"

#include <cmocka.h>

#define WORDS(...) \
    ((struct words){(const char *const[]){__VA_ARGS__}, COUNT_OF(((const char *const[]){__VA_ARGS__}))})

static const char config[] = "[node]\naddress = fd00::1\n"
                             "[port a]\ntype = tun\nvrf = red\naddress = 10.0.0.1/24\n"
                             "[sid 5f00:0:1:e000::]\nbehavior = End.DT46\nvrf = red\n"
                             "[vrf red]\nroute = 10.1.0.0/16 sid 5f00:0:2:e000:: rd 1:2\n";

static struct router *build(const struct router *previous)
{
    return router_build(config_read_text("test", config, strlen(config), stderr), previous);
}

static int set_up(void **state)
{
    *state = build(NULL);
    return 0;
}

static int tear_down(void **state)
{
    router_free(*state);
    retire_flush();
    return 0;
}

static struct ip_addr address(const char *text)
{
    struct ip_addr addr;
    assert_true(ip_from_text(text, &addr));
    return addr;
}

static const struct route *red_route(const struct router *router, const char *text)
{
    struct ip_addr addr = address(text);
    return vrf_lookup(&router->vrfs[1], &addr);
}

typedef bool route_change(struct change *, const struct vrf_config *, const struct route_config *,
                          struct problem *);

static bool change_red(struct router *router, struct change *change, route_change *apply, struct words words)
{
    struct route_target target;
    struct route_config route = {.target = &target};
    struct problem problem;
    assert_true(
        config_read_route(router->config, router->vrfs[1].config, words, &route.prefix, &target, &problem));
    return apply(change, router->vrfs[1].config, &route, &problem);
}

static void nothing_shows_before_the_commit_or_after_an_abort(void **state)
{
    struct router *router = *state;
    const struct route *before = red_route(router, "10.1.2.3");
    size_t paths = router->paths.count, ends = router->state->tunnel_ends.count;
    struct change *change = change_begin(router);
    assert_true(change_red(router, change, change_add_route, WORDS("10.1.2.0/24", "sid", "5f00:0:3:e000::")));
    assert_true(
        change_red(router, change, change_delete_route, WORDS("10.1.0.0/16", "sid", "5f00:0:2:e000::")));
    assert_ptr_equal(red_route(router, "10.1.2.3"), before);
    change_abort(change);
    assert_ptr_equal(red_route(router, "10.1.2.3"), before);
    assert_int_equal(router->paths.count, paths);
    assert_int_equal(router->state->tunnel_ends.count, ends);
}

static void a_step_sees_the_steps_before_it(void **state)
{
    struct router *router = *state;
    struct change *change = change_begin(router);
    assert_true(change_red(router, change, change_add_route, WORDS("10.2.0.0/16", "blackhole")));
    assert_false(change_red(router, change, change_add_route, WORDS("10.2.0.0/16", "blackhole")));
    assert_true(change_red(router, change, change_delete_route, WORDS("10.2.0.0/16", "blackhole")));
    assert_false(change_red(router, change, change_delete_route, WORDS("10.2.0.0/16", "blackhole")));
    assert_true(change_red(router, change, change_add_route, WORDS("10.2.0.0/16", "prohibit")));
    change_commit(change);
    assert_int_equal(red_route(router, "10.2.0.1")->count, 1);
    assert_int_equal(red_route(router, "10.2.0.1")->paths[0]->target.kind, ROUTE_PROHIBIT);
}

static void a_connected_route_outranks_a_written_one_and_outlives_it(void **state)
{
    struct router *router = *state;
    struct change *change = change_begin(router);
    assert_true(change_red(router, change, change_add_route, WORDS("10.0.0.0/24", "blackhole")));
    change_commit(change);
    assert_int_equal(red_route(router, "10.0.0.9")->paths[0]->target.kind, ROUTE_CONNECTED);
    change = change_begin(router);
    assert_true(change_red(router, change, change_delete_route, WORDS("10.0.0.0/24", "blackhole")));
    change_commit(change);
    assert_int_equal(red_route(router, "10.0.0.9")->count, 1);
    assert_int_equal(red_route(router, "10.0.0.9")->paths[0]->target.kind, ROUTE_CONNECTED);
}

static void the_outer_source_follows_the_vrfs_sid(void **state)
{
    struct router *router = *state;
    struct problem problem;
    struct ip_addr sid = address("5f00:0:1:e000::");
    assert_string_equal(ip6_text(router->vrfs[1].encap_source[0]).text, "5f00:0:1:e000::");
    struct change *change = change_begin(router);
    assert_true(change_delete_sid(change, &sid.v6, &problem));
    assert_true(change_add_sid(
        change,
        config_read_sid(router->config, WORDS("5f00:0:1:e004::", "behavior=End.DT4", "vrf=red"), &problem),
        &problem));
    change_commit(change);
    retire_flush();
    assert_string_equal(ip6_text(router->vrfs[1].encap_source[0]).text, "5f00:0:1:e004::");
    assert_string_equal(ip6_text(router->vrfs[1].encap_source[1]).text, "fd00::1");
    assert_int_equal(router->config->sids.count, 1);
}

static void counters_and_path_mtus_carry_over_a_reload(void **state)
{
    struct router *old = *state;
    counters_add(old->ports[0].counters, THREAD_WORKER, TRAFFIC_IN_PACKETS, 7);
    counters_add(old->sids.items[0]->counters, THREAD_WORKER + 1, TRAFFIC_IN_PACKETS, 5);
    assert_true(
        tunnel_end_lower_mtu(red_route(old, "10.1.0.1")->paths[0]->tunnel->end, 1400, SECOND, SECOND));
    struct router *router = *state = build(old);
    router_free(old);
    retire_flush();
    assert_int_equal(counters_read(router->ports[0].counters, TRAFFIC_IN_PACKETS), 7);
    assert_int_equal(counters_read(router->sids.items[0]->counters, TRAFFIC_IN_PACKETS), 5);
    const struct tunnel_end *end = red_route(router, "10.1.0.1")->paths[0]->tunnel->end;
    assert_int_equal(tunnel_end_mtu(end, SECOND), 1400);
    assert_int_equal(tunnel_end_mtu(end, 2 * SECOND), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(nothing_shows_before_the_commit_or_after_an_abort, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_step_sees_the_steps_before_it, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_connected_route_outranks_a_written_one_and_outlives_it, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(the_outer_source_follows_the_vrfs_sid, set_up, tear_down),
        cmocka_unit_test_setup_teardown(counters_and_path_mtus_carry_over_a_reload, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
