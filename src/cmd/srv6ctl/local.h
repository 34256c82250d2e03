/* What srv6ctl does with this host's own resolver, kernel and files. */
#pragma once

#include "socket.h"
#include "srv6d/ctl/commands.h"

/* Puts an address in the place of a host's name, until the next call. The words move to `items`. */
bool target_resolve(struct invocation *invocation, struct words *words, const char *items[COMMAND_WORDS_MAX],
                    struct problem *problem);
/* From this host's own kernel. */
int host_traceroute(struct view *view);
/* What the last word may become, one a line. */
void completions_print(FILE *out, struct words words, const char *socket_path);
/* Gives the exit status. */
int save_run(struct connection *connection, struct view *view);
