/* srv6ctl's command line. */
#pragma once

#include "srv6d/command/parse.h"

struct ctl_options {
    const char *socket_path, *capture_path;
    bool json, help, version, may_be_shell;
    const char *items[COMMAND_WORDS_MAX];
    struct words words;
};

/* Options may stand anywhere among the words. What follows --complete is words alone. */
bool ctl_options_read(int count, char **arguments, struct ctl_options *options, bool *complete,
                      struct problem *problem);
