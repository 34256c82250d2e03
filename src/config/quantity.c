/* Rates and sizes, such as 2.5G. */
#include "quantity.h"

#include <ctype.h>
#include <inttypes.h>

#include "srv6d/config/limits.h"
#include "srv6d/config/syntax/values.h"

static const char multiples[] = "kMG";

/* False unless it comes to a whole number, of at most 15 digits before the multiple is applied. */
static bool quantity_from_text(const char *text, uint64_t *quantity)
{
    unsigned __int128 value = 0, divisor = 0;
    size_t digits = 0;
    for (; isdigit((unsigned char)*text) || (*text == '.' && !divisor); text++) {
        if (*text == '.') {
            divisor = 1;
            continue;
        }
        if (++digits > 15)
            return false;
        value = value * 10 + (unsigned)(*text - '0');
        divisor *= 10;
    }
    for (const char *multiple = multiples; *text; multiple++) {
        if (!*multiple || text[1])
            return false;
        value *= 1000;
        text += tolower((unsigned char)*text) == tolower(*multiple);
    }
    divisor = divisor ? divisor : 1;
    *quantity = value / divisor > UINT64_MAX ? UINT64_MAX : (uint64_t)(value / divisor);
    return digits && !(value % divisor);
}

static bool read_bit_rate(const struct field *field, struct word_cursor *cursor)
{
    uint64_t *rate = field->place;
    const char *word = word_take(cursor, "a rate");
    if (!word)
        return false;
    if (!quantity_from_text(word, rate))
        return word_refuse(cursor, "is not a rate in bits a second, such as 512k, 50M or 2.5G");
    return (*rate >= CONFIG_BIT_RATE_MIN && *rate <= CONFIG_BIT_RATE_MAX) ||
           word_refuse(cursor, "is not from 8k to 1000G; a rate is in bits a second, as in 50M");
}

static bool read_octets(const struct field *field, struct word_cursor *cursor)
{
    uint64_t *octets = field->place;
    const char *word = word_take(cursor, "a size");
    return word && ((quantity_from_text(word, octets) && *octets >= CONFIG_BURST_MIN &&
                     *octets <= CONFIG_BURST_MAX) ||
                    word_refuse(cursor, "is not a number of octets from 1500 to 1G, such as 64k"));
}

static void print_quantity(FILE *out, const struct key *key, const void *place)
{
    uint64_t value = *(const uint64_t *)place;
    int steps = 0;
    if (!value)
        return;
    for (; multiples[steps] && value % 1000 == 0; steps++)
        value /= 1000;
    key_print(out, key, "%" PRIu64 "%.*s", value, steps > 0, multiples + (steps ? steps - 1 : 0));
}

const struct value_type bit_rate_value = {.read = read_bit_rate, .print = print_quantity};
const struct value_type octets_value = {.read = read_octets, .print = print_quantity};
