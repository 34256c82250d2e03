/* Which files an `include` key names, and whether each may be read. Faults are reported at `line`. */
#pragma once

#include "scan.h"

path_list include_take_pattern(const struct scan *scan, struct word_cursor *cursor, line_id line);
/* Opens the file that a new scan names, and sets its `facts`. Or NULL. */
FILE *include_open(struct scan *scan, line_id line);
