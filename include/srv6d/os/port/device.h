/*
 * The devices under ports: Ethernet interfaces by AF_PACKET or AF_XDP, tun and tap, and UDP. Each type is a
 * driver, which finds or makes the kernel's device and opens its queues. A device may be absent, and is
 * refreshed when netlink says that it has changed. The control loop owns devices. Workers see only their
 * queues (queue.h), which move packets in batches, with their offload state.
 */
#pragma once

#include "srv6d/os/port/directory.h"
#include "srv6d/os/port/link.h"
#include "srv6d/os/port/queue.h"
#include "srv6d/os/port/settings.h"

/* What all devices share. */
struct device_context {
    struct netns_listener listener;
    void (*changed)(void *context); /* `noticed` has grown; it gets the listener's context */
    bool plain_io, has_uring;
    bool preparing;   /* a start or a reload is refreshing its devices */
    bool has_started; /* so `preparing` means a reload */
    struct directory directory;
    VECTOR(size_t) noticed; /* the positions of the devices that events have made stale */
    /* Queues of interfaces that are gone. They are closed once no worker has them. */
    queue_list dead_queues;
};

struct device {
    const struct driver *driver;
    struct device_context *context;
    struct device_settings *settings;
    struct netns *home;  /* where the settings put it */
    struct netns *netns; /* where it is now */
    struct link link;
    struct directory_entry by_settings, by_holding, by_index;
    size_t position; /* in the running config's list */
    bool chosen;     /* by the set that was prepared last */
    bool stale;      /* an event has concerned it since the last refresh */
    bool was_down;   /* or too narrow for IPv6; either makes the kernel forget its routes */
    const char *io;
    const char *why_down; /* set by a device that is there even while it has no queue */
    /* None while it is absent. There may be more than workers, since closing one would lose its packets. */
    struct queue *queues[WORKERS_MAX];
    size_t queue_count;
    size_t first_reader; /* queue n is read by worker first_reader + n, counted round */
    uint64_t overruns;   /* not yet collected */
};

struct driver {
    size_t size;        /* of its own structure, which starts with a struct device */
    bool shared_queues; /* several workers may send by one queue */
    /* Finds or makes the kernel's device, and sets `link`. That it is absent need not be a problem. */
    bool (*refresh)(struct device *device, struct problem *problem);
    /* Adds queues, as far as the device can have them. May be NULL, as may all below. */
    bool (*grow)(struct device *device, size_t count, struct problem *problem);
    /* The settings have changed. */
    bool (*configure)(struct device *device, const struct device_settings *before, struct problem *problem);
    /* Adds to `overruns`. */
    void (*count_overruns)(struct device *device);
    /* Comes before the queues are closed. */
    void (*close)(struct device *device);
};

extern const struct driver ethernet_driver, tun_driver, udp_driver, xdp_driver;

/*
 * Sets `link` to the interface of an ethernet port. Drops the queues unless `bound` is still bound to that: a
 * packet socket that is as old as they are, or negative.
 */
bool ethernet_find(struct device *device, int bound, struct problem *problem);

/* Takes the settings over and shares the namespace. It is absent until it is refreshed. */
struct device *device_new(const struct driver *driver, struct device_context *context,
                          struct device_settings *settings, struct netns *home);
/* Leaves its queues to the caller to close. */
void device_free(struct device *device, queue_list *queues);

/* A device that is not chosen and could serve these settings, or NULL. */
struct device *device_find_spare(const struct device_context *context, const struct device_settings *settings,
                                 const struct netns *home);
/* Does a device that is not chosen hold the name or the UDP port that this one needs? */
bool device_is_blocked(const struct device *device);

/* Exchanges the device's settings with these, even if it fails; so a second call undoes the first. */
bool device_swap_settings(struct device *device, struct device_settings **settings, struct problem *problem);

/* Marks the devices that the event concerns as stale, and adds them to `noticed`. */
void device_context_notice(struct device_context *context, const struct netns *netns,
                           const struct link_event *event);
/* Catches up with the kernel, and with the number of workers. The queues may be others afterwards. */
bool device_refresh(struct device *device, size_t workers, struct problem *problem);

/* The queue that a worker sends by, or NULL. */
struct queue *device_outlet(const struct device *device, size_t worker);
/* Packets that the kernel has dropped for us since the last call. */
uint64_t device_take_overruns(struct device *device);

/* For drivers. */
void device_changed(struct device *device); /* it is to be refreshed soon */
void device_add_queue(struct device *device, struct queue *queue);
void device_drop_queues(struct device *device);
