/* The everyday commands of FRR, Junos and IOS XR, each with ours. */
#pragma once

#include "srv6d/command/parse.h"

/* For words that are no command of ours: if they are another router's, the problem says what to write. */
void foreign_command_explain(struct words words, struct problem *problem);
