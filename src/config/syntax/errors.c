/* Collects a config's errors and warnings, and writes them in the order of their lines. */
#include "srv6d/config/syntax/errors.h"

#include <stdarg.h>

#include "srv6d/config/syntax/limits.h"
#include "srv6d/lib/text.h"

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

__attribute__((format(printf, 4, 0))) static void add(finding_list *list, line_id line, const char *label,
                                                      const char *format, va_list arguments)
{
    char text[ERROR_LENGTH_MAX];
    size_t used = (size_t)snprintf(text, sizeof(text), "%s", label);
    vsnprintf(text + used, sizeof(text) - used, format, arguments);
    VECTOR_PUSH(list, (struct config_error){line, list->count, memory_copy_text(text)});
}

void errors_add(struct errors *errors, line_id line, const char *format, ...)
{
    if (errors_are_full(errors))
        return;
    va_list arguments;
    va_start(arguments, format);
    add(&errors->found, line, "", format, arguments);
    va_end(arguments);
}

bool errors_count_warning(struct errors *errors, line_id line, const char *format)
{
    VECTOR_EACH(tally, &errors->tallies) {
        if (tally->format != format)
            continue;
        if (tally->count++ == CONFIG_LIKE_WARNINGS_MAX)
            tally->first_unlisted = line;
        return tally->count <= CONFIG_LIKE_WARNINGS_MAX;
    }
    VECTOR_PUSH(&errors->tallies, (struct warning_tally){format, 1, 0});
    return true;
}

void errors_add_warning(struct errors *errors, line_id line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add(&errors->warnings, line, "warning: ", format, arguments);
    va_end(arguments);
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

static void write_sorted(const struct errors *errors, finding_list *list, FILE *out)
{
    if (list->count)
        qsort(list->items, list->count, sizeof(struct config_error), compare_errors);
    VECTOR_EACH(error, list)
        write_error(errors, error->line, error->text, out);
}

void errors_write(struct errors *errors, FILE *out)
{
    VECTOR_EACH(tally, &errors->tallies) {
        if (tally->count > CONFIG_LIKE_WARNINGS_MAX)
            errors_add_warning(errors, tally->first_unlisted,
                               "the same slip again: %zu more, starting here, not listed",
                               tally->count - CONFIG_LIKE_WARNINGS_MAX);
    }
    write_sorted(errors, &errors->warnings, out);
    write_sorted(errors, &errors->found, out);
    if (errors_are_full(errors))
        write_error(errors, errors->found.items[errors->found.count - 1].line, "too many errors; giving up",
                    out);
}

void errors_free(struct errors *errors)
{
    VECTOR_EACH(span, &errors->spans)
        free(span->file);
    VECTOR_EACH(error, &errors->found)
        free(error->text);
    VECTOR_EACH(warning, &errors->warnings)
        free(warning->text);
    VECTOR_FREE(&errors->warnings);
    VECTOR_FREE(&errors->tallies);
    VECTOR_FREE(&errors->spans);
    VECTOR_FREE(&errors->found);
}
