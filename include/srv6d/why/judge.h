/* The reasoning: a function from facts to a verdict. It sends nothing, and reads no table and no clock. */
#pragma once

#include "srv6d/why/facts.h"
#include "srv6d/why/verdict.h"

/* `verdict` is empty, and is for verdict_free(). */
void why_judge(const struct why_facts *facts, struct verdict *verdict);
