/* A large table is searched for a whole batch at once, which takes packets out of their turn. */
#include <setjmp.h>
#include <stdarg.h>

#include "config_text.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/lib/retire.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/indexing.h"

#include <cmocka.h>

enum {
    ROUTES = 6000,
    INDEXED_ROUTES = 60000,
    FLOWS = 5,
    CUSTOMERS = 3,
    BATCHES = 200
};

/* Route n is to 2001:db8:n::/48, by the port n + `shift` modulo 3. */
static struct router *build(unsigned count, unsigned shift, const struct router *previous)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fputs("[node]\naddress = fd00::1\n[port p0]\ntype = tun\n[port p1]\ntype = tun\n[port p2]\ntype = tun\n"
          "[vrf default]\n",
          out);
    for (unsigned n = 0; n < count; n++)
        fprintf(out, "route = 2001:db8:%x::/48 port p%u\n", n, (n + shift) % 3);
    fclose(out);
    struct router *router = router_build(config_read_text("test", text, length, stderr), previous);
    free(text);
    for (size_t i = 0; i < 3; i++)
        port_set_link(&router->ports[i], true, 1500);
    return router;
}

/* The last octet of its source is its place in the batch. */
static struct packet *packet_for(struct forwarder *forwarder, unsigned route, size_t place)
{
    struct packet *packet = forwarder_packet(forwarder, sizeof(struct ip6));
    struct ip6 *ip = (void *)packet->data;
    *ip = (struct ip6){.next_header = 59,
                       .hop_limit = 9,
                       .source = {{0xfd, [15] = (uint8_t)place}},
                       .destination = {{0x20, 0x01, 0x0d, 0xb8, route >> 8, route & 0xff, [15] = 1}}};
    packet->data[0] = FAMILY_IP6 << 4;
    return packet;
}

static void each_packet_takes_its_own_route_and_each_flow_keeps_its_order(void **state)
{
    (void)state;
    struct router *router = build(ROUTES, 0, NULL);
    struct forwarder *forwarder = forwarder_new(THREAD_WORKER, (struct observer){0});
    unsigned seed = 1, first = 0;
    for (unsigned batch = 0; batch < BATCHES; batch++) {
        struct packet *packets[BATCH_MAX];
        unsigned routes[BATCH_MAX];
        /* Some batches begin as the one before did, and some do not. */
        first = batch % 10 ? first : (unsigned)rand_r(&seed) % (ROUTES - FLOWS);
        forwarder_begin(forwarder, router, SECOND);
        for (size_t i = 0; i < BATCH_MAX; i++)
            packets[i] = packet_for(forwarder, routes[i] = first + (unsigned)rand_r(&seed) % FLOWS, i);
        pipeline_receive(forwarder, 0, packets, BATCH_MAX);
        size_t forwarded = 0, next_place[FLOWS] = {0};
        PACKET_LIST_DRAIN(packet, &forwarder->output) {
            size_t place = ((const struct ip6 *)packet->data)->source.bytes[15];
            assert_ptr_equal(packet->meta.out_port, &router->ports[routes[place] % 3]);
            assert_true(place >= next_place[routes[place] - first]);
            next_place[routes[place] - first] = place + 1;
            forwarded++;
        }
        assert_int_equal(forwarded, BATCH_MAX);
    }
    forwarder_free(forwarder);
    router_free(router);
    retire_flush();
}

/* Customer n has VLAN n, the sources in fd00:n::/32, and an ACL that drops what goes to route n. */
static struct router *build_customers(void)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fputs("[node]\naddress = fd00::1\n", out);
    for (unsigned n = 1; n <= CUSTOMERS; n++) {
        fprintf(
            out,
            "[port c%1$u]\ntype = ethernet\ndevice = in\nvlan = %1$u\nvrf = v%1$u\nmac = 02:00:00:00:00:01\n"
            "address = fd00:%1$x::1/32\nsource-check = strict\nacl-in = a%1$u\n"
            "[port out%1$u]\ntype = tun\nvrf = v%1$u\n"
            "[acl a%1$u]\nrule = drop dst 2001:db8:%1$x::/48\nrule = accept\n[vrf v%1$u]\n",
            n);
        for (unsigned route = 0; route < ROUTES / 10; route++)
            fprintf(out, "route = 2001:db8:%x::/48 port out%u\n", route, n);
    }
    fclose(out);
    struct router *router = router_build(config_read_text("test", text, length, stderr), NULL);
    free(text);
    for (size_t i = 0; i < router->config->ports.count; i++)
        port_set_link(&router->ports[i], true, 1500);
    return router;
}

static struct packet *frame_for(struct forwarder *forwarder, unsigned vlan, unsigned source, unsigned route,
                                size_t place)
{
    const uint8_t header[] = {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x81, 0, 0, (uint8_t)vlan, 0x86, 0xdd};
    struct packet *packet = packet_for(forwarder, route, place);
    struct ip6 *ip = (void *)packet->data;
    ip->source.bytes[3] = (uint8_t)source;
    ip->source.bytes[14] = 1;
    memcpy(packet_push(packet, sizeof(header)), header, sizeof(header));
    return packet;
}

static void customers_on_one_device_each_meet_their_own_filters_and_routes(void **state)
{
    (void)state;
    struct router *router = build_customers();
    struct forwarder *forwarder = forwarder_new(THREAD_WORKER, (struct observer){0});
    unsigned seed = 1;
    for (unsigned batch = 0; batch < BATCHES; batch++) {
        struct packet *packets[BATCH_MAX];
        unsigned vlans[BATCH_MAX], routes[BATCH_MAX];
        uint64_t awaited = 0;
        size_t next_place[CUSTOMERS + 1][FLOWS] = {0};
        forwarder_begin(forwarder, router, SECOND);
        for (size_t i = 0; i < BATCH_MAX; i++) {
            unsigned source = 1 + (unsigned)rand_r(&seed) % CUSTOMERS;
            vlans[i] = 1 + (unsigned)rand_r(&seed) % CUSTOMERS;
            routes[i] = (unsigned)rand_r(&seed) % FLOWS;
            packets[i] = frame_for(forwarder, vlans[i], source, routes[i], i);
            awaited |= (uint64_t)(source == vlans[i] && routes[i] != vlans[i]) << i;
        }
        pipeline_receive(forwarder, router->ports->config->device->index, packets, BATCH_MAX);
        PACKET_LIST_DRAIN(packet, &forwarder->output) {
            size_t place = ((const struct ip6 *)packet->data)->source.bytes[15];
            assert_true(awaited >> place & 1);
            assert_ptr_equal(packet->meta.out_port, &router->ports[2 * vlans[place] - 1]);
            assert_true(place >= next_place[vlans[place]][routes[place]]);
            next_place[vlans[place]][routes[place]] = place + 1;
            awaited ^= (uint64_t)1 << place;
        }
        assert_int_equal(awaited, 0);
    }
    forwarder_free(forwarder);
    router_free(router);
    retire_flush();
}

static void assert_routes(const struct router *router, unsigned count, unsigned shift)
{
    struct forwarder *forwarder = forwarder_new(THREAD_WORKER, (struct observer){0});
    struct packet *packets[BATCH_MAX];
    const unsigned stride = INDEXED_ROUTES / BATCH_MAX;
    forwarder_begin(forwarder, router, SECOND);
    for (unsigned i = 0; i < BATCH_MAX; i++)
        packets[i] = packet_for(forwarder, i * stride, i);
    pipeline_receive(forwarder, 0, packets, BATCH_MAX);
    for (unsigned i = 0; i < BATCH_MAX; i++)
        assert_ptr_equal(packets[i]->meta.out_port,
                         i * stride < count ? &router->ports[(i * stride + shift) % 3] : NULL);
    forwarder_free(forwarder);
}

static void finish_indexing(struct router *router)
{
    assert_true(rib_needs_indexing(router->rib));
    rib_index_all(router->rib);
}

static void in_a_reload_each_router_has_its_own_routes_though_they_share_an_index(void **state)
{
    (void)state;
    struct router *old = build(INDEXED_ROUTES, 0, NULL);
    finish_indexing(old);
    assert_non_null(old->vrfs->tables[1].index);
    struct router *new = build(INDEXED_ROUTES / 2, 1, old);
    assert_routes(old, INDEXED_ROUTES, 0);
    assert_routes(new, INDEXED_ROUTES / 2, 1);
    retire_flush();
    router_free(old);
    finish_indexing(new);
    assert_routes(new, INDEXED_ROUTES / 2, 1);
    router_free(new);
    retire_flush();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_packet_takes_its_own_route_and_each_flow_keeps_its_order),
        cmocka_unit_test(customers_on_one_device_each_meet_their_own_filters_and_routes),
        cmocka_unit_test(in_a_reload_each_router_has_its_own_routes_though_they_share_an_index),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
