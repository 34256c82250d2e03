/* The words of a command, or of a value in a file. */
#pragma once

#include "srv6d/lib/vector.h"

struct words {
    const char *const *items;
    size_t count;
};

typedef VECTOR(const char *) word_list;

/* Takes off, in place, a pair of quotes that holds all of the text. */
char *words_unquote(char *text);
/* Cuts the text, in place, at spaces and commas outside quotes. The result lives in `list`. */
struct words words_split(char *text, word_list *list);
