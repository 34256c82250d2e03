/* The lines of a file as UTF-8, whatever encoding and line ends an editor gave it. */
#include "srv6d/config/syntax/lines.h"

#include <stdlib.h>
#include <string.h>

#include "srv6d/config/syntax/limits.h"
#include "srv6d/lib/memory.h"

enum {
    END_OF_INPUT = -1,
    REPLACEMENT_CHARACTER = 0xfffd,
    UTF8_LENGTH_MAX = 4,
};

static bool refill(struct lines *lines)
{
    lines->raw_next = 0;
    lines->raw_count = fread(lines->raw, 1, sizeof(lines->raw), lines->file);
    lines->octets += lines->raw_count;
    return lines->raw_count > 0;
}

/* A file starts with a byte-order mark or with ASCII, so its first zeros show the encoding. */
static void detect_encoding(struct lines *lines)
{
    const uint8_t *start = lines->raw;
    lines->unit = 1;
    if (lines->raw_count < 2)
        return;
    bool big = !start[0] || (start[0] == 0xfe && start[1] == 0xff);
    bool little = !start[1] || (start[0] == 0xff && start[1] == 0xfe);
    if (!big && !little)
        return;
    bool wide = lines->raw_count >= 4 && (big ? !start[0] && !start[1] : !start[2] && !start[3]);
    lines->unit = wide ? 4 : 2;
    lines->big_endian = big;
}

void lines_open(struct lines *lines, FILE *file)
{
    *lines = (struct lines){.file = file, .capacity = 256, .length_max = CONFIG_LINE_OCTETS_MAX};
    lines->text = memory_new(lines->capacity);
    refill(lines);
    detect_encoding(lines);
}

void lines_close(struct lines *lines)
{
    free(lines->text);
}

static int64_t next_unit(struct lines *lines)
{
    int64_t unit = 0;
    for (unsigned i = 0; i < lines->unit; i++) {
        if (lines->raw_next == lines->raw_count && !refill(lines))
            return i ? REPLACEMENT_CHARACTER : END_OF_INPUT;
        int64_t octet = lines->raw[lines->raw_next++];
        unit = lines->big_endian ? unit << 8 | octet : unit | octet << 8 * i;
    }
    return unit;
}

static void reserve(struct lines *lines, size_t more)
{
    if (lines->length + more < lines->capacity)
        return;
    lines->capacity = 2 * (lines->length + more);
    lines->text = memory_resize(lines->text, lines->capacity);
}

static void append_utf8(struct lines *lines, uint32_t point)
{
    static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned trailing = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    lines->text[lines->length++] = (char)(lead[trailing] | point >> 6 * trailing);
    while (trailing--)
        lines->text[lines->length++] = (char)(0x80 | (point >> 6 * trailing & 0x3f));
}

/* A high surrogate is appended like any character, and taken back when its low one follows. */
static uint32_t join_surrogates(struct lines *lines, uint32_t unit)
{
    if (unit < 0xdc00 || unit > 0xdfff || lines->length < 3)
        return unit;
    const uint8_t *last = (const uint8_t *)lines->text + lines->length - 3;
    if (last[0] != 0xed || (last[1] & 0xf0) != 0xa0)
        return unit;
    lines->length -= 3;
    return 0x10000 + ((last[1] & 0x0fU) << 16 | (last[2] & 0x3fU) << 10 | (unit & 0x3ff));
}

static void append_unit(struct lines *lines, uint32_t unit)
{
    reserve(lines, UTF8_LENGTH_MAX);
    if (lines->unit == 1)
        lines->text[lines->length++] = (char)unit;
    else
        append_utf8(lines, unit > 0x10ffff ? REPLACEMENT_CHARACTER : join_surrogates(lines, unit));
}

/* The fast way through a one-octet encoding: all that is buffered, up to a control character. */
static void append_plain_run(struct lines *lines)
{
    size_t end = lines->raw_next;
    while (end < lines->raw_count && lines->raw[end] > '\r')
        end++;
    size_t length = end - lines->raw_next;
    reserve(lines, length);
    memcpy(lines->text + lines->length, lines->raw + lines->raw_next, length);
    lines->length += length;
    lines->raw_next = end;
}

enum line_status lines_next(struct lines *lines)
{
    lines->length = 0;
    int64_t unit = next_unit(lines);
    if (lines->after_return && unit == '\n')
        unit = next_unit(lines);
    for (; unit != END_OF_INPUT && unit != '\n' && unit != '\r'; unit = next_unit(lines)) {
        if (!unit)
            return LINE_NOT_TEXT;
        append_unit(lines, (uint32_t)unit);
        if (lines->unit == 1)
            append_plain_run(lines);
        if (lines->length > lines->length_max)
            return LINE_TOO_LONG;
    }
    lines->text[lines->length] = '\0';
    lines->after_return = unit == '\r';
    if (unit != END_OF_INPUT)
        return LINE_READ;
    if (ferror(lines->file))
        return LINE_UNREADABLE;
    return lines->length ? LINE_READ : LINE_END_OF_FILE;
}

/* The octets of the blank that the text starts with, or zero. Text pasted from a web page has odd ones. */
static size_t blank_length(const char *text)
{
    static const char *const blanks[] = {
        " ", "\t", "\f", "\v", "\x1a" /* DOS's end of file */, "\u00a0", "\u200b", "\u202f", "\ufeff",
    };
    for (size_t i = 0; i < COUNT_OF(blanks); i++) {
        if (*text == *blanks[i] && !strncmp(text, blanks[i], strlen(blanks[i])))
            return strlen(blanks[i]);
    }
    return 0;
}

static bool is_ordinary(char letter)
{
    return (unsigned char)letter > '\'' && (unsigned char)letter < 0x80 && letter != ';';
}

/* Most lines are ordinary words with one space between them, and need no work. */
static char *skip_tidy_words(char *text)
{
    for (; is_ordinary(*text); text += *text == ' ')
        while (is_ordinary(*text))
            text++;
    return text;
}

bool lines_tidy(struct lines *lines)
{
    char *start = lines->text, *out = skip_tidy_words(start);
    char quote = 0;
    for (const char *in = out; *in;) {
        if (quote || is_ordinary(*in)) {
            quote = *in == quote ? 0 : quote;
            *out++ = *in++;
            continue;
        }
        char before = out == start ? ' ' : out[-1];
        size_t blank = blank_length(in);
        if (blank) {
            if (before != ' ')
                *out++ = ' ';
            in += blank;
            continue;
        }
        if ((*in == '#' || *in == ';') && (before == ' ' || (before == ']' && *start == '[')))
            break;
        if ((*in == '"' || *in == '\'') && strchr(" ,=", before))
            quote = *in;
        *out++ = *in++;
    }
    out -= out > start && out[-1] == ' ';
    *out = '\0';
    lines->length = (size_t)(out - start);
    return !quote;
}
