/* Places the vertices of a graph in the plane. The same graph gets the same places on any machine. */
#pragma once

#include <stddef.h>

struct point {
    double x, y;
};

struct layout_edge {
    size_t ends[2];
};

/* For free(). An edge is about 1 long, the longer side lies along x, and the least x and y are zero. */
struct point *layout_place(size_t count, const struct layout_edge *edges, size_t edge_count);
