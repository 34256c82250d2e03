/* The lines of a file as UTF-8, whatever encoding and line ends an editor gave it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum line_status {
    LINE_READ,
    LINE_END_OF_FILE,
    LINE_TOO_LONG,
    LINE_NOT_TEXT,
    LINE_UNREADABLE, /* errno says why */
};

struct lines {
    FILE *file;
    uint8_t raw[4096];
    size_t raw_next, raw_count;
    size_t octets; /* taken from the file so far */
    unsigned unit; /* octets in a code unit: 1, 2 or 4 */
    bool big_endian, after_return;
    char *text;
    size_t length, capacity;
    size_t length_max; /* a config's limit, unless the caller sets another */
};

void lines_open(struct lines *lines, FILE *file);
/* Leaves the file open. */
void lines_close(struct lines *lines);
/* The line is in `text`, without its end, until the next call. */
enum line_status lines_next(struct lines *lines);
/* Drops the comment and, outside quotes, all blanks but one space between words. False if a quote is open. */
bool lines_tidy(struct lines *lines);
