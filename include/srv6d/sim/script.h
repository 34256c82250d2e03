/* A file of events, one on each line. */
#pragma once

#include "srv6d/sim/network.h"

/* Checks all of it, and only then runs it. The path may be "-". Gives an exit status as srv6ctl's. */
int script_run(struct network *network, const char *path, bool json);
