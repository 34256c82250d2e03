/* Prints rows as aligned text. */
#include "srv6d/ctl/table.h"

#include <ctype.h>

#include "srv6d/lib/text.h"

enum {
    ROWS_PER_PAGE = 4096,
    COLUMN_GAP = 2
};

static char *escaped_copy(const char *text)
{
    size_t size = 4 * strlen(text) + 1;
    char *escaped = memory_resize(NULL, size);
    text_escape(escaped, size, text);
    return escaped;
}

char *value_text(const json_t *value)
{
    if (json_is_string(value))
        return escaped_copy(json_string_value(value));
    if (json_is_boolean(value))
        return memory_copy_text(json_is_true(value) ? "yes" : "no");
    if (!json_is_array(value))
        return memory_check(json_dumps(value, FIELD_DUMP_FLAGS | JSON_ENSURE_ASCII));
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    for (size_t i = 0; i < json_array_size(value); i++) {
        fputs(i ? "," : "", out);
        value_print(out, json_array_get(value, i));
    }
    fclose(out);
    return memory_check(text);
}

void value_print(FILE *out, const json_t *value)
{
    char *text = value ? value_text(value) : NULL;
    fputs(text ? text : "-", out);
    free(text);
}

/* Characters, which is right for all but the wide ones. */
static size_t text_width(const char *text)
{
    size_t width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

void table_open(struct table *table, const char *columns, bool sorted)
{
    *table = (struct table){.names = memory_copy_text(columns), .sorted = sorted};
    for (char *rest = table->names; rest && table->column_count < TABLE_COLUMNS_MAX;)
        table->keys[table->column_count++] = strsep(&rest, " ");
}

void table_add(struct table *table, const json_t *fields)
{
    struct row row = {0};
    for (size_t i = 0; i < table->column_count; i++) {
        const json_t *value = json_object_get(fields, table->keys[i]);
        if (!value || (json_is_array(value) && !json_array_size(value)))
            continue;
        row.cells[i] = value_text(value);
        size_t width = text_width(row.cells[i]), heading = strlen(table->keys[i]);
        if (width > table->widths[i]) {
            table->widths[i] = width > heading ? width : heading;
            table->needs_heading = true;
        }
    }
    VECTOR_PUSH(&table->rows, row);
    if (table->rows.count == ROWS_PER_PAGE)
        table_flush(table);
}

/* Prints the row, and frees it. */
static void print_row(const struct table *table, struct row *row)
{
    size_t padding = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->widths[i]) {
            const char *text = row->cells[i] ? row->cells[i] : "-";
            printf("%*s%s", (int)padding, "", text);
            padding = table->widths[i] - text_width(text) + COLUMN_GAP;
        }
        free(row->cells[i]);
    }
    putchar('\n');
}

static void print_heading(struct table *table)
{
    struct row heading = {0};
    for (size_t i = 0; i < table->column_count; i++) {
        heading.cells[i] = memory_copy_text(table->keys[i]);
        for (char *letter = heading.cells[i]; *letter; letter++)
            *letter = *letter == '_' ? '-' : (char)toupper(*letter);
    }
    if (table->printed)
        putchar('\n');
    print_row(table, &heading);
    table->needs_heading = false;
    table->printed = true;
}

static int compare_rows(const void *one, const void *other)
{
    const struct row *a = one, *b = other;
    int order = 0;
    for (size_t i = 0; !order && i < TABLE_COLUMNS_MAX; i++)
        order = strverscmp(a->cells[i] ? a->cells[i] : "", b->cells[i] ? b->cells[i] : "");
    return order;
}

void table_flush(struct table *table)
{
    if (table->sorted && table->rows.count)
        qsort(table->rows.items, table->rows.count, sizeof(struct row), compare_rows);
    if (table->needs_heading)
        print_heading(table);
    VECTOR_EACH(row, &table->rows)
        print_row(table, row);
    table->rows.count = 0;
}

void table_close(struct table *table)
{
    table_flush(table);
    VECTOR_FREE(&table->rows);
    free(table->names);
}
