/* Customers' ports in the pipeline: rates over threads and reloads, super-packets, verdicts, and punts. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config_text.h"
#include "sim_rig.h"
#include "srv6d/dataplane/fib/filter.h"
#include "srv6d/dataplane/forward/shaping.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/lib/retire.h"
#include "srv6d/rib/build.h"

enum {
    CORE,
    SITE,
    SEGMENT = 960, /* of TCP's payload, in a packet of 1000 octets */
};

static struct router *router;
static struct forwarder *forwarders[2];
static size_t punts[2]; /* by `of_core`, those that were favored */

static bool count_punt(void *context, const struct report *report, struct bytes packet, bool favored)
{
    (void)context, (void)packet;
    punts[report->punt.of_core] += favored;
    return true;
}

static void load(const char *site)
{
    char text[1024];
    snprintf(text, sizeof(text),
             "[node]\nname = r\naddress = fd00::1\n[sid 5f00::1]\nbehavior = End.DT46\nvrf = red\n"
             "[vrf default]\nroute = ::/0 port core\n[vrf red]\nroute = 10.2.0.0/16 sid 5f00::2\n"
             "[port core]\ntype = tun\n[port site]\ntype = tun\nvrf = red\naddress = 10.1.0.1/24\n%s\n",
             site);
    struct config *config = config_read_text("test", text, strlen(text), stderr);
    assert_non_null(config);
    struct router *previous = router;
    router = router_build(config, previous);
    router_free(previous);
    port_set_link(&router->ports[CORE], true, 9000);
    port_set_link(&router->ports[SITE], true, 1500);
}

static int unload(void **state)
{
    (void)state;
    router_free(router);
    router = NULL;
    retire_flush();
    return 0;
}

static struct ip_addr address(const char *text)
{
    struct ip_addr addr;
    assert_true(ip_from_text(text, &addr));
    return addr;
}

/* TCP to BGP's port. With no segments it is a bare header, and with several a super-packet. */
static struct packet *tcp(struct forwarder *forwarder, const char *from, const char *to, uint16_t port,
                          size_t segments)
{
    struct ip_fields fields = {address(from), address(to), PROTO_TCP, DEFAULT_HOP_LIMIT, true, 0};
    size_t header = ip_fixed_length(fields.source.family), length = sizeof(struct tcp) + segments * SEGMENT;
    struct packet *packet = forwarder_packet(forwarder, header + length);
    struct tcp *segment = memset(packet->data + header, 0, length);
    *segment = (struct tcp){.offset = sizeof(*segment) / 4 << 4, .flags = TCP_ACK};
    put16(&segment->source, port);
    put16(&segment->destination, BGP_PORT);
    ip_write(packet->data, &fields, length);
    if (segments > 1) {
        packet->checksum_start = (uint8_t *)segment;
        packet->checksum_offset = offsetof(struct tcp, checksum);
        packet->segment_size = SEGMENT;
    }
    return packet;
}

static struct packet *tunneled(struct packet *packet)
{
    struct ip6 *outer = packet_push(packet, sizeof(*outer));
    *outer = (struct ip6){.version_class_label = {{0x60}},
                          .next_header = PROTO_IP4,
                          .hop_limit = DEFAULT_HOP_LIMIT,
                          .source = address("5f00::2").v6,
                          .destination = address("5f00::1").v6};
    put16(&outer->payload_length, packet->length - sizeof(*outer));
    return packet;
}

static struct forwarder *at(size_t thread, nanos now)
{
    forwarder_begin(forwarders[thread], router, SECOND + now);
    return forwarders[thread];
}

/* The segments that have come out. */
static size_t sent(struct forwarder *forwarder)
{
    size_t count = 0;
    PACKET_LIST_DRAIN(packet, &forwarder->output)
        count += packet_wire_count(packet);
    return count;
}

static size_t receive(struct forwarder *forwarder, size_t device, struct packet *packet)
{
    pipeline_receive(forwarder, device, &packet, 1);
    return sent(forwarder);
}

static uint64_t drops(enum reason reason)
{
    return counters_read(router->state->counters, reason);
}

static void a_policer_holds_for_super_packets_on_two_threads_and_over_reloads(void **state)
{
    (void)state;
    size_t passed = 0;
    for (size_t ms = 0; ms < 1000; ms++) {
        if (ms % 100 == 0)
            load("rate-in = 80M");
        struct forwarder *forwarder = at(ms % 2, ms * MILLISECOND);
        passed += receive(forwarder, SITE, tcp(forwarder, "10.1.0.2", "10.2.0.2", 1, 40));
    }
    assert_in_range(passed, 12000 - 40, 12000 + 40); /* a second of the rate, and the burst */
    assert_int_equal(drops(DROP_POLICED), 40000 - passed);
    assert_int_equal(counters_read(router->ports[SITE].rate_counters, RATE_POLICED), 40000 - passed);
}

static void a_shaper_cuts_super_packets_and_keeps_them_over_a_reload(void **state)
{
    (void)state;
    load("rate-out = 80M");
    for (size_t thread = 0; thread < 2; thread++) {
        struct forwarder *forwarder = at(thread, 0);
        assert_int_equal(receive(forwarder, CORE, tunneled(tcp(forwarder, "10.2.0.2", "10.1.0.2", 1, 50))),
                         0);
    }
    size_t passed = 0;
    for (size_t ms = 0; ms < 5; ms++) {
        load("rate-out = 80M");
        assert_int_not_equal(shaping_run(at(0, ms * MILLISECOND)), NEVER);
        passed += sent(forwarders[0]);
        assert_in_range(passed, 20 + 10 * ms, 22 + 10 * ms); /* the burst, and the rate */
    }
    assert_int_equal(counters_read(router->ports[SITE].counters, TRAFFIC_OUT_PACKETS), passed);
    load("");
    assert_int_equal(drops(DROP_QUEUE_REMOVED), 100 - passed);
}

static void the_verdict_names_the_rule(void **state)
{
    (void)state;
    load("source-check = strict\nacl-in = a\nacl-out = a\n[acl a]\n"
         "rule = accept dst-port 53 set dscp 8\nrule = reject proto tcp");
    const struct port *port = &router->ports[SITE];
    struct filter_question packet = {address("10.1.0.2"), address("10.2.0.2"), PROTO_TCP,
                                     .destination_port = 53};
    struct filter_verdict verdict = port_filter_verdict(port, PORT_IN, &packet);
    assert_true(verdict.outcome == FILTER_PASSES && verdict.rule == 1 && verdict.dscp == 8);
    packet.destination_port = 54;
    verdict = port_filter_verdict(port, PORT_IN, &packet);
    assert_true(verdict.outcome == FILTER_REJECTS && verdict.rule == 2);
    assert_string_equal(verdict.acl, "a");
    assert_string_equal(verdict.rule_text.text, "reject proto tcp");
    packet.source = address("10.2.0.9");
    packet.protocol = PROTO_ICMP4;
    assert_int_equal(port_filter_verdict(port, PORT_IN, &packet).outcome, FILTER_BAD_SOURCE);
    verdict = port_filter_verdict(port, PORT_OUT, &packet);
    assert_true(verdict.outcome == FILTER_DROPS && !verdict.rule);
}

static void no_flood_over_the_core_spends_what_its_sessions_have(void **state)
{
    (void)state;
    load("");
    punt_want(router, PUNT_TCP, true);
    struct ip_addr peer = address("fd00::2");
    ++*connection_mark(&router->state->connections, &peer, 50000, BGP_PORT);
    for (size_t i = 0; i < 10000; i++) {
        struct forwarder *forwarder = at(0, 0);
        receive(forwarder, CORE, tunneled(tcp(forwarder, "10.2.0.2", "10.1.0.1", 1, 0)));
        receive(forwarder, CORE, tcp(forwarder, "fd00::2", "fd00::1", 1, 0));
    }
    uint64_t limited = drops(DROP_PUNT_RATE_LIMITED);
    assert_true(limited > 3000 && !punts[true]);
    receive(forwarders[0], CORE, tcp(forwarders[0], "fd00::2", "fd00::1", 50000, 0));
    assert_true(punts[true] == 1 && drops(DROP_PUNT_RATE_LIMITED) == limited);
}

static size_t marked_connections(const struct sim_router *simulated)
{
    const struct connection_marks *marks = &simulated->node->router->state->connections;
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(marks->slots); i++)
        count += marks->slots[i];
    return count;
}

static void simulated_routers_keep_their_session_on_a_flooded_link(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *routers[2];
    rig_link(sim, "r1:core", "r2:core");
    for (int n = 1; n <= 2; n++)
        routers[n - 1] = rig_router(sim, n == 1 ? "r1" : "r2",
                                    "[node]\naddress = fd00::%d\n[flows]\nsample = 1\n[bgp]\nas = %d\n"
                                    "[port core]\ntype = ethernet\naddress = fd00:c::%d/64\nrate-out = 64k\n"
                                    "[port site]\ntype = tun\n[peer other]\naddress = fd00:c::%d\nas = "
                                    "%d\nimport = all\nexport = all\n",
                                    n, n, n, 3 - n, 3 - n);
    sim_wait(sim, 60 * SECOND);
    assert_int_equal(marked_connections(routers[0]), 1);
    /* A customer floods the link in the protocols' own class, for longer than BGP's hold time. */
    struct sim_end *site = sim_end_named(sim, "r1", "site");
    load(""); /* only to have a forwarder that holds the packet */
    struct packet *packet = tcp(at(0, 0), "fd00:a::2", "fd00:c::2", 1, 1);
    ip_set_dscp(packet->data, 48);
    for (int i = 0; i < 10000; i++) {
        site->plug.receive(site, packet_bytes(packet));
        sim_wait(sim, 20 * MILLISECOND);
    }
    assert_true(counters_read(routers[0]->node->router->ports[0].rate_counters, RATE_QUEUE_DROPS) > 7000);
    assert_true(strtol(rig_field(routers[1], "show bgp", "uptime_seconds").text, NULL, 10) > 200);
    assert_string_equal(rig_field(routers[1], "show flows", "src").text, "fd00:a::2");
    assert_in_range(strtol(rig_field(routers[1], "show flows", "bits_per_second").text, NULL, 10), 48000,
                    72000);
    rig_edit_config(routers[1], "[peer other]\n", "[peer other]\nenabled = no\n");
    sim_wait(sim, 300 * SECOND);
    assert_int_equal(marked_connections(routers[1]), 0);
    unload(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_policer_holds_for_super_packets_on_two_threads_and_over_reloads, unload),
        cmocka_unit_test_teardown(a_shaper_cuts_super_packets_and_keeps_them_over_a_reload, unload),
        cmocka_unit_test_teardown(the_verdict_names_the_rule, unload),
        cmocka_unit_test_teardown(no_flood_over_the_core_spends_what_its_sessions_have, unload),
        cmocka_unit_test_teardown(simulated_routers_keep_their_session_on_a_flooded_link, rig_free_sim),
    };
    for (unsigned i = 0; i < COUNT_OF(forwarders); i++)
        forwarders[i] = forwarder_new(THREAD_WORKER + i, (struct observer){.punt = count_punt});
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    for (unsigned i = 0; i < COUNT_OF(forwarders); i++)
        forwarder_free(forwarders[i]);
    return failures;
}
