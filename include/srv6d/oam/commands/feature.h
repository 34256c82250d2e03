/*
 * `why`, `ping`, `traceroute`, `validate`, `audit` and `explain`, as a feature of a node. The probing
 * commands are state machines that know nothing of clients (oam/diagnose). This folder starts one as a
 * client's job, gives it a timer and the replies to its probes, and passes its findings on as the answer.
 */
#pragma once

#include "srv6d/node/feature.h"

extern const struct feature diagnosis_feature;
