#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>

#include "lib/prefix/index.h"
#include "srv6d/lib/prefix/cache.h"
#include "srv6d/lib/retire.h"

#include <cmocka.h>

static const unsigned families[] = {FAMILY_IP4, FAMILY_IP6};
static const char values[1 << 16];

/* The nth /24 of 10.0.0.0/8, or /48 of a00::/16. */
static struct ip_prefix leaf(unsigned family, uint32_t n)
{
    struct ip_prefix prefix = {{.family = (uint8_t)family}, family == FAMILY_IP4 ? 24 : 48};
    put32(prefix.addr.bytes + (family == FAMILY_IP4 ? 0 : 2), family == FAMILY_IP4 ? n << 8 : n);
    prefix.addr.bytes[0] = 10;
    return prefix;
}

static void set_leaf(struct prefix_table *table, unsigned family, uint32_t n, const void *value)
{
    struct ip_prefix prefix = leaf(family, n);
    prefix_table_set(table, &prefix, value);
}

static void publish_and_index(struct prefix_table *table, unsigned family)
{
    prefix_table_publish(table);
    for (size_t budget = 50; !prefix_table_index(table, family, 2, &budget);)
        budget = 50;
    assert_false(prefix_table_needs_indexing(table, 2));
}

static const void *look_up(const struct prefix_table *table, unsigned family, uint32_t n)
{
    struct ip_prefix prefix = leaf(family, n);
    struct prefix_query query = {table, prefix_key(&prefix.addr), NULL};
    struct prefix_cache cache = {0};
    prefix_table_lookup_many(&cache, &query, 1);
    prefix_cache_free(&cache);
    return query.value;
}

/* With no trie to fall back on. */
static const void *index_alone(const struct prefix_table *table, unsigned family, uint32_t n)
{
    return look_up(&(struct prefix_table){.index = table->index}, family, n);
}

static void end(struct prefix_table *table)
{
    prefix_table_free(table);
    retire_flush();
}

/* For IPv6 that is one block with the deepest tree. */
static void it_answers_for_65536_neighbors_that_all_differ(void **state)
{
    (void)state;
    for (const unsigned *family = families; family < families + COUNT_OF(families); family++) {
        struct prefix_table table = {0};
        for (uint32_t n = 0; n < 1 << 16; n++)
            set_leaf(&table, *family, n, &values[n % 1000]);
        publish_and_index(&table, *family);
        for (uint32_t n = 0; n < 1 << 16; n++)
            assert_ptr_equal(index_alone(&table, *family, n), &values[n % 1000]);

        set_leaf(&table, *family, 7, &values[2000]);
        assert_ptr_equal(look_up(&table, *family, 7), &values[7]);
        prefix_table_publish(&table);
        assert_ptr_equal(look_up(&table, *family, 7), &values[2000]);
        publish_and_index(&table, *family);
        assert_ptr_equal(index_alone(&table, *family, 7), &values[2000]);
        end(&table);
    }
}

static void a_default_route_erases_nothing(void **state)
{
    (void)state;
    for (const unsigned *family = families; family < families + COUNT_OF(families); family++) {
        struct prefix_table table = {0};
        set_leaf(&table, *family, 1, &values[1]);
        set_leaf(&table, *family, 3, &values[3]);
        publish_and_index(&table, *family);
        prefix_table_set(&table, &(struct ip_prefix){.addr.family = (uint8_t)*family}, values);
        prefix_table_publish(&table);
        assert_ptr_equal(index_alone(&table, *family, 3), &values[3]);
        assert_ptr_equal(look_up(&table, *family, 2), values);
        end(&table);
    }
}

static void out_of_numbers_it_leaves_answers_to_the_trie_and_later_starts_anew(void **state)
{
    (void)state;
    for (const unsigned *family = families; family < families + COUNT_OF(families); family++) {
        struct prefix_table table = {0};
        for (uint32_t n = 0; n < 1 << 16; n++)
            set_leaf(&table, *family, n, &values[n]);
        publish_and_index(&table, *family);
        size_t indexed = 0;
        for (uint32_t n = 0; n < 1 << 16; n++) {
            assert_ptr_equal(look_up(&table, *family, n), &values[n]);
            indexed += index_alone(&table, *family, n) != NULL;
        }
        assert_int_equal(indexed, ANSWER_IS_LINE - 1);
        for (uint32_t n = 0; n < 1 << 16; n++)
            set_leaf(&table, *family, n, n % 4 ? NULL : &values[n]);
        publish_and_index(&table, *family);
        for (uint32_t n = 0; n < 1 << 16; n += 4)
            assert_ptr_equal(index_alone(&table, *family, n), &values[n]);
        end(&table);
    }
}

static void edits_that_use_up_its_lines_bring_a_new_index(void **state)
{
    (void)state;
    struct prefix_table table = {0};
    set_leaf(&table, FAMILY_IP6, 1, &values[1]);
    for (uint32_t n = 0; n < 5000; n++) {
        set_leaf(&table, FAMILY_IP6, 3, &values[n % 7]);
        publish_and_index(&table, FAMILY_IP6);
        assert_ptr_equal(index_alone(&table, FAMILY_IP6, 3), &values[n % 7]);
        assert_in_range(table.index->line_count, 1, 2000);
    }
    end(&table);
}

static void short_ip6_prefixes_cannot_make_it_large(void **state)
{
    (void)state;
    struct prefix_table table = {0};
    for (uint32_t n = 0; n < 500; n++) {
        struct ip_prefix prefix = leaf(FAMILY_IP6, n << 23);
        prefix.length = 25;
        prefix_table_set(&table, &prefix, &values[n]);
    }
    publish_and_index(&table, FAMILY_IP6);
    assert_in_range(table.index->blocks6->used, 1, 1000);
    for (uint32_t n = 0; n < 500; n++)
        assert_ptr_equal(look_up(&table, FAMILY_IP6, n << 23 | n << 12), &values[n]);
    end(&table);
}

enum {
    MOVING = 64,
    STRIDE = 1021,
    VERSIONS = 500
};

struct race {
    struct prefix_table table;
    unsigned family;
    size_t published, stale_answers;
};

static void *keep_looking_up(void *context)
{
    struct race *race = context;
    for (size_t before = 0; before < VERSIONS;) {
        before = SHARED_GET(race->published);
        for (uint32_t n = 0; n < MOVING; n++)
            race->stale_answers +=
                (const char *)look_up(&race->table, race->family, n * STRIDE) < &values[before];
    }
    return NULL;
}

static void a_reader_never_gets_an_answer_from_before_the_last_publication(void **state)
{
    (void)state;
    for (const unsigned *family = families; family < families + COUNT_OF(families); family++) {
        struct race race = {.family = *family};
        pthread_t reader;
        for (size_t version = 0; version <= VERSIONS; version++) {
            for (uint32_t n = 0; n < MOVING; n++)
                set_leaf(&race.table, *family, n * STRIDE, &values[version]);
            prefix_table_publish(&race.table);
            SHARED_SET(race.published, version);
            publish_and_index(&race.table, *family);
            if (!version)
                assert_int_equal(pthread_create(&reader, NULL, keep_looking_up, &race), 0);
        }
        pthread_join(reader, NULL);
        assert_int_equal(race.stale_answers, 0);
        end(&race.table);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_answers_for_65536_neighbors_that_all_differ),
        cmocka_unit_test(a_default_route_erases_nothing),
        cmocka_unit_test(out_of_numbers_it_leaves_answers_to_the_trie_and_later_starts_anew),
        cmocka_unit_test(edits_that_use_up_its_lines_bring_a_new_index),
        cmocka_unit_test(short_ip6_prefixes_cannot_make_it_large),
        cmocka_unit_test(a_reader_never_gets_an_answer_from_before_the_last_publication),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
