#include "srv6d/srv6d/device_set.h"

#include "srv6d/base/log.h"

static bool holds(const struct device_set *set, const struct device *device)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->devices[i] == device)
            return true;
    return false;
}

static bool blame(const struct device_settings *settings, struct problem *problem)
{
    struct problem cause = *problem;
    return problem_set(problem, "port %s: %s", settings->port_name, cause.text);
}

static const struct driver *driver_for(enum port_type type)
{
    return type == PORT_ETHERNET ? &ethernet_driver : type == PORT_UDP ? &udp_driver : &tun_driver;
}

static bool choose(struct device_set *set, const struct device_set *old, const struct device_desc *desc,
                   struct device_context *context, struct problem *problem)
{
    struct device_settings *settings = device_settings_new(desc);
    struct netns *home = netns_get(settings->netns, &context->listener, problem);
    if (!home) {
        blame(settings, problem);
        device_settings_free(settings);
        return false;
    }
    struct device *device = NULL;
    for (size_t i = 0; !device && i < old->count; i++)
        if (device_serves(old->devices[i], settings, home) && !holds(set, old->devices[i]))
            device = old->devices[i];
    set->other[set->count] = device ? settings : NULL;
    set->devices[set->count++] =
        device ? device : device_new(driver_for(settings->type), context, settings, home);
    netns_release(home);
    return true;
}

/* Its name or its address is free only after the commit, and so it is opened then. */
static bool must_wait(const struct device_set *set, const struct device_set *old, const struct device *device)
{
    for (size_t i = 0; i < old->count; i++)
        if (device_blocks(old->devices[i], device->settings, device->home) && !holds(set, old->devices[i]))
            return true;
    return false;
}

static bool open_new(struct device_set *set, const struct device_set *old, size_t workers,
                     struct problem *problem)
{
    for (size_t i = 0; i < set->count; i++) {
        struct device *device = set->devices[i];
        if (!set->other[i] && !must_wait(set, old, device) && !device_refresh(device, workers, problem))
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

bool device_set_prepare(struct device_set *set, const struct device_set *old, const struct description *desc,
                        struct device_context *context, struct problem *problem)
{
    *set = (struct device_set){.devices = memory_new(desc->devices.count * sizeof(struct device *)),
                               .other = memory_new(desc->devices.count * sizeof(struct device_settings *))};
    VECTOR_EACH(device, &desc->devices)
        if (!choose(set, old, *device, context, problem))
            return false;
    /* New devices are likelier to fail, and when they do, nothing that runs has been touched. */
    return open_new(set, old, desc->node.workers, problem) && adjust_kept(set, desc->node.workers, problem);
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
    for (size_t i = 0; i < set->count; i++)
        if (!set->other[i])
            device_free(set->devices[i]);
        else if (i < set->adjusted && !device_swap_settings(set->devices[i], &set->other[i], &problem))
            log_error("port %s: %s", set->devices[i]->settings->port_name, problem.text);
    forget_other_settings(set);
    free(set->devices);
}

void device_set_commit(struct device_set *set, struct device_set *old)
{
    forget_other_settings(set);
    for (size_t i = 0; i < old->count; i++)
        if (!holds(set, old->devices[i]))
            device_free(old->devices[i]);
    free(old->devices);
}

bool device_set_refresh(struct device_set *set, size_t workers)
{
    bool changed = false;
    for (size_t i = 0; i < set->count; i++) {
        struct device *device = set->devices[i];
        size_t queues = device->queue_count;
        struct problem problem;
        if (device->stale && !device_refresh(device, workers, &problem))
            log_error("port %s: %s", device->settings->port_name, problem.text);
        changed |= device->queue_count != queues || device->context->dead_queues.count;
    }
    return changed;
}
