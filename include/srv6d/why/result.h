/* A verdict as the command's result. */
#pragma once

#include "srv6d/why/facts.h"
#include "srv6d/why/verdict.h"

json_t *why_result(const struct why_facts *facts, const struct verdict *verdict);
