#include "srv6d/base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "srv6d/base/log_output.h"

void *memory_check(void *memory)
{
    if (!memory) {
        static const char line[] = "out of memory: raise the limit, or use a smaller config\n";
        log_output_put(line, sizeof(line) - 1);
        log_output_flush();
        _exit(1);
    }
    return memory;
}

void *memory_new(size_t size)
{
    return memory_check(calloc(1, size ? size : 1));
}

void *memory_resize(void *memory, size_t size)
{
    return memory_check(realloc(memory, size ? size : 1));
}

void *memory_copy(const void *memory, size_t size)
{
    void *copy = memory_resize(NULL, size);
    return size ? memcpy(copy, memory, size) : copy;
}

char *memory_copy_text(const char *text)
{
    return memory_copy(text, strlen(text) + 1);
}
