/* The words of a command, or of a value in a file. */
#include "srv6d/config/syntax/words.h"

#include <stdbool.h>

static bool is_quote(char letter)
{
    return letter == '"' || letter == '\'';
}

char *words_unquote(char *text)
{
    char *close = is_quote(*text) ? strchr(text + 1, *text) : NULL;
    if (!close || close[1])
        return text;
    *close = '\0';
    return text + 1;
}

struct words words_split(char *text, word_list *list)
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
