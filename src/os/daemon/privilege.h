/* Gives up what set-up alone needed. Capabilities belong to a thread, so this comes before any other starts.
 */
#pragma once

#include "srv6d/lib/problem.h"
#include "srv6d/config/model.h"

bool privilege_drop(const struct description *description, struct problem *problem);
