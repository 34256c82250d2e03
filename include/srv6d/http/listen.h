/* A listening TCP socket of the host's own stack. */
#pragma once

#include "srv6d/base/problem.h"

/* `text` is HOST:PORT. It may overlap that of the socket `replaced`, which may be -1. -1 on failure. */
int http_listen(const char *text, int replaced, struct problem *problem);
