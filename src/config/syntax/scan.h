/* One file, while the first pass reads it. */
#pragma once

#include "srv6d/config/syntax/files.h"
#include "srv6d/config/syntax/lines.h"
#include "srv6d/config/syntax/reader.h"

struct scan {
    struct reader *reader;
    const struct scan *includer; /* NULL for the first file */
    const char *name;
    const struct config_files *files; /* NULL for a text that is no file */
    struct file_facts facts;
    struct lines lines;
    unsigned line_number;
    size_t counted_octets;
    struct section *section; /* NULL before the first header, and after a bad one */
    bool after_header;
    line_id own_header; /* of the section that each file may have */
    bool awaits_inih;   /* the line is not yet known to be a setting */
};

/* The first pass, over this file and all that it includes. */
void scan_first_file(struct reader *reader, FILE *file, const char *name, const struct config_files *files,
                     struct file_facts facts);
