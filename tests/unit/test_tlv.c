#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "srv6d/lib/tlv.h"

static void a_tlv_that_is_cut_short_is_left_in_the_reader(void **state)
{
    (void)state;
    static const uint8_t narrow[] = {7, 2, 0xaa, 0xbb}, wide[] = {7, 0, 2, 0xaa, 0xbb};
    for (size_t width = 1; width <= 2; width++) {
        struct bytes whole = {width == 1 ? narrow : wide, 3 + width};
        struct tlv tlv = {0};
        for (size_t length = 1; length < whole.length; length++) {
            struct bytes rest = {whole.data, length};
            assert_false(tlv_take(&rest, width, &tlv));
            assert_int_equal(rest.length, length);
            assert_false(tlv_list_is_whole(rest, width));
        }
        assert_true(tlv_take(&whole, width, &tlv));
        assert_int_equal(whole.length, 0);
        assert_int_equal(tlv.type, 7);
        assert_int_equal(tlv.value.length, 2);
        assert_memory_equal(tlv.value.data, "\xaa\xbb", 2);
    }
}

static void the_first_tlv_of_a_type_is_found(void **state)
{
    (void)state;
    struct bytes list = {(const uint8_t[]){1, 0, 2, 1, 10, 2, 1, 20}, 8}, value;
    assert_true(tlv_find(list, 1, 2, &value));
    assert_ptr_equal(value.data, list.data + 4);
    assert_false(tlv_find(list, 1, 10, &value));
}

static void nested_lengths_are_filled_in(void **state)
{
    (void)state;
    uint8_t room[6];
    struct writer writer = WRITER_ON(room);
    struct open_length outer = write_tlv_open(&writer, 2, 5);
    write_tlv(&writer, 1, 6, "\7", 1);
    write_length_close(&writer, outer);
    assert_false(writer.overflow);
    assert_memory_equal(room, "\5\0\3\6\1\7", sizeof(room));
    write_tlv(&writer, 1, 8, NULL, 0);
    assert_true(writer.overflow);
    assert_int_equal(writer.length, sizeof(room));
}

static void a_value_too_long_for_its_length_field_is_an_overflow(void **state)
{
    (void)state;
    uint8_t room[600], value[256] = {0};
    struct writer writer = WRITER_ON(room);
    write_tlv(&writer, 1, 1, value, 255);
    assert_false(writer.overflow);
    write_tlv(&writer, 1, 1, value, 256);
    assert_true(writer.overflow);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tlv_that_is_cut_short_is_left_in_the_reader),
        cmocka_unit_test(the_first_tlv_of_a_type_is_found),
        cmocka_unit_test(nested_lengths_are_filled_in),
        cmocka_unit_test(a_value_too_long_for_its_length_field_is_an_overflow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
