/* The devices of one config. A reload draws up a new set, which keeps what it can of the old one. */
#pragma once

#include "srv6d/os/port/device.h"

struct device_set {
    size_t count;
    struct device **devices; /* as the config's list */
    /* Until the set is committed: for each device that is kept, the settings that it does not have now. */
    struct device_settings **other;
    size_t adjusted; /* the devices before this one have taken their new settings */
};

/* Opens what is new and adjusts what is kept. Whether or not it fails, abort or commit follows. */
bool device_set_prepare(struct device_set *set, const struct device_set *old, const struct config *config,
                        struct device_context *context, struct problem *problem);
/* Closes what is new, and gives the rest its settings back. */
void device_set_abort(struct device_set *set);
/* Closes and frees what is only in the old set. No worker has its queues any more. */
void device_set_commit(struct device_set *set, struct device_set *old);

/* Refreshes one device if it is stale, and logs what fails. True if workers need new assignments. */
bool device_set_refresh(struct device_set *set, size_t position, size_t workers);
