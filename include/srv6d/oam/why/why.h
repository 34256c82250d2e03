/* `why`: reads the tables, then probes in rounds, and judges after each, until the verdict is certain. */
#pragma once

#include "srv6d/oam/diagnose/diagnosis.h"

struct bgp_speaker;
struct isis;

struct why_tables {
    struct forwarder *forwarder;
    /* Each is NULL while that protocol does not run. */
    struct bgp_speaker *bgp;
    const struct isis *isis;
};

/* How it reads this node's own tables. */
struct why_host {
    void *context;
    struct why_tables (*begin)(void *context);
    void (*finish)(void *context);
};

/* NULL if the words do not go together. */
struct diagnosis *why_new(const struct why_host *host, const struct arguments *arguments,
                          struct problem *problem);
