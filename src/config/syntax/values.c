/* Numbers, keywords, text and references. */
#include "srv6d/config/syntax/values.h"

#include <stdarg.h>

#include "srv6d/config/syntax/names.h"
#include "srv6d/config/syntax/reader.h"

void key_print(FILE *out, const struct key *key, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(out, "%s = ", key->name);
    vfprintf(out, format, arguments);
    fputc('\n', out);
    va_end(arguments);
}

void key_print_text(FILE *out, const struct key *key, const char *text)
{
    bool plain = true;
    for (const char *letter = text; *letter; letter++)
        plain &= (unsigned char)*letter < 0x80 && !strchr(" #;\"'", *letter);
    const char *quote = plain ? "" : strchr(text, '"') ? "'" : "\"";
    key_print(out, key, "%s%s%s", quote, text, quote);
}

const struct claim *field_claim(const struct field *field, const void *bytes, size_t length)
{
    return claim_make(&field->reader->claims, field->place, bytes, length, field->line, NULL);
}

bool field_refuse_repeat(const struct field *field, struct word_cursor *cursor, const char *what,
                         const struct claim *earlier)
{
    return word_refuse(cursor, "%s, at %s", what,
                       errors_line_text(&field->reader->errors, earlier->line).text);
}

void value_free_list(void *place)
{
    VECTOR_FREE((object_list *)place);
}

static bool store(const struct field *field, uint32_t value)
{
    if (field->key->size == sizeof(uint8_t))
        *(uint8_t *)field->place = (uint8_t)value;
    else if (field->key->size == sizeof(uint16_t))
        *(uint16_t *)field->place = (uint16_t)value;
    else
        *(uint32_t *)field->place = value;
    return true;
}

static uint32_t load(const struct key *key, const void *place)
{
    if (key->size == sizeof(uint8_t))
        return *(const uint8_t *)place;
    return key->size == sizeof(uint16_t) ? *(const uint16_t *)place : *(const uint32_t *)place;
}

static bool read_number(const struct field *field, struct word_cursor *cursor)
{
    uint32_t number;
    return word_take_number(cursor, field->key->min, field->key->max, &number) && store(field, number);
}

static void print_number(FILE *out, const struct key *key, const void *place)
{
    if (load(key, place) >= key->min)
        key_print(out, key, "%u", load(key, place));
}

const struct value_type number_value = {.read = read_number, .print = print_number};

static bool read_boolean(const struct field *field, struct word_cursor *cursor)
{
    static const char *const names[] = {"yes", "no", "on", "off", "true", "false", "1", "0"};
    unsigned choice;
    return word_take_choice(cursor, CHOICES(names), &choice) && store(field, choice % 2 == 0);
}

static void print_boolean(FILE *out, const struct key *key, const void *place)
{
    key_print(out, key, "%s", load(key, place) ? "yes" : "no");
}

const struct value_type boolean_value = {.read = read_boolean, .print = print_boolean};

static bool read_choice(const struct field *field, struct word_cursor *cursor)
{
    unsigned choice;
    return word_take_choice(cursor, field->key->choices, &choice)
               ? store(field, choice)
               : word_translate(cursor, field->key->foreign_choices);
}

static void print_choice(FILE *out, const struct key *key, const void *place)
{
    const char *name = key->choices.names[load(key, place)];
    if (name)
        key_print(out, key, "%s", name);
}

const struct value_type choice_value = {.read = read_choice, .print = print_choice};

static bool read_text(const struct field *field, struct word_cursor *cursor)
{
    char **place = field->place;
    const char *text = word_take_text(cursor, field->key->max);
    if (!text)
        return false;
    free(*place);
    *place = memory_copy_text(text);
    return true;
}

static void print_text(FILE *out, const struct key *key, const void *place)
{
    const char *text = *(char *const *)place;
    if (text)
        key_print_text(out, key, text);
}

void value_free_text(void *place)
{
    free(*(char **)place);
}

const struct value_type text_value = {.read = read_text, .print = print_text, .free = value_free_text};

static bool read_reference(const struct field *field, struct word_cursor *cursor)
{
    void *object = word_take_section(cursor, field->key->refers_to);
    *(void **)field->place = object;
    return object;
}

static void print_reference(FILE *out, const struct key *key, const void *place)
{
    char *const *object = *(void *const *)place;
    if (object)
        key_print(out, key, "%s", *object);
}

const struct value_type reference_value = {.read = read_reference, .print = print_reference};

static void print_numbered_reference(FILE *out, const struct key *key, const void *place)
{
    const uint32_t *object = *(void *const *)place;
    if (object)
        key_print(out, key, "%u", *object);
}

const struct value_type numbered_reference_value = {.read = read_reference,
                                                    .print = print_numbered_reference};
