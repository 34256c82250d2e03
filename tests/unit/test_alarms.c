/* `show alarms`: each fault raises its alarm at the right router, mending it ends that, and good designs have
 * none. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim_rig.h"
#include "srv6d/command/field.h"

/* r1 reflects, and has a link to each of the others. */
static const char pe[] =
    "[node]\naddress = fd00::%1$d\nsystem-id = 0000.0000.000%1$d\nrouter-id = 1.1.1.%1$d\n"
    "[locator main]\nprefix = 5f00:0:%1$d::/48\n[isis]\narea = 49\n"
    "[bgp]\nas = 65000\n%2$s%3$s";
static const char hub[] =
    RIG_ISIS_PORT(r2) RIG_ISIS_PORT(r3) "[peer pes]\naccept = fd00::/64\nreflect = yes\n";
static const char spoke[] = RIG_ISIS_PORT(r1) "[peer r1]\naddress = fd00::1\n";

#define VRF(subnet, keys) "[port site]\ntype = tun\nvrf = red\naddress = " subnet "\n[vrf red]\n" keys
#define EVI(keys) "[port site]\ntype = ethernet\nevi = 1\n[evi 1]\nroute-target = 1:1\n" keys
#define SEGMENT                                                                          \
    "[port site]\ntype = ethernet\nevi = 1\nsegment = ce\n[evi 1]\nroute-target = 1:1\n" \
    "[segment ce]\nesi = 00:11:11:11:11:11:11:11:11:11\n"
#define VPWS(own, far)                                                                    \
    "[port site]\ntype = ethernet\n[vpws wire]\nroute-target = 1:1\nethernet-tag = " #own \
    "\nremote-tag = " #far "\nport = site\n"

static struct sim *star(const char *at_r2, const char *at_r3)
{
    struct sim *sim = rig_sim_new(1);
    rig_link(sim, "r1:r2", "r2:r1");
    rig_link(sim, "r1:r3", "r3:r1");
    rig_router(sim, "r1", pe, 1, hub, "");
    rig_router(sim, "r2", pe, 2, spoke, at_r2);
    rig_router(sim, "r3", pe, 3, spoke, at_r3);
    rig_settle(sim);
    return sim;
}

static struct sim_router *router(struct sim *sim, size_t number)
{
    return sim->routers.items[number - 1];
}

/* `expected` is "KIND SUBJECT" for each, with commas between. */
static void assert_alarms(struct sim *sim, size_t number, const char *expected)
{
    json_t *answer = rig_ask(router(sim, number), "show alarms"), *item;
    char found[1024] = "";
    size_t index;
    json_array_foreach(json_object_get(answer, "items"), index, item)
        snprintf(found + strlen(found), sizeof(found) - strlen(found), "%s%s %s", index ? ", " : "",
                 field_get_text(item, "kind"), field_get_text(item, "subject"));
    if (strcmp(found, expected) != 0)
        fail_msg("r%zu should have '%s', and has %s", number, expected, json_dumps(answer, 0));
    json_decref(answer);
}

static void assert_healthy(struct sim *sim)
{
    rig_settle(sim);
    for (size_t number = 1; number <= sim->routers.count; number++)
        assert_alarms(sim, number, "");
}

static struct rig_text field_of(struct sim *sim, size_t number, const char *kind, const char *field)
{
    return rig_field_where(router(sim, number), "show alarms", "kind", kind, field);
}

static void assert_says(struct sim *sim, size_t number, const char *kind, const char *part)
{
    struct rig_text found = field_of(sim, number, kind, "text");
    if (!strstr(found.text, part))
        fail_msg("%s of r%zu says '%s', without '%s'", kind, number, found.text, part);
}

/* Not all faults let a network settle. */
static void edit(struct sim *sim, size_t number, const char *old, const char *replacement)
{
    rig_edit_config(router(sim, number), old, replacement);
    sim_wait(sim, 120 * SECOND);
}

static void a_cut_link_raises_what_follows_from_it(void **state)
{
    struct sim *sim = *state =
        star(VRF("10.0.2.1/24", "route-target = 1:1\n"), VRF("10.0.3.1/24", "route-target = 1:1\n"));
    assert_healthy(sim);
    sim_link_set_state(sim->links.items[1], LINK_DOWN);
    sim_wait(sim, 2 * SECOND);
    assert_alarms(sim, 3, "bgp-unreachable 5f00:0:2::/48, bgp-unreachable fd00::2, port-down r1");
    rig_settle(sim);
    assert_alarms(sim, 1, "bgp-down pes fd00::3, port-down r3");
    assert_alarms(sim, 2, "");
    assert_alarms(sim, 3, "bgp-down r1, port-down r1");
    assert_string_equal(field_of(sim, 3, "port-down", "since").text,
                        rig_field_where(router(sim, 3), "show log port", "state", "no-carrier", "time").text);
    assert_string_equal(field_of(sim, 3, "bgp-down", "since").text,
                        rig_field_where(router(sim, 3), "show log bgp", "state", "down", "time").text);
    json_t *answer = rig_ask(router(sim, 3), "metrics");
    char *page = json_dumps(answer, 0);
    assert_non_null(strstr(page, "\"srv6d_alarms 2\""));
    assert_non_null(strstr(page, "srv6d_alarm{kind=\\\"port-down\\\",subject=\\\"r1\\\"} 1"));
    free(page);
    json_decref(answer);
    sim_link_set_state(sim->links.items[1], LINK_WORKS);
    assert_healthy(sim);
}

static void a_silent_link_ends_bfd_and_the_adjacency(void **state)
{
    struct sim *sim = *state = star("", "");
    edit(sim, 1, "[port r2]\n", "[port r2]\nbfd = yes\n");
    assert_says(sim, 1, "bfd-down", "nothing comes from the peer");
    edit(sim, 2, "[port r1]\n", "[port r1]\nbfd = yes\n");
    assert_healthy(sim);
    sim_link_set_state(sim->links.items[0], LINK_SILENT);
    sim_wait(sim, 20 * SECOND);
    assert_says(sim, 2, "bfd-down", "nothing came from the peer");
    assert_says(sim, 2, "isis-down", "port r1");
    assert_string_equal(
        field_of(sim, 2, "bfd-down", "since").text,
        rig_field_where(router(sim, 2), "show log since 1m bfd", "state", "down", "time").text);
    assert_string_equal(
        field_of(sim, 2, "isis-down", "since").text,
        rig_field_where(router(sim, 2), "show log since 1m isis", "state", "down", "time").text);
    sim_link_set_state(sim->links.items[0], LINK_WORKS);
    assert_healthy(sim);
}

static void what_the_file_turns_off_is_no_alarm(void **state)
{
    struct sim *sim = *state =
        star("[port spare]\ntype = ethernet\nenabled = no\n[peer spare]\naddress = fd00::9\n"
             "enabled = no\n",
             VRF("10.0.3.1/24", ""));
    edit(sim, 3, "area = 49\n", "area = 49\noverload = yes\n");
    assert_healthy(sim);
    assert_true(rig_succeeds(router(sim, 3), "port down site"));
    assert_alarms(sim, 3, "port-disabled site");
    assert_true(rig_succeeds(router(sim, 3), "port up site"));
    assert_healthy(sim);
}

static void a_refused_hello_says_why_and_is_logged(void **state)
{
    struct sim *sim = *state = star("", "");
    edit(sim, 3, "area = 49\n", "area = 49\npassword = secret\n");
    assert_says(sim, 1, "isis-hello-refused", "the neighbor uses a password");
    assert_says(sim, 3, "isis-hello-refused", "hellos have no password");
    edit(sim, 3, "password = secret\n", "");
    assert_healthy(sim);
    assert_string_equal(
        rig_field_where(router(sim, 1), "show log alarm", "kind", "isis-hello-refused", "state").text,
        "raised");
    assert_string_equal(
        rig_field_where(router(sim, 1), "show log since 5m alarm", "state", "cleared", "subject").text, "r3");
}

static void a_link_that_routes_one_family_of_two_is_degraded(void **state)
{
    struct sim *sim = *state = star("", "");
    edit(sim, 3, "[port r1]\n", "[port r1]\naddress = 10.1.1.3/24\n");
    assert_says(sim, 3, "isis-degraded", "the neighbor gives no IPv4 address");
    edit(sim, 1, "[port r3]\n", "[port r3]\naddress = 10.1.1.1/24\n");
    assert_healthy(sim);
}

static void every_router_sees_a_duplicate_locator_or_address(void **state)
{
    struct sim *sim = *state = star("", "");
    edit(sim, 3, "5f00:0:3::", "5f00:0:2::");
    struct rig_text since = field_of(sim, 1, "duplicate-locator", "since");
    for (size_t number = 1; number <= 3; number++) {
        assert_alarms(sim, number, "duplicate-locator 5f00:0:2::/48");
        assert_says(sim, number, "duplicate-locator", "r2 and r3");
    }
    /* It began with the reload, two minutes before anyone asked, and later changes leave it so. */
    struct rig_text reloaded = rig_field_where(router(sim, 3), "show log", "action", "reloaded", "time");
    assert_memory_equal(since.text, reloaded.text, strlen("2026-01-01T00:00"));
    edit(sim, 2, "[port r1]\n", "[port r1]\nmetric = 77\n");
    assert_string_equal(field_of(sim, 1, "duplicate-locator", "since").text, since.text);
    edit(sim, 3, "5f00:0:2::", "5f00:0:3::");
    assert_healthy(sim);
    edit(sim, 3, "address = fd00::3", "address = fd00::3 fd00::2");
    assert_says(sim, 1, "duplicate-address", "r2 and r3 both announce the address fd00::2");
}

static void anycast_is_no_duplicate(void **state)
{
    static const char shared[] = "[locator shared]\nprefix = 5f00:0:99::/48\n" EVI(
        "vrf = red\naddress = 10.0.0.1/24\ngateway-mac = 02:00:00:00:00:99\n[vrf red]\nroute-target = 1:2\n");
    struct sim *sim = *state = star(shared, shared);
    edit(sim, 2, "address = fd00::2", "address = fd00::2 fd00::99 10.9.9.9");
    edit(sim, 3, "address = fd00::3", "address = fd00::3 fd00::99 10.9.9.9");
    assert_healthy(sim);
    edit(sim, 3, "10.0.0.1/24", "10.0.0.254/24");
    assert_alarms(sim, 2, "gateway-mismatch 10.0.0.254 in 1");
    edit(sim, 3, "10.0.0.254/24", "10.0.0.1/24");
    assert_healthy(sim);
}

static void a_duplicate_system_id_is_seen_by_both_and_by_others(void **state)
{
    struct sim *sim = *state = star("", "");
    edit(sim, 3, "0000.0000.0003", "0000.0000.0002");
    for (size_t number = 1; number <= 3; number++)
        assert_string_equal(field_of(sim, number, "duplicate-system-id", "subject").text, "0000.0000.0002");
    assert_says(sim, 1, "duplicate-system-id", "r2 and r3");
    edit(sim, 3, "0000.0000.0002", "0000.0000.0003");
    assert_healthy(sim);
}

static void a_duplicate_router_id_is_seen_by_both_and_by_the_reflector(void **state)
{
    struct sim *sim = *state = star(VRF("10.0.2.1/24", "rd = 1:2\nroute-target = 1:1\n"),
                                    VRF("10.0.3.1/24", "rd = 1:3\nroute-target = 1:1\n"));
    edit(sim, 3, "1.1.1.3", "1.1.1.2");
    for (size_t number = 1; number <= 3; number++)
        assert_alarms(sim, number, "duplicate-router-id 1.1.1.2");
    assert_says(sim, 1, "duplicate-router-id", "fd00::2 and fd00::3");
    assert_says(sim, 2, "duplicate-router-id", "fd00::3");
    edit(sim, 3, "1.1.1.2", "1.1.1.3");
    assert_healthy(sim);
}

static void without_isis_bgp_shows_a_duplicate_address(void **state)
{
    static const char config[] =
        "[node]\naddress = fd00::7\nrouter-id = 1.1.1.%1$d\n[locator main]\nprefix = 5f00:0:%1$d::/48\n"
        "[port core]\ntype = ethernet\naddress = fd00:1::%1$d/64\n[bgp]\nas = 65000\n"
        "[peer far]\naddress = fd00:1::%2$d\nsource = fd00:1::%1$d\n" VRF("10.0.%1$d.1/24",
                                                                          "route-target = 1:1\n");
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:core", "r2:core");
    rig_router(sim, "r1", config, 1, 2);
    rig_router(sim, "r2", config, 2, 1);
    rig_settle(sim);
    assert_alarms(sim, 1, "duplicate-address fd00::7");
}

static void an_rd_is_a_duplicate_only_in_different_vpns(void **state)
{
    struct sim *sim = *state = star(VRF("10.0.2.1/24", "rd = 1:7\nroute-target = 1:1\n"),
                                    VRF("10.0.3.1/24", "rd = 1:7\nroute-target = 1:1\n"));
    assert_healthy(sim);
    edit(sim, 2, "route-target = 1:1", "import-target = 1:1\nexport-target = 1:2");
    edit(sim, 3, "route-target = 1:1", "import-target = 1:2\nexport-target = 1:1");
    assert_healthy(sim);
    edit(sim, 3, "import-target = 1:2\nexport-target = 1:1", "route-target = 1:9");
    assert_alarms(sim, 1, "");
    assert_alarms(sim, 2, "duplicate-rd 1:7");
    assert_says(sim, 3, "duplicate-rd", "fd00::2");
    /* The reflector now passes on only one of the two. */
    edit(sim, 3, "10.0.3.1", "10.0.2.1");
    assert_says(sim, 1, "duplicate-rd", "both announce 10.0.2.0/24");
    edit(sim, 3, "rd = 1:7", "rd = 1:8");
    assert_healthy(sim);
}

static void a_vpws_with_no_far_end_is_down(void **state)
{
    struct sim *sim = *state = star(VPWS(1, 2), VPWS(2, 1));
    assert_healthy(sim);
    edit(sim, 3, "ethernet-tag = 2", "ethernet-tag = 5");
    assert_alarms(sim, 2, "vpws-down wire");
    assert_string_equal(field_of(sim, 2, "vpws-down", "since").text,
                        rig_field_where(router(sim, 2), "show log vpws", "state", "down", "time").text);
    edit(sim, 3, "ethernet-tag = 5", "ethernet-tag = 2");
    assert_healthy(sim);
}

static void the_pes_of_a_segment_must_agree(void **state)
{
    struct sim *sim = *state = star(SEGMENT, SEGMENT);
    assert_healthy(sim);
    edit(sim, 3, "[segment ce]\n", "[segment ce]\nmode = single-active\n");
    assert_says(sim, 2, "segment-mismatch", "all-active here, and single-active at PE fd00::3");
    edit(sim, 3, "mode = single-active", "election = hrw");
    assert_says(sim, 2, "segment-mismatch", "another election");
    edit(sim, 3, "election = hrw\n", "");
    assert_healthy(sim);
    edit(sim, 3, "esi = 00:11", "esi = 00:22");
    assert_alarms(sim, 2, "segment-alone ce");
}

#define WRITTEN_SEGMENT(own, far)                                                                      \
    "[validation]\nenable = yes\nallow = fd00::/64\n[port site]\ntype = ethernet\nevi = 1\nsegment = " \
    "ce\n[evi 1]\nrd = 1:1" #own "\n[segment ce]\nesi = 00:11:11:11:11:11:11:11:11:11\nrd = 1:" #own   \
    "\nargument = " #own "\npeer = fd00::" #far " argument " #far " rd 1:" #far "\n"

static void a_written_peer_that_loses_its_port(void **state)
{
    struct sim *sim = *state = star(WRITTEN_SEGMENT(2, 3), WRITTEN_SEGMENT(3, 2));
    assert_healthy(sim);
    assert_true(rig_succeeds(router(sim, 3), "port down site"));
    rig_settle(sim);
    assert_alarms(sim, 2, "segment-peer-down fd00::3");
    assert_string_equal(rig_field(router(sim, 2), "show log peer", "state").text, "down");
    assert_true(rig_succeeds(router(sim, 3), "port up site"));
    assert_healthy(sim);
}

static void host_speaks(struct sim *sim, const char *pe_name)
{
    static const uint8_t frame[60] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x02, 0, 0, 0, 0, 0x77, 0x88, 0xb5};
    struct sim_end *end = sim_end_named(sim, pe_name, "site");
    sim_end_send(&end->link->ends[end == end->link->ends], (struct bytes){frame, sizeof(frame)});
    sim_wait(sim, SECOND);
}

static void a_mac_at_two_sites_is_a_duplicate_until_it_is_deleted(void **state)
{
    struct sim *sim = *state = star(EVI(""), EVI(""));
    host_speaks(sim, "r2");
    host_speaks(sim, "r3");
    assert_healthy(sim);
    for (size_t i = 0; i < 20 && !*field_of(sim, 2, "duplicate-mac", "text").text; i++)
        host_speaks(sim, i % 2 ? "r3" : "r2");
    size_t holder = *field_of(sim, 2, "duplicate-mac", "text").text ? 2 : 3;
    assert_alarms(sim, holder, "duplicate-mac 02:00:00:00:00:77 in 1");
    assert_says(sim, holder, "duplicate-mac", "keeps moving between");
    assert_string_equal(rig_field(router(sim, holder), "show log mac-duplicate", "subject").text,
                        "02:00:00:00:00:77");
    assert_true(rig_succeeds(router(sim, holder), "mac del 1 02:00:00:00:00:77"));
    assert_healthy(sim);
}

static void a_static_mac_at_two_pes_and_a_full_evi(void **state)
{
    struct sim *sim = *state = star(EVI("mac = 02:00:00:00:00:55 port site\n"), EVI("mac-limit = 1\n"));
    assert_alarms(sim, 2, "");
    assert_alarms(sim, 3, "evi-full 1");
    edit(sim, 3, "mac-limit = 1", "mac = 02:00:00:00:00:55 port site");
    assert_says(sim, 2, "duplicate-mac", "is static at port site, and was also seen at PE fd00::3");
    edit(sim, 3, "mac = 02:00:00:00:00:55 port site\n", "");
    assert_healthy(sim);
}

static void a_silent_neighbor_counts_only_as_a_next_hop(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "r1:east", "r2:west");
    rig_router(sim, "r1",
               "[node]\naddress = fd00::1\n[port east]\ntype = ethernet\naddress = 10.0.0.1/24\n"
               "[vrf default]\nroute = 10.9.0.0/16 via 10.0.0.9\n");
    rig_router(sim, "r2", "[node]\naddress = fd00::2\n[port west]\ntype = ethernet\naddress = 10.0.0.2/24\n");
    assert_false(rig_succeeds(router(sim, 1), "ping 10.0.0.8 count 1"));
    sim_wait(sim, 5 * SECOND);
    assert_alarms(sim, 1, "");
    assert_false(rig_succeeds(router(sim, 1), "ping 10.9.0.1 count 1"));
    sim_wait(sim, 5 * SECOND);
    assert_alarms(sim, 1, "next-hop-down 10.0.0.9%east");
    rig_edit_config(router(sim, 2), "10.0.0.2", "10.0.0.9");
    assert_true(rig_succeeds(router(sim, 1), "ping 10.0.0.9 count 1"));
    assert_alarms(sim, 1, "");
}

static void a_path_that_fails_verification(void **state)
{
    struct sim *sim = *state =
        star("[validation]\nenable = yes\nallow = fd00::/64\n" VRF(
                 "10.0.2.1/24", "verify = report\nroute = 10.0.3.0/24 sid 5f00:0:3:e:: rd 1:3\n"),
             "[validation]\nenable = yes\nallow = fd00::/64 5f00::/16\n[sid 5f00:0:3:e::]\nbehavior = "
             "End.DT4\nvrf = red\n" VRF("10.0.3.1/24", "rd = 1:3\n"));
    assert_healthy(sim);
    edit(sim, 3, "10.0.3.1", "10.0.4.1");
    rig_settle(sim);
    assert_alarms(sim, 2, "verify-failed red");
    assert_string_equal(rig_field(router(sim, 2), "show log verify", "subject").text, "5f00:0:3:e::");
    edit(sim, 3, "10.0.4.1", "10.0.3.1");
    assert_healthy(sim);
}

static void a_vrf_that_has_lost_its_sid(void **state)
{
    struct sim *sim = *state = star(
        "[sid 5f00:0:2:e::]\nbehavior = End.DT46\nvrf = red\n" VRF("10.0.2.1/24", "route-target = 1:1\n"),
        "");
    assert_true(rig_succeeds(router(sim, 2), "sid del 5f00:0:2:e::"));
    rig_settle(sim);
    assert_alarms(sim, 2, "vrf-no-sid red");
}

static void a_refused_reload_stands_until_one_works(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *only = rig_router(sim, "r1", "[node]\naddress = fd00::1\n");
    sim_router_set_config(only, "r1", "[node]\naddress = fd00::1\nadress = x\n[nonsense]\n");
    assert_false(rig_succeeds(only, "reload"));
    assert_says(sim, 1, "reload-failed", "r1:3:");
    assert_null(strchr(field_of(sim, 1, "reload-failed", "text").text, '\n'));
    rig_apply_config(sim, "r1", "[node]\naddress = fd00::1\n");
    assert_healthy(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_cut_link_raises_what_follows_from_it, rig_free_sim),
        cmocka_unit_test_teardown(a_silent_link_ends_bfd_and_the_adjacency, rig_free_sim),
        cmocka_unit_test_teardown(what_the_file_turns_off_is_no_alarm, rig_free_sim),
        cmocka_unit_test_teardown(a_refused_hello_says_why_and_is_logged, rig_free_sim),
        cmocka_unit_test_teardown(a_link_that_routes_one_family_of_two_is_degraded, rig_free_sim),
        cmocka_unit_test_teardown(every_router_sees_a_duplicate_locator_or_address, rig_free_sim),
        cmocka_unit_test_teardown(anycast_is_no_duplicate, rig_free_sim),
        cmocka_unit_test_teardown(a_duplicate_system_id_is_seen_by_both_and_by_others, rig_free_sim),
        cmocka_unit_test_teardown(a_duplicate_router_id_is_seen_by_both_and_by_the_reflector, rig_free_sim),
        cmocka_unit_test_teardown(without_isis_bgp_shows_a_duplicate_address, rig_free_sim),
        cmocka_unit_test_teardown(an_rd_is_a_duplicate_only_in_different_vpns, rig_free_sim),
        cmocka_unit_test_teardown(a_vpws_with_no_far_end_is_down, rig_free_sim),
        cmocka_unit_test_teardown(the_pes_of_a_segment_must_agree, rig_free_sim),
        cmocka_unit_test_teardown(a_written_peer_that_loses_its_port, rig_free_sim),
        cmocka_unit_test_teardown(a_mac_at_two_sites_is_a_duplicate_until_it_is_deleted, rig_free_sim),
        cmocka_unit_test_teardown(a_static_mac_at_two_pes_and_a_full_evi, rig_free_sim),
        cmocka_unit_test_teardown(a_silent_neighbor_counts_only_as_a_next_hop, rig_free_sim),
        cmocka_unit_test_teardown(a_path_that_fails_verification, rig_free_sim),
        cmocka_unit_test_teardown(a_vrf_that_has_lost_its_sid, rig_free_sim),
        cmocka_unit_test_teardown(a_refused_reload_stands_until_one_works, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
