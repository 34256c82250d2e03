/* What the fall of a BFD session does to IS-IS, to BGP and to the routes that a PE announces. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/packet/ip.h"

#include <cmocka.h>

#define ROUTE "route = 10.7.0.0/16 via 10.1.1.1 port west bfd\n"

enum {
    BFD_PORT_NUMBER = 3784 /* RFC 5881 4 */
};

/* The context is the name of the router whose BFD packets are lost. */
static nanos lose_bfd(void *context, const struct sim_end *from, struct bytes frame)
{
    struct ip_summary packet;
    bool is_bfd = ip_summarize(bytes_from(frame, sizeof(struct ethernet)), &packet) &&
                  packet.protocol == PROTO_UDP &&
                  get16(packet.payload.data + offsetof(struct udp, destination)) == BFD_PORT_NUMBER;
    return is_bfd && !strcmp(from->node, context) ? NEVER : SIM_DELAY_DEFAULT;
}

static struct rig_weather calm = {lose_bfd, ""}, r2_is_mute = {lose_bfd, "r2"};

static bool isis_watches_ip4(struct sim_router *r1)
{
    return strstr(rig_field_where(r1, "show bfd", "peer", "10.2.2.2", "users").text, "isis");
}

/* Each end has an IPv4 /32. r2 runs BFD over IPv4 alone, for a route of its own. Gives r1. */
static struct sim_router *start_isis(struct sim *sim)
{
    rig_link(sim, "r1:east", "r2:west");
    struct sim_router *r1 =
        rig_router(sim, "r1", RIG_ISIS_ROUTER(1) RIG_ISIS_PORT(east) "address = 10.1.1.1/32\nbfd = yes\n");
    rig_router(sim, "r2",
               RIG_ISIS_ROUTER(2) RIG_ISIS_PORT(west) "address = 10.2.2.2/32\n[vrf default]\n" ROUTE);
    rig_settle(sim);
    assert_true(isis_watches_ip4(r1));
    assert_string_equal(rig_field_where(r1, "show bfd", "peer", "10.2.2.2", "state").text, "up");
    assert_string_equal(rig_field(r1, "show isis", "metric").text, "10");
    assert_true(rig_succeeds(r1, "ping 10.2.2.2 count 1") && rig_succeeds(r1, "ping fd00::2 count 1"));
    return r1;
}

static void a_fall_over_ipv4_ends_the_adjacency(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *r1 = start_isis(sim);
    struct rig_monitor *monitor = rig_monitor_open(r1);
    rig_set_weather(sim, &r2_is_mute);
    sim_wait(sim, 30 * SECOND);
    assert_int_equal(rig_monitor_count(monitor, "reason", "BFD: nothing came from the peer for 300 ms"), 1);
    rig_monitor_close(monitor);
    assert_string_equal(rig_field(r1, "show isis", "metric").text, "16777214");
    rig_set_weather(sim, &calm);
    sim_wait(sim, 30 * SECOND);
    assert_string_equal(rig_field(r1, "show isis", "metric").text, "10");
}

static void a_session_that_the_neighbor_turns_off_is_let_go(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *r1 = start_isis(sim);
    struct rig_monitor *monitor = rig_monitor_open(r1);
    rig_edit_config(sim_router_named(sim, "r2"), ROUTE, "");
    rig_settle(sim);
    assert_int_equal(rig_monitor_count(monitor, "event", "isis"), 0);
    rig_monitor_close(monitor);
    assert_false(isis_watches_ip4(r1));
    assert_true(rig_succeeds(r1, "ping fd00::2 count 1"));
}

static void a_fall_ends_a_bgp_session(void **state)
{
    static const char config[] =
        "[node]\naddress = fd00::%1$d\n[port eth1]\ntype = ethernet\naddress = fd00:12::%1$d/64\n"
        "[bgp]\nas = 6500%1$d\n[peer other]\naddress = fd00:12::%2$d\nas = 6500%2$d\nimport = all\nexport = "
        "all\nbfd = yes\n";
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_link *link = rig_link(sim, "r1:eth1", "r2:eth1");
    struct sim_router *r1 = rig_router(sim, "r1", config, 1, 2);
    rig_router(sim, "r2", config, 2, 1);
    rig_settle(sim);
    assert_string_equal(rig_field(r1, "show bfd", "state").text, "up");
    assert_string_equal(rig_field(r1, "show bfd", "users").text, "[\"bgp\"]");
    sim_end_set_loss(&link->ends[1], SIM_LOSS_SCALE);
    sim_wait(sim, 400 * MILLISECOND);
    assert_non_null(
        strstr(rig_field(r1, "show bgp", "last_error").text, "BFD went down: nothing came from the peer"));
    assert_string_not_equal(rig_field(r1, "show bgp", "state").text, "established");
}

#define PE(own, other)                                       \
    RIG_ISIS_ROUTER(own)                                     \
    RIG_ISIS_PORT(core)                                      \
    "[bgp]\nas = 65000\n[peer far]\naddress = fd00::" #other \
    "\n[validation]\nenable = yes\nallow = isis\n[vrf red]\nroute-target = 65000:100\n"

static void assert_announced(struct sim_router *pe, const char *origin)
{
    sim_wait(pe->sim, 10 * SECOND);
    assert_string_equal(rig_field(pe, "show routes vrf red 10.7.0.0/24", "origin").text, origin);
    assert_string_equal(rig_field(pe, "show routes vrf red 10.8.0.0/24", "origin").text, origin);
    assert_true(rig_succeeds(pe, "audit"));
}

static void a_route_falls_with_the_bfd_session_that_another_has_to_its_next_hop(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_link(sim, "pe1:core", "pe2:core");
    struct sim_link *access = rig_link(sim, "pe2:site", "ce:eth1");
    struct sim_router *pe1 = rig_router(sim, "pe1", PE(1, 2));
    rig_router(sim, "pe2",
               PE(2, 1) "route = 10.7.0.0/24 via 10.0.2.2 bfd\nroute = 10.8.0.0/24 via 10.0.2.2\n"
                        "[port site]\ntype = ethernet\nvrf = red\naddress = 10.0.2.1/24\n");
    rig_router(sim, "ce",
               "[node]\naddress = fd00:c::1\n[port eth1]\ntype = ethernet\naddress = 10.0.2.2/24\n"
               "[vrf default]\nroute = 0.0.0.0/0 via 10.0.2.1 bfd\n");
    assert_announced(pe1, "bgp");
    sim_link_set_state(access, LINK_SILENT);
    assert_announced(pe1, "");
    sim_link_set_state(access, LINK_WORKS);
    assert_announced(pe1, "bgp");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_fall_over_ipv4_ends_the_adjacency, rig_free_sim),
        cmocka_unit_test_teardown(a_session_that_the_neighbor_turns_off_is_let_go, rig_free_sim),
        cmocka_unit_test_teardown(a_fall_ends_a_bgp_session, rig_free_sim),
        cmocka_unit_test_teardown(a_route_falls_with_the_bfd_session_that_another_has_to_its_next_hop,
                                  rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
