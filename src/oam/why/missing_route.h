/* Why a PE lacks the route of the PE that has, or had, a host. */
#pragma once

#include "round.h"

/* Packets of one service at one PE, to one of the two hosts. */
struct direction {
    const char *kind;
    struct pe from; /* its answer is about that host */
    const struct host *host, *other;
    bool is_back; /* toward the near host */
};

/* False if it cannot be told. */
bool explain_missing_route(struct round *round, const struct direction *direction, const struct pe *owner,
                           const struct pes *all);
/* Do the two ends of a layer 2 service differ in what must agree? */
bool explain_mismatch(struct round *round, const struct direction *direction, const struct pe *owner);
bool imports_from(const json_t *importer, const json_t *exporter);
