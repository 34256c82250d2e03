/* The network as SVG, with an answer marked on it and the answer's words below it. */
#pragma once

#include "lab.h"
#include "wording.h"

void picture_print(FILE *out, const struct network *network, const json_t *answer, const answer_lines *lines);
