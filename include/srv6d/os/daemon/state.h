/*
 * The ledger of a daemon's whole life, and the file in the state folder that carries it over a restart.
 * Nothing that is wrong with the file stops the router: each function says what, and goes on with the ledger
 * in memory.
 */
#pragma once

#include "srv6d/config/allocation/ledger.h"
#include "srv6d/lib/problem.h"

struct state {
    const char *config_path;    /* a relative `state` starts at its folder */
    const char *default_folder; /* as $STATE_DIRECTORY has it, or NULL */
    struct ledger *ledger;      /* NULL until it is first asked for */
    /* The folder that this daemon writes to, and a descriptor of it that holds the lock. Or NULL. */
    char *folder;
    int lock;
    bool is_saved;          /* the file there is the same as the ledger */
    bool is_drained;        /* the folder has a file that says so, or should have */
    struct problem trouble; /* of the last state_commit(); empty if there was none */
};

/* A recall_function for a struct state. The first call reads the file. It writes nothing. */
struct saved_allocations state_recall(void *context, const char *folder);
/* Makes the folder if it is missing. A new one then belongs to `user`, if that is given. Failures show later.
 */
void state_make_folder(const struct state *state, const char *folder, const char *user);
/* Takes note of what a config uses, before packets do, and saves that. False with a problem. */
bool state_commit(struct state *state, const char *folder, const struct ledger *in_use,
                  struct problem *problem);
/* Makes or removes that file. False with a problem if the next start will not know. */
bool state_keep_drained(struct state *state, bool is_drained, struct problem *problem);
void state_free(struct state *state);
