/* A verdict as the command's result. */
#pragma once

#include "facts.h"
#include "verdict.h"

json_t *why_result(const struct why_facts *facts, const struct verdict *verdict, const verdict_list *findings,
                   json_t *tested, const char *target);
