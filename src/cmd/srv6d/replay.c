/* Routes capture files through the forwarding code, with their own time as the clock. */
#include "replay.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <sys/stat.h>

#include "srv6d/config/config.h"
#include "srv6d/dataplane/forward/shaping.h"
#include "srv6d/dataplane/pipeline/aging.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/lib/retire.h"
#include "srv6d/os/port/outbox.h"
#include "srv6d/os/port/settings.h"
#include "srv6d/rib/build.h"

/* A capture may start at time zero, which the tables take for "never yet". */
#define CLOCK_LEAD (3600 * SECOND)

enum {
    /* Two captures may lie years apart, and a node that polls would fill the gap. */
    AGINGS_PER_GAP_MAX = 64
};

struct input {
    struct port *port;
    struct stat file;
    struct capture_reader *reader;
    const struct captured *next;
};

struct replay {
    struct router *router;
    struct forwarder *forwarder;
    struct outbox *outbox;
    VECTOR(struct input) inputs;
    struct queue **outputs; /* by port */
    nanos clock;            /* as in the captures */
    nanos next_aging;       /* as the forwarder sees it */
    uint64_t read, written;
};

static bool open_input(struct replay *replay, const char *argument, struct problem *problem)
{
    const char *path = strchr(argument, '=') + 1;
    char *name = memory_check(strndup(argument, (size_t)(path - 1 - argument)));
    const struct port_config *port = config_find_port(replay->router->config, name, problem);
    free(name);
    if (!port)
        return false;
    if (!port->device)
        return problem_set(problem, "port %s has no device: give the packets to a port of its EVI",
                           port->name);
    struct input input = {.port = &replay->router->ports[port->index],
                          .reader = capture_reader_open(path, problem)};
    stat(path, &input.file);
    bool opened = input.reader && capture_reader_next(input.reader, &input.next, problem);
    VECTOR_PUSH(&replay->inputs, input);
    return opened;
}

static bool make_folder(const char *folder, struct problem *problem)
{
    char *path = memory_copy_text(folder);
    for (char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    free(path);
    return mkdir(folder, 0777) == 0 || errno == EEXIST ||
           problem_set(problem, "cannot make the folder %s: %s", folder, strerror(errno));
}

static bool name_output(const struct replay *replay, const char *folder, const struct port_config *port,
                        char path[PATH_MAX], struct problem *problem)
{
    if (strchr(port->name, '/') || snprintf(path, PATH_MAX, "%s/%s.pcap", folder, port->name) >= PATH_MAX)
        return problem_set(problem, "no file in %s can be named after port %s", folder, port->name);
    struct stat file;
    if (stat(path, &file) == 0)
        VECTOR_EACH(input, &replay->inputs)
            if (input->file.st_dev == file.st_dev && input->file.st_ino == file.st_ino)
                return problem_set(problem, "%s is an input, and would be overwritten: choose another --out",
                                   path);
    return true;
}

static bool open_outputs(struct replay *replay, const char *folder, struct problem *problem)
{
    const port_config_list *ports = &replay->router->config->ports;
    char path[PATH_MAX];
    VECTOR_EACH(port, ports)
        if ((*port)->device && !name_output(replay, folder, *port, path, problem))
            return false;
    if (!make_folder(folder, problem))
        return false;
    for (size_t i = 0; i < ports->count; i++) {
        struct port *port = &replay->router->ports[i];
        if (!port->config->device)
            continue;
        port_set_link(port, true, port->config->mtu ? port->config->mtu : DEVICE_MTU_DEFAULT);
        name_output(replay, folder, port->config, path, problem);
        replay->outputs[i] = capture_writer_open(path, port->framed, &replay->clock, problem);
        if (!replay->outputs[i])
            return false;
    }
    return true;
}

static struct forwarder *begin_at(struct replay *replay, nanos time)
{
    replay->clock = time > replay->clock ? time : replay->clock;
    retire_flush();
    forwarder_begin(replay->forwarder, replay->router, replay->clock + CLOCK_LEAD);
    return replay->forwarder;
}

static void write_output(struct replay *replay)
{
    struct forwarder *forwarder = replay->forwarder;
    PACKET_LIST_DRAIN(packet, &forwarder->output) {
        struct packet_list one = {0};
        packet_list_append(&one, packet);
        outbox_send(replay->outbox, replay->outputs[packet->meta.out_port->config->index], &one);
        replay->written++;
    }
    if (forwarder->needs_aging)
        replay->next_aging = forwarder->now;
    forwarder->needs_aging = false;
}

/* Packets that wait for a port's rate leave at their own times. */
static void run_shapers(struct replay *replay, nanos until)
{
    for (nanos due = replay->clock; replay->router->shaped_ports.count && due <= until;) {
        nanos next = shaping_run(begin_at(replay, due));
        write_output(replay);
        if (next == NEVER)
            return;
        due = next - CLOCK_LEAD;
    }
}

static void pass_time(struct replay *replay, nanos until)
{
    run_shapers(replay, until);
    for (int step = 1; step <= AGINGS_PER_GAP_MAX && replay->next_aging <= until + CLOCK_LEAD; step++) {
        bool skip = step == AGINGS_PER_GAP_MAX;
        nanos due = replay->next_aging > CLOCK_LEAD ? replay->next_aging - CLOCK_LEAD : 0;
        replay->next_aging = aging_run(begin_at(replay, skip ? until : due));
        pipeline_run(replay->forwarder);
        write_output(replay);
    }
}

static struct input *earliest_input(const struct replay *replay)
{
    struct input *earliest = NULL;
    VECTOR_EACH(input, &replay->inputs)
        if (input->next && (!earliest || input->next->time < earliest->next->time))
            earliest = input;
    return earliest;
}

static bool route_inputs(struct replay *replay, struct problem *problem)
{
    for (struct input *input; (input = earliest_input(replay));) {
        if (!replay->read)
            replay->next_aging = input->next->time + CLOCK_LEAD;
        pass_time(replay, input->next->time);
        struct packet *packet = replay_packet(begin_at(replay, input->next->time), input->port, input->next);
        if (packet)
            pipeline_receive(replay->forwarder, input->port->config->device->index, &packet, 1);
        write_output(replay);
        replay->read++;
        if (!capture_reader_next(input->reader, &input->next, problem))
            return false;
    }
    run_shapers(replay, NEVER);
    /* Fragments that still wait are counted as timed out. What that would send is past the captures' end. */
    aging_run(begin_at(replay, replay->clock + (REASSEMBLY_SECONDS + 1) * SECOND));
    return true;
}

static bool flush_outputs(const struct replay *replay, struct problem *problem)
{
    for (size_t i = 0; i < replay->router->config->ports.count; i++)
        if (replay->outputs[i] && !capture_writer_flush(replay->outputs[i], problem))
            return false;
    return true;
}

static void print_count(const char *name, uint64_t count, const char *help)
{
    printf("%-26s %8" PRIu64 "  %s\n", name, count, help);
}

static void print_counters(const struct replay *replay)
{
    print_count("read", replay->read, "Packets in the inputs");
    print_count("written", replay->written, "Packets in the outputs");
    for (size_t reason = 0; reason < REASON_COUNT; reason++) {
        uint64_t count = counters_read(replay->router->state->counters, reason);
        if (count)
            print_count(reason_texts[reason].name, count, reason_texts[reason].help);
    }
}

static void finish(struct replay *replay)
{
    VECTOR_EACH(input, &replay->inputs)
        capture_reader_close(input->reader);
    VECTOR_FREE(&replay->inputs);
    for (size_t i = 0; i < replay->router->config->ports.count; i++)
        if (replay->outputs[i])
            replay->outputs[i]->ops->close(replay->outputs[i]);
    free(replay->outputs);
    outbox_free(replay->outbox);
    forwarder_free(replay->forwarder);
    retire_flush();
    router_free(replay->router);
    retire_flush();
}

bool replay_run(struct config *config, char *const *inputs, size_t count, const char *folder,
                struct problem *problem)
{
    struct replay replay = {.router = router_build(config, NULL), .next_aging = NEVER};
    replay.forwarder = forwarder_new(THREAD_CONTROL, (struct observer){0});
    replay.forwarder->assume_neighbors = true;
    replay.outbox = outbox_new(replay.forwarder, NULL);
    replay.outputs = memory_new(config->ports.count * sizeof(struct queue *));
    bool done = true;
    for (size_t i = 0; done && i < count; i++)
        done = open_input(&replay, inputs[i], problem);
    done = done && open_outputs(&replay, folder, problem);
    if (done) {
        done = route_inputs(&replay, problem) && flush_outputs(&replay, problem);
        print_counters(&replay);
    }
    finish(&replay);
    return done;
}
