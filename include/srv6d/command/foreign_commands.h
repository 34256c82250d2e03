/* The everyday commands of FRR, Junos and IOS XR, each with ours. */
#pragma once

#include "srv6d/command/parse.h"

/* Whether words that are no command of ours are another router's. */
bool foreign_command_is_known(struct words words);
/* If they are, the problem says what to write. */
void foreign_command_explain(struct words words, struct problem *problem);
