/* What a router does depends neither on the order in which it has learned things, nor on where they lie in
 * memory. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim/stand_in.h"
#include "sim_rig.h"

/* r1 reflects, and has a link to each of the others. */
static const char pe[] =
    "[node]\naddress = fd00::%1$d\n[locator main]\nprefix = 5f00:0:%1$d::/48\n[isis]\narea = 49\n"
    "[bgp]\nas = 65000\n%2$s%3$s";
static const char hub[] = "[port r2]\ntype = ethernet\nisis = yes\n[port r3]\ntype = ethernet\nisis = yes\n"
                          "[peer pes]\naccept = fd00::/64\nreflect = yes\n";
static const char spoke[] = "[port r1]\ntype = ethernet\nisis = yes\n[peer r1]\naddress = fd00::1\n";

static struct sim *star(const char *at_hub, const char *at_spokes)
{
    struct sim *sim = rig_sim_new(1);
    rig_link(sim, "r1:r2", "r2:r1");
    rig_link(sim, "r1:r3", "r3:r1");
    rig_router(sim, "r1", pe, 1, hub, at_hub);
    rig_router(sim, "r2", pe, 2, spoke, at_spokes);
    rig_router(sim, "r3", pe, 3, spoke, at_spokes);
    rig_settle(sim);
    return sim;
}

static int tear_down(void **state)
{
    sim_free(*state);
    return 0;
}

static char *listing(struct sim *sim, const char *command)
{
    json_t *answer = rig_ask(sim->routers.items[0], "%s", command);
    char *text = json_dumps(json_object_get(answer, "items"), 0);
    json_decref(answer);
    return text;
}

static void assert_flaps_leave_no_trace(struct sim *sim, const char *command, const char *part)
{
    char *before = listing(sim, command);
    assert_non_null(strstr(before, part));
    for (size_t i = 0; i < 4; i++) {
        struct sim_link *site = sim_end_named(sim, i % 2 ? "r2" : "r3", "site")->link;
        sim_link_set_state(site, LINK_DOWN);
        rig_settle(sim);
        sim_link_set_state(site, LINK_WORKS);
        rig_settle(sim);
        char *after = listing(sim, command);
        assert_string_equal(after, before);
        free(after);
    }
    free(before);
}

static void an_all_active_vpws_names_one_far_end(void **state)
{
    *state = star(
        "[port site]\ntype = ethernet\n[vpws wire]\nroute-target = 1:1\nethernet-tag = 1\nremote-tag = 2\n"
        "port = site\n",
        "[port site]\ntype = ethernet\nsegment = ce\n[segment ce]\nesi = 00:11:11:11:11:11:11:11:11:11\n"
        "[vpws wire]\nroute-target = 1:1\nethernet-tag = 2\nremote-tag = 1\nport = site\n");
    assert_flaps_leave_no_trace(*state, "show vpws", "\"sid\": \"5f00:0:2:");
}

/* The two are alike in all that the RFC compares. */
static void a_vpn_route_beats_its_twin_in_evpn(void **state)
{
    static const char irb[] =
        "[port site]\ntype = ethernet\nevi = 1\n[evi 1]\nroute-target = 1:1\nvrf = red\n"
        "address = 10.0.0.1/24\n[vrf red]\nroute-target = 1:2\n";
    struct sim *sim = *state = star("[vrf red]\nroute-target = 1:2\n", irb);
    for (size_t i = 0; i < 6; i++) {
        json_t *answer = rig_ask(sim->routers.items[0], "show bgp routes vrf red 10.0.0.0/24"), *item;
        size_t index, used = 0;
        assert_int_equal(json_array_size(json_object_get(answer, "items")), 4);
        json_array_foreach(json_object_get(answer, "items"), index, item)
            if (!json_object_get(item, "unused")) {
                assert_string_equal(json_string_value(json_object_get(item, "family")), "vpnv4");
                used++;
            }
        assert_int_equal(used, 2);
        json_decref(answer);
        /* As one PE's paths come and go, those of the other change places. */
        struct sim_link *link =
            i < 3 ? sim->links.items[i % 2] : sim_end_named(sim, i % 2 ? "r2" : "r3", "site")->link;
        sim_link_set_state(link, LINK_DOWN);
        rig_settle(sim);
        sim_link_set_state(link, LINK_WORKS);
        rig_settle(sim);
    }
}

/* r1 goes through the other config and back, and must be as it was. */
static void assert_detour_leaves_no_trace(struct sim *sim, const char *other, const char *command,
                                          const char *part)
{
    char *own = memory_copy_text(sim->routers.items[0]->config.text), *before = listing(sim, command);
    assert_non_null(strstr(before, part));
    sim_router_power_off(sim->routers.items[0]);
    rig_apply_config(sim, "r1", other);
    rig_settle(sim);
    rig_apply_config(sim, "r1", own);
    rig_settle(sim);
    char *after = listing(sim, command);
    assert_string_equal(after, before);
    free(after);
    free(before);
    free(own);
}

#define R1                                                                                               \
    "[node]\naddress = fd00::1\n[locator main]\nprefix = 5f00:0:1::/48\n[isis]\narea = 49\n[bgp]\nas = " \
    "65000\n"
#define CORE_PORT(name) "[port " name "]\ntype = ethernet\nisis = yes\n"
#define ACCEPT "[peer pes]\naccept = fd00::/64\nreflect = yes\n"

static void an_inbound_peer_moves_to_a_section_that_names_it(void **state)
{
    static const char *const sections[] = {"address = fd00::2", "accept = fd00::2/128"};
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        char config[512];
        snprintf(config, sizeof(config), "[peer own]\n%s\n", sections[i]);
        if (i)
            sim_free(*state);
        *state = star(config, "[vrf red]\nroute-target = 1:1\naddress = 10.0.0.1\n");
        assert_detour_leaves_no_trace(*state, R1 CORE_PORT("r2") CORE_PORT("r3") ACCEPT,
                                      "show bgp routes peer own", "\"peer\": \"own\"");
    }
}

static void the_reason_for_an_unused_route_follows_the_config(void **state)
{
#define RED "[vrf red]\nroute-target = 1:1\naddress = 10.0.0.1\n"
#define BLUE "[vrf blue]\nroute-target = 1:1\n"
    *state = star(RED BLUE, RED);
    assert_detour_leaves_no_trace(*state, R1 CORE_PORT("r2") CORE_PORT("r3") ACCEPT BLUE,
                                  "show bgp routes peer fd00::2", "another path is direct or external");
}

static void a_repair_path_takes_the_same_of_two_parallel_links(void **state)
{
    static const char near[] = CORE_PORT("a") "metric = 1\n", both[] = CORE_PORT("b") CORE_PORT("c");
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:a", "r2:a");
    rig_link(sim, "r1:b", "r2:b");
    rig_link(sim, "r1:c", "r2:c");
    rig_router(sim, "r1", pe, 1, near, both);
    rig_router(sim, "r2", pe, 2, near, both);
    rig_settle(sim);
    assert_detour_leaves_no_trace(sim, R1 CORE_PORT("c"), "show routes 5f00:0:2::/48", "\"backup\": true");
}

static void add_to_digest(void *context, const struct sim_end *from, struct bytes frame)
{
    uint64_t *digest = context;
    *digest = hash_bytes(hash_mix(*digest, from->link->sim->now), frame.data, frame.length);
}

/* Its BFD sessions start in the order of its paths, and its MACs are listed in the order of their table. */
static struct sim *busy_router(uint64_t *digest)
{
    char *config;
    size_t length;
    FILE *out = open_memstream(&config, &length);
    fputs("[node]\naddress = fd00::1\n[port a]\ntype = ethernet\naddress = 10.0.0.1/24\n[port b]\ntype = "
          "ethernet\nevi = 1\n"
          "[evi 1]\n",
          out);
    for (int i = 10; i < 30; i++)
        fprintf(out, "mac = 02:00:00:00:00:%d port b\n", i);
    fputs("[vrf default]\n", out);
    for (int i = 10; i < 30; i++)
        fprintf(out, "route = 10.1.%1$d.0/24 via 10.0.0.%1$d bfd\n", i);
    fclose(out);
    struct sim *sim = sim_new(1, (struct sim_observer){.frame = add_to_digest, .context = digest});
    rig_router(sim, "r1", "%s", config);
    free(config);
    sim_wait(sim, 5 * SECOND);
    return sim;
}

static void two_copies_of_a_router_do_the_same(void **state)
{
    uint64_t digests[2] = {0};
    struct sim *one = *state = busy_router(&digests[0]), *other = busy_router(&digests[1]);
    char *macs[] = {listing(one, "show macs"), listing(other, "show macs")};
    sim_free(other);
    assert_string_equal(macs[0], macs[1]);
    assert_int_not_equal(digests[0], 0);
    assert_int_equal(digests[0], digests[1]);
    free(macs[0]);
    free(macs[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(an_all_active_vpws_names_one_far_end, tear_down),
        cmocka_unit_test_teardown(a_vpn_route_beats_its_twin_in_evpn, tear_down),
        cmocka_unit_test_teardown(an_inbound_peer_moves_to_a_section_that_names_it, tear_down),
        cmocka_unit_test_teardown(the_reason_for_an_unused_route_follows_the_config, tear_down),
        cmocka_unit_test_teardown(a_repair_path_takes_the_same_of_two_parallel_links, tear_down),
        cmocka_unit_test_teardown(two_copies_of_a_router_do_the_same, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
