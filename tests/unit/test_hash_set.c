#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>

#include "srv6d/lib/hash.h"
#include "srv6d/lib/hash_set.h"

#include <cmocka.h>

enum {
    ITEMS = 3000
};

static bool is_in[ITEMS];

/* Three items share each hash. Zero is among them, and one whose run goes round the end. */
static uint32_t hash_of(size_t index)
{
    return index < 3 ? 0 : index < 6 ? UINT32_MAX : (uint32_t)hash_mix(7, index / 3);
}

static void check(const struct hash_set *set)
{
    size_t walked = 0, wanted = 0;
    for (size_t i = 0; i < ITEMS; i++) {
        size_t found = 0;
        HASH_SET_EACH_MATCH(bool, item, set, hash_of(i))
            found += item == &is_in[i];
        assert_int_equal(found, is_in[i]);
        wanted += is_in[i];
    }
    HASH_SET_EACH(bool, item, set)
        walked += *item ? 1 : ITEMS;
    assert_int_equal(walked, wanted);
    assert_int_equal(set->count, wanted);
    assert_in_range(set->size, wanted, 8 * wanted + 7);
}

static void it_finds_just_what_it_holds_as_it_grows_and_shrinks(void **state)
{
    (void)state;
    static const unsigned percents[] = {1, 50, 100, 70, 3, 90, 0};
    struct hash_set set = {0};
    unsigned seed = 1;
    for (size_t round = 0; round < sizeof(percents) / sizeof(*percents); round++) {
        for (size_t i = 0; i < ITEMS; i++) {
            bool wanted = (unsigned)rand_r(&seed) % 100 < percents[round];
            if (wanted && !is_in[i])
                hash_set_add(&set, &is_in[i], hash_of(i));
            else if (!wanted && is_in[i])
                hash_set_remove(&set, &is_in[i], hash_of(i));
            is_in[i] = wanted;
        }
        check(&set);
    }
    assert_null(set.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(it_finds_just_what_it_holds_as_it_grows_and_shrinks)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
