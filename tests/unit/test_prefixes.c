/* A prefix list's index against a scan of its lines. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config_text.h"
#include "srv6d/config/prefixes.h"
#include "srv6d/packet/address_text.h"

static uint64_t seed;

static unsigned below(unsigned limit)
{
    return (unsigned)(hash_mix(1, ++seed) % limit);
}

/* Few bits vary, so that prefixes nest and repeat. */
static struct ip_prefix random_prefix(void)
{
    struct ip_addr addr = {.family = below(2) ? FAMILY_IP4 : FAMILY_IP6};
    unsigned bits = family_bits(addr.family);
    for (unsigned i = 0; i < 3; i++) {
        unsigned bit = below(8) * bits / 8 + below(2);
        addr.bytes[bit / 8] |= 0x80 >> bit % 8;
    }
    return prefix_of(&addr, below(bits + 1));
}

static struct config *random_list(unsigned lines)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fputs("[node]\nname = a\naddress = 2001:db8::1\n[prefixes p]\n", out);
    while (lines--) {
        struct ip_prefix prefix = random_prefix();
        unsigned bits = family_bits(prefix.addr.family), ge = prefix.length + below(bits + 1 - prefix.length);
        fprintf(out, "prefix = %s", prefix_text(&prefix).text);
        if (!below(3))
            fprintf(out, " ge %u", ge);
        if (below(2))
            fprintf(out, " le %u", ge + below(bits + 1 - ge));
        fputc('\n', out);
    }
    fclose(out);
    struct config *config = config_read_text("test", text, length, stderr);
    free(text);
    assert_non_null(config);
    return config;
}

static void the_index_agrees_with_a_scan(void **state)
{
    (void)state;
    unsigned matches = 0, misses = 0;
    for (unsigned lines = 0; lines < 100; lines++) {
        struct config *config = random_list(lines);
        const struct prefixes_config *list = config->prefix_lists.items[0];
        for (unsigned i = 0; i < 500; i++) {
            struct ip_prefix route = random_prefix();
            bool matched = false, held = false;
            VECTOR_EACH(range, &list->ranges) {
                bool within = prefix_contains(&range->prefix, &route.addr);
                held |= within;
                matched |= within && route.length >= range->shortest && route.length <= range->longest;
            }
            assert_int_equal(prefixes_match(list, &route), matched);
            assert_int_equal(prefixes_hold(list, &route.addr), held);
            matches += matched;
            misses += !matched;
        }
        config_free(config);
    }
    assert_true(matches > 5000 && misses > 5000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_index_agrees_with_a_scan)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
