/* libxdp and libbpf, which are loaded only when a port asks for them. */
#include "xdp_library.h"

#include "srv6d/os/process/library.h"

struct xdp_functions libxdp;

#define AS_SYMBOL(name) {#name, (void **)&libxdp.name},

bool xdp_library_load(struct problem *problem)
{
    static const struct library_symbol symbols[] = {XDP_FUNCTIONS(AS_SYMBOL){0}};
    static struct library library = {
        .need = "`io = xdp` needs libxdp", .files = {"libxdp.so.1"}, .symbols = symbols};
    return library_load(&library, problem);
}
