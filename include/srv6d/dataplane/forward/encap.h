/* Headend behaviors (RFC 8986 5). The outer packet goes on in the default VRF. */
#pragma once

#include "srv6d/dataplane/forward/step.h"
#include "srv6d/packet/flow.h"

static inline uint32_t frame_flow(const struct packet *frame)
{
    return UNLIKELY(frame->meta.flags & FLOW_GIVEN) ? frame->meta.flow : flow_of_frame(packet_bytes(frame));
}

/* For the route in meta.path. */
enum step encap_for_route(struct forwarder *forwarder, struct packet *packet);
/* For a probe: by this one of the path's tunnels, or with NULL as encap_for_route(). */
enum step encap_along(struct forwarder *forwarder, struct packet *packet, const struct tunnel *tunnel);
/* For a binding SID. */
enum step encap_transit(struct forwarder *forwarder, struct packet *packet, const struct tunnel *tunnel);

/* H.Encaps.L2 by a template, and H.Encaps.L2.Red to one SID. */
enum step encap_frame(struct forwarder *forwarder, struct packet *frame, const struct tunnel *tunnel,
                      const struct ip6_addr *source);
/* The same by just this template, whatever siblings it has. */
enum step encap_frame_along(struct forwarder *forwarder, struct packet *frame, const struct tunnel *tunnel,
                            const struct ip6_addr *source);
enum step encap_frame_to(struct forwarder *forwarder, struct packet *frame, const struct ip6_addr *sid,
                         const struct ip6_addr *source);
