/* srv6ctl alone on a terminal: a prompt with history, completion and `?`. */
#pragma once

#include "srv6d/ctl/connection.h"

/* Runs one line's words, in a process of its own, and gives the exit status. */
typedef int shell_command(void *context, struct words words);

int shell_run(const char *socket_path, shell_command *run, void *context);
