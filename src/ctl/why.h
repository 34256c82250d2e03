/* The verdict of `why` for a person, or with `dot` for Graphviz. */
#pragma once

#include "srv6d/ctl/view.h"

void why_print(struct view *view, const json_t *result);
