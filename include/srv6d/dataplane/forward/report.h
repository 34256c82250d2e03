/* What the packet path tells the control loop. A report holds no pointer, so it can wait in a queue. */
#pragma once

#include "srv6d/dataplane/fib/punt_state.h"
#include "srv6d/lib/time.h"
#include "srv6d/packet/flow_key.h"
#include "srv6d/packet/lookup.h"
#include "srv6d/packet/validation.h"

enum report_kind {
    /* A copy of the packet goes with each of these three, while someone watches the port or the drops. */
    REPORT_PACKET_IN,
    REPORT_PACKET_OUT,
    REPORT_PACKET_DROPPED,
    REPORT_REPLY,
    REPORT_PUNT,      /* a packet for a routing protocol, which goes with it: see dataplane/punt/punt.h */
    REPORT_QUERY,     /* its room goes with it: see packet/query.h */
    REPORT_WIRE_HOST, /* a host that has spoken on the VPWS of that port */
    /* The events of `monitor`. */
    REPORT_NEIGHBOR,
    REPORT_PATH_MTU,
    REPORT_VALIDATION,
    REPORT_FRAME_TOO_BIG,
    REPORT_PEER,
    REPORT_SAMPLE, /* for [flows]. The packet's SRH, if it has one, goes with it up to the last segment */
};

enum reply_kind {
    REPLY_ECHO,
    REPLY_VALIDATION,
    REPLY_ERROR,    /* an ICMP error about the probe */
    REPLY_NOT_SENT, /* this node dropped the probe */
    REPLY_QUERY,    /* its text goes with the report */
    REPLY_UDP,      /* a service's answer, which has no identifier. `sequence` is its port */
};

/* An answer to something that oam/probe/probe.h sent, or that merely looks like one. */
struct reply {
    enum reply_kind kind;
    uint16_t identifier, sequence;
    struct ip_addr from;
    uint8_t type, code; /* as in the message, in the family of `from` */
    uint8_t hop_limit;
    uint8_t reason;  /* for REPLY_NOT_SENT */
    uint32_t mtu;    /* of a Packet Too Big; or the size of the fragments that an echo reply came in */
    uint32_t length; /* of the ICMP message */
    struct node_id node;
    struct ip_addr quoted; /* where the probe was bound for when it drew the error */
    /* It was caught on its way to a customer. `quoted` and this are then the pair of hosts. */
    struct ip_addr quoted_source;
    bool is_intercepted;
    bool has_lookup;
    struct lookup_answer lookup;
};

struct report {
    enum report_kind kind;
    nanos time;
    uint32_t port_id; /* zero if no port is concerned */
    union {
        struct {
            uint32_t length; /* the packet's own; the copy may be shorter */
            bool framed;     /* it starts with Ethernet, and not with IP */
            uint8_t reason;
        } packet;
        struct reply reply;
        struct {
            struct ip6_addr from, target;
            uint32_t label;
            uint16_t identifier;
            uint8_t sequence;
        } query;
        struct {
            struct ip_addr address; /* may be the zero of its family */
            struct mac_addr mac;
            bool is_far, is_on_link; /* the first: behind the other PE */
        } wire_host;
        /* Its checksum is good. `port_id` is zero if it came out of a tunnel. */
        struct {
            enum punt_kind kind;
            uint32_t vrf; /* an index in the router of this generation */
            uint64_t generation;
            uint16_t segment_size;
            bool of_core; /* it belongs to a session of a core port */
        } punt;
        struct {
            struct flow_key key;
            uint32_t vrf; /* an index in the router of this generation */
            uint64_t generation;
            uint32_t packets, octets; /* several of a super-packet's segments may be picked */
        } sample;
        struct {
            struct ip_addr address;
            struct mac_addr mac;
            uint8_t state;
        } neighbor;
        struct {
            struct ip6_addr sid, from;
            uint32_t mtu; /* zero: it has expired */
        } path_mtu;
        /* One for each object of a request. */
        struct {
            struct ip6_addr from, target;
            uint8_t code;
            struct validation_object asked; /* only its `type` unless the code is 0 or 3 */
            char holds[200];                /* for a code that is not 0: what is here instead, in words */
        } validation;
        struct {
            struct ip6_addr sid; /* zero if the customer's port is what is too small */
            uint32_t length, mtu;
        } frame;
        struct {
            struct ip6_addr target;
            struct esi esi;
            bool up;
        } peer;
    };
};
