#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/proto/bgp/table.h"

#include <cmocka.h>

enum {
    ENTRIES = 60000 /* enough for the index to be cut into shards, and for those to grow */
};

static uint32_t numbers[ENTRIES];

static struct bgp_key key_of(size_t index)
{
    return (struct bgp_key){.bytes = {24, 11, (uint8_t)(index >> 8), (uint8_t)index}};
}

static void an_entry_keeps_its_number_for_as_long_as_a_feed_holds_it(void **state)
{
    (void)state;
    static const unsigned percents[] = {1, 20, 100, 60, 5, 100, 0};
    struct bgp_table table;
    struct bgp_feed feed;
    unsigned seed = 1;
    bgp_table_init(&table, BGP_IPV4, NULL, 7);
    bgp_feed_open(&feed, &table, CHANGE_BEST);
    for (size_t round = 0; round < COUNT_OF(percents); round++) {
        size_t count = 0;
        for (size_t i = 0; i < ENTRIES; i++) {
            bool wanted = (unsigned)rand_r(&seed) % 100 < percents[round];
            uint32_t number = wanted && !numbers[i] ? bgp_table_ensure(&table, key_of(i).bytes) : numbers[i];
            if (number)
                bgp_feed_settle(&feed, number, wanted);
            numbers[i] = wanted ? number : 0;
            count += wanted;
        }
        assert_int_equal(table.count, count);
        for (size_t i = 0; i < ENTRIES; i++)
            assert_int_equal(bgp_table_find(&table, key_of(i).bytes), numbers[i]);
    }
    bgp_feed_close(&feed);
    bgp_table_free(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_entry_keeps_its_number_for_as_long_as_a_feed_holds_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
