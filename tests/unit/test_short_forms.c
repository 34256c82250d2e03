/* Each short form that a release took must still mean the same. Never add a word to a row. */
#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/command/parse.h"

#include <cmocka.h>

static const struct {
    const char *before, *words;
} names[] = {
    /* Release 867567e. */
    {"", "show route sid mac port clear batch reload ping traceroute validate audit explain capture monitor "
         "metrics"},
    {"show",
     "status ports vrfs routes sids policies neighbors path-mtu evis macs segments vpws counters config"},
    {"route", "add del"},
    {"sid", "add del"},
    {"mac", "add del"},
    {"port", "up down"},
    {"clear", "counters neighbors macs path-mtu"},
    {"validate ::1", "segments behavior algorithm adjacency vpn evpn-mac evpn-ad evpn-prefix evpn-multicast"},
    {"show routes", "vrf"},
    {"show macs", "evi"},
    {"show counters", "all"},
    {"mac del 1 02:00:00:00:00:01", "tag"},
    {"ping", "vrf segments count size interval timeout"},
    {"ping ::1", "vrf segments count size interval timeout"},
    {"ping ::1 size 1", "vrf segments count interval timeout"},
    {"ping ::1 segments ::2", "vrf count size interval timeout"},
    {"traceroute", "vrf segments icmp hop-limit timeout"},
    {"traceroute ::1", "vrf segments icmp hop-limit timeout"},
    {"audit", "vrf evi vpws"},
    {"audit vrf red", "evi vpws"},
    {"explain", "port src dst src-mac dst-mac hop-limit size proto"},
    {"capture eth1", "count"},
    {"validate ::1 algorithm 0", "isis ospf"},
    {"validate ::1 adjacency", "local remote type isis ospf algorithm from to"},
    {"validate ::1 evpn-mac 1:1 02:00:00:00:00:01", "ip tag esi"},
    {"validate ::1 evpn-prefix 1:1 ::/0", "tag esi gateway"},
    /* Release 621de3f, where it has more words. */
    {"", "show route sid mac port clear batch reload confirm save why ping traceroute validate audit explain "
         "capture monitor metrics"},
    {"show", "status ports vrfs routes sids policies neighbors bfd path-mtu evis macs segments vpws isis "
             "topology bgp counters config"},
    {"show isis", "database"},
    {"show topology", "dot"},
    {"clear", "counters neighbors macs path-mtu bgp"},
    {"clear bgp rr", "soft"},
    {"show routes", "vrf origin all"},
    {"show routes ::/0", "vrf origin all"},
    {"show bgp routes", "vrf evi peer"},
    {"show bgp routes ::/0", "vrf evi peer"},
    {"show config", "diff file"},
    {"reload", "confirm"},
    {"why", "vrf evi from size"},
    {"why ::1", "vrf evi from size"},
    {"why vrf red ::1", "evi from size"},
    {"why evi 1 ::1 from ::2", "vrf size"},
    {"ping ::1", "vrf segments count size interval timeout source flow df"},
    {"traceroute ::1", "vrf segments icmp hop-limit timeout source flow paths count interval"},
    {"audit", "vrf evi vpws isis"},
};

struct meaning {
    const void *group, *syntax, *awaited;
    bool ran_out, given[PARAMETER_COUNT];
};

static struct meaning meaning_of(const char *before, const char *word, int length)
{
    char line[256];
    const char *items[COMMAND_WORDS_MAX];
    struct words words;
    struct problem problem;
    struct invocation invocation;
    struct parse_state state;
    struct meaning meaning;
    snprintf(line, sizeof(line), "%s %.*s", before, length, word);
    assert_true(command_split(line, items, &words, &problem));
    command_parse(words, &invocation, &state, &problem);
    memset(&meaning, 0, sizeof(meaning));
    meaning.group = state.group;
    meaning.syntax = state.syntax;
    meaning.awaited = state.awaited;
    meaning.ran_out = state.ran_out;
    for (size_t i = 0; i < PARAMETER_COUNT; i++)
        meaning.given[i] = state.given.values[i];
    return meaning;
}

static void test_each_released_short_form_means_the_whole_word(void **state __attribute__((unused)))
{
    unsigned tried = 0;
    for (size_t row = 0; row < COUNT_OF(names); row++) {
        char *line = memory_copy_text(names[row].words);
        const char *items[COMMAND_WORDS_MAX], *before = names[row].before;
        struct words words;
        assert_true(command_split(line, items, &words, NULL));
        for (const char *const *word = items; word < items + words.count; word++) {
            struct meaning whole = meaning_of(before, *word, (int)strlen(*word));
            if (!whole.ran_out)
                fail_msg("'%s %s' is refused", before, *word);
            for (int length = 1; (*word)[length]; length++) {
                size_t fits = 0;
                for (size_t i = 0; i < words.count; i++)
                    fits += !strncmp(items[i], *word, length);
                struct meaning cut = meaning_of(before, *word, length);
                if (fits == 1 && !SAME(&cut, &whole))
                    fail_msg("'%s %.*s' no longer means '%s'", before, length, *word, *word);
                tried += fits == 1;
            }
        }
        free(line);
    }
    assert_true(tried > 400);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_each_released_short_form_means_the_whole_word)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
