/* Seeded properties of gso_write_segment() and coalesce(). Expected packets are built whole, from the inside
 * out.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "srv6d/lib/memory.h"
#include "srv6d/packet/checksum.h"
#include "srv6d/packet/coalesce.h"
#include "srv6d/packet/super_packet.h"

#include <cmocka.h>

enum {
    ROUNDS = 1500,
    SEGMENTS_MAX = 200,
    ROOM = 512,
};

/* `layers` reads from the outside in: Ethernet, Tag, 4, 6, SRH, Options, VXLAN, GRE; then tcp or udp. */
struct stream {
    const char *layers;
    size_t length, segment_size, option_length;
    uint32_t sequence;
    uint16_t identification;
    uint8_t flags;
};

static uint8_t payload[IP_LENGTH_MAX];
static unsigned seed = 1;

static size_t below(size_t bound)
{
    return (size_t)rand_r(&seed) % bound;
}

static struct stream random_stream(const char *layers)
{
    struct stream stream = {.layers = layers, .segment_size = 1 + below(below(2) ? 1460 : 9000)};
    size_t most = stream.segment_size * SEGMENTS_MAX;
    stream.length = 1 + below(most < 65000 ? most : 65000);
    if (!below(4) && stream.length > stream.segment_size)
        stream.length -= stream.length % stream.segment_size;
    stream.option_length = 4 * below(11);
    stream.sequence = below(2) ? UINT32_MAX - (uint32_t)below(70000) : (uint32_t)below(RAND_MAX);
    stream.identification = (uint16_t)(below(2) ? UINT16_MAX - below(40) : below(UINT16_MAX));
    stream.flags = (uint8_t)(TCP_ACK | (below(256) & (TCP_FIN | TCP_PSH | TCP_ECE | TCP_CWR)));
    return stream;
}

static uint8_t *wrap(struct packet *packet, size_t size, uint8_t filler)
{
    return memset(memory_check(packet_push(packet, size)), filler, size);
}

static uint8_t protocol_of(char layer)
{
    static const char layers[] = "E46SOVGtu";
    static const uint8_t numbers[] = {143, 4, 41, 43, 60, 17, 47, 6, 17};
    return numbers[(const char *)memory_check(strchr(layers, layer)) - layers];
}

static uint16_t type_of(char layer)
{
    return layer == 'T' ? 0x8100 : layer == '4' ? 0x0800 : layer == '6' ? 0x86dd : 0x6558;
}

/* Every address octet is 7, in both families and at every level. */
static uint32_t pseudo_sum(const char *layer, size_t length)
{
    const char *ip = layer;
    while (*ip != '4' && *ip != '6')
        ip--;
    return (*ip == '4' ? 4 : 16) * 0x0707 + protocol_of(*layer) + (uint32_t)length;
}

static void sum_into(const struct packet *packet, size_t field, uint32_t pseudo)
{
    put16(packet->data + field, 0);
    uint16_t sum = checksum_finish(checksum_add(pseudo, packet->data, packet->length));
    put16(packet->data + field, sum || field != 6 ? sum : 0xffff);
}

static void wrap_in_ip(struct packet *packet, const char *layer, uint16_t identification)
{
    size_t inner = packet->length;
    uint8_t *header = wrap(packet, *layer == '4' ? 20 : 40, 7);
    if (*layer == '6') {
        put32(header, 0x60012345);
        put16(header + 4, inner);
        header[6] = protocol_of(layer[1]);
        return;
    }
    put32(header, 0x45000000 | packet->length);
    put32(header + 4, (uint32_t)identification << 16 | 0x4000);
    header[9] = protocol_of(layer[1]);
    checksum_set_ip4((struct ip4 *)header);
}

static void wrap_in(struct packet *packet, const char *layer, uint16_t identification)
{
    if (*layer == 'E' || *layer == 'T') {
        put16(wrap(packet, 2, 0), type_of(layer[1]));
        wrap(packet, *layer == 'E' ? 12 : 2, 2);
    } else if (*layer == 'S' || *layer == 'O') {
        put16(wrap(packet, 24, 0), (size_t)protocol_of(layer[1]) << 8 | 2);
    } else if (*layer == 'V') {
        wrap(packet, 16, 0)[8] = 0x08;
        put16(packet->data + 4, packet->length);
        sum_into(packet, 6, pseudo_sum(layer, packet->length));
    } else if (*layer == 'G') {
        put32(wrap(packet, 12, 0), 0xa0000000 | type_of(layer[1]));
        sum_into(packet, 4, 0);
    } else {
        wrap_in_ip(packet, layer, identification);
    }
}

static void wrap_in_transport(struct packet *packet, const struct stream *stream, size_t offset, bool tcp)
{
    bool last = offset + packet->length == stream->length;
    uint8_t *header = wrap(packet, tcp ? 20 + stream->option_length : 8, 1);
    packet->checksum_offset = tcp ? 16 : 6;
    if (!tcp) {
        put16(header + 4, packet->length);
        return;
    }
    put32(header + 4, stream->sequence + (uint32_t)offset);
    header[12] = (uint8_t)((5 + stream->option_length / 4) << 4);
    header[13] = stream->flags & ~(offset ? TCP_CWR : 0) & ~(last ? 0 : TCP_FIN | TCP_PSH);
}

/* The stream's segment `index` as it is on a wire; or with SIZE_MAX, all of it as the kernel hands it over.
 */
static struct packet build(const struct stream *stream, size_t index)
{
    bool whole = index == SIZE_MAX;
    size_t offset = whole ? 0 : index * stream->segment_size, length = stream->length - offset;
    length = whole || length < stream->segment_size ? length : stream->segment_size;
    struct packet packet = {.buffer = memory_new(ROOM + length), .length = (uint32_t)length};
    packet.data = memcpy(packet.buffer + ROOM, payload + offset, length);
    const char *layer = stream->layers + strlen(stream->layers) - 1;
    wrap_in_transport(&packet, stream, offset, *layer == 't');
    if (whole) {
        put16(packet.data + packet.checksum_offset, checksum_fold(pseudo_sum(layer, packet.length)));
        packet.checksum_start = packet.data;
        packet.segment_size = (uint16_t)stream->segment_size;
    } else {
        sum_into(&packet, packet.checksum_offset, pseudo_sum(layer, packet.length));
    }
    while (layer > stream->layers)
        wrap_in(&packet, --layer, (uint16_t)(stream->identification + (whole ? 0 : index)));
    return packet;
}

static void assert_same(const uint8_t *bytes, size_t length, struct packet expected)
{
    assert_int_equal(length, expected.length);
    if (memcmp(bytes, expected.data, length) != 0)
        assert_memory_equal(bytes, expected.data, length);
    free(expected.buffer);
}

static void segments_are_what_the_sender_would_have_made(void **state)
{
    (void)state;
    static const char *const stacks[] = {"4t",    "6t",      "E4u",       "6Ou",      "ET6t",   "E64t",
                                         "E6S6t", "6OS6S4u", "ET6SETT6t", "E6S4VE6t", "66VE4u", "E64G6t"};
    for (size_t round = 0; round < ROUNDS; round++) {
        struct stream stream = random_stream(stacks[round % COUNT_OF(stacks)]);
        struct packet whole = build(&stream, SIZE_MAX);
        assert_true(gso_state_fits(&whole));
        assert_int_equal(gso_segment_count(&whole),
                         (stream.length + stream.segment_size - 1) / stream.segment_size);
        uint8_t *out = memory_new(gso_wire_length(&whole));
        for (size_t i = 0; i < gso_segment_count(&whole); i++)
            assert_same(out, gso_write_segment(&whole, *stream.layers == 'E', i, out), build(&stream, i));
        free(out);
        free(whole.buffer);
    }
}

static void segmenting_and_coalescing_gives_back_the_same_packet(void **state)
{
    (void)state;
    static const char *const stacks[] = {"4t", "6t", "E4t", "ET6t", "6u", "E4u"};
    static uint8_t joined[PACKET_LENGTH_MAX];
    for (size_t round = 0; round < ROUNDS; round++) {
        struct stream stream = random_stream(stacks[round % COUNT_OF(stacks)]);
        struct packet whole = build(&stream, SIZE_MAX), segments[SEGMENTS_MAX] = {0}, *list[SEGMENTS_MAX];
        bool framed = *stream.layers == 'E';
        size_t count = gso_segment_count(&whole), headers = gso_header_length(&whole), length = 0;
        for (size_t i = 0; i < count; i++) {
            segments[i] = (struct packet){.data = memory_new(gso_wire_length(&whole))};
            segments[i].length = (uint32_t)gso_write_segment(&whole, framed, i, segments[i].data);
            list[i] = &segments[i];
        }
        bool is_udp = strchr(stream.layers, 'u');
        size_t together = is_udp && stream.segment_size < 1024 ? 1 : count;
        assert_int_equal((is_udp ? coalesce_datagrams : coalesce)(list, count, framed), together);
        if (together < count) {
            for (size_t i = 0; i < count; i++)
                free(segments[i].data);
            free(whole.buffer);
            continue;
        }
        assert_int_equal(segments[0].segment_size, count > 1 ? stream.segment_size : 0);
        for (size_t i = 0; i < count; i++) {
            size_t skipped = i ? headers : 0;
            memcpy(joined + length, segments[i].data + skipped, segments[i].length - skipped);
            length += segments[i].length - skipped;
            free(segments[i].data);
        }
        if (count == 1)
            checksum_complete(&whole);
        assert_same(joined, length, whole);
    }
}

/* Frees the three. */
static size_t coalesce_three(struct packet *packets)
{
    size_t count = coalesce((struct packet *[]){&packets[0], &packets[1], &packets[2]}, 3, true);
    for (size_t i = 0; i < 3; i++)
        free(packets[i].buffer);
    return count;
}

static void mend_checksums(struct packet *packet, const char *layers)
{
    struct packet tcp = *packet;
    packet_pull(&tcp, layers[1] == '4' ? 34 : 54);
    if (layers[1] == '4' && packet->data[14] == 0x45)
        checksum_set_ip4((struct ip4 *)(packet->data + 14));
    uint32_t addresses = checksum_add(0, tcp.data - (layers[1] == '4' ? 8 : 32), layers[1] == '4' ? 8 : 32);
    sum_into(&tcp, 16, addresses + PROTO_TCP + tcp.length);
}

/* With `mend`, the checksums are right again, so that only the comparison of headers can refuse. */
static void flip_each_bit(const char *layers, size_t victim, bool mend)
{
    struct stream stream = {layers, 30, 10, 12, 1000, 1, TCP_ACK};
    size_t tcp = layers[1] == '4' ? 34 : 54, headers = tcp + 32;
    for (size_t bit = 0; bit < 8 * (mend ? headers : headers + 10); bit++) {
        struct packet packets[] = {build(&stream, 0), build(&stream, 1), build(&stream, 2)};
        size_t at = bit / 8, mask = 1U << bit % 8, expected = victim ? victim : 1;
        packets[victim].data[at] ^= mask;
        if (mend)
            mend_checksums(&packets[victim], layers);
        bool is_checksum = at / 2 == (tcp + 16) / 2 || (layers[1] == '4' && at / 2 == 12);
        bool is_first_cwr = at == tcp + 13 && mask == TCP_CWR && !victim;
        if (mend && (is_checksum || is_first_cwr))
            expected = 3;
        else if (mend && at == tcp + 13 && mask & (TCP_PSH | TCP_FIN))
            expected = victim + 1;
        assert_int_equal(coalesce_three(packets), expected);
    }
}

static void damaged_or_differing_segments_are_never_merged(void **state)
{
    (void)state;
    for (size_t victim = 0; victim < 3; victim++)
        for (int mend = 0; mend < 2; mend++) {
            flip_each_bit("E4t", victim, mend);
            flip_each_bit("E6t", victim, mend);
        }
}

static void a_gap_a_longer_segment_or_64_kb_ends_the_merge(void **state)
{
    (void)state;
    struct stream small = {"E6t", 100, 10, 0, 0, 0, TCP_ACK}, big = small;
    big.segment_size = 20;
    assert_int_equal(coalesce_three((struct packet[]){build(&small, 0), build(&small, 1), build(&small, 3)}),
                     2);
    assert_int_equal(coalesce_three((struct packet[]){build(&small, 1), build(&small, 0), build(&small, 2)}),
                     1);
    assert_int_equal(coalesce_three((struct packet[]){build(&small, 0), build(&small, 1), build(&big, 1)}),
                     2);
    assert_int_equal(coalesce_three((struct packet[]){build(&big, 0), build(&small, 2), build(&small, 3)}),
                     2);
    big = (struct stream){"E6t", 65535, 21845, 0, 0, 0, TCP_ACK};
    assert_int_equal(coalesce_three((struct packet[]){build(&big, 0), build(&big, 1), build(&big, 2)}), 2);
}

static void offload_state_that_does_not_fit_is_refused(void **state)
{
    (void)state;
    struct stream stream = {"E6S4t", 100, 10, 0, 0, 0, TCP_ACK};
    struct packet whole = build(&stream, SIZE_MAX);
    uint8_t out[ROOM], *right = whole.checksum_start;
    for (whole.checksum_start = whole.data; whole.checksum_start < whole.data + whole.length;
         whole.checksum_start++)
        assert_int_equal(gso_state_fits(&whole) && gso_write_segment(&whole, true, 0, out),
                         whole.checksum_start == right);
    free(whole.buffer);
}

int main(void)
{
    for (size_t i = 0; i < sizeof(payload); i++)
        payload[i] = (uint8_t)below(256);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(segments_are_what_the_sender_would_have_made),
        cmocka_unit_test(segmenting_and_coalescing_gives_back_the_same_packet),
        cmocka_unit_test(damaged_or_differing_segments_are_never_merged),
        cmocka_unit_test(a_gap_a_longer_segment_or_64_kb_ends_the_merge),
        cmocka_unit_test(offload_state_that_does_not_fit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
