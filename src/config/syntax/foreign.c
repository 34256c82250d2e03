/* Other routers' words, each with our spelling of it. */
#include "srv6d/config/syntax/foreign.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

/* A '%' stands for any one word. A mark such as '!' needs no blank after it. */
static bool starts_with(const char *text, const char *word, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (word[i] == '%')
            text += strcspn(text, " ");
        else if (tolower((unsigned char)*text++) != tolower((unsigned char)word[i]))
            return false;
    }
    return !*text || *text == ' ' || ispunct((unsigned char)word[length - 1]);
}

const char *foreign_find(const struct foreign_word *table, const char *text)
{
    for (; table && table->theirs; table++) {
        for (const char *word = table->theirs; *word; word += *word == '|') {
            size_t length = strcspn(word, "|");
            if (starts_with(text, word, length))
                return table->ours;
            word += length;
        }
    }
    return NULL;
}

struct foreign_hint foreign_hint(const struct foreign_word *table, const char *text)
{
    struct foreign_hint hint = {""};
    const char *ours = foreign_find(table, text);
    if (ours)
        snprintf(hint.text, sizeof(hint.text), "; here, write %s (see docs/migrating.md)", ours);
    return hint;
}
