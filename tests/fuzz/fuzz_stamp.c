/*
 * STAMP in a whole router, as reflector and as sender. Each record of an input is an octet that says from
 * where and what, one of time to let pass, one of length, and a UDP payload. A request gets at most one
 * reply, of its own length and to its own source, and a stranger's gets none. No figure may leave its range.
 */
#include "proto/stamp/state.h"
#include "sim/router.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/proto/stamp/feature.h"
#include "subject.h"

enum {
    RECORD_HEADER_LENGTH = 3,
    RECORDS_MAX = 8,
    SENDERS_PORT = 40000,
    PACKET_MAX = 512,
};

enum choice {
    CHOICE_SOURCE = 0x03,
    CHOICE_REPLY = 0x04,
    CHOICE_ERROR = 0x08,    /* the payload's first two octets are the type and code */
    CHOICE_KNOWS_US = 0x10, /* no fuzzer guesses an SSID and a port */
    CHOICE_FROM_AFAR = 0x20,
    CHOICE_WRONG_LENGTH = 0x40,
};

enum source {
    NEIGHBOR,
    OTHER_ON_LINK,
    TARGET,
    STRANGER
};

static const char *const sources[] = {"10.0.0.1", "fd01::2", "fd00::2", "fd99::1"};
static const char config[] =
    "[node]\naddress = fd00::1\n[port a]\ntype = tun\naddress = 10.0.0.0/31, fd01::1/64\n"
    "measure = yes\nmax-loss = 1\n[vrf default]\nroute = ::/0 port a\n"
    "[probe p]\ntarget = fd00::2\ninterval = 100\n"
    "[validation]\nenable = yes\nallow = fd00::/64\nrate = 100\n";

static struct sim *sim;
/* The router's latest request in each family, which is the link's or the probe's. */
static struct {
    struct udp udp;
    struct stamp_packet test;
} latest[2];
static struct {
    struct ip_addr to;
    size_t length; /* zero if none may come */
} awaited;

static void check_frame(void *context __attribute__((unused)), const struct sim_end *from, struct bytes frame)
{
    struct ip_summary ip;
    if (strcmp(from->node, "subject") != 0 || !ip_summarize(frame, &ip) || ip.protocol != PROTO_UDP)
        return;
    REQUIRE(ip.payload.length >= sizeof(latest[0]) && icmp_checksum_is_good(frame.data, &ip));
    if (get16(ip.payload.data) != STAMP_PORT) {
        memcpy(&latest[family_index(ip.source.family)], ip.payload.data, sizeof(latest[0]));
        return;
    }
    REQUIRE(frame.length <= awaited.length && SAME(&ip.destination, &awaited.to));
    awaited.length = 0;
}

static size_t write_datagram(uint8_t *out, unsigned choice, struct ip_fields fields, struct bytes payload)
{
    struct udp *udp = (void *)(out + ip_fixed_length(fields.source.family));
    struct stamp_packet *test = memcpy(udp + 1, payload.data, payload.length);
    size_t length = sizeof(*udp) + payload.length;
    put16(&udp->source, choice & CHOICE_REPLY ? STAMP_PORT : SENDERS_PORT);
    put16(&udp->destination, choice & CHOICE_REPLY ? SENDERS_PORT : STAMP_PORT);
    put16(&udp->length, choice & CHOICE_WRONG_LENGTH && payload.length ? payload.data[0] : length);
    if (choice & CHOICE_KNOWS_US) {
        const __typeof__(latest[0]) *request = &latest[family_index(fields.source.family)];
        *(choice & CHOICE_REPLY ? &udp->destination : &udp->source) = request->udp.source;
        *(choice & CHOICE_REPLY ? &test->sender_sequence : &test->sequence) = request->test.sequence;
        test->ssid = request->test.ssid;
        if (choice & CHOICE_REPLY) /* the input has how far the reflector's count lags */
            put32(&test->sequence, get32(&request->test.sequence) - get32(&test->sequence));
    }
    ip_write(out, &fields, length);
    return ip_fixed_length(fields.source.family) + length;
}

static size_t write_error(uint8_t *out, unsigned choice, struct ip_fields fields, struct bytes payload)
{
    struct icmp *icmp = (void *)(out + ip_fixed_length(fields.source.family));
    struct ip_fields quoted = {fields.destination, fields.source, PROTO_UDP, 1, false, 0};
    size_t length =
        sizeof(*icmp) + write_datagram((uint8_t *)(icmp + 1), choice & ~CHOICE_REPLY, quoted, payload);
    memcpy(icmp, payload.data, payload.length < 2 ? payload.length : 2);
    fields.protocol = icmp_protocol(fields.source.family);
    ip_write(out, &fields, length);
    return ip_fixed_length(fields.source.family) + length;
}

static void play(unsigned choice, unsigned wait, struct bytes payload)
{
    enum source source = choice & CHOICE_SOURCE;
    struct ip_fields fields = {.protocol = PROTO_UDP, .hop_limit = choice & CHOICE_FROM_AFAR ? 254 : 255};
    uint8_t packet[PACKET_MAX] = {0};
    REQUIRE(ip_from_text(sources[source], &fields.source) &&
            ip_from_text(source == NEIGHBOR ? "10.0.0.0" : "fd00::1", &fields.destination));
    size_t length = (choice & CHOICE_ERROR ? write_error : write_datagram)(packet, choice, fields, payload);
    awaited.to = fields.source;
    awaited.length = source == STRANGER || choice & (CHOICE_REPLY | CHOICE_ERROR) ? 0 : length;
    sim_end_send(&sim->links.items[0]->ends[1], (struct bytes){packet, length});
    sim_wait(sim, (1 + wait) * MILLISECOND);
}

static void check_summary(struct stamp_summary summary)
{
    REQUIRE(summary.lost <= summary.sent && summary.lost_there + summary.lost_back <= summary.lost);
    REQUIRE(summary.least <= summary.median && summary.median <= summary.p99 && summary.p99 <= summary.most);
    REQUIRE(summary.most <= 2 * SECOND && summary.jitter <= 2 * SECOND);
}

static void renew_router(void)
{
    static unsigned inputs;
    if (inputs++ % INPUTS_PER_ROUTER)
        return;
    if (sim)
        sim_free(sim);
    sim = sim_new(1, (struct sim_observer){.frame = check_frame});
    sim_link_new(sim, "subject", "a", "fuzzer", "a", SIM_MTU_DEFAULT, SIM_DELAY_DEFAULT);
    subject_start(sim, "subject", config);
    sim_wait(sim, 100 * MILLISECOND);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    renew_router();
    struct bytes rest = {data, size}, payload;
    for (unsigned i = 0; i < RECORDS_MAX; i++) {
        const uint8_t *header = bytes_take_fixed(&rest, RECORD_HEADER_LENGTH);
        if (!header || !bytes_take(&rest, header[2] < rest.length ? header[2] : rest.length, &payload))
            break;
        play(header[0], header[1], payload);
    }
    const struct stamp *stamp = node_instance(sim->routers.items[0]->node, &stamp_feature);
    check_summary(stamp_window_summary(&stamp->links[0]->window));
    check_summary(stamp_periods_summary(&stamp->probes.items[0]->periods, PERIOD_MINUTE, sim->now));
    return 0;
}
