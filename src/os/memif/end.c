/* A memif device: our end of the link, in either role. */
#include "srv6d/os/memif/end.h"

#include <stdio.h>

#include "rings.h"
#include "srv6d/os/process/log.h"

void memif_end_close(struct memif_end *end)
{
    if (end->fresh)
        end->fresh->ops->close(end->fresh);
    end->fresh = NULL;
}

void memif_end_connect(struct memif_end *end, struct memif_channel *channel)
{
    const struct memif_config *config = &end->device.settings->memif;
    ev_timer_stop(channel->loop, &channel->deadline);
    end->fresh =
        memif_queue_new(&channel->area, config->role == MEMIF_SERVER, config->mode == MEMIF_ETHERNET);
    end->connected = true;
    device_changed(&end->device);
}

void memif_end_disconnect(struct memif_end *end, const char *cause)
{
    bool is_news = strcmp(end->cause, cause) != 0;
    snprintf(end->cause, sizeof(end->cause), "%s", cause);
    if (end->connected)
        device_changed(&end->device);
    else if (is_news)
        log_info("port %s cannot connect: %s", end->device.settings->port_name, cause);
    end->connected = false;
    memif_end_close(end);
}

void memif_end_refresh(struct memif_end *end)
{
    static size_t connections;
    struct device *device = &end->device;
    if (end->fresh || !end->connected)
        device_drop_queues(device);
    if (end->fresh) {
        device->first_reader = connections++;
        device_add_queue(device, end->fresh);
        end->fresh = NULL;
    }
    if (!*end->cause)
        snprintf(end->cause, sizeof(end->cause), "it has no peer on %s yet", device->settings->memif.socket);
    device->link = (struct link){.mtu = device->settings->mtu, .up = true, .carrier = end->connected};
    device->why_down = end->cause;
    device->io = "shared-memory";
}
