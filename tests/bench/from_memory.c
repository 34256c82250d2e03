/*
 * The forwarding code alone. For each line "THREADS SECONDS" on stdin, it takes a file's frames from the port
 * "in" to the port "out" and prints the packets a second. The copy that stands in for a device is not timed.
 */
#include <pthread.h>
#include <sched.h>

#include "frames.h"
#include "srv6d/config/config.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/files.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/indexing.h"

enum {
    SLOT_SIZE = 2560,
};

struct run {
    const struct router *router;
    const struct port *in, *out;
    struct frames frames;
    unsigned number;
    double seconds, rate;
    pthread_t thread;
};

struct batch {
    struct packet storage[BATCH_MAX], *packets[BATCH_MAX];
    uint8_t slots[BATCH_MAX][SLOT_SIZE];
};

/* Returns where the next batch starts. */
static size_t fill(struct batch *batch, const struct frames *frames, size_t next)
{
    for (size_t i = 0; i < BATCH_MAX; i++) {
        struct packet *packet = batch->packets[i] = &batch->storage[i];
        packet->buffer = batch->slots[i] + i % 8 * 64;
        packet->length = (uint32_t)frames->length;
        packet->data =
            memcpy(packet->buffer + PACKET_HEADROOM, frames->bytes + next * frames->length, frames->length);
        packet->checksum_offset = packet->segment_size = 0;
        packet->checksum_start = NULL;
        next = next + 1 < frames->count ? next + 1 : 0;
    }
    return next;
}

/* Returns how long it took. */
static nanos forward(const struct run *run, struct forwarder *forwarder, struct batch *batch)
{
    nanos start = time_now();
    forwarder_begin(forwarder, run->router, start);
    pipeline_receive(forwarder, run->in->config->device->index, batch->packets, BATCH_MAX);
    size_t forwarded = 0;
    PACKET_LIST_DRAIN(packet, &forwarder->output)
        forwarded += packet->meta.out_port == run->out;
    if (forwarded != BATCH_MAX)
        errx(1, "%zu of %d packets were forwarded", forwarded, BATCH_MAX);
    return time_now() - start;
}

static void take_own_core(unsigned number)
{
    cpu_set_t allowed, own;
    sched_getaffinity(0, sizeof(allowed), &allowed);
    CPU_ZERO(&own);
    for (int core = CPU_SETSIZE - 1; core >= 0; core--)
        if (CPU_ISSET(core, &allowed) && number-- == 0)
            CPU_SET(core, &own);
    sched_setaffinity(0, sizeof(own), &own);
}

static void *measure(void *argument)
{
    struct run *run = argument;
    take_own_core(run->number);
    struct forwarder *forwarder = forwarder_new(THREAD_WORKER + run->number, (struct observer){0});
    struct batch *batch = memory_check(aligned_alloc(64, sizeof(*batch)));
    size_t next = run->number ? run->frames.count / (run->number + 1) : 0, packets = 0;
    nanos spent = 0;
    for (; (double)spent < run->seconds * (double)SECOND; packets += BATCH_MAX) {
        next = fill(batch, &run->frames, next);
        spent += forward(run, forwarder, batch);
    }
    run->rate = (double)packets * (double)SECOND / (double)spent;
    free(batch);
    forwarder_free(forwarder);
    return NULL;
}

static double measure_together(struct run run, unsigned threads)
{
    struct run runs[WORKERS_MAX];
    double rate = 0;
    for (run.number = 0; run.number < threads; run.number++) {
        runs[run.number] = run;
        if (pthread_create(&runs[run.number].thread, NULL, measure, &runs[run.number]))
            errx(1, "cannot start a thread");
    }
    for (unsigned i = 0; i < threads; i++) {
        pthread_join(runs[i].thread, NULL);
        rate += runs[i].rate;
    }
    return rate;
}

static struct port *port_set_up(struct router *router, const char *name)
{
    struct problem problem;
    const struct port_config *config = config_find_port(router->config, name, &problem);
    if (!config)
        errx(1, "%s", problem.text);
    port_set_link(&router->ports[config->index], true, 1500);
    return &router->ports[config->index];
}

int main(int count, char **words)
{
    if (count != 4)
        errx(2, "usage: from_memory CONFIG FILE LENGTH");
    struct config *config =
        config_read(&(struct config_source){.name = words[1], .files = &process_files}, stderr);
    if (!config)
        return 1;
    struct router *router = router_build(config, NULL);
    rib_index_all(router->rib);
    struct run run = {.router = router,
                      .in = port_set_up(router, "in"),
                      .out = port_set_up(router, "out"),
                      .frames = frames_load(words[2], words[3])};
    for (unsigned threads; scanf("%u %lf", &threads, &run.seconds) == 2 && threads <= WORKERS_MAX;
         fflush(stdout))
        printf("%.0f\n", measure_together(run, threads));
    return 0;
}
