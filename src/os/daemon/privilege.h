/* Gives up what set-up alone needed. Capabilities belong to a thread, so this comes before any other starts.
 */
#pragma once

#include "srv6d/config/model.h"
#include "srv6d/lib/problem.h"

bool privilege_drop(const struct config *config, struct problem *problem);
