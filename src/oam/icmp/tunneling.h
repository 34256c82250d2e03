/* draft-ali-6man-srv6-vpn-icmp-error-handling: the error travels on in the packet's own tunnel. */
#pragma once

#include "srv6d/dataplane/forward/step.h"

enum tunneling_plan {
    TUNNELING_NO,
    TUNNELING_FORBIDDEN,
    TUNNELING_YES
};

/* The transport headers of a packet, and the customer's packet after them. */
struct transport {
    size_t length;
    struct ip_summary customer;
};

/* Counts the reason where it falls back to a plain error. `transport` is set unless the plan is TUNNELING_NO.
 */
enum tunneling_plan tunneling_plan(struct forwarder *forwarder, const struct packet *packet,
                                   struct transport *transport);

/* False if the error finds no route onward. */
bool tunneling_send(struct forwarder *forwarder, const struct packet *packet,
                    const struct transport *transport);
