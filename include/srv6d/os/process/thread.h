/* A thread for work that may wait for ever, which nobody joins. */
#pragma once

/* It takes no signal, and has the privileges that its maker has now. Returns an errno, or zero. */
int thread_start_detached(const char *name, void *(*run)(void *argument), void *argument);
