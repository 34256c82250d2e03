#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "srv6d/command/parameter.h"
#include "srv6d/lib/memory.h"
#include "srv6d/packet/behavior.h"
#include "srv6d/packet/headers.h"

#include <cmocka.h>

/* Consecutive code points, from RFC 8986 10.2.2, RFC 9800 12.1 and, for 60 to 68, IANA's registry. */
static const struct {
    unsigned first;
    const char *names;
} runs[] = {
    {1, "End End+psp End+usp End+psp+usp End.X End.X+psp End.X+usp End.X+psp+usp End.T End.T+psp End.T+usp "
        "End.T+psp+usp"},
    {14, "End.B6.Encaps End.BM End.DX6 End.DX4 End.DT6 End.DT4 End.DT46 End.DX2 End.DX2V End.DT2U End.DT2M"},
    {27, "End.B6.Encaps.Red End+usd End+psp+usd End+usp+usd End+psp+usp+usd End.X+usd End.X+psp+usd "
         "End.X+usp+usd End.X+psp+usp+usd End.T+usd End.T+psp+usd End.T+usp+usd End.T+psp+usp+usd"},
    {43, "End End+psp End+usp End+psp+usp End+usd End+psp+usd End+usp+usd End+psp+usp+usd"},
    {52, "End.X End.X+psp End.X+usp End.X+psp+usp End.X+usd End.X+psp+usd End.X+usp+usd End.X+psp+usp+usd"},
    {60, "End.DX6 End.DX4 End.DT6 End.DT4 End.DT46 End.DX2 End.DX2V End.DT2U End.DT2M"},
    {85, "End.T End.T+psp End.T+usp End.T+psp+usp End.T+usd End.T+psp+usd End.T+usp+usd End.T+psp+usp+usd "
         "End.B6.Encaps End.B6.Encaps.Red End.BM End.LBS End.XLBS"},
    {101, "End End+psp End+usp End+psp+usp End.X End.X+psp End.X+usp End.X+psp+usp End.T End.T+psp End.T+usp "
          "End.T+psp+usp"},
    {114, "End.B6.Encaps End.BM End.DX6 End.DX4 End.DT6 End.DT4 End.DT46 End.DX2 End.DX2V End.DT2U End.DT2M"},
    {127, "End.B6.Encaps.Red End+usd End+psp+usd End+usp+usd End+psp+usp+usd End.X+usd End.X+psp+usd "
          "End.X+usp+usd End.X+psp+usp+usd End.T+usd End.T+psp+usd End.T+usp+usd End.T+psp+usp+usd End.LBS "
          "End.XLBS"},
    {32767, "RFC8754"},
    {65535, "Opaque"},
};

/* False, with the number as the name, for one that is in no run. */
static bool registered_name(unsigned code_point, struct behavior_text *name)
{
    const char *compression = code_point < 43 || code_point > 141 ? ""
                              : code_point < 101                  ? "+next-csid"
                                                                  : "+replace-csid";
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        const char *word = runs[i].names;
        for (unsigned at = runs[i].first; *word && at <= code_point; at++) {
            size_t length = strcspn(word, " ");
            snprintf(name->text, sizeof(name->text), "%.*s%s", (int)length, word, compression);
            if (at == code_point)
                return true;
            word += length + (word[length] == ' ');
        }
    }
    snprintf(name->text, sizeof(name->text), "%u", code_point);
    return false;
}

static void each_code_point_has_its_name_and_its_name_leads_back(void **state)
{
    (void)state;
    for (unsigned code_point = 0; code_point <= UINT16_MAX; code_point++) {
        struct behavior_text name;
        bool is_registered = registered_name(code_point, &name);
        struct code_point_meaning meaning = code_point_meaning(code_point);
        assert_string_equal(behavior_text(code_point).text, name.text);
        assert_int_equal(meaning.is_known, !strncmp(name.text, "End", 3));
        uint16_t parsed;
        struct problem problem;
        assert_true(code_point_from_text(name.text, &parsed, &problem));
        assert_int_equal(parsed, code_point);
        name.text[strcspn(name.text, "+")] = '\0';
        assert_int_equal(code_point_named(name.text, meaning.flavors), is_registered ? code_point : 0);
        if (meaning.behavior != BEHAVIOR_COUNT)
            assert_string_equal(behavior_names[meaning.behavior], name.text);
    }
}

static void only_the_layer_2_services_carry_frames(void **state)
{
    (void)state;
    for (unsigned code_point = 0; code_point <= UINT16_MAX; code_point++)
        assert_int_equal(meaning_carries(code_point_meaning(code_point), PROTO_ETHERNET),
                         code_point - 21 < 4 || code_point - 65 < 4 || code_point - 121 < 4);
}

static void our_own_sids_take_only_the_code_points_of_the_rfcs(void **state)
{
    (void)state;
    for (unsigned code_point = 0; code_point <= UINT16_MAX; code_point++) {
        struct code_point_meaning meaning = code_point_meaning(code_point);
        if (meaning.behavior != BEHAVIOR_COUNT)
            assert_int_equal(behavior_code_point(meaning.behavior, meaning.flavors),
                             code_point - 60 < 9 ? 0 : code_point);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_code_point_has_its_name_and_its_name_leads_back),
        cmocka_unit_test(only_the_layer_2_services_carry_frames),
        cmocka_unit_test(our_own_sids_take_only_the_code_points_of_the_rfcs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
