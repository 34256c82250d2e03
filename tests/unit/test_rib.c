/* What the routing table leaves untouched, and what it tells of a reload. */
#include <setjmp.h>
#include <stdarg.h>

#include "config_text.h"
#include "lib/prefix/node.h"
#include "rib/candidate.h"
#include "rib/state.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/change.h"
#include "srv6d/rib/rib.h"

#include <cmocka.h>

enum {
    ROUTES = 4096
};

static const char head[] = "[node]\naddress = fd00::1\n[port core]\ntype = tun\n[vrf red]\n";

static struct router *build_with(const char *first, const char *lines, struct router *previous)
{
    char *text = NULL;
    int length = asprintf(&text, "%s%s", first, lines);
    struct router *router = router_build(config_read_text("test", text, (size_t)length, stderr), previous);
    free(text);
    port_set_link(router->ports, true, 1500);
    return router;
}

static struct router *build(const char *lines, struct router *previous)
{
    return build_with(head, lines, previous);
}

static struct router *reload(const char *lines, struct router *previous)
{
    struct router *router = build(lines, previous);
    router_free(previous);
    retire_flush();
    return router;
}

static int tear_down(void **state)
{
    router_free(*state);
    retire_flush();
    return 0;
}

static struct ip_prefix prefix(const char *text)
{
    struct ip_prefix value;
    assert_true(prefix_from_text(text, &value));
    return value;
}

static const struct route *red_route(const struct router *router, const char *text)
{
    struct ip_prefix where = prefix(text);
    return vrf_lookup(&router->vrfs[1], &where.addr);
}

/* 10.0.0.0/24 and so on. All are blackholes, but for the one that is `odd`. */
static char *many_lines(unsigned odd)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    for (unsigned n = 0; n < ROUTES; n++)
        fprintf(out, "route = 10.%u.%u.0/24 %s\n", n / 256, n % 256, n == odd ? "prohibit" : "blackhole");
    fclose(out);
    return text;
}

static void a_reload_of_one_changed_line_replaces_only_the_nodes_above_it(void **state)
{
    char *before = many_lines(ROUTES), *after = many_lines(5 * 256 + 9);
    struct router *old = build(before, NULL), *same = build(before, old);
    assert_int_equal(router_outcome(same)->prefixes_changed, 0);
    assert_ptr_equal(same->vrfs[1].tables[0].root, old->vrfs[1].tables[0].root);
    router_free(old);

    struct router *router = *state = build(after, same);
    assert_int_equal(router_outcome(router)->prefixes_changed, 1);
    for (unsigned octet = 0; octet < ROUTES / 256; octet++)
        assert_int_equal(node_child(router->vrfs[1].tables[0].root, octet) ==
                             node_child(same->vrfs[1].tables[0].root, octet),
                         octet != 5);
    assert_int_equal(red_route(router, "10.5.9.1")->paths[0]->target.kind, ROUTE_PROHIBIT);
    assert_int_equal(red_route(same, "10.5.9.1")->paths[0]->target.kind, ROUTE_BLACKHOLE);
    router_free(same);
    free(before);
    free(after);
}

static void learn(struct router *router, const char *vrf, const char *text, const struct learned_path *path)
{
    struct ip_prefix where = prefix(text);
    struct candidate *candidate = path ? rib_candidate(router->rib, vrf, path) : NULL;
    rib_set(router->rib, vrf, &where, ORIGIN_BGP, &candidate, path != NULL);
    candidate_release(router->rib, candidate);
    rib_publish(router->rib);
}

static const struct learned_path by_core = {.origin = ORIGIN_BGP, .rank = RANK_EXTERNAL, .port = "core"};

static void a_change_of_the_underlay_rewrites_no_route_above_it(void **state)
{
    struct router *router = *state = build("route = 10.0.0.0/8 prohibit\n", NULL);
    struct learned_path vpn = {
        .origin = ORIGIN_BGP, .rank = RANK_INTERNAL, .sid = prefix("5f00:0:2:e000::").addr.v6};
    learn(router, "default", "5f00::/16", &by_core);
    learn(router, "red", "10.1.0.0/16", &vpn);
    learn(router, "red", "10.2.0.0/16", &vpn);
    const struct prefix_node *root = router->vrfs[1].tables[0].root;
    assert_int_equal(red_route(router, "10.2.0.1")->paths[0]->target.kind, ROUTE_ENCAP);

    learn(router, "default", "5f00::/16", NULL);
    assert_int_equal(red_route(router, "10.2.0.1")->paths[0]->target.kind, ROUTE_PROHIBIT);
    assert_int_equal(router->vrfs[1].route_counts[0], 1);
    learn(router, "default", "::/0", &by_core);
    assert_int_equal(red_route(router, "10.1.0.1")->paths[0]->target.kind, ROUTE_ENCAP);
    assert_ptr_equal(router->vrfs[1].tables[0].root, root);
}

static struct ip_prefix numbered(unsigned number)
{
    return (struct ip_prefix){ip_from4(&(struct ip4_addr){{11, number >> 8, number, 0}}), 24};
}

static bool is_encapsulated(const struct router *router, unsigned number)
{
    struct ip_prefix where = numbered(number);
    const struct route *route = vrf_exact(&router->vrfs[1], &where);
    return route && route->paths[0]->tunnel;
}

/* Route N has the SID 5f00:0:2:N::. */
static void learn_with_a_sid_each(struct router *router)
{
    for (unsigned number = 0; number < ROUTES; number++) {
        struct learned_path vpn = {
            .origin = ORIGIN_BGP, .rank = RANK_INTERNAL, .sid = prefix("5f00:0:2::").addr.v6};
        put16(vpn.sid.bytes + 6, number);
        struct ip_prefix where = numbered(number);
        struct candidate *candidate = rib_candidate(router->rib, "red", &vpn);
        rib_set(router->rib, "red", &where, ORIGIN_BGP, &candidate, 1);
        candidate_release(router->rib, candidate);
    }
    rib_publish(router->rib);
}

static void sids_under_one_route_are_resolved_as_one(void **state)
{
    struct router *router = *state = build("", NULL);
    const struct rib *rib = router->rib;
    learn_with_a_sid_each(router);
    assert_false(is_encapsulated(router, 0));
    learn(router, "default", "5f00:0:2::/48", &by_core);
    assert_int_equal(router->vrfs[1].route_counts[0], ROUTES);
    assert_int_equal(rib->by_index[0]->next_hops.count, 1);
    rib_ports_changed(router->rib);
    assert_int_equal(rib->marked.count, 1); /* the locator's own path */
    learn(router, "default", "5f00:0:2:100::/56",
          &(struct learned_path){.origin = ORIGIN_BGP, .rank = RANK_EXTERNAL});
    assert_int_equal(rib->by_index[0]->next_hops.count, 2);
    for (unsigned number = 0; number < ROUTES; number++)
        assert_int_equal(is_encapsulated(router, number), number >> 8 != 1);
    learn(router, "default", "5f00:0:2:100::/56", NULL);
    assert_int_equal(router->vrfs[1].route_counts[0], ROUTES);
}

static void a_reload_finds_the_few_lines_among_many_learned_routes(void **state)
{
    static const char underlay[] = "[vrf default]\nroute = ::/0 port core\n";
    static const struct {
        const char *lines;
        bool has_first, has_second;
    } files[] = {
        {"route = 11.0.1.0/24 prohibit\n", true, false},
        {"route = 11.0.1.0/24 prohibit\nroute = 11.0.2.0/24 prohibit\n", true, true},
        {"route = 11.0.2.0/24 prohibit\nroute = 12.0.0.0/8 prohibit\n", false, true},
        {"", false, false},
    };
    struct router *router = build(underlay, NULL);
    learn_with_a_sid_each(router);
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        char text[200];
        snprintf(text, sizeof(text), "%s%s", files[i].lines, underlay);
        router = *state = reload(text, router);
        rib_ports_changed(router->rib);
        rib_publish(router->rib);
        assert_int_equal(is_encapsulated(router, 1), !files[i].has_first);
        assert_int_equal(is_encapsulated(router, 2), !files[i].has_second);
        assert_int_equal(router->vrfs[1].route_counts[0], ROUTES + (i == 2));
    }
}

#define UNDERLAY "[vrf default]\nroute = 5f00::/16 port core\n"

/* All routes of learn_with_a_sid_each() are in use, but for the 256 under 5f00:0:2:100::/56 if `has_hole`. */
static void assert_sids_in_use(const struct router *router, bool has_hole)
{
    for (unsigned number = 0; number < ROUTES; number++)
        assert_int_equal(is_encapsulated(router, number), !has_hole || number >> 8 != 1);
    assert_int_equal(router->vrfs[1].route_counts[0], ROUTES - 256 * has_hole);
}

static void a_reload_costs_the_sids_that_it_touches(void **state)
{
    enum {
        OWN_WORK = 32,
        WORK_PER_SID = 3 /* its range, its candidate and its route */
    };
    static const char hole[] = UNDERLAY "route = 5f00:0:2:100::/56 blackhole\n";
    static const struct {
        const char *lines;
        size_t touched;
    } files[] = {
        {UNDERLAY "[vrf new]\n", 0},
        {UNDERLAY "[port more]\ntype = tun\n[policy p]\nsegments = 5f00:0:9::\n", 0},
        {"verify = withdraw\n" UNDERLAY, 0},
        {hole, 256},
        {hole, 0},
        {UNDERLAY, 256},
        {UNDERLAY, 0},
    };
    struct router *router = build(UNDERLAY, NULL);
    learn_with_a_sid_each(router);
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        uint64_t before = router->rib->work;
        struct router *old = router;
        router = *state = build(files[i].lines, old);
        assert_in_range(router->rib->work - before, files[i].touched,
                        OWN_WORK + WORK_PER_SID * files[i].touched);
        assert_sids_in_use(old, i && files[i - 1].lines == hole);
        router_free(old);
        retire_flush();
        assert_sids_in_use(router, files[i].lines == hole);
    }
}

static void sids_follow_a_locator_block_that_comes_and_goes(void **state)
{
    static const char *const blocks[] = {"fc00::/16", "5f00:0:2:100::/56", "fc00::/16"};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        char first[200];
        snprintf(first, sizeof(first),
                 "[node]\naddress = fd00::1\nlocator-block = %s\n[port core]\ntype = tun\ntrusted = no\n",
                 blocks[i]);
        struct router *old = *state, *router = *state = build_with(first, "[vrf red]\n", old);
        router_free(old);
        if (!old) {
            learn(router, "default", "::/0", &by_core);
            learn_with_a_sid_each(router);
        }
        assert_sids_in_use(router, i == 1);
    }
}

/* The path set that lies in a candidate serves one family at a time, and may go to the other later. */
static void both_families_may_have_one_sid(void **state)
{
    static const char *const prefixes[] = {"10.1.0.0/16", "2001:db8::/32"};
    struct router *router = *state = build("", NULL);
    struct learned_path vpn = {
        .origin = ORIGIN_BGP, .rank = RANK_INTERNAL, .sid = prefix("5f00:0:2:1::").addr.v6};
    struct candidate *held = rib_candidate(router->rib, "red", &vpn);
    bool has[2] = {false, false};
    for (unsigned step = 0; step < 24; step++) {
        unsigned family = step % 3 == 1;
        bool is_reached = step % 5;
        has[family] = !has[family];
        learn(router, "red", prefixes[family], has[family] ? &vpn : NULL);
        learn(router, "default", "5f00:0:2::/48", is_reached ? &by_core : NULL);
        retire_flush();
        for (unsigned i = 0; i < 2; i++) {
            assert_int_equal(red_route(router, prefixes[i]) != NULL, has[i] && is_reached);
            assert_int_equal(router->vrfs[1].route_counts[i], has[i] && is_reached);
        }
    }
    candidate_release(router->rib, held);
}

static void a_steered_sid_follows_its_policy(void **state)
{
    struct learned_path vpn = {.origin = ORIGIN_BGP,
                               .rank = RANK_INTERNAL,
                               .sid = prefix("5f00:0:2::").addr.v6,
                               .next_hop = prefix("5f00:0:2::1").addr};
    struct router *router = build(UNDERLAY "[policy p]\nsegments = 5f00:0:8::\ncolor = 7\n", NULL);
    vpn.colors = color_steering_get(router->rib, (uint32_t[]){7}, 1, &vpn.next_hop);
    learn(router, "red", "10.1.0.0/16", &vpn);
    color_steering_release(vpn.colors);
    router = *state = reload(UNDERLAY "[policy p]\nsegments = 5f00:0:9::\ncolor = 7\n", router);
    const struct tunnel *tunnel = red_route(router, "10.1.0.1")->paths[0]->tunnel;
    assert_string_equal(ip6_text(&tunnel->destination).text, "5f00:0:9::");
}

static void a_removed_vrf_takes_its_learned_routes_with_it(void **state)
{
    const struct learned_path vpn = {
        .origin = ORIGIN_BGP, .rank = RANK_INTERNAL, .sid = prefix("5f00:0:2::").addr.v6};
    const struct learned_path *paths[] = {&by_core, &vpn};
    struct router *router = build("[vrf blue]\n" UNDERLAY, NULL);
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct candidate *held = rib_candidate(router->rib, "blue", paths[i]);
        learn(router, "blue", "10.1.0.0/16", paths[i]);
        assert_int_equal(router->vrfs[2].route_counts[0], 1);
        router = reload(UNDERLAY, router);
        assert_non_null(candidate_obstacle(held));
        assert_null(rib_candidate(router->rib, "blue", paths[i]));
        router = *state = reload("[vrf blue]\n" UNDERLAY, router);
        assert_null(candidate_obstacle(held));
        assert_int_equal(router->vrfs[2].route_counts[0], 0);
        candidate_release(router->rib, held);
    }
}

typedef bool route_change(struct change *, const struct vrf_config *, const struct route_config *,
                          struct problem *);

static struct change *stage(struct router *router, route_change *apply, const char *text)
{
    struct change *change = change_begin(router);
    struct route_config route = {.target = &(struct route_target){.kind = ROUTE_BLACKHOLE, .weight = 1},
                                 .prefix = prefix(text)};
    assert_true(apply(change, router->vrfs[1].config, &route, &(struct problem){0}));
    return change;
}

static void a_reload_counts_only_the_changes_that_the_file_lacks(void **state)
{
    struct router *router = build("route = 10.1.0.0/16 blackhole\nroute = 10.2.0.0/16 blackhole\n"
                                  "route = 10.3.0.0/16 blackhole\n",
                                  NULL);
    change_commit(stage(router, change_delete_route, "10.1.0.0/16")); /* comes back */
    change_commit(stage(router, change_delete_route, "10.2.0.0/16")); /* leaves the file too */
    change_commit(stage(router, change_delete_route, "10.3.0.0/16"));
    change_commit(stage(router, change_add_route, "10.3.0.0/16"));
    change_commit(stage(router, change_add_route, "10.4.0.0/16")); /* goes */
    change_commit(stage(router, change_add_route, "10.5.0.0/16")); /* joins the file */
    change_commit(stage(router, change_add_route, "10.6.0.0/16"));
    change_commit(stage(router, change_delete_route, "10.6.0.0/16"));
    static const char lines[] =
        "route = 10.1.0.0/16 blackhole\nroute = 10.3.0.0/16 blackhole\nroute = 10.5.0.0/16 blackhole\n";
    router = reload(lines, router);
    assert_int_equal(router_outcome(router)->discarded, 2);
    assert_int_equal(red_route(router, "10.5.0.1")->paths[0]->origin, ORIGIN_STATIC);
    router = *state = reload(lines, router);
    assert_int_equal(router_outcome(router)->discarded, 0);
}

static void an_open_change_goes_stale_only_by_a_conflict_or_a_reload(void **state)
{
    struct router *router = build("", NULL);
    struct change *apart = stage(router, change_add_route, "10.1.0.0/16"),
                  *same = stage(router, change_add_route, "10.2.0.0/16"),
                  *late = stage(router, change_add_route, "10.3.0.0/16");
    change_commit(stage(router, change_add_route, "10.2.0.0/16"));
    assert_true(change_is_stale(same) && !change_is_stale(apart));
    assert_false(change_prepare_commit(apart));
    assert_null(red_route(router, "10.1.0.1"));

    router = *state = reload("", router);
    assert_true(change_is_stale(late) && change_prepare_commit(apart));
    assert_int_equal(router_outcome(router)->discarded, 2);
    change_commit(apart);
    change_abort(same);
    change_abort(late);
    assert_null(red_route(router, "10.3.0.1"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_reload_of_one_changed_line_replaces_only_the_nodes_above_it, tear_down),
        cmocka_unit_test_teardown(a_change_of_the_underlay_rewrites_no_route_above_it, tear_down),
        cmocka_unit_test_teardown(sids_under_one_route_are_resolved_as_one, tear_down),
        cmocka_unit_test_teardown(a_reload_finds_the_few_lines_among_many_learned_routes, tear_down),
        cmocka_unit_test_teardown(a_reload_costs_the_sids_that_it_touches, tear_down),
        cmocka_unit_test_teardown(sids_follow_a_locator_block_that_comes_and_goes, tear_down),
        cmocka_unit_test_teardown(both_families_may_have_one_sid, tear_down),
        cmocka_unit_test_teardown(a_steered_sid_follows_its_policy, tear_down),
        cmocka_unit_test_teardown(a_removed_vrf_takes_its_learned_routes_with_it, tear_down),
        cmocka_unit_test_teardown(a_reload_counts_only_the_changes_that_the_file_lacks, tear_down),
        cmocka_unit_test_teardown(an_open_change_goes_stale_only_by_a_conflict_or_a_reload, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
