/* Lines on stderr. */
#include "srv6d/os/process/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "srv6d/lib/text.h"
#include "srv6d/os/process/log_output.h"

static bool show_details;

void log_set_verbose(bool verbose)
{
    show_details = verbose;
}

__attribute__((format(printf, 2, 0))) static void write_line(const char *level, const char *format,
                                                             va_list arguments)
{
    char raw[2048], safe[4096], line[sizeof(safe) + 128];
    vsnprintf(raw, sizeof(raw), format, arguments);
    text_escape(safe, sizeof(safe), raw);
    int length = snprintf(line, sizeof(line), "%s%.16s%s\n", log_output_prefix().text, level, safe);
    log_output_put(line, (size_t)length);
}

#define WRITE_LINE(level, format)             \
    do {                                      \
        va_list arguments;                    \
        va_start(arguments, format);          \
        write_line(level, format, arguments); \
        va_end(arguments);                    \
    } while (0)

void log_error(const char *format, ...)
{
    WRITE_LINE("error: ", format);
}

void log_info(const char *format, ...)
{
    WRITE_LINE("", format);
}

void log_detail(const char *format, ...)
{
    if (show_details)
        WRITE_LINE("", format);
}
