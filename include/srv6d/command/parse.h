/* From words to a checked command. srv6ctl and the node run the same code. */
#pragma once

#include "srv6d/command/command.h"
#include "srv6d/config/syntax/words.h"

enum {
    COMMAND_WORDS_MAX = 512
};

/* It points into the words that it was read from. */
struct invocation {
    enum command_id id;
    struct arguments arguments;
    struct words rest;
    struct validation_object objects[VALIDATION_OBJECTS_MAX];
    size_t object_count;
};

/* How far the words led, for usage messages and completion. */
struct parse_state {
    const char *group;           /* the name of a command with the same first word, or NULL */
    const struct syntax *syntax; /* the command, or its latest object; NULL before the name is whole */
    struct arguments given;      /* to it */
    const struct slot *awaited;  /* the last word was its keyword */
    bool ran_out;                /* every word was good, whether or not more are needed */
};

bool command_parse(struct words words, struct invocation *invocation, struct parse_state *state,
                   struct problem *problem);

/* Does the name start with the same word as `group`? Any does if that is NULL. */
bool command_in_group(const char *name, const char *group);
/* The first bare value that is still lacking, or NULL. */
const struct slot *syntax_next_bare(const struct syntax *syntax, const struct arguments *given);

/* Cuts a line up in place, at blanks outside double quotes and as far as a `#` that starts a word. */
bool command_split(char *line, const char *items[COMMAND_WORDS_MAX], struct words *words,
                   struct problem *problem);
/* With a space between each two. For free(). */
char *words_join(struct words words);
/* What a command's name has after these words, or NULL. */
const char *command_third_word(const char *name, const char *first_two);
