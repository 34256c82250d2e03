/* One line on a terminal that says how far long work has got. Where stderr is no terminal there is none. */
#pragma once

/* Until this is called, and in a copy of the process after progress_end(), nothing is shown. */
void progress_begin(void);
/* Cheap, so it may be called often. Work that takes less than half a second shows nothing. */
__attribute__((format(printf, 1, 2))) void progress_show(const char *format, ...);
/* Wipes the line, so that something else can be written. */
void progress_clear(void);
/* For a copy of the process, whose parent owns the line. */
void progress_end(void);
