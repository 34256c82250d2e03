/* What srv6ctl does beyond passing words on and printing the answer. */
#pragma once

#include "srv6d/ctl/view.h"

/* In place of an exit status. */
enum {
    ANSWER_GOES_ON = -1
};

/* Shows the answer to the request that was sent, and gives the exit status. */
int answer_show(struct connection *connection, struct view *view);
/* The same, a message at a time. Whatever gives an exit status has closed the view. */
int answer_take(struct view *view, const json_t *message);
int answer_end_early(const struct connection *connection, struct view *view);

int batch_run(struct connection *connection, struct view *view);
/* The `filter` field for a libpcap expression. NULL if it fits neither frames nor bare IP. */
json_t *filter_compile(struct words words, struct problem *problem);

/* The usage of every command, or of as much as the words have shown. */
void help_print_all(FILE *out);
/* A line or two for each command of a group, or of all. */
void help_print_commands(FILE *out, const char *group);
void help_print_near(FILE *out, const struct parse_state *state);
/* What `help WORD...` prints. */
void help_print_about(FILE *out, struct words words);
