/* A listening TCP socket of the host's own stack. */
#pragma once

#include "srv6d/os/port/endpoint.h"

/*
 * `endpoints` is what `text` has resolved to. It may overlap the address of the socket `replaced`, which may
 * be -1. On failure the result is -1, and `endpoints` says why.
 */
int http_listen(const char *text, struct endpoints *endpoints, int replaced);
