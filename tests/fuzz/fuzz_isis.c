/*
 * One IS-IS router with two neighbors. An input is an octet of settings, then records: an octet that says
 * where and how, one of time to let pass, a length of two, and a PDU.
 */
#include "proto/isis/digest.h"
#include "srv6d/packet/headers.h"
#include "srv6d/proto/isis/isis.h"
#include "srv6d/proto/isis/topology.h"
#include "subject.h"

enum {
    RECORD_HEAD = 4,

    PORTS = 2,
    MTU = 1500
};

enum setting {
    SETTING_MULTI_TOPOLOGY = 0x01,
    SETTING_PASSWORD = 0x02,
    SETTING_BOTH_LEVELS = 0x04, /* with a summary, a leak and unreachable prefixes */
    SETTING_LAN = 0x08,         /* on the first port */
    SETTING_SHA_KEY = 0x10
};

enum choice {
    CHOICE_SECOND_PORT = 0x01,
    CHOICE_SEAL = 0x02, /* no fuzzer guesses a checksum or a digest */
    CHOICE_TOGGLE_PORT = 0x04,
    CHOICE_SENDER = 0x30 /* one of four MAC addresses */
};

static struct isis *isis;

static void on_send(void *context, const struct isis_circuit *circuit, struct bytes bytes)
{
    (void)context;
    struct isis_pdu pdu;
    REQUIRE(bytes.length + ISIS_LLC_LENGTH <= circuit->port.mtu && isis_pdu_read(bytes, &pdu));
    REQUIRE(pdu.type != ISIS_LSP || !isis_pdu_version(bytes.data).lifetime || isis_checksum_is_right(bytes));
    REQUIRE(!isis->keys.count || isis_pdu_authenticate(&pdu, &isis->keys) == ISIS_AUTHENTIC);
}

static void on_adjacency(void *context, const struct isis_circuit *circuit)
{
    (void)context;
    REQUIRE(circuit->adjacency.state == ISIS_UP || *circuit->last_error);
}

static void on_route(void *context, const struct isis_route *route)
{
    (void)context;
    slot_set repair = route->repair.exists ? slot_bit(route->repair.slot) : 0;
    REQUIRE(!((route->first_hops | repair) & ~isis->up) && !(route->first_hops & repair));
}

static void on_topology(void *context)
{
    (void)context;
    struct isis_topology *topology = isis_topology_new(isis);
    VECTOR_EACH(node, &topology->nodes)
        for (const char *name = node->content.name; name && *name; name++)
            REQUIRE((uint8_t)*name >= ' ');
    isis_topology_free(topology);
}

static void on_warning(void *context, const char *text)
{
    (void)context;
    REQUIRE(*text);
}

static void seal(uint8_t *data, size_t length)
{
    struct isis_pdu pdu;
    if (!isis_pdu_read((struct bytes){data, length}, &pdu) || data[4] > ISIS_PSNP)
        return;
    struct isis_writer writer = {.out = {.data = data, .length = pdu.whole.length}};
    const struct isis_key *key = isis_signing_key(isis);
    if (key && pdu.tlvs.length >= 2 + isis_digest_head(key).length + isis_digest_length(key))
        writer.key = key;
    if (pdu.type == ISIS_LSP)
        put16(data + ISIS_LSP_CHECKSUM_AT, 0);
    isis_pdu_finish(&writer);
}

static void receive(unsigned choice, struct bytes pdu, nanos now)
{
    uint8_t *copy = memory_copy(pdu.data, pdu.length);
    if (choice & CHOICE_SEAL)
        seal(copy, pdu.length);
    isis_receive(isis, isis->circuits[choice & CHOICE_SECOND_PORT],
                 &(struct mac_addr){{2, [5] = choice & CHOICE_SENDER}}, (struct bytes){copy, pdu.length},
                 now);
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct isis_hooks hooks = {on_send,     on_adjacency, on_route, NULL,
                                            on_topology, on_warning,   NULL};
    struct bytes rest = {data, size};
    const uint8_t *head = bytes_take_fixed(&rest, 1);
    if (!head)
        return 0;
    struct isis_config settings = {.area = {3, {0x49, 0, 1}},
                                   .topology = *head & SETTING_MULTI_TOPOLOGY,
                                   .password = *head & SETTING_PASSWORD ? "fuzz" : NULL,
                                   .ti_lfa = true,
                                   .protection = PROTECT_SRLG};
    struct isis_content own = {0};
    algorithm_add(&own.algorithms, FLEX_ALGORITHM_MIN);
    algorithm_add(&own.algorithms, UINT8_MAX);
    struct isis_key key = {ISIS_HMAC_SHA_256, 1, "fuzz"};
    struct ip_prefix summary = {{.bytes = {0x5f}, .family = FAMILY_IP6}, 16},
                     all = {.addr.family = FAMILY_IP6};
    if (*head & SETTING_SHA_KEY)
        settings.keys = (isis_key_list){&key, 1, 1};
    if (*head & SETTING_BOTH_LEVELS) {
        settings.levels = ISIS_BOTH_LEVELS;
        settings.summaries = (prefix_list){&summary, 1, 1};
        settings.leaks = (prefix_list){&all, 1, 1};
        settings.announces_unreachable = true;
    }
    struct isis_port ports[PORTS];
    for (unsigned i = 0; i < PORTS; i++)
        ports[i] = (struct isis_port){.id = i + 1,
                                      .metric = 10,
                                      .is_lan = !i && *head & SETTING_LAN,
                                      .priority = 64,
                                      .te = {.delay = 5, .affinities.words = {1}, .srlgs = {1, {1}}},
                                      .mac = {{2, [5] = 1}},
                                      .hello_interval = 3,
                                      .mtu = MTU,
                                      .up = true,
                                      .link_local = {{0xfe, 0x80, [15] = 1}},
                                      .ip4 = {{ip_from4(&(struct ip4_addr){{10, 0, 0, 1}}), 24}}};
    nanos now = SECOND;
    isis = isis_new((isis_id)1 << 16, &hooks);
    isis_configure(isis, &settings, &own, now);
    isis_set_ports(isis, ports, PORTS, now);
    for (const uint8_t *pdu;
         (head = bytes_take_fixed(&rest, RECORD_HEAD)) && (pdu = bytes_take_fixed(&rest, get16(head + 2)));) {
        if (head[0] & CHOICE_TOGGLE_PORT) {
            ports[head[0] & CHOICE_SECOND_PORT].up ^= true;
            isis_set_ports(isis, ports, PORTS, now);
        }
        if (get16(head + 2))
            receive(head[0], (struct bytes){pdu, get16(head + 2)}, now);
        now += (nanos)head[1] * head[1] * head[1] * MILLISECOND / 8;
        REQUIRE(isis_run(isis, now) > now);
    }
    isis_stop(isis, now);
    isis_free(isis);
    return 0;
}
