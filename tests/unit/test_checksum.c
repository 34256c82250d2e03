#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "srv6d/packet/checksum.h"

#include <cmocka.h>

static uint16_t sum_octet_by_octet(uint32_t start, const uint8_t *bytes, size_t length)
{
    uint64_t sum = start;
    for (size_t i = 0; i < length; i++)
        sum += i % 2 ? bytes[i] : (unsigned)bytes[i] << 8;
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)sum;
}

static void check_both_ways(uint32_t start, const uint8_t *bytes, size_t length, uint8_t *copy)
{
    uint16_t expected = sum_octet_by_octet(start, bytes, length);
    for (int vectors = 0; vectors < 2; vectors++) {
        checksum_use_vectors(vectors);
        memset(copy, 0x5a, length + 1);
        assert_int_equal(checksum_fold(checksum_add(start, bytes, length)), expected);
        assert_int_equal(checksum_fold(checksum_copy(start, copy, bytes, length)), expected);
        assert_int_equal(memcmp(copy, bytes, length), 0);
        assert_int_equal(copy[length], 0x5a);
    }
}

static void the_example_of_rfc_1071(void **state)
{
    (void)state;
    const uint8_t bytes[] = {0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7};
    assert_int_equal(checksum_fold(checksum_add(0, bytes, sizeof(bytes))), 0xddf2);
}

static void vector_and_plain_agree_at_every_length_and_alignment(void **state)
{
    (void)state;
    static uint8_t bytes[1700], copy[1700];
    unsigned seed = 1;
    for (size_t i = 0; i < sizeof(bytes); i++)
        bytes[i] = (uint8_t)rand_r(&seed);
    for (size_t alignment = 0; alignment < 64; alignment++)
        for (size_t length = 0; length <= 1600; length++)
            check_both_ways((uint32_t)rand_r(&seed) * 2, bytes + alignment, length, copy + length % 61);
}

static void no_carry_is_lost_in_the_longest_packet(void **state)
{
    (void)state;
    static uint8_t bytes[PACKET_LENGTH_MAX], copy[PACKET_LENGTH_MAX + 1];
    memset(bytes, 0xff, sizeof(bytes));
    for (size_t length = sizeof(bytes) - 130; length <= sizeof(bytes); length++)
        check_both_ways(UINT32_MAX - 1, bytes, length, copy);
}

static void complete(uint8_t *bytes, size_t length, size_t field)
{
    struct packet packet = {.length = (uint32_t)length, .checksum_offset = (uint16_t)field};
    packet.checksum_start = packet.data = bytes;
    checksum_complete(&packet);
    assert_null(packet.checksum_start);
}

static void a_udp_checksum_of_zero_is_sent_as_all_ones(void **state)
{
    (void)state;
    uint8_t udp[8] = {0xff, 0xff};
    complete(udp, sizeof(udp), offsetof(struct udp, checksum));
    assert_int_equal(get16(udp + 6), 0xffff);
}

static void sctp_gets_its_crc(void **state)
{
    (void)state;
    uint8_t sctp[32] = {0};
    complete(sctp, sizeof(sctp), 8);
    assert_int_equal(get32(sctp + 8), 0xaa36918a); /* the CRC32c of 32 zeros, least octet first */
}

static void a_field_beyond_the_packet_is_left_alone(void **state)
{
    (void)state;
    uint8_t bytes[18] = {1};
    complete(bytes, 17, offsetof(struct tcp, checksum));
    assert_int_equal(get16(bytes + 16), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_of_rfc_1071),
        cmocka_unit_test(vector_and_plain_agree_at_every_length_and_alignment),
        cmocka_unit_test(no_carry_is_lost_in_the_longest_packet),
        cmocka_unit_test(a_udp_checksum_of_zero_is_sent_as_all_ones),
        cmocka_unit_test(sctp_gets_its_crc),
        cmocka_unit_test(a_field_beyond_the_packet_is_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
