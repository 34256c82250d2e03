/*
 * Packet formats: parsing and building headers, checksums, segmentation and coalescing, and compressed SID
 * lists. This folder works on bytes alone, and knows no table and no config. Headers are structures that may
 * lie at any alignment, and addresses stay in network order.
 *
 * A packet in memory. It lives until the end of its batch; whatever keeps one longer makes a copy.
 */
#pragma once

#include "srv6d/packet/headers.h"

enum {
    BATCH_MAX = 64,
    /* Free bytes that a device leaves before each packet, for the headers that we may push. */
    PACKET_HEADROOM = 768,
    /* The longest IPv6 packet in a frame with two tags. */
    PACKET_LENGTH_MAX = IP_LENGTH_MAX + 40 + 22,
};

struct evi;
struct path;
struct port;
struct route;
struct sid;
struct vrf;

/* An error in ICMPv6's terms, whatever the packet's family. */
struct fault {
    uint8_t type, code;
    uint32_t value; /* the MTU or the pointer */
};

/* Packet metadata: what the stages know of a packet. dataplane/forward/forwarder.h explains the flags. */
struct packet_meta {
    uint8_t step;
    uint8_t passes; /* lookups so far, to bound loops */
    uint16_t flags;
    uint16_t pushed; /* octets of the headers that this node put on */
    uint8_t levels;  /* the number of those headers */
    uint8_t reason;  /* of a drop that waits for its error */
    struct fault fault;
    uint32_t flow; /* zero until it is needed */
    uint16_t probe_identifier, probe_sequence;
    uint16_t tag, argument, mark; /* of a bridged frame: its bridge table, Arg.FE2 and the source's mark */
    uint8_t priority;             /* its 802.1Q priority and drop bits, from the tag that was taken off */
    struct ip_addr next_hop;
    uint16_t fragment_size; /* of an ICMPv6 message that came in fragments, and of the answer to it */
    bool passed_acl_out;    /* so its fragments are not judged again */
    struct port *in_port, *out_port;
    struct vrf *vrf;
    struct vrf *home_vrf; /* the one that it entered; an error about it goes there */
    union {
        const struct route *route;
        const struct path *path; /* once the route has chosen one */
    };
    const struct sid *sid;
    struct evi *evi;
    struct port *bridge_port; /* by which it entered the EVI; NULL from the core */
};

struct packet {
    uint8_t *data;
    uint8_t *buffer; /* where the headroom starts */
    uint32_t length;
    /* With checksum_start, the field at that offset from it holds only the pseudo-header's sum. */
    uint16_t checksum_offset;
    /* Not zero in a super-packet: the payload of each TCP or UDP segment. It then has a checksum_start. */
    uint16_t segment_size;
    uint8_t *checksum_start;
    struct packet *next;
    struct packet_meta meta;
};

/* The one bounds check: `size` bytes at `offset`, or NULL. */
static inline void *packet_at(const struct packet *packet, size_t offset, size_t size)
{
    return offset + size <= packet->length ? packet->data + offset : NULL;
}

#define PACKET_AT(packet, offset, type) ((type *)packet_at((packet), (offset), sizeof(type)))

/* NULL when the headroom is spent. */
static inline void *packet_push(struct packet *packet, size_t size)
{
    if (size > (size_t)(packet->data - packet->buffer))
        return NULL;
    packet->data -= size;
    packet->length += size;
    return packet->data;
}

static inline void packet_pull(struct packet *packet, size_t size)
{
    packet->data += size;
    packet->length -= size;
}

/* Copies bytes, offload state and metadata to a packet that has room for them at its `data`. */
static inline void packet_copy(struct packet *to, const struct packet *from)
{
    memcpy(to->data, from->data, from->length);
    to->length = from->length;
    to->checksum_offset = from->checksum_offset;
    to->segment_size = from->segment_size;
    to->checksum_start = from->checksum_start ? to->data + (from->checksum_start - from->data) : NULL;
    to->meta = from->meta;
}

/* A first-in, first-out list. All zero is an empty one. */
struct packet_list {
    struct packet *first, *last;
};

static inline void packet_list_append(struct packet_list *list, struct packet *packet)
{
    packet->next = NULL;
    if (list->first)
        list->last->next = packet;
    else
        list->first = packet;
    list->last = packet;
}

static inline struct packet *packet_list_take(struct packet_list *list)
{
    struct packet *packet = list->first;
    if (packet)
        list->first = packet->next;
    return packet;
}

#define PACKET_LIST_DRAIN(packet, list) for (struct packet * (packet); ((packet) = packet_list_take(list));)
