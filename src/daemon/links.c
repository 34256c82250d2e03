#include "srv6d/base/log.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/oam/upkeep.h"
#include "srv6d/port/uring.h"
#include "srv6d/rib/rib.h"

static struct device *device_of(const struct daemon *daemon, const struct port *port)
{
    return port->desc->device ? daemon->devices.devices[port->desc->device->index] : NULL;
}

static void set_link(const struct daemon *daemon, struct port *port)
{
    const struct device *device = device_of(daemon, port);
    if (device && port_set_link(port, device->queue_count && device->link.carrier,
                                device->link.mtu ? device->link.mtu : device->settings->mtu))
        rib_ports_changed(daemon->router->rib);
}

static void set_links(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->router->desc->ports.count; i++)
        set_link(daemon, &daemon->router->ports[i]);
}

void links_adopt_router(struct daemon *daemon, const struct router *previous)
{
    size_t count = daemon->router->desc->ports.count;
    struct port_record *records = memory_new(count * sizeof(*records));
    for (size_t i = 0; previous && i < count; i++) {
        const struct port *before = router_port_by_id(previous, daemon->router->ports[i].id);
        if (before)
            records[i] = daemon->port_records[before->desc->index];
    }
    free(daemon->port_records);
    daemon->port_records = records;
    set_links(daemon);
}

static struct port_record record_of(const struct port *port, const struct device *device)
{
    uint64_t identity = hash_mix(hash_mix(0, port->desc->vlan), device ? (uint64_t)device->link.index : 0);
    identity = hash_bytes(identity, &port->mac, sizeof(port->mac));
    VECTOR_EACH(address, &port->desc->addresses)
        identity = hash_bytes(identity, address, sizeof(*address));
    return (struct port_record){port->id, port->mtu, port_is_up(port), identity};
}

static void log_state(const struct port *port, const struct device *device, bool is_new)
{
    const char *name = port->desc->name;
    if (port_is_up(port))
        (is_new ? log_detail : log_info)("port %s is up, with MTU %u", name, port->mtu);
    else if (!port->desc->enabled || !device)
        log_info("port %s is down", name);
    else if (device->why_down)
        log_info("port %s is down: %s", name, device->why_down);
    else if (!device->queue_count)
        log_info("port %s is down, and waits for %s to appear", name, device->settings->name);
    else
        log_info("port %s is down: %s %s", name, device->link.name,
                 device->link.up ? "has no carrier" : "is not set up");
}

static void announce(struct daemon *daemon, const struct port *port, struct port_record *record)
{
    const struct device *device = device_of(daemon, port);
    struct port_record before = *record;
    *record = record_of(port, device);
    bool is_new = before.id != record->id;
    if (before.up != record->up || (record->up && before.identity != record->identity)) {
        upkeep_port_changed(sender_begin(daemon), port);
        sender_finish(daemon);
        upkeep_timer_start(daemon);
    }
    if (is_new || before.up != record->up || before.mtu != record->mtu) {
        log_state(port, device, is_new);
        control_port_changed(daemon->control, port);
        protocols_port_changed(daemon, port);
    }
}

void links_update(struct daemon *daemon)
{
    bool queues_changed = false;
    VECTOR_FREE(&daemon->device_context.noticed);
    for (size_t i = 0; i < daemon->devices.count; i++)
        queues_changed |= device_set_refresh(&daemon->devices, i, daemon->readers);
    if (queues_changed)
        worker_pool_assign(daemon, daemon->readers);
    set_links(daemon);
    for (size_t i = 0; i < daemon->router->desc->ports.count; i++)
        announce(daemon, &daemon->router->ports[i], &daemon->port_records[i]);
}

/* The same for the devices that events have named, at a cost that does not grow with the others. */
static void update_noticed(struct daemon *daemon)
{
    struct router *router = daemon->router;
    struct device_context *context = &daemon->device_context;
    bool queues_changed = false;
    VECTOR_EACH(position, &context->noticed)
        queues_changed |= device_set_refresh(&daemon->devices, *position, daemon->readers);
    if (queues_changed)
        worker_pool_assign(daemon, daemon->readers);
    VECTOR_EACH(position, &context->noticed)
        VECTOR_EACH(desc, &router->desc->devices.items[*position]->ports)
            set_link(daemon, &router->ports[(*desc)->index]);
    VECTOR_EACH(position, &context->noticed)
        VECTOR_EACH(desc, &router->desc->devices.items[*position]->ports)
            announce(daemon, &router->ports[(*desc)->index], &daemon->port_records[(*desc)->index]);
    VECTOR_FREE(&context->noticed);
}

void links_update_all(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->devices.count; i++)
        daemon->devices.devices[i]->stale = true;
    links_update(daemon);
}

void links_status(void *context, const struct device_desc *desc, struct device_status *status)
{
    const struct device *device = ((struct daemon *)context)->devices.devices[desc->index];
    status->state = !device->queue_count && !device->why_down ? "absent"
                    : device->link.carrier                    ? "up"
                                                              : "no-carrier";
    status->io = device->queue_count ? device->io : "none";
    snprintf(status->name, sizeof(status->name), "%s", *device->link.name ? device->link.name : desc->name);
}

void links_collect_overruns(void *context)
{
    struct daemon *daemon = context;
    for (size_t i = 0; i < daemon->devices.count; i++) {
        uint64_t overruns = device_take_overruns(daemon->devices.devices[i]);
        counters_add(daemon->router->state->counters, THREAD_CONTROL, DROP_RECEIVE_OVERRUN, overruns);
        counters_add(daemon->router->attachments[i].first->counters, THREAD_CONTROL, TRAFFIC_DROPS, overruns);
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
        protocols_link_changed(context, event->index);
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
