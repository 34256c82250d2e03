/* AS path expressions against the C library's, and a filter's index against a scan of its rules. */
#include <regex.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config_text.h"
#include "srv6d/proto/bgp/config/as_expression.h"
#include "srv6d/proto/bgp/filter.h"
#include "srv6d/proto/bgp/wire/as_path.h"

static uint64_t seed;

static unsigned below(size_t limit)
{
    return (unsigned)(hash_mix(1, ++seed) % limit);
}

#define ANY(...) ((const char *[]){__VA_ARGS__})[below(COUNT_OF(((const char *[]){__VA_ARGS__})))]

static bool matches(const char *text, const char *path)
{
    struct problem problem;
    struct as_expression *expression = as_expression_compile(text, &problem);
    if (!expression)
        fail_msg("'%s' %s", text, problem.text);
    bool result = as_expression_matches(expression, path);
    free(expression);
    return result;
}

static void the_idioms_of_routers_mean_what_they_do_there(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        /* An expression, a path that it matches, and one that it does not. */
        {"^$", "", "1"},
        {"_65001_", "65001", "165001 650011"},
        {"_65001$", "1 65001", "65001 1"},
        {"^65001_", "65001 2", "650012"},
        {"^(65001_)+$", "65001 65001", "65001 2"},
        {"^_7_", "7", "1 7"},
        {"_2_", "1 {2 3}", "1 {22 3}"},
        {"\\{", "1 {2}", "1 2"},
        {"^\\d+$", "4200000000", "1 2"},
        {"^65001(_[0-9]+)*_(7|8)$", "65001 3 4 8", "65001 7 9"},
        {"^[0-9]+(_[0-9]+){3,}$", "1 2 3 4", "1 2 3"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (!matches(cases[i][0], cases[i][1]) || matches(cases[i][0], cases[i][2]))
            fail_msg("'%s' is wrong", cases[i][0]);
}

// NOLINTNEXTLINE(misc-no-recursion)
static void write_expression(FILE *out, unsigned depth)
{
    for (unsigned pieces = 1 + below(3); pieces--;) {
        if (depth && !below(3)) {
            fputc('(', out);
            write_expression(out, depth - 1);
            fputs(below(2) ? "|2)" : ")", out);
        } else {
            fputs(ANY("1", "2", " ", ".", "[12]", "[^1]", "[2-9]"), out);
        }
        fputs(ANY("", "", "", "*", "+", "?", "{2}", "{0,2}", "{2,}"), out);
    }
}

static void expressions_agree_with_posix(void **state)
{
    (void)state;
    unsigned found[2] = {0};
    for (unsigned round = 0; round < 400; round++) {
        char text[1024], path[64];
        regex_t posix;
        FILE *out = fmemopen(text, sizeof(text), "w");
        fputs(ANY("", "^"), out);
        write_expression(out, 2);
        fputs(ANY("", "$"), out);
        fclose(out);
        assert_int_equal(regcomp(&posix, text, REG_EXTENDED | REG_NOSUB), 0);
        for (unsigned i = 0; i < 10; i++) {
            snprintf(path, sizeof(path), "%s%s", ANY("", "1", "2", "12", "221"),
                     ANY("", "1", " 1", "2 13 2", "1 {1 2}"));
            bool expected = !regexec(&posix, path, 0, NULL, 0);
            if (matches(text, path) != expected)
                fail_msg("'%s' on '%s'", text, path);
            found[expected]++;
        }
        regfree(&posix);
    }
    assert_true(found[0] > 500 && found[1] > 500);
}

static void patterns_match_by_their_numbers(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"65000:*", "65000:7", "65001:7"},
        {"*:7", "1:7", "1:7:7"},
        {"1:*:3", "1:4000000000:3", "1:2:4"},
        {"65535:*", "no-export", "1:1"},
        {"target:*:*", "target:10.0.0.1:5", "origin:1:1"},
        {"target:*:5", "target:4200000000:5", "target:1:6"},
        {"target:1:*", "target:1:70000", "target:0.0.0.1:1"},
        {"*", "1:2:3", "target:1:1"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct community_pattern pattern;
        struct community yes, no;
        assert_true(community_pattern_from_text(cases[i][0], &pattern));
        assert_string_equal(community_pattern_text(&pattern).text, cases[i][0]);
        assert_true(community_from_text(cases[i][1], &yes) && community_from_text(cases[i][2], &no));
        assert_true(community_pattern_matches(&pattern, &yes));
        assert_false(community_pattern_matches(&pattern, &no));
    }
}

/* Filters need no more of a speaker than this. */
struct bench {
    struct bgp_speaker speaker;
    struct config *config;
    const struct filter_chain *chain;
    VECTOR(struct bgp_attributes *) held; /* as a table would */
};

static void bench_open(struct bench *bench, void (*write_rule)(FILE *out, unsigned number), unsigned rules)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fputs("[node]\nname = a\naddress = fd00::1\n[bgp]\nas = 1\n[peer p]\naddress = fd00::2\nimport = f\n"
          "[prefixes short]\nprefix = 10.1.0.0/16 le 24, 10.2.1.0/24\n[prefixes long]\n",
          out);
    for (unsigned i = 0; i < 100; i++)
        fprintf(out, "prefix = 10.%u.0.0/16 ge 24\n", 2 * i);
    fputs("[filter f]\n", out);
    for (unsigned i = 0; i < rules; i++)
        write_rule(out, i);
    fclose(out);
    *bench = (struct bench){.config = config_read_text("test", text, length, stderr)};
    free(text);
    assert_non_null(bench->config);
    bench->speaker.config = bench->config->bgp;
    bench->chain = &bench->config->peers.items[0]->import;
    bgp_attribute_store_init(&bench->speaker.attributes);
}

static void bench_close(struct bench *bench)
{
    VECTOR_EACH(attributes, &bench->held)
        bgp_attributes_release(&bench->speaker.attributes, *attributes);
    VECTOR_FREE(&bench->held);
    free(bench->speaker.as_matches.slots);
    bgp_attribute_store_free(&bench->speaker.attributes);
    config_free(bench->config);
}

struct sample {
    struct ip_prefix prefix;
    uint32_t ases[2];
    struct community community;
    uint8_t origin;
};

static const struct filter_rule *judge(struct bench *bench, const struct sample *sample)
{
    struct bgp_draft draft;
    struct filter_verdict verdict = {0};
    bgp_draft_open(&draft, NULL);
    draft.values.origin = sample->origin;
    bgp_draft_prepend(&draft, sample->ases[1], 1);
    bgp_draft_prepend(&draft, sample->ases[0], 1);
    bgp_draft_add_communities(&draft, &sample->community, 1);
    struct bgp_attributes *attributes = bgp_attributes_intern(&bench->speaker.attributes, &draft);
    bool passes = filter_judge(&bench->speaker, bench->chain,
                               &(struct filter_route){sample->prefix, attributes, 0}, &verdict);
    VECTOR_PUSH(&bench->held, attributes);
    assert_int_equal(passes, verdict.rules[0] && verdict.rules[0]->accept);
    return verdict.rules[0];
}

static const struct filter_rule *scan(const struct filter_config *filter, const struct sample *sample)
{
    char path[32];
    snprintf(path, sizeof(path), "%u %u", sample->ases[0], sample->ases[1]);
    VECTOR_EACH(rule, &filter->rules)
        if ((!rule->range.prefix.addr.family || prefix_range_matches(&rule->range, &sample->prefix)) &&
            (!rule->prefixes || prefixes_match(rule->prefixes, &sample->prefix)) &&
            (!rule->community.model.kind ||
             community_pattern_matches(&rule->community, &sample->community)) &&
            (!rule->as || rule->as == sample->ases[0] || rule->as == sample->ases[1]) &&
            (!rule->origin.given || rule->origin.value == sample->origin) &&
            (!rule->expression.given ||
             as_expression_matches(filter->expressions.items[rule->expression.value].compiled, path)))
            return rule;
    return NULL;
}

static void write_random_rule(FILE *out, unsigned number __attribute__((unused)))
{
    fprintf(out, "rule = %s", ANY("accept", "reject"));
    fputs(ANY("", "", " prefix 10.0.0.0/8 le 16", " prefix 10.1.0.0/16 ge 24", " prefix 10.2.1.0/24"), out);
    fputs(ANY("", "", "", " prefixes short", " prefixes long"), out);
    fputs(ANY("", "", " community 1:1", " community 1:*", " community 1:2:3", " community target:1:1"), out);
    fputs(ANY("", "", " as 1", " as 2", " as 3"), out);
    fputs(ANY("", "", "", " origin igp", " origin egp"), out);
    if (below(2))
        fprintf(out, " as-path %s(%u|%u)%s", ANY("^", "_"), below(5), below(30), ANY("_", "$"));
    fputc('\n', out);
}

static void the_index_finds_the_rule_that_a_scan_does(void **state)
{
    (void)state;
    unsigned shadowed = 0, late = 0;
    for (unsigned rules = 0; rules < 300; rules += 5) {
        struct bench bench;
        bench_open(&bench, write_random_rule, rules);
        const struct filter_config *filter = bench.chain->filters.items[0];
        for (unsigned i = 0; i < 200; i++) {
            struct sample sample = {.ases = {1 + below(5), 1 + below(30)}, .origin = (uint8_t)below(3)};
            struct ip_addr address = {.bytes = {10, (uint8_t)below(5), (uint8_t)below(3)},
                                      .family = FAMILY_IP4};
            sample.prefix = prefix_of(&address, 8 + 8 * below(4));
            assert_true(
                community_from_text(ANY("1:1", "1:2", "2:2", "1:2:3", "target:1:1"), &sample.community));
            const struct filter_rule *rule = judge(&bench, &sample);
            assert_ptr_equal(rule, scan(filter, &sample));
            assert_true(!rule || !filter_rule_shadow(filter, rule)); /* a warning about it would be wrong */
            late += rule && rule - filter->rules.items > 10;
        }
        VECTOR_EACH(rule, &filter->rules)
            shadowed += filter_rule_shadow(filter, rule) != NULL;
        bench_close(&bench);
    }
    assert_true(late > 1000 && shadowed > 1000);
}

static void write_long_filter(FILE *out, unsigned number)
{
    if (number < 3000)
        fprintf(out, "rule = reject prefix 11.%u.%u.0/24 community 9:9\n", number / 256, number % 256);
    else if (number < 6000)
        fprintf(out, "rule = reject prefix 0.0.0.0/0 le 32 %s%u\n",
                number % 2 ? "as " : "community 7:", number);
    else
        fputs("rule = accept as-path ^5_\n", out);
}

static void work_follows_neither_the_rules_nor_the_routes_of_one_path(void **state)
{
    (void)state;
    struct bench bench;
    bench_open(&bench, write_long_filter, 6001);
    for (unsigned i = 0; i < 2000; i++) {
        struct sample sample = {{{.bytes = {12, i >> 8, i & 0xff}, .family = FAMILY_IP4}, 24},
                                .ases = {5, 1 + i % 1000}};
        assert_true(community_from_text("9:9", &sample.community));
        assert_true(judge(&bench, &sample)->accept);
    }
    assert_int_equal(bench.speaker.as_matches.runs, 1000);
    assert_in_range(bench.speaker.work, 1000, 2 * 2000);
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_idioms_of_routers_mean_what_they_do_there),
        cmocka_unit_test(expressions_agree_with_posix),
        cmocka_unit_test(patterns_match_by_their_numbers),
        cmocka_unit_test(the_index_finds_the_rule_that_a_scan_does),
        cmocka_unit_test(work_follows_neither_the_rules_nor_the_routes_of_one_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
