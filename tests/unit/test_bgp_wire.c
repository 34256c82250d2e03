/* BGP's codec, against bytes that are laid out from the RFCs' figures. */
#include <setjmp.h>
#include <stdarg.h>

#include "hex.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/proto/bgp/wire/open.h"
#include "srv6d/proto/bgp/wire/prefix_sid.h"
#include "srv6d/proto/bgp/wire/update.h"

#include <cmocka.h>

#define MARKER "ffffffffffffffffffffffffffffffff"
#define ORIGIN_AND_PATH "400101 00  400200"
/* RFC 9252 2, 3.1 and 3.2.1, for a SID, a behavior and a structure. */
#define SERVICE "05 0022 00  01 001e 00 %s 00 %04x 00  01 0006 %s"

static const struct bgp_dialect internal = {.long_as = true};
static struct bgp_update update;
static struct bgp_fault fault;
static uint8_t room[BGP_MESSAGE_MAX];

/* RFC 4271 4.2, RFC 4760 8, RFC 2918 2, RFC 8950 4, RFC 4724 3, RFC 6793 3. */
static void an_open_has_each_capability(void **state)
{
    (void)state;
    struct writer message = WRITER_ON(room);
    bgp_open_write(&message, 4200000000, 0x0a000001, 90, 1 << BGP_VPNV4 | 1 << BGP_IPV6, false);
    assert_bytes_equal(written_since(&message, 0),
                       hex(MARKER "003f 01  04 5ba0 005a 0a000001 22  02 20  0104 0002 0001  0104 0001 0080"
                                  "0200  0506 0001 0080 0002  4002 0000  4104 fa56ea00"));
}

static void an_open_is_read_in_either_form(void **state)
{
    (void)state;
    static const char capabilities[] = "0104 0001 0080  4006 8078 0001 80 80  4104 fa56ea00  f002 abcd";
    /* The second is RFC 9072 2. */
    static const char *const parameters[] = {"1a  02 18", "ff ff 001b  02 0018"};
    for (size_t i = 0; i < COUNT_OF(parameters); i++) {
        struct bgp_open open;
        assert_true(
            bgp_open_read(hex("04 5ba0 0009 0a000002 %s %s", parameters[i], capabilities), &open, &fault));
        assert_int_equal(open.as, 4200000000);
        assert_int_equal(open.hold_time, 9);
        assert_int_equal(open.restart_time, 120);
        assert_int_equal(open.families, 1 << BGP_VPNV4);
        assert_int_equal(open.forwarding, 1 << BGP_VPNV4);
        assert_false(open.refresh || open.ip6_next_hops);
    }
}

/* RFC 4364 4.3.4, RFC 8277 2.2, RFC 8950 3. */
static void a_vpn_route_is_written_back_as_it_came(void **state)
{
    (void)state;
    struct bytes message =
        hex(MARKER
            "008b 02  0000 0074  900e 002c 0001 80  18 0000000000000000 fd000000000000000000000000000004 00"
            "70 000031 0000fde800000004 0a0900  " ORIGIN_AND_PATH " 400504 000000c8"
            "c01008 0002fde800000064  c02825" SERVICE "e0c800",
            "5f0000000004e0000000000000000000", 20, "201010000000");
    assert_true(bgp_header_check(message.data, &fault));
    assert_true(bgp_update_read(bytes_from(message, BGP_HEADER_SIZE), internal, &update, &fault));
    assert_string_equal(update.complaint, "");
    struct bgp_routes routes = update.announced[1];
    struct bgp_key key;
    uint32_t label = 0;
    assert_true(bgp_nlri_next(routes.family, &routes.list, &key, &label));
    struct ip_prefix prefix = bgp_key_prefix(routes.family, key.bytes);
    struct rd rd = bgp_key_rd(routes.family, key.bytes);
    assert_string_equal(prefix_text(&prefix).text, "10.9.0.0/24");
    assert_string_equal(rd_text(&rd).text, "65000:4");
    assert_string_equal(ip_text(&routes.next_hop).text, "fd00::4");
    assert_int_equal(update.draft.values.local_pref, 200);

    struct bgp_packer packer;
    struct writer out = WRITER_ON(room);
    update.draft.values.next_hop = routes.next_hop;
    assert_true(bgp_packer_open(&packer, BGP_VPNV4, &update.draft, internal));
    assert_true(bgp_packer_add(&packer, key.bytes, label));
    bgp_packer_write(&packer, &out);
    assert_bytes_equal(written_since(&out, 0), message);
}

/* RFC 8277 2.4 has the label of a withdrawal, and RFC 4724 2 the markers. */
static void withdrawals_and_end_markers(void **state)
{
    (void)state;
    static const struct {
        enum bgp_family family;
        const char *key, *message;
    } cases[] = {
        {BGP_IPV4, "09 0a800000", "001a 02  0003 090a80 0000"},
        {BGP_VPNV4, "00 00000000 0000fde800000004",
         "002a 02  0000 0013 900f000f 000180 58 800000 0000fde800000004"},
        {BGP_IPV4, NULL, "0017 02  0000 0000"},
        {BGP_VPNV6, NULL, "001e 02  0000 0007 900f0003 000280"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bgp_packer packer;
        struct writer out = WRITER_ON(room);
        bgp_packer_open(&packer, cases[i].family, NULL, internal);
        if (cases[i].key)
            bgp_packer_add(&packer, hex("%s", cases[i].key).data, 0);
        bgp_packer_write(&packer, &out);
        assert_bytes_equal(written_since(&out, 0), hex(MARKER "%s", cases[i].message));
        assert_true(bgp_update_read(written_since(&out, BGP_HEADER_SIZE), internal, &update, &fault));
        assert_int_equal(update.end_of_rib, !cases[i].key);
    }
}

static void a_message_is_filled_and_never_overfilled(void **state)
{
    (void)state;
    static const uint8_t communities[BGP_MESSAGE_MAX];
    struct bgp_key key = {.bytes = {128, 0xfd}};
    struct bgp_packer packer;
    size_t length = 0;
    bgp_draft_open(&update.draft, NULL);
    ip_from_text("fd00::1", &update.draft.values.next_hop);
    for (;; length += COMMUNITY_STANDARD) {
        struct writer out = WRITER_ON(room);
        update.draft.parts[PART_COMMUNITIES] = (struct bytes){communities, length};
        if (!bgp_packer_open(&packer, BGP_VPNV6, &update.draft, internal))
            break;
        assert_true(bgp_packer_add(&packer, key.bytes, 0));
        while (bgp_packer_add(&packer, key.bytes, 0))
            continue;
        bgp_packer_write(&packer, &out);
        assert_false(out.overflow);
        assert_in_range(out.length, BGP_MESSAGE_MAX - 27, BGP_MESSAGE_MAX);
    }
    assert_in_range(length, 3900, 4000);
}

/* RFC 4271 4.3. */
static void the_bits_after_a_prefix_mean_nothing(void **state)
{
    (void)state;
    struct bytes list = hex("09 0aff");
    struct bgp_key key;
    uint32_t label;
    assert_true(bgp_nlri_next(BGP_IPV4, &list, &key, &label));
    assert_bytes_equal((struct bytes){key.bytes, bgp_key_size(BGP_IPV4)}, hex("09 0a800000"));
}

/* The two examples of RFC 9252 3.2.1. */
static void the_label_gives_the_transposed_bits(void **state)
{
    (void)state;
    static const struct {
        const char *sid, *structure;
        uint32_t label;
        const char *whole;
    } cases[] = {
        {"20010db8000100020000000000000000", "28181000 1040", 0xabcd01, "2001:db8:1:2:abcd::"},
        {"20010db8000100027000000000000000", "28181800 1444", 0xabcde1, "2001:db8:1:2:7abc:de00::"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bytes attribute = hex(SERVICE, cases[i].sid, 19, cases[i].structure);
        struct bgp_service service;
        assert_int_equal(prefix_sid_check(attribute), PREFIX_SID_VALID);
        assert_null(prefix_sid_read(attribute, &(struct ip6_addr){0}, BGP_VPNV4, cases[i].label, &service));
        assert_string_equal(ip6_text(&service.sid).text, cases[i].whole);
        assert_non_null(
            prefix_sid_read(attribute, &(struct ip6_addr){0}, BGP_VPNV6, cases[i].label, &service));
        assert_non_null(
            prefix_sid_read(attribute, &(struct ip6_addr){0}, BGP_IPV4, cases[i].label, &service));
    }
}

/* RFC 9252 7. */
static void a_service_that_is_cut_anywhere_is_malformed(void **state)
{
    (void)state;
    struct bytes attribute = hex(SERVICE, "5f0000000004e0000000000000000000", 20, "201010000000");
    while (--attribute.length)
        assert_int_equal(prefix_sid_check(attribute), PREFIX_SID_MALFORMED_SERVICE);
}

/* RFC 6793 4.2.3. */
static void an_old_speakers_path_is_widened(void **state)
{
    (void)state;
    static const struct {
        const char *attributes, *path;
    } cases[] = {
        {"400206 0202 fe4c 5ba0  c01106 0201 fa56ea00", "65100 4200000000"},
        {"400204 0201 fe4c  c0110a 0202 fa56ea00 fa56ea01", "65100"},
        {"40020a 0201 fe4c 0102 0001 5ba0  c0110a 0102 00000001 fa56ea00", "65100 {1 4200000000}"},
        /* An old speaker has aggregated, and so the AS4_PATH is out of date. */
        {"400206 0202 fe4c 5ba0  c01106 0201 fa56ea00  c00706 fe4c 0a000001  c01208 fa56ea00 0a000002",
         "65100 23456"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        size_t length = 11 + hex("%s", cases[i].attributes).length;
        struct bytes body = hex("0000 %04zx 400101 00 400304 0a000001 %s 080a", length, cases[i].attributes);
        assert_true(bgp_update_read(body, (struct bgp_dialect){.external = true}, &update, &fault));
        char *text = as_path_text(update.draft.parts[PART_AS_PATH]);
        assert_string_equal(text, cases[i].path);
        free(text);
    }
}

/* RFC 4271 5.1.2. */
static void prepending_begins_a_segment_only_where_it_must(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"", "0201 0000fde8"},
                                           {"0201 00000001", "0202 0000fde8 00000001"},
                                           {"0101 00000001", "0201 0000fde8 0101 00000001"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct writer out = WRITER_ON(room);
        as_path_prepend(&out, hex("%s", cases[i][0]), 65000, 1);
        assert_bytes_equal(written_since(&out, 0), hex("%s", cases[i][1]));
    }
    static const uint8_t full[2 + 4 * UINT8_MAX] = {2, UINT8_MAX};
    struct writer out = WRITER_ON(room);
    as_path_prepend(&out, (struct bytes){full, sizeof(full)}, 65000, 1);
    assert_true(as_path_valid(written_since(&out, 0), 4));
    assert_int_equal(as_path_length(written_since(&out, 0)), 256);
}

/* RFC 9003 2 and RFC 4486 4. */
static void a_notification_is_put_in_words(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"0602 03 627965", "the peer sent notification 6/2, administrative shutdown: \"bye\""},
        {"0602 04 627965", "the peer sent notification 6/2, administrative shutdown"},
        {"0601 0001 01 00000064",
         "the peer sent notification 6/1, maximum number of prefixes reached: it takes 100"},
        {"06ff", "the peer sent notification 6/255, cease"},
        {"ff00", "the peer sent notification 255/0, unknown error"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[BGP_TEXT_SIZE];
        bgp_notification_explain(hex("%s", cases[i][0]), text);
        assert_string_equal(text, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_open_has_each_capability),
        cmocka_unit_test(an_open_is_read_in_either_form),
        cmocka_unit_test(a_vpn_route_is_written_back_as_it_came),
        cmocka_unit_test(withdrawals_and_end_markers),
        cmocka_unit_test(a_message_is_filled_and_never_overfilled),
        cmocka_unit_test(the_bits_after_a_prefix_mean_nothing),
        cmocka_unit_test(the_label_gives_the_transposed_bits),
        cmocka_unit_test(a_service_that_is_cut_anywhere_is_malformed),
        cmocka_unit_test(an_old_speakers_path_is_widened),
        cmocka_unit_test(prepending_begins_a_segment_only_where_it_must),
        cmocka_unit_test(a_notification_is_put_in_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
