/*
 * Is the client of two memif servers: keeps one's ring full of a file's packets, and takes what the other
 * sends. Prints "ready" when it is connected, starts on a line of input, and prints how many it offered and
 * got.
 */
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "frames.h"
#include "srv6d/lib/shared.h"
#include "srv6d/lib/time.h"
#include "srv6d/os/memif/channel.h"
#include "srv6d/os/process/clock.h"

enum {
    BURST = 32,
    CALLS_MAX = 1000
};

static void await_answer(const struct memif_channel *channel)
{
    struct memif_message answer;
    if (recv(channel->watcher.fd, &answer, sizeof(answer), 0) != sizeof(answer) ||
        answer.type == MEMIF_DISCONNECT)
        errx(1, "a server has refused the connection");
}

static void say(const struct memif_channel *channel, struct memif_message message, int fd)
{
    memif_channel_send(channel, &message, fd);
    await_answer(channel);
}

static struct memif_area connect_to(const char *name)
{
    struct sockaddr_un address;
    socklen_t length = memif_address(name, &address);
    struct memif_channel channel = {.watcher.fd = socket(AF_UNIX, SOCK_SEQPACKET, 0)};
    for (int calls = 1; connect(channel.watcher.fd, (struct sockaddr *)&address, length) < 0; calls++)
        if (calls == CALLS_MAX || usleep(10000) < 0)
            err(1, "%s", name);
    struct memif_area area = {0};
    int memory = memif_area_make(&area, MEMIF_LOG2_RING_SIZE_MAX);
    if (memory < 0)
        err(1, "shared memory");
    area.to_client.ring->flags = MEMIF_POLLED;
    await_answer(&channel);
    say(&channel, (struct memif_message){MEMIF_INIT, .init.version = MEMIF_VERSION}, -1);
    say(&channel, (struct memif_message){MEMIF_ADD_REGION, .region.size = area.regions[0].size}, memory);
    say(&channel, (struct memif_message){MEMIF_ADD_RING, .ring = area.to_server.place},
        area.to_server.signal);
    say(&channel, (struct memif_message){MEMIF_ADD_RING, .ring = area.to_client.place},
        area.to_client.signal);
    say(&channel, (struct memif_message){.type = MEMIF_CONNECT}, -1);
    return area;
}

/* Describes the buffers that the server has done with, up to `most`, and puts packets in them if given any.
 */
static size_t refill(const struct memif_area *area, const struct memif_lane *lane,
                     const struct frames *frames, size_t most)
{
    struct memif_ring *ring = lane->ring;
    unsigned size = 1U << lane->place.log2_size, head = ring->head;
    size_t count = (uint16_t)(SHARED_GET(ring->tail) + size - head);
    count = count < most ? count : most;
    for (size_t i = 0; i < count; i++, head++) {
        uint32_t offset = lane->buffers + head % size * MEMIF_BUFFER_SIZE;
        if (frames)
            memcpy(area->regions[0].start + offset, frames->bytes + head % frames->count * frames->length,
                   frames->length);
        ring->slots[head % size] = (struct memif_descriptor){
            .length = frames ? (uint32_t)frames->length : MEMIF_BUFFER_SIZE, .offset = offset};
    }
    if (count)
        __atomic_store_n(&ring->head, (uint16_t)head, __ATOMIC_SEQ_CST);
    if (count && frames && !(SHARED_GET(ring->flags) & MEMIF_POLLED))
        eventfd_write(lane->signal, 1);
    return count;
}

int main(int count, char **words)
{
    if (count != 6)
        errx(2, "usage: memif_generate SOCKET SOCKET FILE LENGTH SECONDS");
    struct frames frames = frames_load(words[3], words[4]);
    struct memif_area source = connect_to(words[1]), sink = connect_to(words[2]);
    size_t offered = 0, arrived = 0;
    refill(&sink, &sink.to_client, NULL, SIZE_MAX);
    puts("ready");
    fflush(stdout);
    getchar();
    for (nanos end = time_now() + (nanos)(strtod(words[5], NULL) * (double)SECOND); time_now() < end;) {
        offered += refill(&source, &source.to_server, &frames, BURST);
        arrived += refill(&sink, &sink.to_client, NULL, SIZE_MAX);
    }
    printf("%zu %zu\n", offered, arrived);
    return 0;
}
