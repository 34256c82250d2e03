#include "srv6d/srv6d/duty.h"

struct duty *duty_new(const struct router *router, struct device *const *devices, size_t worker,
                      size_t workers)
{
    size_t count = router->desc->devices.count;
    struct duty *duty = memory_new(sizeof(*duty) + count * sizeof(struct outlet));
    duty->router = router;
    for (size_t index = 0; index < count; index++) {
        const struct device *device = devices[index];
        duty->outlets[index].queue = device_outlet(device, worker);
        for (size_t i = 0; workers && i < device->queue_count; i++)
            if ((device->first_reader + i) % workers == worker)
                VECTOR_PUSH(&duty->inlets, (struct inlet){.queue = device->queues[i], .device = index});
    }
    return duty;
}

void duty_free(struct duty *duty)
{
    if (duty)
        VECTOR_FREE(&duty->inlets);
    free(duty);
}

void duty_send(struct duty *duty, struct outbox *outbox, struct packet_list *packets)
{
    struct outlet *busy = NULL, *outlet = NULL;
    const struct port *port = NULL;
    PACKET_LIST_DRAIN(packet, packets) {
        if (!outlet || packet->journey.out_port != port) {
            port = packet->journey.out_port;
            outlet = &duty->outlets[port->desc->device->index];
        }
        if (!outlet->waiting.first) {
            outlet->next = busy;
            busy = outlet;
        }
        packet_list_append(&outlet->waiting, packet);
    }
    for (; busy; busy = busy->next)
        outbox_send(outbox, busy->queue, &busy->waiting);
}
