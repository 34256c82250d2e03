#include "srv6d/port/pcap_library.h"

#include <dlfcn.h>

#include "srv6d/base/memory.h"

struct pcap_functions libpcap;

#define FIND(name) found = found && (libpcap.name = (__typeof__(libpcap.name))dlsym(library, #name))

bool pcap_library_load(struct problem *problem)
{
    /* Its makers' name for it, and Debian's. */
    static const char *const names[] = {"libpcap.so.1", "libpcap.so.0.8"};
    static void *library;
    for (size_t i = 0; !library && i < COUNT_OF(names); i++)
        library = dlopen(names[i], RTLD_NOW);
    bool found = library;
    PCAP_FUNCTIONS(FIND)
    return found || problem_set(problem, "this needs libpcap: %s", dlerror());
}
