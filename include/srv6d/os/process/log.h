/* Lines on stderr. Control characters in them are escaped. */
#pragma once

#include <stdbool.h>

void log_set_verbose(bool verbose);

__attribute__((format(printf, 1, 2))) void log_error(const char *format, ...);
__attribute__((format(printf, 1, 2))) void log_info(const char *format, ...);
/* Shown only with -v. */
__attribute__((format(printf, 1, 2))) void log_detail(const char *format, ...);
