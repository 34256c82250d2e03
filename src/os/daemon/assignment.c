/* Builds a worker's assignment, and sends its output to the devices. */
#include "srv6d/os/daemon/assignment.h"

static void note_stall(struct assignment *assignment, struct outlet *outlet)
{
    if (LIKELY(!outlet->queue || !SHARED_GET(outlet->queue->needs_resume) || outlet->is_stalled))
        return;
    outlet->is_stalled = true;
    outlet->next_stalled = assignment->stalled;
    assignment->stalled = outlet;
}

struct assignment *assignment_new(const struct router *router, struct device *const *devices, size_t worker,
                                  size_t workers)
{
    size_t count = router->config->devices.count;
    struct assignment *assignment = memory_new(sizeof(*assignment) + count * sizeof(struct outlet));
    assignment->router = router;
    for (size_t index = 0; index < count; index++) {
        const struct device *device = devices[index];
        assignment->outlets[index].queue = device_outlet(device, worker);
        for (size_t i = 0; workers && i < device->queue_count; i++)
            if ((device->first_reader + i) % workers == worker)
                VECTOR_PUSH(&assignment->inlets, (struct inlet){.queue = device->queues[i], .device = index});
    }
    return assignment;
}

void assignment_free(struct assignment *assignment)
{
    if (assignment)
        VECTOR_FREE(&assignment->inlets);
    free(assignment);
}

void assignment_send(struct assignment *assignment, struct outbox *outbox, struct packet_list *packets)
{
    struct outlet *busy = NULL, *outlet = NULL;
    const struct port *port = NULL;
    PACKET_LIST_DRAIN(packet, packets) {
        if (!outlet || packet->meta.out_port != port) {
            port = packet->meta.out_port;
            outlet = &assignment->outlets[port->config->device->index];
        }
        if (!outlet->waiting.first) {
            outlet->next = busy;
            busy = outlet;
        }
        packet_list_append(&outlet->waiting, packet);
    }
    for (; busy; busy = busy->next) {
        outbox_send(outbox, busy->queue, &busy->waiting);
        note_stall(assignment, busy);
    }
}

void assignment_find_stalls(struct assignment *assignment)
{
    for (size_t i = 0; i < assignment->router->config->devices.count; i++)
        note_stall(assignment, &assignment->outlets[i]);
}

size_t assignment_resume(struct assignment *assignment)
{
    size_t refused = 0;
    struct outlet *outlet = assignment->stalled;
    assignment->stalled = NULL;
    for (struct outlet *next; outlet; outlet = next) {
        next = outlet->next_stalled;
        outlet->is_stalled = false;
        refused += outlet->queue->ops->resume(outlet->queue);
        note_stall(assignment, outlet);
    }
    return refused;
}
