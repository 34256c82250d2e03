/* A stage takes a packet, does one thing to it, and returns the step that comes next. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/icmp.h"
#include "srv6d/packet/super_packet.h"

enum step {
    STEP_RECEIVE,  /* as the device delivered it, at meta.in_port */
    STEP_IP,       /* an unchecked IP packet, in meta.vrf */
    STEP_LOOKUP,   /* a checked one */
    STEP_ROUTE,    /* with meta.route */
    STEP_ENCAP,    /* into the tunnel of meta.path */
    STEP_ENDPOINT, /* at meta.sid, or at an IPv6 address of this node */
    STEP_TRANSMIT, /* to meta.next_hop on meta.out_port */
    /* Off the common path. */
    STEP_INSPECT,   /* an unchecked IP packet at meta.in_port, which has filters or catches probes */
    STEP_VPWS,      /* a frame from the VPWS port meta.in_port */
    STEP_ENTER_EVI, /* a frame from meta.bridge_port */
    STEP_BRIDGE,    /* a frame in meta.evi */
    STEP_TO_PORT,   /* a flooded frame, for meta.out_port */
    STEP_TO_CORE,   /* a flooded frame, for the SID in meta.next_hop */
    STEP_SPLIT,     /* the forwarder's `copies` go on in its place */
    STEP_DONE,      /* sent, dropped or consumed */
    /* The detours: rare packets, which dataplane/pipeline hands to the slow path. */
    STEP_ERROR,   /* cannot go on, for meta.reason; the source is owed meta.fault */
    STEP_LOCAL,   /* for this node */
    STEP_ARP,     /* the same, and ARP */
    STEP_LLC,     /* the same, and an IEEE 802.2 frame or LACP */
    STEP_RESOLVE, /* the next hop's MAC is not known */
    STEP_SNOOP,   /* ARP or neighbor discovery on its way through an EVI */
    STEP_MASK,    /* ICMP from a tunnel, about to leave by a masked VRF's port */
};

/* Runs stages from `step` on, and returns the first step that is not one. */
enum step forward_steps(struct forwarder *forwarder, struct packet *packet, enum step step);
/* The same, and then queues the packet for its detour if it needs one. */
void forward_packet(struct forwarder *forwarder, struct packet *packet, enum step step);
/* The same for up to BATCH_MAX packets, each from its meta.step. */
void forward_batch(struct forwarder *forwarder, struct packet *const *packets, size_t count);

static inline enum step step_drop(struct forwarder *forwarder, const struct packet *packet,
                                  enum reason reason)
{
    forwarder_drop(forwarder, packet, reason);
    return STEP_DONE;
}

/* Queues a fragment or a flooded copy, which goes on from `next`. The stage then returns STEP_SPLIT. */
static inline void step_queue_copy(struct forwarder *forwarder, struct packet *copy, enum step next)
{
    copy->meta.step = (uint8_t)next;
    packet_list_append(&forwarder->copies, copy);
}

static inline enum step step_fault(struct packet *packet, enum reason reason, struct fault fault)
{
    packet->meta.reason = (uint8_t)reason;
    packet->meta.fault = fault;
    return STEP_ERROR;
}

static inline enum step step_unreachable(struct packet *packet, enum reason reason,
                                         enum unreachable_code code)
{
    return step_fault(packet, reason, (struct fault){ICMP6_UNREACHABLE, (uint8_t)code, 0});
}

static inline enum step step_bad_parameter(struct packet *packet, enum reason reason,
                                           enum parameter_code code, size_t pointer)
{
    return step_fault(packet, reason, (struct fault){ICMP6_PARAMETER, (uint8_t)code, (uint32_t)pointer});
}

static inline enum step step_expired(struct packet *packet)
{
    return step_fault(packet, DROP_HOP_LIMIT, (struct fault){ICMP6_EXPIRED, 0, 0});
}

/* For [flows], which may pick the packet as a sample of its VRF. */
void sampling_offer(struct forwarder *forwarder, const struct packet *packet);

/* A packet that came in by a port, or out of a tunnel, belongs to this VRF now. */
static inline enum step step_enter_vrf(struct forwarder *forwarder, struct packet *packet, struct vrf *vrf)
{
    packet->meta.vrf = packet->meta.home_vrf = vrf;
    count_traffic(forwarder, vrf->counters, TRAFFIC_IN_PACKETS, packet);
    if (UNLIKELY(forwarder->router->samplers))
        sampling_offer(forwarder, packet);
    return STEP_IP;
}
