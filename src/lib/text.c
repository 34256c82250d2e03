/* Help with words that came from a user or a packet. */
#include "srv6d/lib/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    NEAR_MISS_LENGTH_MAX = 64
};

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Edits that turn one word into the other. Swapping two neighbors counts as one. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[NEAR_MISS_LENGTH_MAX + 1][NEAR_MISS_LENGTH_MAX + 1] = {0};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i && j) {
                best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = smaller(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
                best = smaller(best, cost[i - 2][j - 2] + 1U);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a_length][b_length];
}

void near_miss_offer(struct near_miss *miss, const char *candidate)
{
    size_t length = strlen(miss->word), candidate_length = strlen(candidate);
    if (length > NEAR_MISS_LENGTH_MAX || candidate_length > NEAR_MISS_LENGTH_MAX)
        return;
    size_t distance = edit_distance(miss->word, length, candidate, candidate_length);
    size_t allowed = length <= 4 ? 1 : length <= 8 ? 2 : 3;
    if (distance <= allowed && (!miss->best || distance < miss->distance)) {
        miss->best = candidate;
        miss->distance = distance;
    }
}

/* The length of the printable UTF-8 character that the text starts with, or zero. */
static size_t printable_length(const unsigned char *text)
{
    if (text[0] < 0x80)
        return text[0] >= 0x20 && text[0] != 0x7f;
    if (text[0] < 0xc2 || text[0] > 0xf4)
        return 0;
    size_t length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
    uint32_t point = text[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        point = point << 6 | (text[i] & 0x3fU);
    }
    /* The lowest of each length rules out overlong forms and the C1 controls. */
    static const uint32_t lowest[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool surrogate = point >= 0xd800 && point <= 0xdfff;
    return point >= lowest[length] && point <= 0x10ffff && !surrogate ? length : 0;
}

void text_escape(char *out, size_t size, const char *text)
{
    size_t used = 0;
    while (*text) {
        size_t length = printable_length((const unsigned char *)text);
        if (used + (length ? length : 4) >= size)
            break;
        if (length)
            memcpy(out + used, text, length);
        else
            snprintf(out + used, size - used, "\\x%02x", (unsigned char)*text);
        used += length ? length : 4;
        text += length ? length : 1;
    }
    out[used] = '\0';
}

bool text_to_number(const char *text, uint64_t max, uint64_t *number)
{
    uint64_t value = 0;
    if (!*text)
        return false;
    for (; *text; text++) {
        if (*text < '0' || *text > '9' || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, *text - '0', &value) || value > max)
            return false;
    }
    *number = value;
    return true;
}
