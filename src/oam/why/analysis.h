/* The reasoning: a function from facts to a verdict. It sends nothing, and reads no table and no clock. */
#pragma once

#include "facts.h"
#include "verdict.h"

/* `verdict` is empty, and is for verdict_free(). */
void why_analyze(const struct why_facts *facts, struct verdict *verdict, verdict_list *findings);
