/* Refreshes devices after the kernel's link events, and tells the node. */
#include "srv6d/node/links.h"
#include "srv6d/os/daemon/daemon.h"
#include "srv6d/os/port/uring.h"
#include "srv6d/os/process/log.h"
#include "srv6d/rib/rib.h"

void links_refresh(struct daemon *daemon)
{
    bool queues_changed = false;
    VECTOR_FREE(&daemon->device_context.noticed);
    for (size_t i = 0; i < daemon->devices.count; i++)
        queues_changed |= device_set_refresh(&daemon->devices, i, daemon->readers);
    if (queues_changed)
        worker_pool_assign(daemon, daemon->readers);
}

/* The same for the devices that events have named, at a cost that does not grow with the others. */
static void update_noticed(struct daemon *daemon)
{

    struct device_context *context = &daemon->device_context;
    bool queues_changed = false;
    VECTOR_EACH(position, &context->noticed)
        queues_changed |= device_set_refresh(&daemon->devices, *position, daemon->readers);
    if (queues_changed)
        worker_pool_assign(daemon, daemon->readers);
    node_follow_devices(daemon->node, context->noticed.items, context->noticed.count);
    VECTOR_FREE(&context->noticed);
}

void links_refresh_all(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->devices.count; i++)
        daemon->devices.devices[i]->stale = true;
    links_refresh(daemon);
    node_follow_links(daemon->node);
}

struct link_status links_status(void *context, const struct device_config *config)
{
    const struct device *device = ((struct daemon *)context)->devices.devices[config->index];
    return (struct link_status){
        .is_present = device->queue_count,
        .is_set_up = device->link.up,
        .has_carrier = device->link.carrier,
        .mtu = device->link.mtu ? device->link.mtu : device->settings->mtu,
        .identity = device->link.index,
        .name = *device->link.name ? device->link.name : config->name,
        .io = device->queue_count ? device->io : "none",
        .why_down = device->why_down,
    };
}

void links_collect_overruns(void *context)
{
    struct daemon *daemon = context;
    for (size_t i = 0; i < daemon->devices.count; i++) {
        uint64_t overruns = device_take_overruns(daemon->devices.devices[i]);
        counters_add(daemon->node->router->state->counters, THREAD_CONTROL, DROP_RECEIVE_OVERRUN, overruns);
        counters_add(daemon->node->router->attachments[i].first->counters, THREAD_CONTROL, TRAFFIC_DROPS,
                     overruns);
    }
}

/* A refresh may release the namespace whose events are being read, so it waits for the loop's next round. */
static void refresh_soon(void *context)
{
    struct daemon *daemon = context;
    if (daemon->device_context.noticed.count)
        ev_timer_start(daemon->loop, &daemon->device_timer);
}

static void on_link_event(void *context, const struct netns *netns, const struct link_event *event)
{
    device_context_notice(&((struct daemon *)context)->device_context, netns, event);
    refresh_soon(context);
    if (netns_is_own(netns))
        kernel_tcp_link_changed(context, event->index);
}

static void on_device_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    ev_timer_set(timer, 0, 0);
    update_noticed(ev_userdata(loop));
}

void links_init(struct daemon *daemon, bool plain_io)
{
    struct uring *trial = plain_io ? NULL : uring_new();
    daemon->device_context = (struct device_context){.listener = {daemon->loop, on_link_event, daemon},
                                                     .changed = refresh_soon,
                                                     .plain_io = plain_io,
                                                     .has_uring = trial != NULL};
    uring_free(trial);
    ev_timer_init(&daemon->device_timer, on_device_timer, 0, 0);
}
