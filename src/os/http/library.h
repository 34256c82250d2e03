/* libmicrohttpd brings a TLS library and megabytes of memory with it, so it is loaded only when needed. */
#pragma once

#include <microhttpd.h>

#include "srv6d/lib/problem.h"

#define MHD_FUNCTIONS(X)           \
    X(start_daemon)                \
    X(stop_daemon)                 \
    X(get_daemon_info)             \
    X(add_connection)              \
    X(get_connection_info)         \
    X(suspend_connection)          \
    X(resume_connection)           \
    X(run)                         \
    X(get_timeout)                 \
    X(create_response_from_buffer) \
    X(add_response_header)         \
    X(queue_response)              \
    X(destroy_response)

#define AS_POINTER(name) __typeof__(MHD_##name) *(name);

/* Filled by mhd_load(). */
extern struct mhd_functions {
    MHD_FUNCTIONS(AS_POINTER)
} mhd;

bool mhd_load(struct problem *problem);
