#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/os/daemon/moderation.h"

#include <cmocka.h>

/* Offers bursts at even intervals for ten milliseconds from `start`. */
static bool is_heavy_after(struct load *load, nanos start, size_t burst, nanos interval)
{
    for (nanos now = start; now < start + 10 * MILLISECOND; now += interval)
        load_count(load, burst, now);
    return load->heavy;
}

static void only_a_sustained_high_rate_is_heavy(void **state)
{
    (void)state;
    assert_true(is_heavy_after(&(struct load){0}, SECOND, 3, MILLISECOND / 100));
    assert_false(is_heavy_after(&(struct load){0}, SECOND, 1, MILLISECOND / 100));
    assert_false(is_heavy_after(&(struct load){0}, SECOND, 256, 3 * MILLISECOND));
}

static void empty_visits_end_it(void **state)
{
    (void)state;
    struct load load = {0};
    assert_true(is_heavy_after(&load, SECOND, 64, MILLISECOND / 20));
    assert_false(is_heavy_after(&load, SECOND + 10 * MILLISECOND, 0, MILLISECOND / 20));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_sustained_high_rate_is_heavy),
        cmocka_unit_test(empty_visits_end_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
