/* The options of a signed connection. tests/net checks the signatures themselves against the kernel's. */
#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/packet/tcp_segment.h"

#include <cmocka.h>

#define BYTES(...) ((struct bytes){(const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})})
#define BLOCK(n) 0, 0, 0, (n), 0, 0, 1, (n)

static const struct tcp_ends ends = {{.bytes = {10, 0, 0, 1}, .family = FAMILY_IP4},
                                     {.bytes = {10, 0, 0, 2}, .family = FAMILY_IP4},
                                     179,
                                     50000};
static uint8_t packet[TCP_HEADERS_MAX + 8];

static bool rewrite(struct bytes options, bool leaves_room, const char *password, struct tcp_segment *result)
{
    struct tcp_segment segment = {.options = options, .data = BYTES('d', 'a', 't', 'a')};
    size_t length = tcp_segment_write(packet, &segment, &(struct tcp_form){ends, 1, leaves_room, password});
    return tcp_segment_read((struct bytes){packet, length}, result);
}

static void expect_options(struct bytes given, struct bytes expected)
{
    struct tcp_segment unsigned_one, signed_one;
    assert_true(rewrite(given, true, NULL, &unsigned_one));
    assert_int_equal(unsigned_one.options.length, expected.length);
    assert_memory_equal(unsigned_one.options.data, expected.data, expected.length);
    assert_true(rewrite(given, true, "secret", &signed_one));
    assert_int_equal(signed_one.options.length, expected.length + 20);
    assert_int_equal(tcp_segment_verify(&signed_one, "secret"), SIGNATURE_FITS);
}

static void a_syn_loses_its_timestamps_and_20_octets_of_its_mss(void **state)
{
    (void)state;
    expect_options(BYTES(2, 4, 0x05, 0xb4, 4, 2, 8, 10, 0, 0, 0, 1, 0, 0, 0, 0, 1, 3, 3, 7),
                   BYTES(2, 4, 0x04, 0xb0, 4, 2, 3, 3, 7, 1, 1, 1));
    expect_options(BYTES(2, 4, 0x02, 0x18), BYTES(2, 4, 0x02, 0x04));
}

static void sack_keeps_its_two_newest_blocks(void **state)
{
    (void)state;
    expect_options(BYTES(1, 1, 5, 34, BLOCK(4), BLOCK(3), BLOCK(2), BLOCK(1)),
                   BYTES(5, 18, BLOCK(4), BLOCK(3), 1, 1));
}

static void a_changed_octet_spoils_the_signature(void **state)
{
    (void)state;
    struct tcp_segment segment;
    assert_true(rewrite((struct bytes){0}, true, "secret", &segment));
    assert_int_equal(tcp_segment_verify(&segment, NULL), SIGNATURE_UNEXPECTED);
    packet[segment.data.data - packet] ^= 1;
    assert_int_equal(tcp_segment_verify(&segment, "secret"), SIGNATURE_WRONG);
}

static void malformed_options_are_refused(void **state)
{
    (void)state;
    struct tcp_segment segment;
    assert_true(rewrite(BYTES(1, 0, 9, 9), false, NULL, &segment));
    assert_false(rewrite(BYTES(1, 1, 1, 2), false, NULL, &segment));
    assert_false(rewrite(BYTES(2, 0, 1, 1), false, NULL, &segment));
    assert_false(rewrite(BYTES(2, 5, 1, 1), false, NULL, &segment));
    assert_false(rewrite(BYTES(19, 4, 1, 1), false, NULL, &segment));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_syn_loses_its_timestamps_and_20_octets_of_its_mss),
        cmocka_unit_test(sack_keeps_its_two_newest_blocks),
        cmocka_unit_test(a_changed_octet_spoils_the_signature),
        cmocka_unit_test(malformed_options_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
