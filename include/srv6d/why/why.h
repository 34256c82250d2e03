/* `why`: reads the tables, then probes in rounds, and judges after each, until the verdict is certain. */
#pragma once

#include "srv6d/diagnose/diagnosis.h"

struct bgp_speaker;

/* How it reads this node's own tables. */
struct why_host {
    void *context;
    struct forwarder *(*begin)(void *context);
    void (*finish)(void *context);
    struct bgp_speaker *const *bgp; /* leads to NULL without [bgp] */
};

/* NULL if the words do not go together. */
struct diagnosis *why_new(const struct why_host *host, const struct arguments *arguments,
                          struct problem *problem);
