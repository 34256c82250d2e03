/* Errors and warnings are found in several passes, and written in the order of the lines that they are about.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "srv6d/lib/vector.h"

/* A line's number among all the lines read, from 1. Small, because each route keeps one. */
typedef uint32_t line_id;

/* A run of lines from one file. */
struct line_span {
    line_id first;
    unsigned number; /* of `first` in its file */
    char *file;
};

struct config_error {
    line_id line;
    unsigned order;
    char *text;
};

/* Warnings are alike when they have the same format. */
struct warning_tally {
    const char *format;
    size_t count;
    line_id first_unlisted;
};

typedef VECTOR(struct config_error) finding_list;

struct errors {
    VECTOR(struct line_span) spans;
    finding_list found, warnings;
    VECTOR(struct warning_tally) tallies;
};

struct line_text {
    char text[320];
};

void errors_start_span(struct errors *errors, line_id first, const char *file, unsigned number);
/* "FILE:LINE". Line 0, which stands for what was left out, counts as the first. */
struct line_text errors_line_text(const struct errors *errors, line_id line);

__attribute__((format(printf, 3, 4))) void errors_add(struct errors *errors, line_id line, const char *format,
                                                      ...);
bool errors_are_full(const struct errors *errors);

/* Adds a warning, or only counts it, without a look at the arguments, once there are enough like it. */
#define ERRORS_WARN(errors, line, format, ...)                                                          \
    (errors_count_warning(errors, line, format) ? errors_add_warning(errors, line, format, __VA_ARGS__) \
                                                : (void)0)
bool errors_count_warning(struct errors *errors, line_id line, const char *format);
__attribute__((format(printf, 3, 4))) void errors_add_warning(struct errors *errors, line_id line,
                                                              const char *format, ...);

/* Once: the errors and the warnings, a line each. */
void errors_write(struct errors *errors, FILE *out);
void errors_free(struct errors *errors);
