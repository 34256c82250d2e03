#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "srv6d/lib/prefix/cache.h"
#include "srv6d/lib/retire.h"

#include <cmocka.h>

enum {
    PREFIXES = 400,
    ROUNDS = 300,
    QUERIES = 64
};

/* The reference: a plain list, searched from end to end. A value is the address of its entry. */
struct model {
    unsigned family, seed, longest;
    size_t indexed_from; /* zero: never */
    struct ip_prefix prefixes[PREFIXES];
    bool published[PREFIXES], drafted[PREFIXES];
    struct prefix_table table;
};

static struct prefix_cache cache;

static unsigned below(struct model *model, unsigned bound)
{
    return (unsigned)rand_r(&model->seed) % bound;
}

static bool bit_of(const struct ip_addr *addr, unsigned bit)
{
    return addr->bytes[bit / 8] & 0x80 >> bit % 8;
}

static bool covers(const struct ip_prefix *prefix, const struct ip_addr *addr)
{
    for (unsigned bit = 0; bit < prefix->length; bit++)
        if (bit_of(&prefix->addr, bit) != bit_of(addr, bit))
            return false;
    return true;
}

/* An address that shares a random number of bits with one of the first `known` prefixes, so that they nest.
 */
static struct ip_addr nearby_address(struct model *model, unsigned known)
{
    unsigned bits = family_bits(model->family);
    struct ip_addr addr =
        known ? model->prefixes[below(model, known)].addr : (struct ip_addr){.family = model->family};
    for (unsigned bit = below(model, bits + 1); bit < bits; bit++)
        addr.bytes[bit / 8] ^= below(model, 2) << (7 - bit % 8);
    return addr;
}

static void invent_prefixes(struct model *model)
{
    for (unsigned count = 0; count < PREFIXES;) {
        struct ip_addr addr = nearby_address(model, count);
        model->prefixes[count] = prefix_of(&addr, below(model, model->longest + 1));
        unsigned same = 0;
        while (!SAME(&model->prefixes[same], &model->prefixes[count]))
            same++;
        count += same == count;
    }
}

static const struct ip_prefix *linear_search(const struct model *model, const struct ip_addr *addr)
{
    const struct ip_prefix *best = NULL;
    for (unsigned i = 0; i < PREFIXES; i++)
        if (model->published[i] && covers(&model->prefixes[i], addr) &&
            (!best || model->prefixes[i].length > best->length))
            best = &model->prefixes[i];
    return best;
}

static bool take_first_prefix(void *context, const struct ip_prefix *prefix, const void *value)
{
    (void)value;
    *(struct ip_prefix *)context = *prefix;
    return false;
}

static void check_lookups(struct model *model)
{
    struct prefix_query queries[QUERIES];
    const struct ip_prefix *expected[QUERIES];
    for (unsigned i = 0; i < QUERIES; i++) {
        struct ip_addr addr = nearby_address(model, PREFIXES);
        struct ip_prefix matched;
        expected[i] = linear_search(model, &addr);
        queries[i] = (struct prefix_query){&model->table, prefix_key(&addr), NULL};
        assert_ptr_equal(prefix_table_lookup(&model->table, queries[i].key), expected[i]);
        assert_int_equal(!prefix_table_walk_covers(&model->table, &addr, take_first_prefix, &matched),
                         expected[i] != NULL);
        assert_true(!expected[i] || SAME(&matched, expected[i]));
    }
    prefix_table_lookup_many(&cache, queries, QUERIES);
    for (unsigned i = 0; i < QUERIES; i++)
        assert_ptr_equal(queries[i].value, expected[i]);
    /* The cache has these from before the last edits, and from the other tables. */
    for (unsigned i = 0; i < QUERIES; i++)
        queries[i].key = prefix_key(&model->prefixes[i].addr);
    prefix_table_lookup_many(&cache, queries, QUERIES);
    for (unsigned i = 0; i < QUERIES; i++)
        assert_ptr_equal(queries[i].value, linear_search(model, &model->prefixes[i].addr));
    for (unsigned i = 0; i < PREFIXES; i++) {
        const struct ip_prefix *prefix = &model->prefixes[i];
        assert_ptr_equal(prefix_table_exact(&model->table, prefix), model->published[i] ? prefix : NULL);
        assert_ptr_equal(prefix_table_get(&model->table, prefix), model->drafted[i] ? prefix : NULL);
    }
}

struct tour {
    struct ip_prefix last;
    size_t visited;
};

/* Stops at every seventh, so that the walk has to resume. */
static bool visit(void *context, const struct ip_prefix *prefix, const void *value)
{
    struct tour *tour = context;
    assert_memory_equal(prefix, value, sizeof(*prefix));
    assert_true(!tour->visited || memcmp(&tour->last, prefix, sizeof(*prefix)) < 0);
    tour->last = *prefix;
    return ++tour->visited % 7;
}

static void check_walk(const struct model *model)
{
    struct tour tour = {0};
    size_t count = 0;
    for (struct ip_prefix after = tour.last;
         !prefix_table_walk(&model->table, model->family, tour.visited ? &after : NULL, visit, &tour);)
        after = tour.last;
    for (unsigned i = 0; i < PREFIXES; i++)
        count += model->published[i];
    assert_int_equal(tour.visited, count);
    assert_int_equal(model->table.count, count);
}

static void edit(struct model *model, unsigned percent_adds)
{
    for (unsigned edits = 1 + below(model, 40); edits--;) {
        unsigned i = below(model, PREFIXES);
        const struct ip_prefix *prefix = &model->prefixes[i];
        bool adds = below(model, 100) < percent_adds;
        assert_ptr_equal(prefix_table_set(&model->table, prefix, adds ? prefix : NULL),
                         model->drafted[i] ? prefix : NULL);
        model->drafted[i] = adds;
    }
}

static void index_a_little(struct model *model)
{
    size_t budget = below(model, 2) ? below(model, 20) : 100000;
    if (model->indexed_from)
        prefix_table_index(&model->table, model->family, model->indexed_from, &budget);
}

static void agrees_with_a_linear_search(struct model model)
{
    invent_prefixes(&model);
    for (unsigned round = 0; round < ROUNDS; round++) {
        edit(&model, round / 75 % 2 ? 3 : 85);
        index_a_little(&model);
        check_lookups(&model); /* readers see nothing of a draft */
        if (below(&model, 5)) {
            prefix_table_publish(&model.table);
            memcpy(model.published, model.drafted, sizeof(model.published));
        }
        retire_flush();
        check_lookups(&model);
        index_a_little(&model);
        check_lookups(&model);
        check_walk(&model);
    }
    for (unsigned i = 0; i < PREFIXES; i++)
        prefix_table_set(&model.table, &model.prefixes[i], NULL);
    prefix_table_publish(&model.table);
    assert_null(model.table.root);
    index_a_little(&model);
    assert_null(model.table.index);
    retire_flush();
}

static void ip4_agrees_with_a_linear_search(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= 3; seed++)
        agrees_with_a_linear_search((struct model){.family = FAMILY_IP4, .seed = seed, .longest = 32});
}

static void ip6_agrees_with_a_linear_search(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= 3; seed++)
        agrees_with_a_linear_search((struct model){.family = FAMILY_IP6, .seed = seed, .longest = 128});
}

static void the_cache_follows_a_large_table(void **state)
{
    (void)state;
    static const int before, after;
    struct prefix_table table = {0};
    struct ip_prefix prefix = {{.bytes = {10}, .family = FAMILY_IP4}, 24};
    for (unsigned i = 0; i < PREFIX_TABLE_LARGE; i++) {
        put16(prefix.addr.bytes + 1, (uint16_t)i);
        prefix_table_set(&table, &prefix, &before);
    }
    const void *values[] = {&before, &after, NULL, &before};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        prefix_table_set(&table, &prefix, values[i]);
        prefix_table_publish(&table);
        for (int asked = 0; asked < 2; asked++)
            assert_ptr_equal(prefix_cache_lookup(&cache, &table, prefix_key(&prefix.addr)), values[i]);
    }
    prefix_table_free(&table);
    retire_flush();
}

/* The table grows and shrinks past the size at which it has one. */
static void an_index_changes_no_answer(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= 2; seed++) {
        agrees_with_a_linear_search((struct model){FAMILY_IP4, seed, 24 + 4 * seed, .indexed_from = 100});
        agrees_with_a_linear_search((struct model){FAMILY_IP6, seed, 40 + 12 * seed, .indexed_from = 100});
    }
}

/* Every prefix of up to eight bits, and a child under each octet: the deepest nesting and the most cells. */
static void the_fullest_node_keeps_every_prefix(void **state)
{
    (void)state;
    struct ip_prefix prefixes[10][256];
    struct prefix_table table = {0};
    for (unsigned length = 0; length <= 9; length++) {
        for (unsigned octet = 0; octet < 256; octet++) {
            struct ip_addr addr = {.family = FAMILY_IP4, .bytes = {(uint8_t)octet}};
            prefixes[length][octet] = prefix_of(&addr, length);
            if (prefixes[length][octet].addr.bytes[0] == octet)
                prefix_table_set(&table, &prefixes[length][octet], &prefixes[length][octet]);
        }
    }
    for (unsigned longest = 10; longest--;) {
        prefix_table_publish(&table);
        for (unsigned octet = 0; octet < 256; octet++) {
            const struct ip_prefix *expected = &prefixes[longest][prefixes[longest][octet].addr.bytes[0]];
            assert_ptr_equal(prefix_table_lookup(&table, prefix_key(&prefixes[9][octet].addr)), expected);
            assert_ptr_equal(prefix_table_exact(&table, expected), expected);
            prefix_table_set(&table, expected, NULL);
        }
    }
    prefix_table_publish(&table);
    assert_null(table.root);
    retire_flush();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ip4_agrees_with_a_linear_search),
        cmocka_unit_test(ip6_agrees_with_a_linear_search),
        cmocka_unit_test(an_index_changes_no_answer),
        cmocka_unit_test(the_cache_follows_a_large_table),
        cmocka_unit_test(the_fullest_node_keeps_every_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
