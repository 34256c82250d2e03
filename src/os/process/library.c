/* A shared library that is loaded only when something needs it. */
#include "srv6d/os/process/library.h"

#include <dlfcn.h>

#include "srv6d/lib/memory.h"

static bool open_and_bind(struct library *library)
{
    for (size_t i = 0; !library->handle && i < COUNT_OF(library->files) && library->files[i]; i++)
        library->handle = dlopen(library->files[i], RTLD_NOW);
    if (!library->handle)
        return false;
    for (const struct library_symbol *symbol = library->symbols; symbol->name; symbol++) {
        *symbol->pointer = dlsym(library->handle, symbol->name);
        if (!*symbol->pointer)
            return false;
    }
    return true;
}

bool library_load(struct library *library, struct problem *problem)
{
    if (!library->is_loaded)
        library->is_loaded = open_and_bind(library);
    return library->is_loaded || problem_set(problem, "%s: %s", library->need, dlerror());
}
