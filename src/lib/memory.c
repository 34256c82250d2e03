/* Allocation that ends the process when memory runs out. */
#include "srv6d/lib/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void write_to_stderr(const char *line)
{
    fputs(line, stderr);
}

void (*memory_last_words)(const char *line) = write_to_stderr;

void *memory_check(void *memory)
{
    if (!memory) {
        memory_last_words("out of memory: raise the limit, or use a smaller config\n");
        _exit(1);
    }
    return memory;
}

void *memory_new(size_t size)
{
    return memory_check(calloc(1, size ? size : 1));
}

/* The kernel aligns a mapping to huge pages only if it is a whole number of them. */
static size_t mapped_size(size_t size)
{
    const size_t huge_page = 2 << 20;
    return size < huge_page / 2 ? size : (size + huge_page - 1) / huge_page * huge_page;
}

void *memory_map(size_t size)
{
    size = mapped_size(size);
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memory_check(memory == MAP_FAILED ? NULL : memory);
    madvise(memory, size, MADV_HUGEPAGE);
    return memory;
}

void memory_unmap(void *memory, size_t size)
{
    if (memory)
        munmap(memory, mapped_size(size));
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
