/* The verdict of `why` for a person, or with `dot` for Graphviz. */
#pragma once

#include "view.h"

void why_print(struct view *view, const json_t *result);
