/*
 * Glushkov's automaton: each character or class of the expression is a position, with the set of those that
 * may follow it. The two ends of the path are letters too, which `^`, `$` and `_` take. They are read any
 * number of times, since `^(65001_)+$` takes the last one twice.
 */
#include "srv6d/proto/bgp/config/as_expression.h"

#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/memory.h"

static const char alphabet[] = "0123456789 {}";

enum {
    LETTER_SPACE = 10,
    LETTER_START = sizeof(alphabet) - 1,
    LETTER_END,
    LETTER_COUNT,
    DIGITS = (1 << LETTER_SPACE) - 1,
    CHARACTERS = (1 << LETTER_START) - 1,
    EDGES = (1 << LETTER_COUNT) - 1 - DIGITS,
    WORDS = AS_EXPRESSION_SYMBOLS_MAX / 64,
    DEPTH_MAX = 32,
    UNBOUNDED = AS_EXPRESSION_SYMBOLS_MAX + 1
};

struct positions {
    uint64_t words[WORDS];
};

/* Where a match of part of the expression may begin and end. */
struct part {
    struct positions first, last;
    bool may_be_empty;
};

struct as_expression {
    struct part whole;
    struct positions taking[LETTER_COUNT];
    unsigned count;
    struct positions after[];
};

struct parser {
    const char *rest;
    struct as_expression *made;
    struct problem *problem;
    unsigned depth;
};

static void unite(struct positions *set, const struct positions *more)
{
    for (unsigned i = 0; i < WORDS; i++)
        set->words[i] |= more->words[i];
}

static bool meet(const struct positions *a, const struct positions *b)
{
    uint64_t common = 0;
    for (unsigned i = 0; i < WORDS; i++)
        common |= a->words[i] & b->words[i];
    return common;
}

static void link_up(struct as_expression *made, const struct positions *from, const struct positions *to)
{
    for (unsigned i = 0; i < made->count; i++)
        if (from->words[i / 64] >> i % 64 & 1)
            unite(&made->after[i], to);
}

static void append(struct as_expression *made, struct part *part, struct part next)
{
    link_up(made, &part->last, &next.first);
    if (part->may_be_empty)
        unite(&part->first, &next.first);
    if (next.may_be_empty)
        unite(&next.last, &part->last);
    part->last = next.last;
    part->may_be_empty &= next.may_be_empty;
}

static bool skip(struct parser *parser, char character)
{
    bool is_next = *parser->rest == character;
    parser->rest += is_next;
    return is_next;
}

/* One character, which may be escaped, as a set of letters. None after an error. */
static unsigned take_character(struct parser *parser)
{
    if (skip(parser, '\\') && skip(parser, 'd'))
        return DIGITS;
    const char *place = *parser->rest ? strchr(alphabet, *parser->rest) : NULL;
    if (!*parser->rest)
        return problem_set(parser->problem, "ends too early; put it in quotes if it has a space or a comma");
    if (!place)
        return problem_set(parser->problem, "has a character that no AS path has, at '%.20s'", parser->rest);
    parser->rest++;
    return 1U << (place - alphabet);
}

static unsigned take_class(struct parser *parser)
{
    bool is_negated = skip(parser, '^');
    unsigned letters = 0;
    do {
        unsigned low = skip(parser, '_') ? EDGES : take_character(parser);
        unsigned high = low && skip(parser, '-') ? take_character(parser) : low;
        if (!high)
            return 0;
        if (high != low && (high < low || (low | high) & ~DIGITS || high == DIGITS || low == DIGITS))
            return problem_set(parser->problem, "has a range that does not rise from one digit to another");
        letters |= high == low ? low : 2 * high - low;
    } while (!skip(parser, ']'));
    letters = is_negated ? CHARACTERS & ~letters : letters;
    return letters ? letters : problem_set(parser->problem, "has a class that nothing is in");
}

static unsigned take_letters(struct parser *parser)
{
    if (*parser->rest && strchr("*+?{", *parser->rest))
        return problem_set(parser->problem, "has nothing to repeat before '%.20s'", parser->rest);
    if (*parser->rest && strchr("|)", *parser->rest))
        return problem_set(parser->problem, "has nothing to match before '%.20s'", parser->rest);
    return skip(parser, '^')   ? 1U << LETTER_START
           : skip(parser, '$') ? 1U << LETTER_END
           : skip(parser, '_') ? EDGES
           : skip(parser, '.') ? CHARACTERS
           : skip(parser, '[') ? take_class(parser)
                               : take_character(parser);
}

static bool take_alternatives(struct parser *parser, struct part *part);

/* Each uses up at least one position, which bounds the work of nested counts. */
// NOLINTNEXTLINE(misc-no-recursion): DEPTH_MAX bounds it
static bool take_atom(struct parser *parser, struct part *part)
{
    struct as_expression *made = parser->made;
    *part = (struct part){0};
    if (skip(parser, '(')) {
        if (++parser->depth > DEPTH_MAX)
            return problem_set(parser->problem, "is past the limit of %d nested groups", DEPTH_MAX);
        bool good = take_alternatives(parser, part);
        parser->depth--;
        return good &&
               (skip(parser, ')') ||
                problem_set(parser->problem, "lacks a ')'; put it in quotes if it has a space or a comma"));
    }
    unsigned letters = take_letters(parser);
    if (!letters)
        return false;
    if (made->count == AS_EXPRESSION_SYMBOLS_MAX)
        return problem_set(parser->problem, "is past the limit of %d symbols, with its counts written out",
                           AS_EXPRESSION_SYMBOLS_MAX);
    part->first.words[made->count / 64] = UINT64_C(1) << made->count % 64;
    part->last = part->first;
    made->count++;
    for (unsigned letter = 0; letter < LETTER_COUNT; letter++)
        if (letters >> letter & 1)
            unite(&made->taking[letter], &part->first);
    return true;
}

static bool take_number(struct parser *parser, unsigned long *number)
{
    char *end;
    if (*parser->rest < '0' || *parser->rest > '9')
        return false;
    *number = strtoull(parser->rest, &end, 10);
    parser->rest = end;
    return *number < UNBOUNDED;
}

static bool take_count(struct parser *parser, unsigned long *least, unsigned long *most)
{
    bool good = true;
    *least = *most = 1;
    if (skip(parser, '{')) {
        good = take_number(parser, least);
        *most = *least;
        if (skip(parser, ',')) {
            *most = UNBOUNDED;
            good &= *parser->rest == '}' || take_number(parser, most);
        }
        good &= skip(parser, '}') && *least <= *most && *most;
    } else if (*parser->rest && strchr("*+?", *parser->rest)) {
        *least = *parser->rest == '+';
        *most = *parser->rest++ == '?' ? 1 : UNBOUNDED;
    }
    return good || problem_set(parser->problem,
                               "has a count that is not {N}, {N,} or {N,M}, up to %d; put it in quotes if it "
                               "has a comma",
                               AS_EXPRESSION_SYMBOLS_MAX);
}

/* An atom and its count. Each copy is read from the text again. */
// NOLINTNEXTLINE(misc-no-recursion)
static bool append_piece(struct parser *parser, struct part *part)
{
    const char *start = parser->rest;
    unsigned long least, most;
    struct part copy;
    if (!take_atom(parser, &copy) || !take_count(parser, &least, &most))
        return false;
    const char *end = parser->rest;
    for (unsigned long made = 1;; made++) {
        bool is_last = most == UNBOUNDED ? made >= least : made == most;
        if (is_last && most == UNBOUNDED)
            link_up(parser->made, &copy.last, &copy.first);
        copy.may_be_empty |= made > least;
        append(parser->made, part, copy);
        parser->rest = is_last ? end : start;
        if (is_last || !take_atom(parser, &copy))
            return is_last;
    }
}

// NOLINTNEXTLINE(misc-no-recursion)
static bool take_alternatives(struct parser *parser, struct part *part)
{
    do {
        struct part branch = {.may_be_empty = true};
        do {
            if (!append_piece(parser, &branch))
                return false;
        } while (*parser->rest && !strchr("|)", *parser->rest));
        unite(&part->first, &branch.first);
        unite(&part->last, &branch.last);
        part->may_be_empty |= branch.may_be_empty;
    } while (skip(parser, '|'));
    return true;
}

struct as_expression *as_expression_compile(const char *text, struct problem *problem)
{
    struct as_expression *made = memory_new(sizeof(*made) + AS_EXPRESSION_SYMBOLS_MAX * sizeof(*made->after));
    struct parser parser = {text, made, problem, 0};
    if (strlen(text) > AS_EXPRESSION_OCTETS_MAX)
        problem_set(problem, "is past the limit of %d octets", AS_EXPRESSION_OCTETS_MAX);
    else if (take_alternatives(&parser, &made->whole) &&
             (!*parser.rest || problem_set(problem, "has a ')' too many")))
        return memory_resize(made, sizeof(*made) + made->count * sizeof(*made->after));
    free(made);
    return NULL;
}

/* A match may also begin at this letter. */
static struct positions step(const struct as_expression *expression, const struct positions *reached,
                             unsigned letter)
{
    struct positions next = expression->whole.first;
    for (unsigned i = 0; i < WORDS; i++)
        for (uint64_t word = reached->words[i]; word; word &= word - 1)
            unite(&next, &expression->after[64 * i + (unsigned)__builtin_ctzll(word)]);
    for (unsigned i = 0; i < WORDS; i++)
        next.words[i] &= expression->taking[letter].words[i];
    return next;
}

static void step_at_end(const struct as_expression *expression, struct positions *reached, unsigned letter)
{
    struct positions before;
    do {
        before = *reached;
        struct positions more = step(expression, reached, letter);
        unite(reached, &more);
    } while (memcmp(&before, reached, sizeof(before)) != 0);
}

bool as_expression_matches(const struct as_expression *expression, const char *path)
{
    struct positions reached = {0};
    step_at_end(expression, &reached, LETTER_START);
    for (; *path && !meet(&reached, &expression->whole.last); path++) {
        unsigned digit = (unsigned)(*path - '0');
        reached =
            step(expression, &reached, digit < 10 ? digit : (unsigned)(strchr(alphabet, *path) - alphabet));
    }
    if (!*path)
        step_at_end(expression, &reached, LETTER_END);
    return expression->whole.may_be_empty || meet(&reached, &expression->whole.last);
}
