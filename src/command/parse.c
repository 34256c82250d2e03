/* From words to a checked command. */
#include "srv6d/command/parse.h"

#include <ctype.h>
#include <strings.h>

#include "srv6d/command/foreign_commands.h"
#include "srv6d/command/object.h"
#include "srv6d/lib/text.h"

struct parser {
    struct words words; /* that are left */
    struct parse_state *state;
    struct problem *problem;
};

/* Finds what a word names among candidates: its equal, or else the only one that starts with it. */
struct choice {
    const char *word;
    bool exact;
    size_t count;
    size_t chosen;
    const char *names[2]; /* of the first two that match */
    struct near_miss miss;
    char nearest[32];
};

static size_t word_length(const char *name)
{
    return strcspn(name, " ");
}

bool command_in_group(const char *name, const char *group)
{
    if (!group)
        return true;
    while (*name == *group && *name && *name != ' ') {
        name++;
        group++;
    }
    return (!*name || *name == ' ') && (!*group || *group == ' ');
}

/* Only the first word of `name` counts. Candidates that share it are offered in a row. */
static void offer(struct choice *choice, const char *name, size_t index)
{
    if (choice->exact || tolower((unsigned char)choice->word[0]) != name[0])
        return;
    size_t length = strlen(choice->word);
    if (length > word_length(name) || strncasecmp(choice->word, name, length))
        return;
    if (length == word_length(name)) {
        choice->exact = true;
        choice->count = 0;
    }
    if (choice->count && command_in_group(name, choice->names[0]))
        return;
    if (!choice->count)
        choice->chosen = index;
    if (choice->count < 2)
        choice->names[choice->count++] = name;
}

static void offer_near(struct choice *choice, const char *name)
{
    char word[sizeof(choice->nearest)];
    snprintf(word, sizeof(word), "%.*s", (int)word_length(name), name);
    choice->miss.word = choice->word;
    near_miss_offer(&choice->miss, word);
    if (choice->miss.best == word)
        choice->miss.best = memcpy(choice->nearest, word, sizeof(word));
}

static bool refuse_choice(const struct choice *choice, const char *complaint, struct problem *problem)
{
    if (choice->count > 1)
        return problem_set(problem, "'%s' is ambiguous: it could be '%.*s' or '%.*s'", choice->word,
                           (int)word_length(choice->names[0]), choice->names[0],
                           (int)word_length(choice->names[1]), choice->names[1]);
    if (choice->miss.best)
        return problem_set(problem, "%s '%s'; did you mean '%s'?", complaint, choice->word,
                           choice->miss.best);
    return problem_set(problem, "%s '%s'", complaint, choice->word);
}

static const char *take_word(struct parser *parser)
{
    parser->words.count--;
    return *parser->words.items++;
}

/* Reads the first word of a command's name, or the second once the group is known. */
static bool read_name_word(struct parser *parser, enum command_id *id)
{
    const char *group = parser->state->group;
    size_t skipped = group ? word_length(group) + 1 : 0;
    if (!parser->words.count) {
        parser->state->ran_out = true;
        return group ? problem_set(parser->problem, "'%.*s' needs another word", (int)skipped - 1, group)
                     : problem_set(parser->problem, "no command given");
    }
    struct choice choice = {.word = take_word(parser)};
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (command_in_group(commands[i].syntax.name, group))
            offer(&choice, commands[i].syntax.name + skipped, i);
    if (choice.count == 1) {
        *id = choice.chosen;
        parser->state->group = commands[*id].syntax.name;
        return true;
    }
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (command_in_group(commands[i].syntax.name, group))
            offer_near(&choice, commands[i].syntax.name + skipped);
    return refuse_choice(&choice, "unknown command", parser->problem);
}

const char *command_third_word(const char *name, const char *first_two)
{
    size_t length = strlen(first_two);
    return !strncmp(name, first_two, length) && name[length] == ' ' ? name + length + 1 : NULL;
}

/* As in `show isis database`. It is spelled out where a name could stand in its place. */
static void read_third_word(struct parser *parser, enum command_id *id)
{
    const struct syntax *shorter = &commands[*id].syntax;
    if (!parser->words.count || !*parser->words.items[0] || !command_in_group(shorter->name, "show"))
        return;
    const char *word = parser->words.items[0];
    size_t length = strlen(word) + !!syntax_next_bare(shorter, &parser->state->given);
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        const char *third = command_third_word(commands[i].syntax.name, shorter->name);
        if (third && !strncasecmp(word, third, length)) {
            take_word(parser);
            *id = i;
            return;
        }
    }
}

const struct slot *syntax_next_bare(const struct syntax *syntax, const struct arguments *given)
{
    EACH_SLOT(slot, syntax)
        if (slot_is_bare(slot) && !given->values[slot->parameter])
            return slot;
    return NULL;
}

static struct choice choose_keyword(const struct parser *parser)
{
    const struct parse_state *state = parser->state;
    struct choice choice = {.word = parser->words.items[0]};
    for (int yields = 0; yields < 2 && !choice.count; yields++)
        EACH_SLOT(slot, state->syntax)
            if (!slot_is_bare(slot) && !state->given.values[slot->parameter] && slot->yields == yields)
                offer(&choice, parameters[slot->parameter].keyword, slot - state->syntax->slots);
    return choice;
}

/* Nearly any word could be a host's name. A keyword is none, nor is a mistyped one that has a value after it.
 */
static bool is_meant_as_keyword(const struct parser *parser, const struct slot *bare, struct choice choice)
{
    if (bare->parameter != ARG_TARGET)
        return false;
    EACH_SLOT(slot, parser->state->syntax)
        if (!slot_is_bare(slot))
            offer_near(&choice, parameters[slot->parameter].keyword);
    struct parser next = {{parser->words.items + 1, parser->words.count - 1}, parser->state, NULL};
    return choice.count || (choice.miss.best && next.words.count && !choose_keyword(&next).count);
}

/* `choice` may hold other candidates already. */
static bool refuse_word(const struct parser *parser, struct choice *choice, const char *complaint)
{
    EACH_SLOT(slot, parser->state->syntax) {
        if (slot_is_bare(slot))
            continue;
        if (!strcasecmp(choice->word, parameters[slot->parameter].keyword))
            return problem_set(parser->problem, "'%s' is given twice", choice->word);
        offer_near(choice, parameters[slot->parameter].keyword);
    }
    return refuse_choice(choice, complaint, parser->problem);
}

static bool read_keyed(struct parser *parser, const struct slot *slot)
{
    const struct parameter *parameter = &parameters[slot->parameter];
    const char *value = take_word(parser);
    if (parameter->placeholder) {
        if (!parser->words.count) {
            parser->state->awaited = slot;
            parser->state->ran_out = true;
            return problem_set(parser->problem, "'%s' needs %s after it", parameter->keyword,
                               parameter->placeholder);
        }
        value = take_word(parser);
        if (!parameter_accepts(parameter, value, parser->problem))
            return false;
    }
    parser->state->given.values[slot->parameter] = value;
    return true;
}

static bool check_whole(struct parser *parser)
{
    struct parse_state *state = parser->state;
    state->ran_out = !parser->words.count;
    EACH_SLOT(slot, state->syntax) {
        const struct parameter *parameter = &parameters[slot->parameter];
        if (slot_is_optional(slot) || state->given.values[slot->parameter])
            continue;
        if (parser->words.count)
            return refuse_word(parser, &(struct choice){.word = parser->words.items[0]}, "unexpected word");
        return problem_set(parser->problem, "'%s' needs %s%s%s", state->syntax->name,
                           slot_is_bare(slot) ? "" : parameter->keyword, slot_is_bare(slot) ? "" : " ",
                           parameter->placeholder);
    }
    return true;
}

/* Stops at the first word that is not part of it. */
static bool read_syntax(struct parser *parser, const struct syntax *syntax)
{
    struct parse_state *state = parser->state;
    state->syntax = syntax;
    state->given = (struct arguments){0};
    while (parser->words.count) {
        struct choice choice = choose_keyword(parser);
        const struct slot *bare = syntax_next_bare(syntax, &state->given);
        if (bare && !is_meant_as_keyword(parser, bare, choice) &&
            parameter_accepts(&parameters[bare->parameter], choice.word, parser->problem)) {
            state->given.values[bare->parameter] = take_word(parser);
        } else if (choice.count == 1) {
            if (!read_keyed(parser, &syntax->slots[choice.chosen]))
                return false;
        } else if (choice.count || bare) {
            /* A mistyped keyword is a better guess than a bad value. */
            struct problem bad_value = *parser->problem;
            refuse_word(parser, &choice, "unexpected word");
            if (!choice.count && !choice.miss.best)
                *parser->problem = bad_value;
            return false;
        } else {
            break;
        }
    }
    return check_whole(parser);
}

static bool read_object(struct parser *parser, struct invocation *invocation)
{
    struct choice choice = {.word = take_word(parser)};
    for (size_t i = 0; i < OBJECT_COUNT; i++) {
        offer(&choice, object_syntax[i].name, i);
        offer_near(&choice, object_syntax[i].name);
    }
    if (choice.count != 1)
        return refuse_word(parser, &choice, "unknown object");
    if (invocation->object_count == VALIDATION_OBJECTS_MAX)
        return problem_set(parser->problem, "a request has at most %d objects", VALIDATION_OBJECTS_MAX);
    return read_syntax(parser, &object_syntax[choice.chosen]) &&
           object_from_arguments(choice.chosen, &parser->state->given,
                                 &invocation->objects[invocation->object_count++], parser->problem);
}

/* What the table cannot say. */
static bool check_together(const struct invocation *invocation, struct problem *problem)
{
    const struct arguments *arguments = &invocation->arguments;
    const char *const *values = arguments->values;
    if (invocation->id == COMMAND_AUDIT && !!values[ARG_VRF] + !!values[ARG_EVI] + !!values[ARG_VPWS] > 1)
        return problem_set(problem, "give one of 'vrf', 'evi' and 'vpws', or none to audit them all");
    if (invocation->id == COMMAND_WHY && !values[ARG_VPWS] && !values[ARG_HOST])
        return problem_set(problem, "'why' needs ADDR|MAC, or 'vpws' and a name");
    if (invocation->id == COMMAND_WHY && values[ARG_VPWS] &&
        (values[ARG_HOST] || values[ARG_FROM_HOST] || values[ARG_VRF] || values[ARG_EVI]))
        return problem_set(problem,
                           "a VPWS has only its two ends, so 'why vpws' takes no address, VRF or EVI");
    if (values[ARG_PATHS] && (values[ARG_FLOW] || values[ARG_COUNT]))
        return problem_set(problem, "'paths' tries many flows once, so it takes no 'flow' or 'count'");
    if (invocation->id == COMMAND_TRACEROUTE && values[ARG_INTERVAL] && !values[ARG_COUNT])
        return problem_set(problem, "'interval' is the time between the rounds of 'count'; give that too");
    if (values[ARG_DIFF] && values[ARG_WHICH_FILE])
        return problem_set(problem, "give 'diff' or 'file', not both");
    if (argument_address(arguments, ARG_SOURCE).family != argument_address(arguments, ARG_DESTINATION).family)
        return problem_set(problem, "'%s' and '%s' are not the same kind of address", values[ARG_SOURCE],
                           values[ARG_DESTINATION]);
    return true;
}

static bool read_command(struct words words, struct invocation *invocation, struct parse_state *state,
                         struct problem *problem)
{
    struct parser parser = {words, state, problem};
    *state = (struct parse_state){0};
    invocation->object_count = 0;
    if (!read_name_word(&parser, &invocation->id) ||
        (strchr(state->group, ' ') && !read_name_word(&parser, &invocation->id)))
        return false;
    read_third_word(&parser, &invocation->id);
    const struct syntax *syntax = &commands[invocation->id].syntax;
    if (!read_syntax(&parser, syntax))
        return false;
    invocation->arguments = state->given;
    invocation->rest = parser.words;
    if (!syntax->rest && parser.words.count)
        return refuse_word(&parser, &(struct choice){.word = parser.words.items[0]}, "unexpected word");
    if (syntax->rest && syntax->rest[0] != '[' && !parser.words.count)
        return problem_set(problem, "'%s' needs %s", syntax->name, syntax->rest);
    while (invocation->id == COMMAND_VALIDATE && parser.words.count)
        if (!read_object(&parser, invocation))
            return false;
    state->ran_out = true;
    return check_together(invocation, problem);
}

bool command_parse(struct words words, struct invocation *invocation, struct parse_state *state,
                   struct problem *problem)
{
    if (read_command(words, invocation, state, problem))
        return true;
    foreign_command_explain(words, problem);
    return false;
}

bool command_split(char *line, const char *items[COMMAND_WORDS_MAX], struct words *words,
                   struct problem *problem)
{
    static const char blanks[] = " \t\r\n";
    *words = (struct words){.items = items};
    while (line && *(line += strspn(line, blanks)) && *line != '#') {
        bool quoted = *line == '"';
        line += quoted;
        char *word = strsep(&line, quoted ? "\"" : blanks);
        if (quoted && !line)
            return problem_set(problem, "the quote before '%s' is not closed", word);
        if (words->count == COMMAND_WORDS_MAX)
            return problem_set(problem, "a command has at most %d words", COMMAND_WORDS_MAX);
        items[words->count++] = word;
    }
    return true;
}

char *words_join(struct words words)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    for (size_t i = 0; i < words.count; i++)
        fprintf(out, "%s%s", i ? " " : "", words.items[i]);
    fclose(out);
    return memory_check(text);
}
