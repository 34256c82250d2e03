/* What srv6ctl does beyond passing words on and printing the answer. */
#pragma once

#include "view.h"

/* Shows the answer to the request that was sent, and gives the exit status. */
int answer_show(struct connection *connection, struct view *view);

int batch_run(struct connection *connection, struct view *view);
/* The `filter` field for a libpcap expression. NULL if it fits neither frames nor bare IP. */
json_t *filter_compile(struct words words, struct problem *problem);
/* Puts an address in the place of a host's name, until the next call. The words move to `items`. */
bool target_resolve(struct invocation *invocation, struct words *words, const char *items[COMMAND_WORDS_MAX],
                    struct problem *problem);
/* From this host's own kernel. */
int host_traceroute(struct view *view);

/* The usage of every command, or of as much as the words have shown. */
void help_print_all(FILE *out);
/* A line or two for each command of a group, or of all. */
void help_print_commands(FILE *out, const char *group);
void help_print_near(FILE *out, const struct parse_state *state);
/* What the last word may become, one a line. */
void completions_print(FILE *out, struct words words, const char *socket_path);
