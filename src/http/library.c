#include "srv6d/http/library.h"

#include <dlfcn.h>

struct mhd_functions mhd;

#define FIND(name) found = found && (mhd.name = (__typeof__(mhd.name))dlsym(library, "MHD_" #name));

bool mhd_load(struct problem *problem)
{
    static void *library;
    if (!library)
        library = dlopen("libmicrohttpd.so.12", RTLD_NOW);
    bool found = library;
    MHD_FUNCTIONS(FIND)
    return found || problem_set(problem, "[metrics] needs libmicrohttpd: %s", dlerror());
}
