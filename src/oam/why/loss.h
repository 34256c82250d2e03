/* Measures how much of a stream is lost, and tells a lossy link from a rate limit and from a dead path. */
#pragma once

#include "round.h"

/* Less is no harm. */
#define LOSS_HARMFUL 0.05

enum loss_kind {
    LOSS_AWAITED,
    LOSS_NONE,
    LOSS_SLIGHT,
    LOSS_HIGH,
    LOSS_OF_SOME_FLOWS, /* they lose everything */
    LOSS_BY_RATE        /* it depends on how fast the probes come */
};

struct loss {
    enum loss_kind kind;
    double overall, on_path; /* of all probes, and of those on the flows that lose any */
    double share;            /* of the flows that do */
};

/* The plan's mode and flows do not count. */
struct loss measure_loss(struct round *round, const struct stream_plan *model);
