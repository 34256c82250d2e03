/* The virtio header, by which tun devices and packet sockets pass a packet's offload state. */
#pragma once

#include <linux/virtio_net.h>

#include "srv6d/packet/packet.h"

enum {
    VNET_LENGTH = sizeof(struct virtio_net_hdr)
};

/* Sets the offload state from the header just before the packet. False if the two do not fit. */
bool vnet_read(struct packet *packet);

/* Would the kernel and any network card behind it understand the packet's offload state? */
bool vnet_can_carry(const struct packet *packet, bool framed, bool udp_runs);

/* The header of a packet that is finished. The kernel copies `length` octets in one piece, its fastest way.
 */
static inline void vnet_write_plain(uint8_t *out, size_t length)
{
    memcpy(out, &(struct virtio_net_hdr){.hdr_len = (uint16_t)length}, VNET_LENGTH);
}

/* The header of a packet that vnet_can_carry(). */
void vnet_write(uint8_t *out, const struct packet *packet, bool framed);
