/*
 * The tags by which ports share a device. A port has one tag or two, which it takes off and puts on, or a set
 * of VLANs whose tags it carries as payload. Only the outermost tag may be of 802.1ad.
 */
#pragma once

#include <stdio.h>

#include "srv6d/config/model.h"
#include "srv6d/config/syntax/schema.h"
#include "srv6d/packet/frame.h"

/* The key `vlan`, of a whole port_config. */
extern const struct value_type port_tags_value;

static inline bool port_has_tags(const struct port_config *port)
{
    return port->vlan || port->carried;
}

static inline uint16_t port_tag_type(const struct port_config *port)
{
    return port->is_802_1ad ? ETHER_SERVICE_VLAN : ETHER_VLAN;
}

/* As the key has it, such as "100.10" or "10-19,30". For free(). */
char *port_tags_text(const struct port_config *port);
/* Its `vlan`, or the lowest that it carries. Zero if it has no tags. */
uint16_t port_first_vlan(const struct port_config *port);
/* A VLAN that both ports have as their `vlan` or carry, or zero. */
uint16_t port_common_vlan(const struct port_config *one, const struct port_config *other);
uint64_t port_tags_hash(const struct port_config *port);
/* What its tags take from the device's MTU. Linux lets just one 802.1Q tag come on top of it. */
unsigned port_tags_overhead(const struct port_config *port);

/* For a port with `carried`: is the frame's outermost tag one of those? */
static inline bool port_carries(const struct port_config *port, const struct packet *frame)
{
    const struct vlan_tag *tag = PACKET_AT(frame, sizeof(struct ethernet), struct vlan_tag);
    return tag && frame_type(frame) == port_tag_type(port) &&
           vlan_set_has(port->carried, get16(&tag->control) & VLAN_ID_MASK);
}

/* For a port with `vlan`. This and the next two are false when the headroom is spent. */
static inline bool port_push_tags(const struct port_config *port, struct packet *frame)
{
    if (port->outer_vlan && !frame_push_tag(frame, port->vlan))
        return false;
    return frame_push_tag_of_type(frame, port_tag_type(port),
                                  port->outer_vlan ? port->outer_vlan : port->vlan);
}

/* Makes an untagged frame one of the port's service: a port that carries tags gets it on its lowest VLAN. */
static inline bool port_push_carried_tag(const struct port_config *port, struct packet *frame)
{
    return !port->carried || frame_push_tag_of_type(frame, port_tag_type(port), port_first_vlan(port));
}

/* Tags an untagged frame as the customer would. */
static inline bool port_tag_as_customer(const struct port_config *port, struct packet *frame)
{
    return port->vlan ? port_push_tags(port, frame) : port_push_carried_tag(port, frame);
}
