/* Automatic values over a long life of reloads and restarts, on a clock that the test turns. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "srv6d/config/allocation/allocator.h"
#include "srv6d/config/allocation/state_format.h"

enum {
    SEEDS = 50,
    STEPS = 300,
    NAMES = 40,
    VALUES = 32,
    FIRST = 100,
    HOUR = 3600,
    MINUTE = 60
};

struct life {
    unsigned seed;
    struct ledger *ledger;
    struct moment moment;
    /* What the rest of the network has seen. */
    unsigned holder_of[VALUES]; /* the name's number plus one */
    int64_t last_used[VALUES];
    int value_of[NAMES]; /* negative while there is no such service */
};

static unsigned pick(struct life *life, unsigned count)
{
    return (unsigned)rand_r(&life->seed) / 16 % count;
}

static void pass_time(struct life *life, unsigned seconds)
{
    life->moment.now += seconds * SECOND;
    life->moment.unix_seconds += seconds;
}

/* The machine boots again, so the monotonic clock starts anew. */
static void restart(struct life *life)
{
    char *text = state_format_write(life->ledger, life->moment);
    bool is_newer;
    ledger_free(life->ledger);
    pass_time(life, pick(life, 10 * MINUTE));
    life->moment.now = pick(life, MINUTE) * SECOND;
    life->ledger = state_format_read(text, life->moment, &is_newer, &(struct problem){0});
    assert_non_null(life->ledger);
    free(text);
}

static void check_new_value(struct life *life, unsigned name, int value)
{
    assert_in_range(value, 0, VALUES - 1);
    if (life->value_of[name] >= 0)
        assert_int_equal(value, life->value_of[name]);
    if (life->holder_of[value] && life->holder_of[value] != name + 1)
        assert_true(life->moment.unix_seconds - life->last_used[value] >= HOUR);
    life->holder_of[value] = name + 1;
    life->last_used[value] = life->moment.unix_seconds;
    life->value_of[name] = value;
}

/* Seconds are rounded up at each restart, so a quarantine may last a little longer. */
static void check_all_are_taken(const struct life *life)
{
    for (unsigned value = 0; value < VALUES; value++)
        assert_true(life->holder_of[value] &&
                    life->moment.unix_seconds - life->last_used[value] < HOUR + MINUTE);
}

static void reload(struct life *life)
{
    struct allocator allocator;
    allocator_init(&allocator, life->ledger, life->moment.now);
    for (unsigned name = 0; name < NAMES; name++)
        if (life->value_of[name] >= 0)
            life->last_used[life->value_of[name]] = life->moment.unix_seconds;
    for (unsigned i = 0, start = pick(life, NAMES); i < NAMES; i++) {
        unsigned name = (start + 7 * i) % NAMES;
        char holder[16];
        ip6_bits value;
        snprintf(holder, sizeof(holder), "vrf %u", name);
        /* Five hashes for all, the last at the pool's end. */
        struct allocation_request request = {
            ALLOCATION_ARGUMENT, holder, {.first = FIRST, .count = VALUES}, .hash = 3 + name % 5 * 7};
        if ((life->value_of[name] >= 0) == (pick(life, 8) == 0)) {
            life->value_of[name] = -1;
        } else if (allocator_give(&allocator, &request, &value) == ALLOCATION_GIVEN) {
            check_new_value(life, name, (int)value - FIRST);
        } else {
            assert_true(life->value_of[name] < 0);
            check_all_are_taken(life);
        }
    }
    struct ledger *in_use = allocator_finish(&allocator),
                  *next = ledger_advance(life->ledger, in_use, life->moment.now);
    ledger_free(in_use);
    ledger_free(life->ledger);
    life->ledger = next;
}

static void a_value_stays_with_its_service_and_then_rests_for_an_hour(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        struct life life = {.seed = seed, .ledger = ledger_new(), .moment = {SECOND, 1800000000}};
        memset(life.value_of, -1, sizeof(life.value_of));
        for (unsigned step = 0; step < STEPS; step++) {
            pass_time(&life, pick(&life, 30 * MINUTE));
            if (pick(&life, 4) == 0)
                restart(&life);
            reload(&life);
        }
        ledger_free(life.ledger);
    }
}

static void a_clock_that_was_set_back_does_not_lengthen_a_quarantine(void **state)
{
    (void)state;
    bool is_newer;
    struct ledger *ledger = state_format_read(
        "{\"version\": 1, \"allocations\": [{\"holder\": \"vrf red\", \"kind\": \"argument\", "
        "\"value\": \"7\", \"automatic\": true, \"free_at\": 1800000000}]}",
        (struct moment){SECOND, 0}, &is_newer, &(struct problem){0});
    assert_non_null(ledger_find(ledger, ALLOCATION_ARGUMENT, 7, QUARANTINE));
    assert_null(ledger_find(ledger, ALLOCATION_ARGUMENT, 7, QUARANTINE + SECOND));
    ledger_free(ledger);
}

static void the_sample_of_version_1_opens_whole(void **state)
{
    (void)state;
    static const char path[] = "tests/samples/state-v1/allocations";
    struct moment moment = {SECOND, 1800000000};
    char stored[4096] = "";
    bool is_newer;
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    assert_in_range(fread(stored, 1, sizeof(stored) - 1, file), 1, sizeof(stored) - 2);
    fclose(file);
    struct ledger *ledger = state_format_read(stored, moment, &is_newer, &(struct problem){0});
    assert_non_null(ledger);
    moment.now++; /* or the rounding adds a second */
    char *written = state_format_write(ledger, moment);
    assert_string_equal(written, stored);
    free(written);
    ledger_free(ledger);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_stays_with_its_service_and_then_rests_for_an_hour),
        cmocka_unit_test(a_clock_that_was_set_back_does_not_lengthen_a_quarantine),
        cmocka_unit_test(the_sample_of_version_1_opens_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
