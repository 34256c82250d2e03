/* Every reason to drop or ignore a packet, and the other outcomes that the node counts. One line declares
 * each. */
#pragma once

#include <stdbool.h>

// clang-format off
#define DROP_REASONS(X) \
    X(TRUNCATED, "truncated", "The packet is shorter than its headers say") \
    X(BAD_HEADER, "bad-header", "An IP version or header length is wrong") \
    X(BAD_CHECKSUM, "bad-checksum", "A checksum that this node must verify is wrong") \
    X(BAD_OFFLOAD, "bad-offload", "The kernel's checksum or segmentation state does not fit the packet") \
    X(BAD_SOURCE, "bad-source", "The source is not one node's address") \
    X(BAD_DESTINATION, "bad-destination", "The destination is unspecified, loopback or reserved") \
    X(BAD_OPTION, "bad-option", "An IPv6 option is malformed, or unknown and not to be skipped") \
    X(BAD_SRH, "bad-srh", "Last Entry or Segments Left does not fit the segment list") \
    X(TOO_MANY_HEADERS, "too-many-headers", "The chain of extension headers is too long") \
    X(MULTICAST, "multicast", "Multicast and broadcast are not routed") \
    X(BEYOND_SCOPE, "beyond-scope", "A link-local address cannot leave its link") \
    X(UNKNOWN_SENDER, "unknown-sender", "A datagram for a udp port is not from its remote end") \
    X(UNKNOWN_VLAN, "unknown-vlan", "No port or service has the frame's VLAN") \
    X(UNKNOWN_ETHERTYPE, "unknown-ethertype", "The frame is not IPv4, IPv6 or ARP") \
    X(SLOW_PROTOCOL, "slow-protocol", "LACP or link OAM came to an EVI, which it never crosses") \
    X(LACP_MALFORMED, "lacp-malformed", "An LACP or marker frame is too short, or its fields are invalid") \
    X(PORT_DOWN, "port-down", "The port is down") \
    X(UNTRUSTED, "untrusted", "SRv6 and validation messages do not cross an untrusted port") \
    X(SOURCE_CHECK, "source-check", "The port's `source-check` finds no route back to the source") \
    X(ACL_IN, "acl-in", "The ACL of the port that it came in by refuses it") \
    X(ACL_OUT, "acl-out", "The ACL of the port that it would leave by refuses it") \
    X(ACL_UNREADABLE, "acl-unreadable", "The packet ends within the headers that an ACL must see") \
    X(POLICED, "policed", "The port brings more than its `rate-in`") \
    X(QUEUE_FULL, "queue-full", "Too much waits for the port's `rate-out`") \
    X(QUEUE_DELAY, "queue-delay", "The flow has kept a queue at the port's `rate-out`, and is to slow down") \
    X(QUEUE_REMOVED, "queue-removed", "A reload took away the `rate-out` that it waited for") \
    X(NO_ROUTE, "no-route", "No route holds the destination") \
    X(BLACKHOLE, "blackhole", "The route is a blackhole") \
    X(UNREACHABLE, "unreachable", "The route is marked unreachable") \
    X(PROHIBITED, "prohibited", "The route is marked prohibit") \
    X(UNKNOWN_SID, "unknown-sid", "The destination is in a local locator and is no SID") \
    X(HOP_LIMIT, "hop-limit", "The hop limit or TTL ran out") \
    X(TOO_BIG, "too-big", "The packet exceeds the MTU of the port or the tunnel") \
        X(LOOP, "loop", "Routes, SIDs or policies lead in a circle inside this node") \
    X(POLICY_DOWN, "policy-down", "The SR policy has no valid path, and nothing to fall back on") \
    X(TUNNEL_LOOP, "tunnel-loop", "Too big, and in over four tunnels: routers pass it round, each adding one") \
    X(SEGMENTS_LEFT, "segments-left", "Segments are left at an address that must be the last") \
    X(UPPER_LAYER, "upper-layer", "The SID's behavior does not take this payload") \
    X(NO_SERVICE, "no-service", "Nothing at this address takes the protocol, port or message") \
    X(CONGESTION, "congestion", "The tunnel was congested and the packet cannot carry the mark") \
    X(NEIGHBOR_FAILED, "neighbor-failed", "The next hop does not answer ARP or neighbor discovery") \
    X(NEIGHBOR_QUEUE_FULL, "neighbor-queue-full", "Too much waits for the next hop's address") \
    X(NEIGHBOR_TABLE_FULL, "neighbor-table-full", "The port has as many neighbors as it may") \
    X(BAD_DISCOVERY, "bad-discovery", "An ARP, neighbor discovery or MLD message is invalid") \
    X(BAD_FRAGMENT, "bad-fragment", "A fragment has an impossible length or offset") \
    X(FRAGMENT_OVERLAP, "fragment-overlap", "Fragments of one datagram overlap") \
    X(REASSEMBLY_TIMEOUT, "reassembly-timeout", "The rest of the datagram did not come in time") \
    X(REASSEMBLY_FULL, "reassembly-full", "The datagram made way for a newer one") \
    X(RELAY_NOT_FROM_CORE, "relay-not-from-core", "An error for a tunnel did not come from the core") \
    X(RELAY_WRONG_SOURCE, "relay-wrong-source", "An error quotes a packet that its destination did not send") \
    X(RELAY_SHORT_QUOTE, "relay-short-quote", "An error's quote ends before the inner IP header does") \
    X(RELAY_NOT_IP, "relay-not-ip", "An error is about a tunnel packet that carries no IP") \
    X(RELAY_OFF, "relay-off", "An error is about a tunnel whose errors are not relayed") \
    X(RELAY_UNKNOWN_TYPE, "relay-unknown-type", "An error's type has no meaning for a customer") \
    X(RELAY_FORBIDDEN, "relay-forbidden", "The inner packet is one that no error may be sent about") \
    X(RELAY_MAY_FRAGMENT, "relay-may-fragment", "A Packet Too Big is about IPv4 without DF, which is fragmented") \
    X(RELAY_RATE_LIMITED, "relay-rate-limited", "The VRF's budget for errors is spent") \
    X(MASK_NO_ADDRESS, "mask-no-address", "A masked VRF has no IPv6 address to send an error from") \
    X(VALIDATION_DISABLED, "validation-disabled", "Validation is not enabled") \
    X(VALIDATION_NOT_ALLOWED, "validation-not-allowed", "The source of a validation request is not allowed") \
    X(VALIDATION_NOT_FROM_CORE, "validation-not-from-core", "A validation message did not come from the core") \
    X(VALIDATION_RATE_LIMITED, "validation-rate-limited", "Validation requests come faster than the rate") \
    X(ISIS_MALFORMED, "isis-malformed", "An IS-IS PDU has a wrong header or length") \
    X(ISIS_BAD_CHECKSUM, "isis-bad-checksum", "An LSP's checksum is wrong") \
    X(ISIS_BAD_PASSWORD, "isis-bad-password", "An IS-IS PDU's password is wrong, missing or not expected") \
    X(ISIS_WRONG_LEVEL, "isis-wrong-level", "An IS-IS PDU is for level 1") \
    X(ISIS_HELLO_REFUSED, "isis-hello-refused", "A hello does not fit the port; `show isis` says why") \
    X(ISIS_NO_ADJACENCY, "isis-no-adjacency", "An LSP or its acknowledgment came with no adjacency up") \
    X(ISIS_DATABASE_FULL, "isis-database-full", "The IS-IS database has no room for an LSP") \
    X(FRAME_TOO_BIG, "frame-too-big", "A layer 2 frame exceeds the MTU of the core or the port") \
    X(SAME_PORT, "same-port", "The frame's destination is on the port or segment that it came from") \
    X(SPLIT_HORIZON, "split-horizon", "A frame from the core would go back to the core") \
    X(NOT_FORWARDER, "not-forwarder", "Another PE forwards for this single-active segment") \
    X(NO_RECEIVER, "no-receiver", "The frame has no port and no remote PE to go to") \
    X(PUNT_RATE_LIMITED, "punt-rate-limited", "The port brings packets for the routing protocols too fast") \
    X(PUNT_QUEUE_FULL, "punt-queue-full", "Too much waits for the routing protocols") \
    X(TCP_MALFORMED, "tcp-malformed", "A BGP segment's header or options are invalid") \
    X(TCP_NO_PEER, "tcp-no-peer", "A BGP segment is not from a peer of its VRF") \
    X(TCP_NO_CONNECTION, "tcp-no-connection", "A BGP segment, or an error about one, fits no connection") \
    X(TCP_RATE_LIMITED, "tcp-rate-limited", "A BGP peer opens connections too fast") \
    X(TCP_TTL_SECURITY, "tcp-ttl-security", "A BGP segment has come further than ttl-security allows") \
    X(TCP_MD5_MISSING, "tcp-md5-missing", "A segment from a peer with a password is not signed") \
    X(TCP_MD5_UNEXPECTED, "tcp-md5-unexpected", "A segment from a peer without a password is signed") \
    X(TCP_MD5_WRONG, "tcp-md5-wrong", "A segment is signed with another password") \
    X(BFD_MALFORMED, "bfd-malformed", "A BFD packet's version, length or fields are invalid") \
    X(BFD_HOP_LIMIT, "bfd-hop-limit", "A BFD packet's hop limit is not 255, so it may come from afar") \
    X(BFD_AUTHENTICATION, "bfd-authentication", "A BFD packet uses authentication, which this node does not") \
    X(BFD_NO_SESSION, "bfd-no-session", "A BFD packet fits no session of its port") \
    X(SBFD_NOT_ALLOWED, "sbfd-not-allowed", "An S-BFD packet is not from the IS-IS domain") \
    X(SBFD_DISCRIMINATOR, "sbfd-discriminator", "An S-BFD packet's discriminator is not this node's or a session's") \
    X(SBFD_LOOP, "sbfd-loop", "An S-BFD answer has come to the reflector, or a request to a session") \
    X(SBFD_RATE_LIMITED, "sbfd-rate-limited", "S-BFD requests come faster than the reflector answers") \
    X(STAMP_NOT_ALLOWED, "stamp-not-allowed", "A STAMP request is not from a measured link or an allowed source") \
    X(STAMP_MALFORMED, "stamp-malformed", "A STAMP packet is shorter than 44 octets, or its UDP header is invalid") \
    X(STAMP_RATE_LIMITED, "stamp-rate-limited", "STAMP requests come faster than the rate") \
    X(STAMP_LOOP, "stamp-loop", "A STAMP request is itself a reply, from another service") \
    X(STAMP_ONE_WAY, "stamp-one-way", "A STAMP request asks for no reply") \
    X(STAMP_NO_SESSION, "stamp-no-session", "A STAMP reply or error is late, repeated, or fits no request") \
    X(DHCP_MALFORMED, "dhcp-malformed", "A DHCP message is too short, or its type or options are invalid") \
    X(DHCP_HOPS, "dhcp-hops", "A DHCP request has passed more than 16 relays") \
    X(DHCP_FORGED, "dhcp-forged", "A DHCP request already has this relay's address, or an option 82 of its own") \
    X(DHCP_RATE_LIMITED, "dhcp-rate-limited", "The port brings DHCP requests too fast") \
    X(DHCP_NOT_FROM_SERVER, "dhcp-not-from-server", "A DHCP reply's source is not in the port's `dhcp-relay`") \
    X(DHCP_NO_SERVER, "dhcp-no-server", "An ICMP error says that a relayed DHCP request found no server") \
    X(NO_BUFFER, "no-buffer", "No room is left for a new packet or header") \
    X(RECEIVE_OVERRUN, "receive-overrun", "The kernel dropped packets that this node did not read in time") \
    X(BAD_DESCRIPTOR, "bad-descriptor", "A memif peer describes a buffer or a ring wrongly") \
    X(LINK_TOO_BIG, "link-too-big", "The frame is too big for the link, whose far end has a smaller MTU") \
    X(SEND_FAILED, "send-failed", "The device's queue is full, or it refused the packet")

#define OUTCOMES(X) \
    X(ERROR_SENT, "error-sent", "ICMP errors sent to the packet's source") \
    X(ERROR_RELAYED, "error-relayed", "Errors from the core relayed to the inner source") \
    X(ERROR_TUNNELED, "error-tunneled", "Errors sent onward inside the packet's own tunnel") \
    X(ERROR_MASKED, "error-masked", "Errors whose core source was hidden from a customer") \
    X(ERROR_RATE_LIMITED, "error-rate-limited", "Errors not sent because their budget was spent") \
    X(ERROR_FORBIDDEN, "error-forbidden", "Errors not sent about an error, a later fragment, a group or a bad source") \
    X(TUNNELING_NOT_IP, "tunneling-not-ip", "Plain errors sent because the payload is not IP") \
    X(TUNNELING_FRAGMENT, "tunneling-fragment", "Plain errors sent because the packet is an outer fragment") \
    X(TUNNELING_BAD_TRANSPORT, "tunneling-bad-transport", "Plain errors sent because the transport headers are at fault") \
    X(TUNNELING_NO_WAY_ONWARD, "tunneling-no-way-onward", "Plain errors sent because the tunnel leads nowhere from here") \
    X(TUNNELING_FOR_INGRESS, "tunneling-for-ingress", "Plain Packet Too Big sent because only the ingress can act on it") \
    X(PATH_MTU_LEARNED, "path-mtu-learned", "Times that a path MTU was lowered") \
    X(FRAGMENTED, "fragmented", "Packets sent in fragments") \
    X(REASSEMBLED, "reassembled", "Datagrams put together from fragments") \
    X(ECHO_ANSWERED, "echo-answered", "Echo requests answered") \
    X(PROBE_INTERCEPTED, "probe-intercepted", "Answers to probes in a customer's name, caught before its port") \
    X(QUERY_TAKEN, "query-taken", "Questions of another router's why that were handed to the control loop") \
    X(VALIDATION_PASSED, "validation-passed", "Validation requests answered with code 0") \
    X(VALIDATION_MALFORMED, "validation-malformed", "Validation requests answered with code 1") \
    X(VALIDATION_NOT_UNDERSTOOD, "validation-not-understood", "Validation requests answered with code 2") \
    X(VALIDATION_MISMATCH, "validation-mismatch", "Validation requests answered with code 3") \
    X(SBFD_REFLECTED, "sbfd-reflected", "S-BFD requests answered") \
    X(STAMP_REFLECTED, "stamp-reflected", "STAMP requests answered") \
    X(MLD_QUERIED, "mld-queried", "MLD queries that asked for a group of the port") \
    X(ROUTER_SOLICITED, "router-solicited", "Valid router solicitations on ports that advertise") \
    X(ROUTER_ADVERTISED, "router-advertised", "Router advertisements sent to hosts") \
    X(DHCP_REQUEST_RELAYED, "dhcp-request-relayed", "DHCP requests passed on toward the servers") \
    X(DHCP_REPLY_RELAYED, "dhcp-reply-relayed", "DHCP replies passed on to a client") \
    X(DHCP_NO_ROOM, "dhcp-no-room", "DHCP requests passed on without a circuit id, for want of room") \
    X(SAMPLE_SKIPPED, "sample-skipped", "Packets that [flows] picked, and left out because samples came too fast") \
    X(MAC_LEARNED, "mac-learned", "MAC addresses learned") \
    X(MAC_MOVED, "mac-moved", "Learned MAC addresses that were seen in another place") \
    X(MAC_AGED, "mac-aged", "Learned MAC addresses that were forgotten") \
    X(MAC_PINNED, "mac-pinned", "Frames whose source is a sticky or duplicate MAC of another place") \
    X(MAC_LIMIT, "mac-limit", "Frames whose source was not learned because the EVI is full") \
    X(FLOODED, "flooded", "Frames flooded in an EVI") \
    X(DISCOVERY_SUPPRESSED, "discovery-suppressed", "ARP and neighbor solicitations answered for a known host")

/* What a shared link brings by, and was never meant for this node. No port or VRF counts it as a drop. */
#define IGNORED_REASONS(X) \
    X(OTHER_HOST, "other-host", "The frame is for another MAC address") \
    X(OTHER_TARGET, "other-target", "An ARP or neighbor discovery message concerns other nodes") \
    X(OTHER_VLAN, "other-vlan", "The frame is for other nodes, on a VLAN that no port has") \
    X(NOT_FOR_US, "not-for-us", "Multicast or broadcast that this node does not listen to, such as LLDP")

#define AS_IGNORED(id, name, help) IGNORED_##id,
#define AS_DROP(id, name, help) DROP_##id,
#define AS_OUTCOME(id, name, help) OUTCOME_##id,
enum reason {
    DROP_REASONS(AS_DROP)
    OUTCOMES(AS_OUTCOME)
    IGNORED_REASONS(AS_IGNORED)
    REASON_COUNT,
};
// clang-format on

struct reason_text {
    const char *name, *help;
};

extern const struct reason_text reason_texts[REASON_COUNT];

static inline bool reason_is_drop(enum reason reason)
{
    return reason < OUTCOME_ERROR_SENT;
}

static inline bool reason_is_ignored(enum reason reason)
{
    return reason >= IGNORED_OTHER_HOST;
}

static inline const char *reason_kind(enum reason reason)
{
    return reason_is_drop(reason) ? "drop" : reason_is_ignored(reason) ? "ignored" : "outcome";
}
