/*
 * Writes the log to stderr. The reader of a pipe, a socket or a terminal may stall for ever, and the daemon
 * must not. So its lines wait in a bounded queue for a thread that writes them, and those that do not fit are
 * lost.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "srv6d/lib/problem.h"

/* `line` ends in its only newline. Any thread may call this, and it allocates nothing. */
void log_output_put(const char *line, size_t length);

/* What a line starts with: the program's name, and in a daemon the time before it. */
struct log_prefix {
    char text[72];
};

struct log_prefix log_output_prefix(void);

/*
 * For a daemon. From now on lines are queued, unless stderr is a file, which has no reader to wait for. And
 * they have the time, unless stderr is the journal, which adds its own.
 */
void log_output_queue(void);
/* Starts the thread. It is a step of its own because the thread keeps the privileges of this moment. */
bool log_output_start(struct problem *problem);
/* Before the process ends: gives the reader a second to take what is queued. */
void log_output_flush(void);

/* Lines that found the queue full, or that stderr refused. */
uint64_t log_output_lost(void);
