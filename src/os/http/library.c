/* Loads libmicrohttpd on demand. */
#include "library.h"

#include "srv6d/os/process/library.h"

struct mhd_functions mhd;

#define AS_SYMBOL(name) {"MHD_" #name, (void **)&mhd.name},

bool mhd_load(struct problem *problem)
{
    static const struct library_symbol symbols[] = {MHD_FUNCTIONS(AS_SYMBOL){0}};
    static struct library library = {
        .need = "[metrics] needs libmicrohttpd", .files = {"libmicrohttpd.so.12"}, .symbols = symbols};
    return library_load(&library, problem);
}
