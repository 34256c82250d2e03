/* One file, while the first pass reads it. */
#pragma once

#include <sys/stat.h>

#include "srv6d/config/lines.h"
#include "srv6d/config/reader.h"

struct scan {
    struct reader *reader;
    const struct scan *includer; /* NULL for the first file */
    const char *name;
    bool has_path;
    struct stat status;
    struct lines lines;
    unsigned line_number;
    size_t counted_octets;
    struct section *section; /* NULL before the first header, and after a bad one */
    bool after_header;
    line_id node_line; /* of this file's [node] header */
    bool awaits_inih;  /* the line is not yet known to be a setting */
};

void scan_file(struct scan *scan, FILE *file);
/* Scans the files that the value of an `include` key matches. */
void scan_include(struct scan *scan, char *value);
