#include "srv6d/config/phrase.h"

#include <ctype.h>
#include <stdarg.h>
#include <strings.h>

#include "srv6d/base/text.h"

enum {
    QUOTED_LENGTH_MAX = 300
};

static bool is_quote(char letter)
{
    return letter == '"' || letter == '\'';
}

char *value_unquote(char *text)
{
    char *close = is_quote(*text) ? strchr(text + 1, *text) : NULL;
    if (!close || close[1])
        return text;
    *close = '\0';
    return text + 1;
}

struct words value_split(char *text, word_list *list)
{
    static const char separators[] = " ,\t";
    list->count = 0;
    while (*(text += strspn(text, separators))) {
        char *end = is_quote(*text) ? strchr(text + 1, *text) : NULL;
        VECTOR_PUSH(list, end ? text + 1 : text);
        text = end ? end : text + strcspn(text, separators);
        if (*text)
            *text++ = '\0';
    }
    return (struct words){list->items, list->count};
}

const char *phrase_take(struct phrase *phrase, const char *what)
{
    if (phrase->rest.count) {
        phrase->rest.count--;
        return phrase->word = *phrase->rest.items++;
    }
    if (phrase->word)
        phrase_refuse(phrase, "needs %s after it", what);
    else
        problem_set(phrase->problem, "%s is missing", what);
    return NULL;
}

bool phrase_refuse(struct phrase *phrase, const char *format, ...)
{
    char reason[sizeof(phrase->problem->text)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof(reason), format, arguments);
    va_end(arguments);
    return problem_set(phrase->problem, "'%.*s%s' %s", QUOTED_LENGTH_MAX, phrase->word,
                       strlen(phrase->word) > QUOTED_LENGTH_MAX ? "..." : "", reason);
}

bool phrase_suggest(struct phrase *phrase, const char *meant)
{
    char *text = phrase->problem->text;
    size_t used = strlen(text);
    if (meant)
        snprintf(text + used, sizeof(phrase->problem->text) - used, "; did you mean '%s'?", meant);
    return false;
}

bool phrase_end(struct phrase *phrase)
{
    if (!phrase->rest.count)
        return true;
    const char *last = phrase->word;
    phrase_take(phrase, "a word");
    return phrase_refuse(phrase, "is one word too many after '%s'", last ? last : "");
}

static bool refuse_choice(struct phrase *phrase, struct choices choices)
{
    struct near_miss miss = {.word = phrase->word};
    char all[256] = "";
    for (size_t i = 0; i < choices.count; i++) {
        if (!choices.names[i])
            continue;
        size_t used = strlen(all);
        snprintf(all + used, sizeof(all) - used, "%s%s", used ? ", " : "", choices.names[i]);
        near_miss_offer(&miss, choices.names[i]);
    }
    if (miss.best)
        phrase_refuse(phrase, "is not known here");
    else
        phrase_refuse(phrase, "is not one of: %s", all);
    return phrase_suggest(phrase, miss.best);
}

bool phrase_choice(struct phrase *phrase, struct choices choices, unsigned *choice)
{
    if (!phrase_take(phrase, "a keyword"))
        return false;
    for (*choice = 0; *choice < choices.count; ++*choice) {
        if (choices.names[*choice] && !strcasecmp(phrase->word, choices.names[*choice]))
            return true;
    }
    return refuse_choice(phrase, choices);
}

bool phrase_option(struct phrase *phrase, struct choices choices, unsigned *seen, unsigned *option)
{
    if (!phrase_choice(phrase, choices, option))
        return false;
    if (*seen & 1U << *option)
        return phrase_refuse(phrase, "is given twice");
    *seen |= 1U << *option;
    return true;
}

bool phrase_has_option(const struct phrase *phrase)
{
    const char *next = phrase->rest.count ? *phrase->rest.items : NULL;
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

bool phrase_number(struct phrase *phrase, uint32_t min, uint32_t max, uint32_t *number)
{
    uint64_t value;
    const char *word = phrase_take(phrase, "a number");
    if (!word)
        return false;
    if ((!text_to_number(word, max, &value) && !hex_to_number(word, max, &value)) || value < min)
        return phrase_refuse(phrase, "is not a number from %u to %u", min, max);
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

const char *phrase_text(struct phrase *phrase, size_t length_max)
{
    const char *word = phrase_take(phrase, "a name");
    if (!word)
        return NULL;
    if (!*word)
        phrase_refuse(phrase, "is empty");
    else if (strlen(word) > length_max)
        phrase_refuse(phrase, "is longer than the limit of %zu octets", length_max);
    else if (!is_printable(word))
        phrase_refuse(phrase, "has a control character or is not UTF-8; save the file as UTF-8");
    else if (strchr(word, '"') && strchr(word, '\''))
        phrase_refuse(phrase, "has both kinds of quote");
    else
        return word;
    return NULL;
}
