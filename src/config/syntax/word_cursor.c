/* The words of a value, taken one at a time. */
#include "srv6d/config/syntax/word_cursor.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "srv6d/lib/text.h"

enum {
    QUOTED_LENGTH_MAX = 300
};

const char *word_take(struct word_cursor *cursor, const char *what)
{
    if (cursor->rest.count) {
        cursor->rest.count--;
        return cursor->word = *cursor->rest.items++;
    }
    if (cursor->word)
        word_refuse(cursor, "needs %s after it", what);
    else
        problem_set(cursor->problem, "%s is missing", what);
    return NULL;
}

bool word_refuse(struct word_cursor *cursor, const char *format, ...)
{
    char reason[sizeof(cursor->problem->text)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof(reason), format, arguments);
    va_end(arguments);
    return problem_set(cursor->problem, "'%.*s%s' %s", QUOTED_LENGTH_MAX, cursor->word,
                       strlen(cursor->word) > QUOTED_LENGTH_MAX ? "..." : "", reason);
}

bool word_suggest(struct word_cursor *cursor, const char *meant)
{
    char *text = cursor->problem->text;
    size_t used = strlen(text);
    if (meant)
        snprintf(text + used, sizeof(cursor->problem->text) - used, "; did you mean '%s'?", meant);
    return false;
}

bool word_translate(struct word_cursor *cursor, const struct foreign_word *table)
{
    struct foreign_hint hint = foreign_hint(table, cursor->word ? cursor->word : "");
    return *hint.text && word_refuse(cursor, "is another router's word%s", hint.text);
}

bool word_take_if(struct word_cursor *cursor, const char *keyword)
{
    return cursor->rest.count && !strcasecmp(*cursor->rest.items, keyword) && word_take(cursor, keyword);
}

bool word_expect_end(struct word_cursor *cursor)
{
    if (!cursor->rest.count)
        return true;
    const char *last = cursor->word;
    word_take(cursor, "a word");
    return word_refuse(cursor, "is one word too many after '%s'", last ? last : "");
}

static bool refuse_choice(struct word_cursor *cursor, struct choices choices)
{
    struct near_miss miss = {.word = cursor->word};
    char all[256] = "";
    for (size_t i = 0; i < choices.count; i++) {
        if (!choices.names[i])
            continue;
        size_t used = strlen(all);
        snprintf(all + used, sizeof(all) - used, "%s%s", used ? ", " : "", choices.names[i]);
        near_miss_offer(&miss, choices.names[i]);
    }
    if (miss.best)
        word_refuse(cursor, "is not known here");
    else
        word_refuse(cursor, "is not one of: %s", all);
    return word_suggest(cursor, miss.best);
}

bool word_take_choice(struct word_cursor *cursor, struct choices choices, unsigned *choice)
{
    if (!word_take(cursor, "a keyword"))
        return false;
    for (*choice = 0; *choice < choices.count; ++*choice) {
        if (choices.names[*choice] && !strcasecmp(cursor->word, choices.names[*choice]))
            return true;
    }
    return refuse_choice(cursor, choices);
}

bool word_take_option(struct word_cursor *cursor, struct choices choices, unsigned *seen, unsigned *option)
{
    if (!word_take_choice(cursor, choices, option))
        return false;
    if (*seen & 1U << *option)
        return word_refuse(cursor, "is given twice");
    *seen |= 1U << *option;
    return true;
}

bool word_is_option(const struct word_cursor *cursor)
{
    const char *next = cursor->rest.count ? *cursor->rest.items : NULL;
    return next && next[strspn(next, "0123456789abcdefABCDEF:.-/")];
}

static bool hex_to_number(const char *text, uint64_t max, uint64_t *number)
{
    char *end;
    if (strncasecmp(text, "0x", 2) != 0 || !isxdigit((unsigned char)text[2]))
        return false;
    *number = strtoull(text, &end, 16);
    return !*end && *number <= max;
}

bool word_take_number(struct word_cursor *cursor, uint32_t min, uint32_t max, uint32_t *number)
{
    uint64_t value;
    const char *word = word_take(cursor, "a number");
    if (!word)
        return false;
    if ((!text_to_number(word, max, &value) && !hex_to_number(word, max, &value)) || value < min)
        return word_refuse(cursor, "is not a number from %u to %u", min, max);
    *number = (uint32_t)value;
    return true;
}

static bool is_printable(const char *text)
{
    size_t size = strlen(text) + 1;
    char *safe = memory_new(size);
    text_escape(safe, size, text);
    bool unchanged = !strcmp(safe, text);
    free(safe);
    return unchanged;
}

const char *word_take_text(struct word_cursor *cursor, size_t length_max)
{
    const char *word = word_take(cursor, "a name");
    if (!word)
        return NULL;
    if (!*word)
        word_refuse(cursor, "is empty");
    else if (strlen(word) > length_max)
        word_refuse(cursor, "is longer than the limit of %zu octets", length_max);
    else if (!is_printable(word))
        word_refuse(cursor, "has a control character or is not UTF-8; save the file as UTF-8");
    else if (strchr(word, '"') && strchr(word, '\''))
        word_refuse(cursor, "has both kinds of quote");
    else
        return word;
    return NULL;
}
