/* SRv6 endpoint behaviors (RFC 8986 4, RFC 9800 4). */
#pragma once

#include "srv6d/dataplane/forward/step.h"

/* Goes through the extension headers of a packet at a SID, or at a plain address when meta.sid is NULL. */
enum step endpoint_process(struct forwarder *forwarder, struct packet *packet);

/* No segment is left, and the upper layer starts at the cursor. `srh` is NULL if the packet has none. */
enum step endpoint_upper_layer(struct forwarder *forwarder, struct packet *packet, struct ip6_cursor cursor,
                               const struct srh *srh);
