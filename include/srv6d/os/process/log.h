/*
 * This folder has what a program needs of its process and machine, apart from networking: the clock, the log,
 * threads, libraries that are loaded on demand, and replacing a file. Only hosts and programs use it. A node
 * gets the time and the log through its host.
 *
 * Lines on stderr. Control characters in them are escaped.
 */
#pragma once

#include <stdbool.h>

void log_set_verbose(bool verbose);

__attribute__((format(printf, 1, 2))) void log_error(const char *format, ...);
__attribute__((format(printf, 1, 2))) void log_info(const char *format, ...);
/* Shown only with -v. */
__attribute__((format(printf, 1, 2))) void log_detail(const char *format, ...);
