/* `why`: reads the tables, then probes in rounds, and judges after each, until the verdict is certain. */
#pragma once

#include "srv6d/oam/diagnose/diagnosis.h"

struct node;

/* NULL if the words do not go together. */
struct diagnosis *why_new(struct node *node, const struct arguments *arguments, struct problem *problem);
