/* Help with words that came from a user or a packet. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Finds what a mistyped word was meant to be. Start with `{.word = word}`, and offer each candidate. */
struct near_miss {
    const char *word;
    const char *best; /* NULL while nothing is near enough */
    size_t distance;
};

void near_miss_offer(struct near_miss *miss, const char *candidate);

/* Copies text so that it is safe on a terminal: control characters and bad UTF-8 become \xNN. */
void text_escape(char *out, size_t size, const char *text);

/* Decimal digits and nothing else, up to `max`. */
bool text_to_number(const char *text, uint64_t max, uint64_t *number);
