/*
 * Another value for a key. Nothing here knows any key: the value comes from the key's row in the schema, from
 * the other values in the network that look alike, or from a slip in one of its numbers.
 */
#include <ctype.h>

#include "score.h"
#include "srv6d/config/syntax/values.h"

struct tokens tokens_of(const char *value)
{
    struct tokens tokens = {0};
    while (*(value += strspn(value, " ,")) && tokens.count < COUNT_OF(tokens.items)) {
        size_t length = strcspn(value, " ,");
        snprintf(tokens.items[tokens.count++], WORD_SIZE, "%.*s", (int)length, value);
        value += length;
    }
    return tokens;
}

enum shape {
    SHAPE_WORD = 0,
    SHAPE_NUMBER = 1,
    SHAPE_COLON = 2,
    SHAPE_COLONS = 4,
    SHAPE_DOT = 8,
    SHAPE_SLASH = 16
};

/* Enough to tell numbers, addresses and prefixes of each family, targets and words from each other. */
static unsigned shape_of(const char *token)
{
    if (!token[strspn(token, "0123456789")])
        return SHAPE_NUMBER;
    return (strchr(token, ':') ? SHAPE_COLON : 0) | (strstr(token, "::") ? SHAPE_COLONS : 0) |
           (strchr(token, '.') ? SHAPE_DOT : 0) | (strchr(token, '/') ? SHAPE_SLASH : 0);
}

/* Keeps one of all that it is offered, each with the same chance. */
struct lottery {
    uint64_t *random;
    char *winner;
    const char *old;
    size_t entries;
};

static void offer(struct lottery *lottery, const char *token)
{
    if (token && strcmp(token, lottery->old) != 0 && !draw(lottery->random, ++lottery->entries))
        snprintf(lottery->winner, WORD_SIZE, "%s", token);
}

/* Without a key, from every key. */
static void offer_alike(struct lottery *lottery, const struct world *world, const char *key)
{
    unsigned shape = shape_of(lottery->old);
    PLAN_EACH(document, world->documents, world->plan->router_count)
        VECTOR_EACH(stanza, &document->stanzas)
            VECTOR_EACH(setting, &(*stanza)->settings) {
                if (key && strcmp(setting->key, key) != 0)
                    continue;
                struct tokens tokens = tokens_of(setting->value);
                for (size_t i = 0; i < tokens.count; i++)
                    if (!*lottery->old || shape_of(tokens.items[i]) == shape)
                        offer(lottery, tokens.items[i]);
            }
}

static void offer_names(struct lottery *lottery, const struct document *document, const struct key *key)
{
    for (size_t i = 0; i < key->choices.count; i++)
        offer(lottery, key->choices.names[i]);
    if (key->type == &boolean_value)
        offer(lottery, strcmp(lottery->old, "yes") != 0 ? "yes" : "no");
    VECTOR_EACH(stanza, &document->stanzas)
        if (key->refers_to && !strcmp((*stanza)->kind, key->refers_to))
            offer(lottery, (*stanza)->title);
    if (key->refers_to)
        offer(lottery, key->preset);
}

/* Each count of binary digits is as likely as any other. */
static uint64_t any_number(const struct key *key, uint64_t *random)
{
    uint64_t span = (uint64_t)(key->max ? key->max : UINT16_MAX) - key->min + 1;
    unsigned bits = 1 + draw(random, (size_t)(64 - __builtin_clzll(span)));
    return key->min + (sim_random(random) >> (64 - bits)) % span;
}

/* One run of digits becomes a number near it. A token that has none gets one. */
static void slip(const char *old, char token[WORD_SIZE], uint64_t *random)
{
    const char *start = old + strlen(old);
    size_t runs = 0;
    for (const char *place = old; *place; place++)
        if (isdigit((unsigned char)*place) && (place == old || !isdigit((unsigned char)place[-1])) &&
            !draw(random, ++runs))
            start = place;
    char *end;
    long number = strtol(start, &end, 10), step = chance(random, 60) ? 1 : 2 + draw(random, 8);
    number += number >= step && chance(random, 50) ? -step : step;
    snprintf(token, WORD_SIZE, "%.*s%0*ld%s", (int)(start - old), old, *start == '0' ? (int)(end - start) : 1,
             number, end);
}

static void draw_token(const struct world *world, const struct document *document, const struct key *key,
                       const char *old, char token[WORD_SIZE], uint64_t *random)
{
    struct lottery lottery = {random, token, old, 0};
    offer_names(&lottery, document, key);
    if (lottery.entries)
        return;
    bool is_number = *old ? shape_of(old) == SHAPE_NUMBER : key->type == &number_value;
    if (!*old && !is_number)
        offer_alike(&lottery, world, key->name);
    else if (chance(random, 50))
        offer_alike(&lottery, world, is_number || chance(random, 75) ? key->name : NULL);
    if (lottery.entries)
        return;
    if (is_number && (!*old || chance(random, 60)))
        snprintf(token, WORD_SIZE, "%llu", (unsigned long long)any_number(key, random));
    else
        slip(old, token, random);
}

void value_draw(const struct world *world, const struct document *document, const struct key *key,
                const char *old, char value[VALUE_SIZE], uint64_t *random)
{
    struct tokens tokens = tokens_of(old);
    char token[WORD_SIZE] = "";
    size_t chosen = tokens.count ? draw(random, tokens.count) : tokens.count++;
    bool drops_item = tokens.count > 1 && key->flags & KEY_LIST && chance(random, 25);
    if (!drops_item)
        draw_token(world, document, key, tokens.items[chosen], token, random);
    memcpy(tokens.items[chosen], token, WORD_SIZE);
    FILE *out = memory_check(fmemopen(value, VALUE_SIZE, "w"));
    for (size_t i = 0; i < tokens.count; i++)
        if (*tokens.items[i])
            fprintf(out, "%s%s", ftell(out) ? " " : "", tokens.items[i]);
    fclose(out);
}
