/*
 * BFD through the whole pipeline. Each record of an input is an octet that says where and what, one of time
 * to let pass, and a control packet. A fallen next hop must be out of use, and one that is up in use.
 */
#include "../unit/config_text.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/lib/retire.h"
#include "srv6d/proto/bfd/client.h"
#include "srv6d/rib/build.h"
#include "subject.h"

enum {
    RECORD_LENGTH = 2 + BFD_PACKET_LENGTH,
    PEERS = 4,
};

enum choice {
    CHOICE_PEER = 0x03,
    CHOICE_SECOND_PORT = 0x04,
    CHOICE_FROM_AFAR = 0x08,
    CHOICE_KNOWS_US = 0x10, /* no fuzzer guesses a discriminator */
    CHOICE_TOGGLE_CLIENT = 0x20,
    CHOICE_CUT_SHORT = 0x40,
    CHOICE_LOOP_IS_BUSY = 0x80,
};

static const char config[] = "[node]\naddress = fd00::1\n"
                             "[port answers]\ntype = tun\naddress = 10.0.0.1/24\nbfd = yes\n"
                             "[port asked]\ntype = tun\naddress = 10.0.1.1/24\nbfd-interval = 10\n";

static struct router *router;
static struct forwarder *forwarder;
static struct bfd_client *clients[2][PEERS];

static bool on_punt(void *context, const struct report *report, struct bytes packet, bool favored)
{
    (void)context, (void)favored;
    REQUIRE(report->port_id == router->ports[0].id);
    bfd_clients_answer(router, report, packet, report->time);
    return true;
}

static void ignore(void *context)
{
    (void)context;
}

static void on_announce(void *context, const struct bfd_status *status)
{
    (void)context;
    REQUIRE(status->state == BFD_UP || *status->error.text);
}

static void on_fall(void *context, const char *why)
{
    struct bfd_client **client = context;
    REQUIRE(*why);
    bfd_client_remove(*client);
    *client = NULL;
}

static struct ip_addr address_on(size_t port, unsigned host)
{
    return ip_from4(&(struct ip4_addr){{10, 0, (uint8_t)port, (uint8_t)host}});
}

static void toggle_client(size_t port, unsigned peer)
{
    struct bfd_client **client = &clients[port][peer];
    struct bfd_request request = {.port_id = router->ports[port].id,
                                  .peer = address_on(port, 2 + peer),
                                  .user = "fuzzer",
                                  .fell = peer % 2 ? on_fall : NULL,
                                  .context = client};
    if (*client)
        bfd_client_remove(*client);
    *client = *client ? NULL : bfd_client_add(router, &request);
}

static void receive(unsigned choice, const uint8_t *message)
{
    size_t port = !!(choice & CHOICE_SECOND_PORT);
    size_t length = sizeof(struct udp) + (choice & CHOICE_CUT_SHORT ? message[3] % 24 : BFD_PACKET_LENGTH);
    struct ip_fields fields = {.source = address_on(port, 2 + (choice & CHOICE_PEER)),
                               .destination = address_on(port, 1),
                               .protocol = PROTO_UDP,
                               .hop_limit = choice & CHOICE_FROM_AFAR ? 254 : 255};
    struct packet *packet =
        forwarder_packet(forwarder, sizeof(struct ip4) + sizeof(struct udp) + BFD_PACKET_LENGTH);
    struct udp *udp = (void *)(packet->data + sizeof(struct ip4));
    put16(&udp->source, UINT16_MAX);
    put16(&udp->destination, BFD_PORT);
    put16(&udp->length, length);
    uint8_t *copy = memcpy(udp + 1, message, BFD_PACKET_LENGTH);
    const struct bfd_neighbor *neighbor =
        bfd_neighbor_find(bfd_table_of(router), router->ports[port].id, &fields.source);
    if (neighbor && choice & CHOICE_KNOWS_US)
        put32(copy + 8, neighbor->session.discriminator);
    ip_write(packet->data, &fields, length);
    packet->length = (uint32_t)(sizeof(struct ip4) + length);
    pipeline_receive(forwarder, port, &packet, 1);
}

static void check_next_hops(const struct bfd_table *table)
{
    VECTOR_EACH(each, &table->neighbors) {
        const struct bfd_neighbor *neighbor = *each;
        const struct bfd_session *session = &neighbor->session;
        enum next_hop_health health =
            next_hop_health(table->next_hops, neighbor->next_hop.port_id, &neighbor->next_hop.address);
        if (neighbor->clients.count)
            REQUIRE((health == NEXT_HOP_ALIVE) == (session->state == BFD_UP) &&
                    (health == NEXT_HOP_FALLEN) == session->is_fallen);
        REQUIRE(session->state != BFD_UP || bfd_session_expiry(session) != NEVER);
    }
}

static void play(struct bfd_table *table, const uint8_t *record, nanos now)
{
    forwarder_begin(forwarder, router, now);
    if (record[0] & CHOICE_TOGGLE_CLIENT)
        toggle_client(!!(record[0] & CHOICE_SECOND_PORT), record[0] & CHOICE_PEER);
    receive(record[0], record + 2);
    REQUIRE(bfd_table_run(table, forwarder) > now);
    subject_send(forwarder);
    if (!(record[0] & CHOICE_LOOP_IS_BUSY))
        REQUIRE(bfd_clients_review(router, now, on_announce, NULL) > now);
    check_next_hops(table);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!router) {
        forwarder = forwarder_new(THREAD_WORKER, (struct observer){.punt = on_punt});
        router = router_build(config_read_text("bfd", config, strlen(config), stderr), NULL);
        for (size_t port = 0; port < COUNT_OF(clients); port++)
            port_set_link(&router->ports[port], true, 1500);
    }
    struct bfd_table *table = bfd_table_new(&(struct bfd_hooks){ignore, ignore, NULL}, 1);
    for (size_t port = 0; port < COUNT_OF(clients); port++) {
        router->ports[port].bfd_sessions = 0;
        router->ports[port].punts = (struct punt_budget){0};
    }
    bfd_table_attach(table, router);
    bfd_clients_adopt(router);
    nanos now = SECOND;
    for (; size >= RECORD_LENGTH; data += RECORD_LENGTH, size -= RECORD_LENGTH)
        play(table, data, now += data[1] * data[1] * MILLISECOND / 8);
    for (size_t port = 0; port < COUNT_OF(clients); port++)
        for (unsigned peer = 0; peer < PEERS; peer++)
            if (clients[port][peer])
                toggle_client(port, peer);
    bfd_table_free(table);
    retire_flush();
    REQUIRE(!router->state->next_hops.doubted);
    return 0;
}
