/* Aligned text. Rows are held only a page at a time, so a table may be of any length. */
#pragma once

#include "srv6d/ctl/connection.h"

enum {
    TABLE_COLUMNS_MAX = 24
};

struct row {
    char *cells[TABLE_COLUMNS_MAX];
};

struct table {
    char *names;
    const char *keys[TABLE_COLUMNS_MAX];
    size_t widths[TABLE_COLUMNS_MAX]; /* zero while a column has been empty, and so hidden */
    size_t column_count;
    bool sorted, needs_heading, printed;
    VECTOR(struct row) rows;
};

/* `columns` are the rows' field names, with spaces between. */
void table_open(struct table *table, const char *columns, bool sorted);
void table_add(struct table *table, const json_t *fields);
void table_flush(struct table *table);
void table_close(struct table *table);

/* A value as text that is safe on a terminal. For free(). */
char *value_text(const json_t *value);
void value_print(FILE *out, const json_t *value);
