/*
 * The management of a router, above all of its other parts: the list of the features that make one, and the
 * commands that belong to no one protocol. Those are `show` for the node and its tables, changes at run time,
 * `reload`, `monitor`, `capture` and the metrics. A handler gets a parsed command and a client, and answers
 * in JSON; a long answer is made in slices.
 */
#pragma once

#include "srv6d/node/feature.h"

extern feature_list all_features;
