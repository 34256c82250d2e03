/* Joins consecutive TCP segments or UDP datagrams into the super-packet that would be cut into exactly those.
 */
#pragma once

#include "srv6d/packet/packet.h"

/* Where a packet's first IP header and what directly follows it lie. */
struct plain_headers {
    size_t ip, transport;
    uint8_t protocol;
};

/* False for anything but an unfragmented IP packet without IPv4 options that fills its frame. */
bool plain_headers_find(const struct packet *packet, bool framed, struct plain_headers *headers);

/*
 * Returns how many packets from the front belong together, at least one. If more than one do, the first gets
 * the headers and the offload state of the whole but keeps its own `length`: the whole is that packet, and
 * then what follows gso_header_length() in each of the others.
 */
size_t coalesce(struct packet *const *packets, size_t count, bool framed);
/* The same for large datagrams. */
size_t coalesce_datagrams(struct packet *const *packets, size_t count, bool framed);
