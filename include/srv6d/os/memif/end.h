/*
 * memif, the shared-memory link of VPP and DPDK, as a kind of device. A client connects to a server's Unix
 * socket (channel.h) and hands it the memory, with a ring each way (area.h). Packets then pass through the
 * rings, with no system call under load. The peer can write that memory at any time, so nothing in it is
 * trusted.
 *
 * A memif device: our end of the link, in either role. It has a queue while it is connected.
 */
#pragma once

#include "srv6d/os/memif/channel.h"
#include "srv6d/os/port/device.h"

#define MEMIF_PROGRAM "srv6d " SRV6D_VERSION

struct memif_end {
    struct device device;
    bool connected;
    struct queue *fresh; /* of a new connection, until the next refresh */
    char cause[256];     /* why it is not connected */
};

extern const struct driver memif_server_driver, memif_client_driver;

/* Makes a queue of the channel's area. */
void memif_end_connect(struct memif_end *end, struct memif_channel *channel);
/* The connection has ended, or an attempt has failed. */
void memif_end_disconnect(struct memif_end *end, const char *cause);

/* For both drivers. */
void memif_end_refresh(struct memif_end *end);
void memif_end_close(struct memif_end *end);
