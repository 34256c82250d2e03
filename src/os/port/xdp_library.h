/* libxdp and libbpf, which are loaded only when a port asks for them. */
#pragma once

#include <bpf/bpf.h>
#include <xdp/xsk.h>

#include "srv6d/lib/problem.h"

#define XDP_FUNCTIONS(X)   \
    X(xsk_umem__create)    \
    X(xsk_umem__delete)    \
    X(xsk_socket__create)  \
    X(xsk_socket__delete)  \
    X(xsk_socket__fd)      \
    X(bpf_map_create)      \
    X(bpf_map_update_elem) \
    X(bpf_prog_load)       \
    X(bpf_link_create)

#define AS_XDP_POINTER(name) __typeof__(name) *(name);

/* Filled by xdp_library_load(). */
extern struct xdp_functions {
    XDP_FUNCTIONS(AS_XDP_POINTER)
} libxdp;

bool xdp_library_load(struct problem *problem);
