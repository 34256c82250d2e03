/* A number for which zero is a value like any other. */
#include "srv6d/config/sections.h"

static bool read_optional_number(const struct field *field, struct word_cursor *cursor)
{
    struct optional_number *number = field->place;
    return number->given = word_take_number(cursor, field->key->min, field->key->max, &number->value);
}

static void print_optional_number(FILE *out, const struct key *key, const void *place)
{
    const struct optional_number *number = place;
    if (number->given)
        key_print(out, key, "%u", number->value);
}

const struct value_type optional_number_value = {.read = read_optional_number,
                                                 .print = print_optional_number};
