/* Ethernet headers and VLAN tags. A packet given to these is a frame with a whole header. */
#pragma once

#include "srv6d/packet/packet.h"

static inline uint16_t frame_type(const struct packet *frame)
{
    return get16(&((const struct ethernet *)frame->data)->type);
}

/* NULL if the frame has none. */
static inline const struct vlan_tag *frame_tag(const struct packet *frame)
{
    return frame_type(frame) == ETHER_VLAN ? PACKET_AT(frame, sizeof(struct ethernet), struct vlan_tag)
                                           : NULL;
}

/* The length of the header, with any tags, before an IP packet. Zero if the frame holds none. */
static inline size_t frame_ip_offset(struct bytes frame)
{
    size_t length = sizeof(struct ethernet);
    while (frame.length >= length && ether_type_is_tag(get16(frame.data + length - sizeof(be16))))
        length += sizeof(struct vlan_tag);
    unsigned type = frame.length >= length ? get16(frame.data + length - sizeof(be16)) : 0;
    return type == ETHER_IP4 || type == ETHER_IP6 ? length : 0;
}

/* An LLC header with SNAP that ends in an Ethernet type (RFC 1042, 802.1H). Some hosts take IP in one. */
struct snap_header {
    uint8_t llc[3], organization[3];
    be16 type;
};

static inline bool frame_has_snap(const struct packet *frame, unsigned type, size_t offset)
{
    const struct snap_header *snap = PACKET_AT(frame, offset, struct snap_header);
    return (type <= ETHER_LENGTH_MAX || type == ETHER_JUMBO_LLC) && snap &&
           !memcmp(snap, "\xaa\xaa\x03\0\0", 5) && (!snap->organization[2] || snap->organization[2] == 0xf8);
}

/* The type that follows the tags and SNAP headers, however many there are, and where its payload starts. */
static inline unsigned frame_payload_type(const struct packet *frame, size_t *offset)
{
    enum {
        ETHER_OLD_SERVICE_VLAN = 0x9100 /* what some switches had before 802.1ad */
    };
    *offset = sizeof(struct ethernet);
    for (unsigned type = frame_type(frame);; type = get16(frame->data + *offset - sizeof(be16))) {
        if ((ether_type_is_tag(type) || type == ETHER_OLD_SERVICE_VLAN) &&
            PACKET_AT(frame, *offset, struct vlan_tag))
            *offset += sizeof(struct vlan_tag);
        else if (frame_has_snap(frame, type, *offset))
            *offset += sizeof(struct snap_header);
        else
            return type;
    }
}

/* Zero if it has none. */
static inline uint16_t frame_vlan(const struct packet *frame)
{
    const struct vlan_tag *tag = frame_tag(frame);
    return tag ? get16(&tag->control) & VLAN_ID_MASK : 0;
}

/* The frame has a tag. Its priority goes into the next one that is pushed. */
static inline void frame_pop_tag(struct packet *frame)
{
    frame->meta.priority = frame->data[sizeof(struct ethernet)] >> 4;
    memmove(frame->data + sizeof(struct vlan_tag), frame->data, offsetof(struct ethernet, type));
    packet_pull(frame, sizeof(struct vlan_tag));
}

/* These three are false when the headroom is spent. */
static inline bool frame_push_tag_of_type(struct packet *frame, uint16_t type, uint16_t vlan)
{
    if (!packet_push(frame, sizeof(struct vlan_tag)))
        return false;
    memmove(frame->data, frame->data + sizeof(struct vlan_tag), offsetof(struct ethernet, type));
    put32(frame->data + offsetof(struct ethernet, type),
          (uint32_t)type << 16 | (uint32_t)frame->meta.priority << 12 | vlan);
    return true;
}

static inline bool frame_push_tag(struct packet *frame, uint16_t vlan)
{
    return frame_push_tag_of_type(frame, ETHER_VLAN, vlan);
}

static inline bool frame_push_header(struct packet *payload, const struct mac_addr *destination,
                                     const struct mac_addr *source, uint16_t ether_type)
{
    struct ethernet *header = packet_push(payload, sizeof(*header));
    if (!header)
        return false;
    payload->meta.priority = 0;
    header->destination = *destination;
    header->source = *source;
    put16(&header->type, ether_type);
    return true;
}
