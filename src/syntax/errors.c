#include "srv6d/syntax/errors.h"

#include <stdarg.h>

#include "srv6d/base/text.h"
#include "srv6d/syntax/limits.h"

enum {
    ERROR_LENGTH_MAX = 2048
};

void errors_start_span(struct errors *errors, line_id first, const char *file, unsigned number)
{
    VECTOR_PUSH(&errors->spans, (struct line_span){first, number, memory_copy_text(file)});
}

static const char *locate(const struct errors *errors, line_id line, unsigned *number)
{
    const struct line_span *span = &errors->spans.items[errors->spans.count - 1];
    while (span > errors->spans.items && span->first > line)
        span--;
    *number = line ? span->number + (line - span->first) : 1;
    return span->file;
}

struct line_text errors_line_text(const struct errors *errors, line_id line)
{
    struct line_text result;
    unsigned number;
    const char *file = locate(errors, line, &number);
    snprintf(result.text, sizeof(result.text), "%.300s:%u", file, number);
    return result;
}

bool errors_are_full(const struct errors *errors)
{
    return errors->found.count >= CONFIG_ERRORS_MAX;
}

void errors_add(struct errors *errors, line_id line, const char *format, ...)
{
    if (errors_are_full(errors))
        return;
    char text[ERROR_LENGTH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    VECTOR_PUSH(&errors->found, (struct config_error){line, errors->found.count, memory_copy_text(text)});
}

static int compare_errors(const void *left, const void *right)
{
    const struct config_error *a = left, *b = right;
    if (a->line != b->line)
        return a->line < b->line ? -1 : 1;
    return a->order < b->order ? -1 : a->order > b->order;
}

static void write_error(const struct errors *errors, line_id line, const char *text, FILE *out)
{
    char safe_file[4 * ERROR_LENGTH_MAX], safe_text[4 * ERROR_LENGTH_MAX];
    unsigned number;
    text_escape(safe_file, sizeof(safe_file), locate(errors, line, &number));
    text_escape(safe_text, sizeof(safe_text), text);
    fprintf(out, "%s:%u: %s\n", safe_file, number, safe_text);
}

void errors_write(struct errors *errors, FILE *out)
{
    size_t count = errors->found.count;
    if (!count)
        return;
    qsort(errors->found.items, count, sizeof(struct config_error), compare_errors);
    VECTOR_EACH(error, &errors->found)
        write_error(errors, error->line, error->text, out);
    if (errors_are_full(errors))
        write_error(errors, errors->found.items[count - 1].line, "too many errors; giving up", out);
}

void errors_free(struct errors *errors)
{
    VECTOR_EACH(span, &errors->spans)
        free(span->file);
    VECTOR_EACH(error, &errors->found)
        free(error->text);
    VECTOR_FREE(&errors->spans);
    VECTOR_FREE(&errors->found);
}
