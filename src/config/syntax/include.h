/* Which files an `include` key names, and whether each may be read. Faults are reported at `line`. */
#pragma once

#include "scan.h"

/* The caller frees each path, and the list. */
typedef VECTOR(char *) path_list;

path_list include_take_pattern(const struct scan *scan, struct word_cursor *cursor, line_id line);
/* Opens the file that a new scan names, and sets its `status`. Or NULL. */
FILE *include_open(struct scan *scan, line_id line);
