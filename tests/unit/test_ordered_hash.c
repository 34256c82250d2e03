#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "srv6d/lib/ordered_hash.h"
#include "srv6d/lib/retire.h"

#include <cmocka.h>

enum {
    ITEMS = 5000
};

static struct item {
    struct hash_link link;
    bool is_in;
} items[ITEMS];

/* Two items share each hash, and the first and the last hash are among them. */
static uint64_t hash_of(size_t index)
{
    return index < 2 ? 0 : index < 4 ? UINT64_MAX : hash_mix(7, index / 2);
}

static bool finds(const struct ordered_hash *table, size_t index)
{
    ORDERED_HASH_EACH_MATCH(link, table, hash_of(index))
        if (link == &items[index].link)
            return true;
    return false;
}

static void set(struct ordered_hash *table, size_t index, bool is_in)
{
    if (is_in && !items[index].is_in)
        ordered_hash_insert(table, &items[index].link, hash_of(index));
    else if (!is_in && items[index].is_in)
        ordered_hash_remove(table, &items[index].link);
    items[index].is_in = is_in;
}

static void check(const struct ordered_hash *table)
{
    size_t count = 0, walked = 0;
    for (size_t i = 0; i < ITEMS; i++) {
        assert_int_equal(finds(table, i), items[i].is_in);
        count += items[i].is_in;
    }
    for (const struct hash_link *link = NULL; (link = ordered_hash_next(table, link)); walked++) {
        if (link->next && link->next->hash != link->hash)
            assert_ptr_equal(ordered_hash_seek(table, link->hash + 1), link->next);
        assert_true(!link->next || link->hash <= link->next->hash);
    }
    assert_int_equal(walked, count);
    assert_int_equal(table->count, count);
    size_t buckets = (size_t)1 << (64 - table->buckets->shift);
    assert_in_range(buckets, count, 16 * count + 32);
}

static void finish(struct ordered_hash *table)
{
    for (struct hash_link *link = NULL; (link = ordered_hash_next(table, link));)
        set(table, (size_t)((struct item *)link - items), false);
    check(table);
    ordered_hash_free(table);
    retire_flush();
}

static void it_holds_what_was_put_in_and_its_size_follows(void **state)
{
    (void)state;
    static const unsigned percents[] = {1, 50, 100, 10, 0, 90, 0, 3};
    struct ordered_hash table;
    uint64_t chance = 1;
    ordered_hash_init(&table);
    for (size_t round = 0; round < sizeof(percents) / sizeof(*percents); round++) {
        for (unsigned step = 0; step < 8 * ITEMS; step++) {
            chance = hash_mix(chance, step);
            set(&table, chance % ITEMS, (chance >> 32) % 100 < percents[round]);
            if (step % 4000 == 0)
                check(&table);
        }
    }
    finish(&table);
}

enum {
    STAYING = 21
};

static bool is_done;

static void *count_misses(void *table)
{
    uintptr_t misses = 0;
    while (!SHARED_GET(is_done))
        for (size_t i = 0; i < STAYING; i++)
            misses += !finds(table, i);
    return misses ? table : NULL;
}

/* A removed link is not used again, since the reader may stand on it. */
static void a_reader_misses_nothing_while_it_is_resized(void **state)
{
    (void)state;
    for (unsigned round = 0; round < 50; round++) {
        struct ordered_hash table;
        pthread_t reader;
        void *missed;
        ordered_hash_init(&table);
        for (size_t i = 0; i < STAYING; i++)
            set(&table, i, true);
        is_done = false;
        assert_int_equal(pthread_create(&reader, NULL, count_misses, &table), 0);
        for (size_t i = STAYING; i < ITEMS; i++)
            set(&table, i, true);
        for (size_t i = STAYING; i < ITEMS; i++)
            set(&table, i, false);
        SHARED_SET(is_done, true);
        pthread_join(reader, &missed);
        assert_null(missed);
        finish(&table);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_holds_what_was_put_in_and_its_size_follows),
        cmocka_unit_test(a_reader_misses_nothing_while_it_is_resized),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
