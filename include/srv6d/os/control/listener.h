/* The control socket's place in the file system. */
#pragma once

#include "srv6d/lib/problem.h"

struct listener {
    int descriptor;
    int lock; /* on PATH.lock: a daemon that is still starting does not answer yet, but holds this */
    bool bound;
    char *path, *lock_path, *group;
};

/* Binds, but does not listen. Call listener_close() whatever the result. */
bool listener_open(struct listener *listener, const char *path, struct problem *problem);
/* With NULL the socket is its owner's alone. */
bool listener_set_group(struct listener *listener, const char *group, struct problem *problem);
void listener_close(struct listener *listener);
