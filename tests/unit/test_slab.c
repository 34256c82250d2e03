#include <malloc.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/slab.h"

#include <cmocka.h>

enum {
    OBJECTS = 100000
};

static uint8_t *objects[OBJECTS];

static size_t size_of(size_t index)
{
    return 1 + index % SLAB_OBJECT_MAX;
}

static void assert_filled(size_t index, uint8_t octet)
{
    uint8_t wanted[SLAB_OBJECT_MAX];
    assert_memory_equal(objects[index], memset(wanted, octet, size_of(index)), size_of(index));
}

static void toggle(size_t index)
{
    if (objects[index]) {
        assert_filled(index, (uint8_t)(index % 251));
        slab_free(objects[index]);
        objects[index] = NULL;
        return;
    }
    objects[index] = slab_new(size_of(index));
    assert_int_equal((uintptr_t)objects[index] % 8, 0);
    assert_filled(index, 0);
    memset(objects[index], (uint8_t)(index % 251), size_of(index));
}

static void objects_are_zeroed_and_apart_and_their_memory_goes_back(void **state)
{
    (void)state;
    size_t before = mallinfo2().uordblks;
    unsigned seed = 1;
    for (size_t i = 0; i < OBJECTS; i++)
        toggle(i);
    for (size_t i = 0; i < OBJECTS; i++)
        toggle((size_t)rand_r(&seed) % OBJECTS);
    for (size_t i = 0; i < OBJECTS; i++)
        if (objects[i])
            toggle(i);
    /* They took six megabytes, and one slab of each size may stay. */
    assert_true(mallinfo2().uordblks < before + 500000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(objects_are_zeroed_and_apart_and_their_memory_goes_back)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
