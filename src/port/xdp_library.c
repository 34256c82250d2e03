#include "srv6d/port/xdp_library.h"

#include <dlfcn.h>

struct xdp_functions libxdp;

#define FIND(name) found = found && (libxdp.name = (__typeof__(libxdp.name))dlsym(library, #name));

bool xdp_library_load(struct problem *problem)
{
    static void *library;
    static bool found;
    if (found)
        return true;
    if (!library)
        library = dlopen("libxdp.so.1", RTLD_NOW);
    found = library;
    XDP_FUNCTIONS(FIND)
    return found || problem_set(problem, "`io = xdp` needs libxdp: %s", dlerror());
}
