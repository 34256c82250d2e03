#include "srv6d/port/device.h"

#include "srv6d/base/shared.h"

struct device *device_new(const struct driver *driver, struct device_context *context,
                          struct device_settings *settings, struct netns *home)
{
    struct device *device = memory_new(driver->size);
    *device = (struct device){.driver = driver, .context = context, .settings = settings, .stale = true};
    device->home = netns_share(home);
    device->netns = netns_share(home);
    return device;
}

void device_free(struct device *device)
{
    if (device->driver->close)
        device->driver->close(device);
    for (size_t i = 0; i < device->queue_count; i++)
        device->queues[i]->ops->close(device->queues[i]);
    netns_release(device->netns);
    netns_release(device->home);
    device_settings_free(device->settings);
    free(device);
}

bool device_serves(const struct device *device, const struct device_settings *settings,
                   const struct netns *home)
{
    const struct device_settings *own = device->settings;
    if (own->type != settings->type || device->home != home)
        return false;
    return own->type == PORT_UDP ? !strcmp(own->local, settings->local) : !strcmp(own->name, settings->name);
}

bool device_blocks(const struct device *device, const struct device_settings *settings,
                   const struct netns *home)
{
    const struct device_settings *own = device->settings;
    if (own->type == PORT_UDP && settings->type == PORT_UDP)
        return !strcmp(strrchr(own->local, ':'), strrchr(settings->local, ':'));
    return (own->type == PORT_TUN || own->type == PORT_TAP) && settings->type != PORT_UDP &&
           device->netns == home && !strcmp(device->link.name, settings->name);
}

static void set_offload(const struct device *device, struct queue *queue)
{
    SHARED_SET(queue->offload, queue->has_vnet && device->settings->offload);
}

bool device_swap_settings(struct device *device, struct device_settings **settings, struct problem *problem)
{
    struct device_settings *before = device->settings;
    device->settings = *settings;
    *settings = before;
    for (size_t i = 0; i < device->queue_count; i++)
        set_offload(device, device->queues[i]);
    return !device->queue_count || !device->driver->configure ||
           device->driver->configure(device, before, problem);
}

bool device_notice(struct device *device, const struct netns *netns, const struct link_event *event)
{
    bool concerned = !event->index || event->index == device->link.index ||
                     strcmp(event->name, device->settings->name) == 0;
    if (device->netns != netns || !concerned)
        return false;
    device->stale = true;
    device->was_down |= !event->up;
    return true;
}

bool device_refresh(struct device *device, size_t workers, struct problem *problem)
{
    device->stale = false;
    return device->driver->refresh(device, problem) && device->driver->grow(device, workers, problem);
}

struct queue *device_outlet(const struct device *device, size_t worker)
{
    if (worker < device->queue_count)
        return device->queues[worker];
    return device->queue_count && device->driver->shared_queues ? device->queues[0] : NULL;
}

uint64_t device_take_overruns(struct device *device)
{
    if (device->queue_count)
        device->driver->count_overruns(device);
    uint64_t overruns = device->overruns;
    device->overruns = 0;
    return overruns;
}

void device_add_queue(struct device *device, struct queue *queue)
{
    set_offload(device, queue);
    device->queues[device->queue_count++] = queue;
}

void device_drop_queues(struct device *device)
{
    device->overruns = device_take_overruns(device);
    for (size_t i = 0; i < device->queue_count; i++)
        VECTOR_PUSH(&device->context->dead_queues, device->queues[i]);
    device->queue_count = 0;
}

void device_context_close_dead(struct device_context *context)
{
    VECTOR_EACH(queue, &context->dead_queues)
        (*queue)->ops->close(*queue);
    VECTOR_FREE(&context->dead_queues);
}
