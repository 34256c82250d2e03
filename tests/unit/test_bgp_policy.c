/*
 * Routing policy in a simulated network. r2 only forwards, unless a test makes it a reflector. The sites c1
 * and c3 are routers too, each with a network 172.16.N.0/24 and fd16:N::/64.
 *
 *     c1 - r1 - r2 - r3 - c3
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim/link.h"
#include "sim_rig.h"
#include "srv6d/command/field.h"

#define START_TIME (10 * SECOND)

#define CORE "[validation]\nenable = yes\nallow = isis\n"
#define PE(n, far)                                                                                        \
    RIG_ISIS_ROUTER(n)                                                                                    \
    RIG_ISIS_PORT(r2)                                                                                     \
    CORE "[bgp]\nas = 65000\nstartup-wait = 0\n"                                                          \
         "[port site]\ntype = ethernet\naddress = 10.0." #n ".1/24, fd10:" #n "::1/64\n%s\n"              \
         "[peer core]\naddress = fd00::" #far "\n#core\n[peer ce]\naddress = 10.0." #n ".2\nas = 6510" #n \
         "\n%s\n#ce\n%s\n"
#define SITE(n)                                                                                \
    "[node]\naddress = fd16:" #n "::1, 172.16." #n ".1\n[port pe]\ntype = ethernet\n"          \
    "address = 10.0." #n ".2/24, fd10:" #n "::2/64\n[bgp]\nas = 6510" #n "\n"                  \
    "[peer pe]\naddress = 10.0." #n ".1\nas = 65000\nimport = all\nexport = all\n#pe\n"        \
    "[vrf default]\nannounce = static\nroute = 172.16." #n ".0/24 blackhole\nroute = fd16:" #n \
    "::/64 blackhole\n#routes\n"

static struct sim *sim;
static struct sim_router *c1, *r1, *r2, *r3, *c3;

static void start(const char *port, const char *peer, const char *rest)
{
    sim = rig_sim_new(1);
    rig_link(sim, "c1:pe", "r1:site");
    rig_link(sim, "r1:r2", "r2:r1");
    rig_link(sim, "r2:r3", "r3:r2");
    rig_link(sim, "r2:r4", "r4:r2");
    rig_link(sim, "r3:site", "c3:pe");
    r1 = rig_router(sim, "r1", PE(1, 3), port, peer, rest);
    r2 = rig_router(sim, "r2", RIG_ISIS_ROUTER(2) RIG_ISIS_PORT(r1) RIG_ISIS_PORT(r3) CORE "#end\n");
    r3 = rig_router(sim, "r3", PE(3, 1), port, peer, rest);
    c1 = rig_router(sim, "c1", SITE(1));
    c3 = rig_router(sim, "c3", SITE(3));
    sim_wait(sim, START_TIME);
}

static int start_vpn(void **state __attribute__((unused)))
{
    start("vrf = red", "vrf = red", "[vrf red]\nroute-target = 65000:1\n#vrf\n#end");
    return 0;
}

static int start_internet(void **state __attribute__((unused)))
{
    start("trusted = no", "import = all\nexport = all", "[vrf default]\nsrv6 = yes\n#vrf\n#end");
    return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
    sim_free(sim);
    return 0;
}

static void edit(struct sim_router *router, const char *old, const char *replacement)
{
    rig_edit_config(router, old, replacement);
    sim_wait(sim, SECOND);
}

/* Filters go at the end, in the same reload as the keys that name them. */
static void add_with_filters(struct sim_router *router, const char *mark, const char *keys,
                             const char *filters)
{
    char *text = sim_text("%s\n#end", filters);
    rig_edit_config(router, "#end", text);
    edit(router, mark, keys);
    free(text);
}

#define FIELD(router, command, field) rig_field(router, command, field).text
#define assert_field(router, command, field, expected) \
    assert_string_equal(FIELD(router, command, field), expected)

static void assert_says(struct sim_router *router, const char *command, const char *expected)
{
    json_t *answer = rig_ask(router, "%s", command);
    char *text = json_dumps(answer, 0);
    if (!strstr(text, expected))
        fail_msg("'%s' does not say '%s': %s", command, expected, text);
    free(text);
    json_decref(answer);
}

static size_t count(struct sim_router *router, const char *command)
{
    json_t *answer = rig_ask(router, "%s", command);
    size_t items = json_array_size(json_object_get(answer, "items"));
    assert_string_equal(field_get_text(answer, "status"), "ok");
    json_decref(answer);
    return items;
}

static void assert_no_reset(void)
{
    struct sim_router *pes[] = {r1, r3};
    for (size_t i = 0; i < 2 * COUNT_OF(pes); i++) {
        nanos uptime =
            strtoull(FIELD(pes[i / 2], i % 2 ? "show bgp core" : "show bgp ce", "uptime_seconds"), NULL, 10) *
            SECOND;
        assert_true(uptime > sim->now - SIM_START - START_TIME);
    }
}

static bool sites_meet(void)
{
    return rig_succeeds(c1, "ping 172.16.3.1 source 172.16.1.1 count 1") &&
           rig_succeeds(c1, "ping fd16:3::1 source fd16:1::1 count 1");
}

#define AT_R3 "show bgp routes vrf red 172.16.1.0/24"
#define AT_C3 "show bgp routes 172.16.1.0/24"

static void each_filter_of_a_chain_sees_what_those_before_have_done(void **state __attribute__((unused)))
{
    add_with_filters(
        r1, "#ce", "import = mark judge\n",
        "[prefixes site]\nprefix = 172.16.0.0/16 le 24\n"
        "[filter mark]\nrule = accept prefixes site set community 1:1 community 1:2 community 2:2 prepend 1\n"
        "rule = accept\n[filter judge]\nrule = accept community 1:* as-path \"^65101 65101$\" origin igp "
        "delete community 1:* set med 7\n");
    assert_field(r3, AT_R3, "communities", "[\"2:2\"]");
    assert_field(r3, AT_R3, "med", "7");
    assert_field(c3, AT_C3, "as_path", "65000 65101 65101");
    assert_int_equal(count(r3, "show bgp routes fd16:1::/64"), 0);
    edit(r1, "le 24", "le 23");
    assert_int_equal(count(c3, AT_C3), 0);
    assert_no_reset();
}

static void advertised_routes_are_what_the_peer_has_or_say_why_not(void **state __attribute__((unused)))
{
    static const char *const fields[] = {"as_path", "next_hop", "med", "communities", "targets", "origin"};
    add_with_filters(
        r3, "#ce", "export = tag some\n",
        "[filter tag]\nrule = accept set med 9 community 3:3 next-hop 10.0.3.9\n"
        "[filter some]\nrule = reject prefix 10.0.1.0/24\nrule = accept prefix 172.16.0.0/12 le 24\n");
    assert_field(c3, AT_C3, "next_hop", "10.0.3.9");
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        assert_field(r3, "show bgp advertised ce", fields[i], FIELD(c3, AT_C3, fields[i]));
    assert_int_equal(count(r3, "show bgp advertised ce"), 1);
    assert_field(r3, "show bgp advertised ce 172.16.1.7", "unused", "");
    assert_field(r3, "show bgp advertised ce 10.0.1.0/24", "unused",
                 "rule 1 of filter some, the export of [peer ce], rejects it");
    assert_field(r3, "show bgp advertised ce fd16:1::1", "unused",
                 "no rule of filter some, the export of [peer ce], accepts it");
    assert_field(r3, "show bgp advertised ce 172.16.3.0/24", "unused", "its best route is from ce itself");
    assert_field(r3, "show bgp advertised ce 10.0.3.0/24", "unused", "it is the network of the link to ce");
    assert_field(r3, "show bgp advertised ce 192.0.2.0/24", "unused", "it has no such route to send");
    assert_field(r1, "show bgp advertised core 172.16.1.0/24", "sid", FIELD(r3, AT_R3, "sid"));
    assert_true(rig_succeeds(r3, "peer down ce"));
    assert_field(r3, "show bgp advertised ce 172.16.1.0/24", "unused", "the session with ce is down");
}

static void a_customers_route_that_stays_on_its_pe_says_why(void **state __attribute__((unused)))
{
    static const char advertised[] = "show bgp advertised core 172.16.1.0/24";
    edit(r1, "#core", "add-path = yes\nfamilies = ipv4 vpnv4");
    edit(r3, "#core", "add-path = yes\nfamilies = ipv4 vpnv4");
    edit(r1, "#vrf", "route = 172.16.1.0/24 via 10.0.1.2");
    sim_wait(sim, START_TIME);
    assert_int_equal(count(r1, advertised), 2);
    assert_says(r1, advertised, "this path from ce is not the best");
    assert_field(r1, "show bgp advertised core 192.0.2.0/24", "vrf", "");
    assert_says(r1, "show bgp advertised core 192.0.2.0/24", "or from a site of any other");

    edit(r1, "route = 172.16.1.0/24 via 10.0.1.2", "");
    add_with_filters(r1, "#ce", "import = f",
                     "[filter f]\nrule = reject prefix 172.16.1.0/24\nrule = accept\n");
    assert_field(r1, "show bgp routes peer ce 172.16.1.0/24", "unused",
                 "the import filter rejects it: rule 1 of filter f, the import of [peer ce], rejects it");
    assert_field(r1, advertised, "unused",
                 "VRF red does not take it from ce: rule 1 of filter f, the import of [peer ce], rejects it");
}

static void explain_takes_a_protocols_number(void **state __attribute__((unused)))
{
    edit(r1, "[port site]",
         "[acl a]\nrule = drop proto 47\nrule = drop proto icmp\nrule = drop proto 132 dst-port 9\n"
         "[port site]\nacl-in = a");
    assert_says(r1, "explain port site src 10.0.1.2 dst 10.0.3.2 proto 47", "rule 1 of ACL a");
    assert_says(r1, "explain port site src fd10:1::2 dst fd10:3::2 proto icmp", "rule 2 of ACL a");
    assert_says(r1, "explain port site src 10.0.1.2 dst 10.0.3.2 proto 132 dst-port 9", "rule 3 of ACL a");
    assert_false(rig_succeeds(r1, "explain port site src 10.0.1.2 dst 10.0.3.2 proto 47 dst-port 9"));
}

static void a_vrfs_export_chooses_routes_targets_and_color(void **state __attribute__((unused)))
{
    edit(r1, "#end", "[vrf shared]\nimport-target = 65000:9\n#end");
    add_with_filters(
        r1, "#vrf", "export = out\ncolor = 5",
        "[filter out]\nrule = reject prefix 10.0.0.0/8 le 32\nrule = accept prefix 172.16.1.0/24 set target "
        "65000:9\n"
        "rule = accept prefix fd10::/16 le 64 delete community target:*\nrule = accept set color 6\n");
    assert_field(r3, AT_R3, "targets", "[\"65000:1\", \"65000:9\"]");
    assert_field(r3, AT_R3, "communities", "[\"color:5\"]");
    assert_field(r3, "show bgp routes fd16:1::/64", "communities", "[\"color:6\"]");
    assert_int_equal(count(r3, "show bgp routes peer core"), 2);
    assert_int_equal(count(r1, "show routes vrf shared"), 1);
    assert_field(r1, "show bgp advertised core 10.0.1.0/24", "unused",
                 "rule 1 of filter out, the export of [vrf red], rejects it");
    assert_field(r1, "show bgp advertised core fd10:1::/64", "unused",
                 "the export of [vrf red] leaves it with no route target");
    assert_true(sites_meet());
    edit(r1, "import-target = 65000:9", "import-target = 65000:9\nimport = none");
    assert_int_equal(count(r1, "show routes vrf shared"), 0);
    edit(r1, "set target 65000:9", "set target 65000:9 delete community target:65000:1");
    assert_says(r3, "show bgp routes 172.16.1.0/24", "no VRF imports");
    assert_no_reset();
}

static void a_vrfs_import_is_its_own(void **state __attribute__((unused)))
{
    edit(r3, "#end",
         "[vrf blue]\nimport-target = 65000:1\n[policy slow]\nsegments = 5f00:0:2::\ncolor = 4\nendpoint = "
         "fd00::1\n#end");
    add_with_filters(r3, "#vrf", "import = in",
                     "[filter in]\nrule = reject prefix 172.16.1.0/24\nrule = accept delete community "
                     "target:* set local-pref 7 color 4\n");
    assert_field(r3, AT_R3, "unused", "rule 1 of filter in, the import of [vrf red], rejects it");
    assert_int_equal(count(r3, "show routes vrf red 172.16.1.0/24"), 0);
    assert_int_equal(count(c3, AT_C3), 0);
    assert_says(r3, "why vrf red 172.16.1.1", "rule 1 of filter in, the import of [vrf red], rejects it");
    assert_int_equal(count(r3, "show routes vrf blue 172.16.1.0/24"), 1);
    assert_field(r3, "show routes vrf red fd16:1::/64", "policy", "slow");
    assert_field(r3, "show bgp routes vrf blue fd16:1::/64", "local_pref", "100");
    edit(c1, "announce = static", "announce = static\nroute = 172.18.0.0/24 blackhole");
    assert_field(r3, "show bgp routes vrf red 172.18.0.0/24", "local_pref", "7");
    edit(r3, "import = in", "");
    assert_true(sites_meet());
    assert_field(r3, "show bgp routes vrf red 172.18.0.0/24", "local_pref", "100");
    edit(c1, "route = 172.18.0.0/24 blackhole", "");
    assert_int_equal(count(r3, "show bgp routes vrf red 172.18.0.0/24"), 0);
    assert_no_reset();
}

static void evpn_prefix_and_host_routes_pass_a_vrfs_filters(void **state __attribute__((unused)))
{
    static const char evi[] = "[port lan]\ntype = tap\nevi = 7\n[evi 7]\nroute-target = 65000:7\nvrf = red\n"
                              "address = 10.7.0.1/24\n#end";
    edit(r1, "#end", evi);
    edit(r1, "#core", "families = evpn");
    sim_wait(sim, 10 * SECOND);
    assert_true(rig_succeeds(r1, "ping vrf red 10.7.0.2 count 1"));
    sim_wait(sim, SECOND);
    assert_int_equal(count(r3, "show routes vrf red 10.7.0.2/32"), 1);
    assert_field(r3, AT_R3, "family", "evpn");
    add_with_filters(r3, "#vrf", "import = in",
                     "[filter in]\nrule = reject prefix 172.16.1.0/24\nrule = accept\n");
    assert_int_equal(count(r3, "show routes vrf red 172.16.1.0/24"), 0);
    add_with_filters(r1, "#vrf", "export = out",
                     "[filter out]\nrule = reject prefix 10.7.0.0/24 le 32\nrule = accept\n");
    assert_int_equal(count(r3, "show bgp routes vrf red 10.7.0.2"), 0);
    assert_int_equal(count(r3, "show routes vrf red fd16:1::/64"), 1);
    edit(r1, "export = out", "");
    assert_int_equal(count(r3, "show routes vrf red 10.7.0.2/32"), 1);
}

static void max_routes_keeps_out_the_latest_until_there_is_room(void **state __attribute__((unused)))
{
    static const char learned[] = "show routes vrf red origin bgp";
    assert_int_equal(count(r1, learned), 6);
    edit(r1, "#vrf", "max-routes = 7");
    edit(c1, "#routes", "route = 172.20.0.0/24 blackhole\n#routes");
    edit(c1, "#routes", "route = 172.21.0.0/24 blackhole\n#routes");
    assert_int_equal(count(r1, learned), 7);
    assert_field(r1, "show bgp routes 172.21.0.0/24", "unused",
                 "[vrf red] has reached its `max-routes` of 7");
    assert_field(r1, "show bgp advertised core 172.21.0.0/24", "unused",
                 "[vrf red] has reached its `max-routes` of 7");
    assert_int_equal(count(r3, "show bgp routes 172.21.0.0/24"), 0);
    assert_says(r1, "show alarms", "vrf-max-routes");
    assert_says(r1, "why vrf red 172.21.0.1", "has reached its `max-routes` of 7");
    assert_says(r1, "metrics", "srv6d_bgp_vrf_routes_over_limit{vrf=\\\"red\\\"} 1");
    assert_true(sites_meet());
    edit(c1, "route = 172.20.0.0/24 blackhole", "");
    assert_int_equal(count(r3, "show routes vrf red 172.21.0.0/24"), 1);
    assert_int_equal(count(r1, "show alarms"), 0);
    edit(r1, "max-routes = 7", "max-routes = 2");
    assert_int_equal(count(r1, learned), 2);
    edit(r1, "max-routes = 2", "");
    assert_int_equal(count(r1, learned), 7);
    assert_no_reset();
}

static void the_as_path_options(void **state __attribute__((unused)))
{
    edit(r3, "#ce", "remove-private-as = yes\n#ce");
    assert_field(c3, AT_C3, "as_path", "65000");
    edit(r3, "remove-private-as = yes", "local-as = 64999");
    sim_wait(sim, 5 * SECOND);
    assert_says(r3, "show bgp ce", "does not expect our AS 64999");
    edit(c3, "as = 65000", "as = 64999");
    sim_wait(sim, 5 * SECOND);
    assert_field(c3, AT_C3, "as_path", "64999 65101");
    assert_true(sites_meet());

    /* The provider's AS is now twice in the path. */
    add_with_filters(r1, "#vrf", "export = twice", "[filter twice]\nrule = accept set prepend 2\n");
    assert_field(r3, AT_R3, "unused", "its AS path has our own AS");
    edit(r3, "#core", "allow-own-as = 1");
    assert_says(r3, AT_R3, "more often than allow-own-as");
    edit(r3, "allow-own-as = 1", "allow-own-as = 2");
    assert_true(sites_meet());
}

static void a_site_is_not_sent_its_own_routes(void **state __attribute__((unused)))
{
    edit(r1, "#ce", "site-of-origin = 65000:42");
    assert_field(r3, AT_R3, "communities", "[\"origin:65000:42\"]");
    assert_int_equal(count(c3, AT_C3), 1);
    edit(r3, "#ce", "site-of-origin = 65000:42");
    assert_int_equal(count(c3, AT_C3), 0);
    assert_int_equal(count(c3, "show bgp routes 10.0.1.0/24"), 1);
    assert_says(r3, "show bgp advertised ce 172.16.1.0/24", "the same site");
    assert_no_reset();
}

static void ttl_security_needs_both_ends_and_counts_hops(void **state __attribute__((unused)))
{
    edit(r1, "#ce", "ttl-security = yes");
    edit(r1, "#core", "ttl-security = yes");
    sim_wait(sim, 12 * SECOND);
    assert_says(r1, "show bgp ce", "a hop limit of 1, and `ttl-security` needs 255");
    assert_says(r1, "show bgp core", "a hop limit of 254, and `ttl-security` needs 255");
    assert_says(r1, "show counters", "tcp-ttl-security");
    edit(c1, "#pe", "ttl-security = yes");
    edit(r1, "address = fd00::3", "address = fd00::3\nmultihop = 2");
    sim_wait(sim, 12 * SECOND);
    assert_true(sites_meet());
}

static void a_default_route_is_given_only_while_there_is_one(void **state __attribute__((unused)))
{
    static const char defaults[] = "show bgp routes peer pe 0.0.0.0/0";
    edit(r1, "#ce", "default-originate = if-routed\nexport = none");
    assert_says(r1, "show bgp advertised ce 0.0.0.0/0", "no default route from elsewhere");
    edit(c1, "#routes", "route = 0.0.0.0/0 blackhole");
    assert_int_equal(count(c1, defaults), 0);
    edit(c1, "route = 0.0.0.0/0 blackhole", "");
    edit(c3, "#routes", "route = 0.0.0.0/0 blackhole");
    assert_int_equal(count(c1, defaults), 1);
    assert_int_equal(count(r1, "show bgp advertised ce"), 1);
    assert_true(rig_succeeds(r3, "port down site"));
    sim_wait(sim, SECOND);
    assert_int_equal(count(c1, defaults), 0);
    edit(r1, "#vrf", "announce = bgp");
    assert_true(rig_succeeds(r1, "route add red ::/0 via fd10:1::9"));
    sim_wait(sim, SECOND);
    assert_int_equal(count(c1, "show bgp routes peer pe ::/0"), 1);
    assert_true(rig_succeeds(r1, "route del red ::/0"));
    sim_wait(sim, SECOND);
    assert_int_equal(count(c1, "show bgp routes peer pe"), 0);
}

static void a_peer_is_down_until_told_or_a_reload(void **state __attribute__((unused)))
{
    for (int by_reload = 0; by_reload < 2; by_reload++) {
        assert_true(rig_succeeds(r1, "peer down ce"));
        sim_wait(sim, 10 * SECOND);
        assert_field(r1, "show bgp ce", "state", "idle");
        assert_says(r1, "show config", "enabled = no");
        assert_says(r1, "show log", "peer down ce");
        assert_says(c1, "show bgp pe", "the operator took the session down");
        assert_int_equal(count(r3, AT_R3), 0);
        assert_says(r1, by_reload ? "reload" : "peer up 10.0.1.2",
                    by_reload ? "\"peers_enabled\": [\"ce\"]" : "ok");
        sim_wait(sim, 5 * SECOND);
        assert_true(sites_meet());
    }
    assert_false(rig_succeeds(r1, "peer down nobody"));
}

/* r1 and r3 give r2 one prefix under one RD, and r2 passes both on to r4, or only the best. */
static void add_path_shows_every_pe_through_a_reflector(void **state __attribute__((unused)))
{
    static const char paths[] = "show routes vrf red 192.0.2.0/24";
    struct sim_router *r4 = rig_router(
        sim, "r4",
        RIG_ISIS_ROUTER(4) RIG_ISIS_PORT(r2) "[bgp]\nas = 65000\n[vrf red]\n"
                                             "route-target = 65000:1\n[peer rr]\naddress = fd00::2\n#rr\n");
    edit(r2, "#end",
         RIG_ISIS_PORT(
             r4) "[bgp]\nas = 65000\n[peer pes]\naccept = fd00::/64\nreflect = yes\nadd-path = yes\n");
    edit(r1, "address = fd00::3", "address = fd00::2");
    edit(r3, "address = fd00::1", "address = fd00::2");
    edit(r1, "#vrf", "rd = 1:1\nroute = 192.0.2.0/24 via 10.0.1.2");
    edit(r3, "#vrf", "rd = 1:1\nroute = 192.0.2.0/24 via 10.0.3.2");
    sim_wait(sim, 10 * SECOND);
    assert_int_equal(count(r4, paths), 1);
    edit(r4, "#rr", "add-path = yes");
    sim_wait(sim, 5 * SECOND);
    assert_int_equal(count(r4, paths), 2);
    assert_int_equal(count(r2, "show bgp advertised fd00::4 192.0.2.0/24"), 2);
    assert_field(r2, "show bgp fd00::4", "sent", FIELD(r4, "show bgp rr", "received"));
    struct sim_router *pes[] = {r1, r3};
    for (size_t i = 0; i < COUNT_OF(pes); i++) {
        assert_true(rig_succeeds(pes[i], "port down site"));
        sim_wait(sim, SECOND);
        assert_int_equal(count(r4, "show bgp routes 192.0.2.0/24"), 1);
        assert_field(r4, "show bgp routes 192.0.2.0/24", "next_hop", i ? "fd00::1" : "fd00::3");
        assert_true(rig_succeeds(pes[i], "port up site"));
        sim_wait(sim, 5 * SECOND);
        assert_int_equal(count(r4, paths), 2);
    }
    assert_true(rig_succeeds(r2, "peer down pes"));
    sim_wait(sim, 5 * SECOND);
    assert_int_equal(count(r4, paths), 0);
}

static void the_internet_crosses_a_core_with_no_bgp(void **state __attribute__((unused)))
{
    assert_true(sites_meet());
    assert_field(r3, "show bgp routes 172.16.1.0/24", "behavior", "End.DT46");
    assert_field(r3, "show bgp routes 172.16.1.0/24", "next_hop", "fd00::1");
    assert_field(c3, AT_C3, "sid", "");
    assert_says(r1, "explain port site src 172.16.1.1 dst 172.16.3.1", "pushes 40 octets: from 5f00:0:1:");
    assert_says(r1, "audit", "\"failed\": 0");
    assert_field(r1, "audit", "passed", "2");
    assert_field(r1, "show routes 172.16.3.0/24", "rd", "");

    edit(r1, "#vrf", "announce = locator address connected\ncolor = 3");
    assert_says(r1, "why fd16:3::1 from fd16:1::1", "\"verdict\": \"ok\"");
    assert_field(r3, "show bgp routes 10.0.1.0/24", "communities", "[\"color:3\"]");
    assert_field(r3, "show bgp routes 5f00:0:1::/48", "next_hop", "fd00::1");
    assert_field(r3, "show bgp routes 5f00:0:1::/48", "sid", "");
    assert_field(r3, "show bgp routes fd00::1/128", "sid", "");
    edit(r1, "#core", "families = ipv4 ipv6 vpnv4 vpnv6 evpn");
    edit(r1, "srv6 = yes\nannounce = locator address connected\ncolor = 3", "");
    assert_field(r3, "show bgp routes 172.16.1.0/24", "sid", "");
    assert_no_reset();
}

static void errors_of_the_core_reach_an_internet_host(void **state __attribute__((unused)))
{
    static const char *const traces[] = {"traceroute 172.16.3.1 source 172.16.1.1",
                                         "traceroute fd16:3::1 source fd16:1::1"};
    for (int is_tunneled = 0; is_tunneled < 2; is_tunneled++) {
        for (size_t i = 0; i < COUNT_OF(traces); i++)
            assert_says(c1, traces[i], "fd00::2");
        assert_says(is_tunneled ? r2 : r1, "show counters", is_tunneled ? "error-tunneled" : "error-relayed");
        edit(r2, "#end", is_tunneled ? "" : "[icmp]\ntunneling = yes\n#end");
    }
}

/* A default route that is a tunnel must not make a lost PE look reachable. */
static void a_default_route_of_the_internet_resolves_no_sid(void **state __attribute__((unused)))
{
    edit(c3, "#routes", "route = ::/0 blackhole");
    assert_field(r1, "show routes ::/0", "sid", FIELD(r1, "show routes fd16:3::/64", "sid"));
    sim_router_power_off(r3);
    sim_wait(sim, 5 * SECOND);
    assert_field(r1, "show bgp core", "state", "established");
    assert_int_equal(count(c1, "show bgp routes peer pe"), 0);
}

static void an_untrusted_peer_cannot_announce_the_interior(void **state __attribute__((unused)))
{
    /* In a far and an own locator, a far PE, a P router, and in an own link. */
    static const char *const prefixes[] = {"5f00:0:1:8000::/49", "5f00:0:1::/49", "5f00:0:3:7::/64",
                                           "fd00::1/128",        "fd00::2/128",   "10.0.3.128/25"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        char *add = sim_text("route = %s blackhole\n#routes", prefixes[i]),
             *show = sim_text("show bgp routes %s", prefixes[i]);
        edit(c3, "#routes", add);
        assert_says(r3, show, "it came by an untrusted port");
        assert_int_equal(count(r1, show), 0);
        free(add);
        free(show);
    }
    assert_true(sites_meet());
    assert_no_reset();

    /* A route that is there already follows the IGP, and the port's trust. */
    edit(c3, "#routes", "route = fd00::22/128 blackhole");
    assert_int_equal(count(r1, "show bgp routes fd00::22/128"), 1);
    edit(r2, "address = fd00::2\n", "address = fd00::22\n");
    sim_wait(sim, 5 * SECOND);
    assert_says(r3, "show bgp routes fd00::22/128", "it came by an untrusted port");
    assert_int_equal(count(r1, "show bgp routes fd00::22/128"), 0);
    assert_field(r3, "show bgp routes fd00::2/128", "unused", "");
    edit(r3, "trusted = no", "");
    assert_field(r3, "show bgp routes 10.0.3.128/25", "unused", "");
}

static void a_multihop_peer_is_as_trusted_as_the_port_toward_it(void **state __attribute__((unused)))
{
    edit(r3, "#vrf", "route = 172.16.3.1/32 via 10.0.3.2");
    edit(r3, "address = 10.0.3.2\n", "address = 172.16.3.1\nmultihop = 2\n");
    edit(c3, "#pe", "multihop = 2\nsource = 172.16.3.1");
    edit(c3, "#routes", "route = 10.0.3.128/25 blackhole");
    sim_wait(sim, START_TIME);
    assert_says(r3, "show bgp routes 10.0.3.128/25", "it came by an untrusted port");
    assert_int_equal(count(r1, "show bgp routes 172.16.3.0/24"), 1);
}

static void verify_finds_an_internet_route_that_is_not_forwarded(void **state __attribute__((unused)))
{
    edit(r1, "#vrf", "verify = report");
    sim_wait(sim, 5 * SECOND);
    assert_field(r1, "show routes 172.16.3.0/24", "verify", "passed");
    assert_true(rig_succeeds(r3, "route add default 172.16.3.0/24 blackhole"));
    sim_wait(sim, 90 * SECOND);
    assert_field(r1, "show routes 172.16.3.0/24", "verify", "mismatch");
    assert_says(r1, "audit", "172.16.3.0/24");
}

#define VPN(test) cmocka_unit_test_setup_teardown(test, start_vpn, tear_down)
#define INTERNET(test) cmocka_unit_test_setup_teardown(test, start_internet, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        VPN(each_filter_of_a_chain_sees_what_those_before_have_done),
        VPN(advertised_routes_are_what_the_peer_has_or_say_why_not),
        VPN(a_customers_route_that_stays_on_its_pe_says_why),
        VPN(explain_takes_a_protocols_number),
        VPN(a_vrfs_export_chooses_routes_targets_and_color),
        VPN(a_vrfs_import_is_its_own),
        VPN(evpn_prefix_and_host_routes_pass_a_vrfs_filters),
        VPN(max_routes_keeps_out_the_latest_until_there_is_room),
        VPN(the_as_path_options),
        VPN(a_site_is_not_sent_its_own_routes),
        VPN(ttl_security_needs_both_ends_and_counts_hops),
        VPN(a_default_route_is_given_only_while_there_is_one),
        VPN(a_peer_is_down_until_told_or_a_reload),
        VPN(add_path_shows_every_pe_through_a_reflector),
        INTERNET(the_internet_crosses_a_core_with_no_bgp),
        INTERNET(errors_of_the_core_reach_an_internet_host),
        INTERNET(a_default_route_of_the_internet_resolves_no_sid),
        INTERNET(an_untrusted_peer_cannot_announce_the_interior),
        INTERNET(a_multihop_peer_is_as_trusted_as_the_port_toward_it),
        INTERNET(verify_finds_an_internet_route_that_is_not_forwarded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
