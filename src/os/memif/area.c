/* Makes or maps the shared memory of a memif connection. */
#include "srv6d/os/memif/area.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

enum {
    LOG2_RING_SIZE = 10
};

static size_t ring_length(unsigned log2_size)
{
    return sizeof(struct memif_ring) + (sizeof(struct memif_descriptor) << log2_size);
}

static bool map_region(struct memif_area *area, int fd, size_t size)
{
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (start != MAP_FAILED)
        area->regions[area->region_count++] = (struct memif_region){start, size};
    return start != MAP_FAILED;
}

/* The region has the two rings, and then the buffers of each. */
static bool make_lane(struct memif_area *area, struct memif_lane *lane, unsigned log2_size)
{
    size_t number = lane == &area->to_client, offset = number * ring_length(log2_size);
    lane->signal = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (lane->signal < 0)
        return false;
    lane->place = (struct memif_ring_place){
        .flags = number ? 0 : MEMIF_TO_SERVER, .offset = (uint32_t)offset, .log2_size = (uint8_t)log2_size};
    lane->buffers = (uint32_t)(area->regions[0].size - ((2 - number) * MEMIF_BUFFER_SIZE << log2_size));
    lane->ring = (void *)(area->regions[0].start + offset);
    lane->ring->cookie = MEMIF_COOKIE;
    return true;
}

int memif_area_make(struct memif_area *area, unsigned log2_ring_size_max)
{
    unsigned log2_size = log2_ring_size_max < LOG2_RING_SIZE ? log2_ring_size_max : LOG2_RING_SIZE;
    size_t rings = (2 * ring_length(log2_size) + MEMIF_BUFFER_SIZE - 1) & ~(size_t)(MEMIF_BUFFER_SIZE - 1);
    size_t size = rings + ((size_t)2 * MEMIF_BUFFER_SIZE << log2_size);
    int fd = memfd_create("srv6d-memif", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (fd < 0 ||
        (ftruncate(fd, (off_t)size) == 0 && fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) == 0 &&
         map_region(area, fd, size) && make_lane(area, &area->to_server, log2_size) &&
         make_lane(area, &area->to_client, log2_size)))
        return fd;
    int error = errno;
    close(fd);
    errno = error;
    return -1;
}

const char *memif_area_add_region(struct memif_area *area, unsigned index, uint64_t size, int fd)
{
    struct stat file;
    if (index != area->region_count || index == MEMIF_REGIONS_MAX)
        return "a region is out of order, or one too many";
    /* Touching a page that was cut off the file would end the daemon with SIGBUS. */
    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK);
    int seals = fcntl(fd, F_GET_SEALS);
    if (seals < 0 || !(seals & F_SEAL_SHRINK))
        return "a region cannot be sealed against shrinking: use no-zero-copy in VPP, zero-copy=no in DPDK";
    if (fstat(fd, &file) < 0 || size > (uint64_t)file.st_size)
        return "a region is longer than its file";
    return map_region(area, fd, size) ? NULL : "a region cannot be mapped";
}

const char *memif_area_add_ring(struct memif_area *area, const struct memif_ring_place *place, int *fd)
{
    struct memif_lane *lane = place->flags & MEMIF_TO_SERVER ? &area->to_server : &area->to_client;
    struct statfs home;
    if (place->index || lane->ring)
        return "there is more than one ring each way";
    if (place->log2_size > MEMIF_LOG2_RING_SIZE_MAX || place->private_header_size)
        return "a ring is too long, or has private headers";
    void *ring = memif_area_at(area, place->region, place->offset, ring_length(place->log2_size));
    if (!ring || place->offset % _Alignof(struct memif_ring))
        return "a ring is outside its region, or not aligned";
    if (fstatfs(*fd, &home) < 0 || home.f_type != ANON_INODE_FS_MAGIC ||
        fcntl(*fd, F_SETFL, O_NONBLOCK) < 0 || eventfd_write(*fd, 0) < 0)
        return "a ring comes with no eventfd";
    *lane = (struct memif_lane){.ring = ring, .place = *place, .signal = *fd};
    *fd = -1;
    return NULL;
}

void memif_area_free(struct memif_area *area)
{
    if (area->to_server.ring)
        close(area->to_server.signal);
    if (area->to_client.ring)
        close(area->to_client.signal);
    for (size_t i = 0; i < area->region_count; i++)
        munmap(area->regions[i].start, area->regions[i].size);
    *area = (struct memif_area){0};
}
