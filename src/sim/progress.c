/* Shows progress on a terminal. */
#include "progress.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "srv6d/os/process/clock.h"

#define FIRST_PAUSE (500 * MILLISECOND)
#define PAUSE (100 * MILLISECOND)
#define WIPE "\r\033[K"

static nanos next_due = NEVER;
static bool is_shown;

void progress_begin(void)
{
    next_due = isatty(STDERR_FILENO) ? time_now() + FIRST_PAUSE : NEVER;
}

void progress_show(const char *format, ...)
{
    if (next_due == NEVER || time_now() < next_due)
        return;
    char text[70];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    fprintf(stderr, WIPE "srv6sim: %s", text);
    is_shown = true;
    next_due = time_now() + PAUSE;
}

void progress_clear(void)
{
    if (is_shown)
        fputs(WIPE, stderr);
    is_shown = false;
}

void progress_end(void)
{
    next_due = NEVER;
    is_shown = false;
}
