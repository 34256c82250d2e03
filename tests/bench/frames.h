/* A file of packets that all have one length, as the benchmark's scripts write it. */
#pragma once

#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

struct frames {
    uint8_t *bytes;
    size_t length, count;
};

static inline struct frames frames_load(const char *path, const char *length)
{
    struct frames frames = {.length = strtoul(length, NULL, 10)};
    struct stat file;
    int fd = open(path, O_RDONLY);
    if (fd < 0 || fstat(fd, &file) < 0)
        err(1, "%s", path);
    frames.bytes = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd, 0);
    if (frames.bytes == MAP_FAILED || !frames.length || (size_t)file.st_size < frames.length)
        errx(1, "%s holds no packet of %s octets", path, length);
    frames.count = (size_t)file.st_size / frames.length;
    close(fd);
    return frames;
}
