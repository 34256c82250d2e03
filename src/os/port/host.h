/* The kernel's side of a tun or tap device: `host-address` and `host-route`. */
#pragma once

#include "srv6d/os/port/link.h"
#include "srv6d/os/port/settings.h"

bool host_add(const struct netns *netns, int index, const struct device_settings *settings, bool with_ip6,
              struct problem *problem);

/* Removes what `before` has and `after` (or NULL) has not. The kernel may take more with it, so add after. */
void host_remove(const struct netns *netns, int index, const struct device_settings *before,
                 const struct device_settings *after);

bool host_is_same(const struct device_settings *a, const struct device_settings *b);
