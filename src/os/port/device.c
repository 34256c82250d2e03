/* The life of a device, whatever its driver. */
#include "srv6d/os/port/device.h"

#include "srv6d/lib/shared.h"

static uint64_t settings_key(const struct device_settings *settings, const struct netns *home)
{
    return directory_name_key(home, settings->type == PORT_UDP ? settings->local : settings->name);
}

static uint64_t udp_port_key(const struct device_settings *settings)
{
    return directory_name_key(NULL, strrchr(settings->local, ':'));
}

/* The kernel's name and index for it may have changed. */
static void refile(struct device *device)
{
    struct directory *directory = &device->context->directory;
    if (device->settings->type == PORT_UDP)
        return;
    directory_file(directory, &device->by_holding, *device->link.name ? device : NULL,
                   directory_name_key(device->netns, device->link.name));
    directory_file(directory, &device->by_index, device->link.index ? device : NULL,
                   directory_index_key(device->netns, device->link.index));
}

struct device *device_new(const struct driver *driver, struct device_context *context,
                          struct device_settings *settings, struct netns *home)
{
    struct device *device = memory_new(driver->size);
    *device = (struct device){.driver = driver, .context = context, .settings = settings, .stale = true};
    device->home = netns_share(home);
    device->netns = netns_share(home);
    directory_file(&context->directory, &device->by_settings, device, settings_key(settings, home));
    if (settings->type == PORT_UDP)
        directory_file(&context->directory, &device->by_holding, device, udp_port_key(settings));
    return device;
}

void device_free(struct device *device, queue_list *queues)
{
    if (device->driver->close)
        device->driver->close(device);
    for (size_t i = 0; i < device->queue_count; i++)
        VECTOR_PUSH(queues, device->queues[i]);
    directory_file(&device->context->directory, &device->by_settings, NULL, 0);
    directory_file(&device->context->directory, &device->by_holding, NULL, 0);
    directory_file(&device->context->directory, &device->by_index, NULL, 0);
    VECTOR_FREE(&device->context->noticed); /* positions change now, and all devices are looked at next */
    netns_release(device->netns);
    netns_release(device->home);
    device_settings_free(device->settings);
    free(device);
}

static bool same_memif(const struct memif_config *a, const struct memif_config *b)
{
    return !strcmp(a->socket, b->socket) && a->role == b->role && a->mode == b->mode && a->id == b->id;
}

static bool serves(const struct device *device, const struct device_settings *settings,
                   const struct netns *home)
{
    const struct device_settings *own = device->settings;
    if (own->type != settings->type || device->home != home)
        return false;
    if (own->type == PORT_ETHERNET && own->io != settings->io)
        return false;
    if (own->type == PORT_MEMIF && !same_memif(&own->memif, &settings->memif))
        return false;
    /* One that still waits for its addresses has nothing to keep, and is not told of new settings. */
    if (own->type == PORT_UDP && !device->queue_count && strcmp(own->remote, settings->remote) != 0)
        return false;
    return own->type == PORT_UDP ? !strcmp(own->local, settings->local) : !strcmp(own->name, settings->name);
}

static bool blocks(const struct device *device, const struct device_settings *settings,
                   const struct netns *home)
{
    const struct device_settings *own = device->settings;
    if (own->type == PORT_UDP && settings->type == PORT_UDP)
        return !strcmp(strrchr(own->local, ':'), strrchr(settings->local, ':'));
    /* Two packet sockets would both get every frame. */
    if (own->type == PORT_ETHERNET && settings->type == PORT_ETHERNET)
        return own->io != IO_XDP && settings->io != IO_XDP && !strcmp(own->name, settings->name);
    return (own->type == PORT_TUN || own->type == PORT_TAP) && settings->type != PORT_UDP &&
           settings->type != PORT_MEMIF && device->netns == home &&
           !strcmp(device->link.name, settings->name);
}

struct device *device_find_spare(const struct device_context *context, const struct device_settings *settings,
                                 const struct netns *home)
{
    for (const struct directory_entry *entry = NULL;
         (entry = directory_next(&context->directory, settings_key(settings, home), entry));)
        if (!entry->device->chosen && serves(entry->device, settings, home))
            return entry->device;
    return NULL;
}

bool device_is_blocked(const struct device *device)
{
    const struct device_settings *settings = device->settings;
    uint64_t key = settings->type == PORT_UDP ? udp_port_key(settings) : settings_key(settings, device->home);
    for (const struct directory_entry *entry = NULL;
         (entry = directory_next(&device->context->directory, key, entry));)
        if (!entry->device->chosen && blocks(entry->device, settings, device->home))
            return true;
    return false;
}

static void set_offload(const struct device *device, struct queue *queue)
{
    SHARED_SET(queue->offload, device->settings->offload);
}

bool device_swap_settings(struct device *device, struct device_settings **settings, struct problem *problem)
{
    struct device_settings *before = device->settings;
    device->settings = *settings;
    *settings = before;
    for (size_t i = 0; i < device->queue_count; i++)
        set_offload(device, device->queues[i]);
    bool done = !device->queue_count || !device->driver->configure ||
                device->driver->configure(device, before, problem);
    refile(device);
    return done;
}

static void make_stale(struct device *device)
{
    if (!device->stale)
        VECTOR_PUSH(&device->context->noticed, device->position);
    device->stale = true;
}

void device_changed(struct device *device)
{
    make_stale(device);
    device->context->changed(device->context->listener.context);
}

static void notice(struct device *device, const struct netns *netns, const struct link_event *event)
{
    bool concerned = !event->index || event->index == device->link.index ||
                     strcmp(event->name, device->settings->name) == 0;
    if (device->netns != netns || !concerned)
        return;
    make_stale(device);
    device->was_down |= !event->up || event->mtu < IP6_MIN_MTU;
}

void device_context_notice(struct device_context *context, const struct netns *netns,
                           const struct link_event *event)
{
    if (!event->index) {
        for (struct hash_link *link = NULL; (link = hash_next(&context->directory.table, link));)
            notice(caa_container_of(link, struct directory_entry, link)->device, netns, event);
        return;
    }
    for (const struct directory_entry *entry = NULL;
         (entry = directory_next(&context->directory, directory_index_key(netns, event->index), entry));)
        notice(entry->device, netns, event);
    for (const struct directory_entry *entry = NULL;
         (entry = directory_next(&context->directory, directory_name_key(netns, event->name), entry));)
        notice(entry->device, netns, event);
}

bool device_refresh(struct device *device, size_t workers, struct problem *problem)
{
    device->stale = false;
    bool done = device->driver->refresh(device, problem) &&
                (!device->driver->grow || device->driver->grow(device, workers, problem));
    refile(device);
    return done;
}

struct queue *device_outlet(const struct device *device, size_t worker)
{
    if (worker < device->queue_count)
        return device->queues[worker];
    return device->queue_count && device->driver->shared_queues ? device->queues[0] : NULL;
}

uint64_t device_take_overruns(struct device *device)
{
    if (device->queue_count && device->driver->count_overruns)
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
