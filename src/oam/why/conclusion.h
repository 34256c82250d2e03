/* Makes one verdict of all that a round has found. */
#pragma once

#include "round.h"

/* For verdict_free(). The round's findings become those that are told, the worst first. */
struct verdict conclude(struct round *round);
