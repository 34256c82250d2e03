/* The devices of one config. */
#include "srv6d/os/daemon/device_set.h"

#include "srv6d/os/memif/end.h"
#include "srv6d/os/process/log.h"

static bool blame(const struct device_settings *settings, struct problem *problem)
{
    struct problem cause = *problem;
    return problem_set(problem, "port %s: %s", settings->port_name, cause.text);
}

static const struct driver *driver_for(const struct device_settings *settings)
{
    enum port_type type = settings->type;
    if (type == PORT_MEMIF)
        return settings->memif.role == MEMIF_SERVER ? &memif_server_driver : &memif_client_driver;
    if (settings->io == IO_XDP)
        return &xdp_driver;
    return type == PORT_ETHERNET ? &ethernet_driver : type == PORT_UDP ? &udp_driver : &tun_driver;
}

static bool choose(struct device_set *set, const struct device_config *config, struct device_context *context,
                   struct problem *problem)
{
    struct device_settings *settings = device_settings_new(config);
    struct netns *home = netns_get(settings->netns, &context->listener, problem);
    if (!home) {
        blame(settings, problem);
        device_settings_free(settings);
        return false;
    }
    struct device *device = device_find_spare(context, settings, home);
    set->other[set->count] = device ? settings : NULL;
    if (!device)
        device = device_new(driver_for(settings), context, settings, home);
    device->chosen = true;
    set->devices[set->count++] = device;
    netns_release(home);
    return true;
}

/* A blocked device's name or address is free only after the commit, and so it is opened then. */
static bool open_new(struct device_set *set, size_t workers, struct problem *problem)
{
    for (size_t i = 0; i < set->count; i++) {
        struct device *device = set->devices[i];
        if (!set->other[i] && !device_is_blocked(device) && !device_refresh(device, workers, problem))
            return blame(device->settings, problem);
    }
    return true;
}

static bool adjust_kept(struct device_set *set, size_t workers, struct problem *problem)
{
    while (set->adjusted < set->count) {
        struct device *device = set->devices[set->adjusted];
        struct device_settings **settings = &set->other[set->adjusted++];
        if (*settings &&
            !(device_swap_settings(device, settings, problem) && device_refresh(device, workers, problem)))
            return blame(device->settings, problem);
    }
    return true;
}

bool device_set_prepare(struct device_set *set, const struct device_set *old, const struct config *config,
                        struct device_context *context, struct problem *problem)
{
    for (size_t i = 0; i < old->count; i++)
        old->devices[i]->chosen = false;
    *set = (struct device_set){.devices = memory_new(config->devices.count * sizeof(struct device *)),
                               .other = memory_new(config->devices.count * sizeof(struct device_settings *))};
    VECTOR_EACH(device, &config->devices)
        if (!choose(set, *device, context, problem))
            return false;
    /* New devices are likelier to fail, and when they do, nothing that runs has been touched. */
    context->preparing = true;
    bool done =
        open_new(set, config->node.workers, problem) && adjust_kept(set, config->node.workers, problem);
    context->preparing = false;
    return done;
}

static void forget_other_settings(struct device_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        device_settings_free(set->other[i]);
    free(set->other);
    set->other = NULL;
}

void device_set_abort(struct device_set *set)
{
    struct problem problem;
    queue_list queues = {0};
    for (size_t i = 0; i < set->count; i++)
        if (!set->other[i])
            device_free(set->devices[i], &queues);
        else if (i < set->adjusted && !device_swap_settings(set->devices[i], &set->other[i], &problem))
            log_error("port %s: %s", set->devices[i]->settings->port_name, problem.text);
    queue_close_all(&queues);
    forget_other_settings(set);
    free(set->devices);
}

void device_set_commit(struct device_set *set, struct device_set *old)
{
    queue_list queues = {0};
    forget_other_settings(set);
    for (size_t i = 0; i < set->count; i++)
        set->devices[i]->position = i;
    for (size_t i = 0; i < old->count; i++) {
        struct device *device = old->devices[i];
        if (device->position >= set->count || set->devices[device->position] != device)
            device_free(device, &queues);
    }
    queue_close_all(&queues);
    free(old->devices);
}

bool device_set_refresh(struct device_set *set, size_t position, size_t workers)
{
    struct device *device = set->devices[position];
    size_t queues = device->queue_count;
    struct problem problem;
    if (device->stale && !device_refresh(device, workers, &problem))
        log_error("port %s: %s", device->settings->port_name, problem.text);
    return device->queue_count != queues || device->context->dead_queues.count;
}
