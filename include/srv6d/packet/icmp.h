/* ICMP error messages of both families (RFC 792, RFC 4443, RFC 4884). */
#pragma once

#include "srv6d/packet/ip.h"
#include "srv6d/packet/packet.h"

enum icmp6_type {
    ICMP6_UNREACHABLE = 1,
    ICMP6_TOO_BIG = 2,
    ICMP6_EXPIRED = 3,
    ICMP6_PARAMETER = 4,
    ICMP6_ECHO = 128,
    ICMP6_ECHO_ANSWER = 129,
    ICMP6_LISTENER_QUERY = 130,
    ICMP6_LISTENER_REPORT_V1 = 131,
    ICMP6_ROUTER_SOLICITATION = 133,
    ICMP6_ROUTER_ADVERTISEMENT = 134,
    ICMP6_SOLICITATION = 135,
    ICMP6_ADVERTISEMENT = 136,
    ICMP6_REDIRECTION = 137,
    ICMP6_LISTENER_REPORT = 143,
};

enum icmp4_type {
    ICMP4_ECHO_ANSWER = 0,
    ICMP4_UNREACHABLE = 3,
    ICMP4_QUENCH = 4,
    ICMP4_REDIRECTION = 5,
    ICMP4_ECHO = 8,
    ICMP4_EXPIRED = 11,
    ICMP4_PARAMETER = 12,
};

enum unreachable_code {
    UNREACHABLE_NO_ROUTE,
    UNREACHABLE_PROHIBITED,
    UNREACHABLE_SCOPE,
    UNREACHABLE_ADDRESS,
    UNREACHABLE_PORT,
    UNREACHABLE_POLICY,
    UNREACHABLE_REJECT_ROUTE,
};

enum parameter_code {
    PARAMETER_FIELD = 0,
    PARAMETER_NEXT_HEADER = 1,
    PARAMETER_OPTION = 2,
    PARAMETER_SR_UPPER_LAYER = 4
};

enum {
    ICMP4_NEEDS_FRAGMENTING = 4,
    ICMP4_ERROR_MAX = 576,
    ICMP6_ERROR_MAX = IP6_MIN_MTU
};

/* RFC 7600 4.8: the source of an error from a node that has no IPv4 address. */
#define IP4_DUMMY ((struct ip_addr){.bytes = {192, 0, 0, 8}, .family = FAMILY_IP4})

static inline uint8_t icmp_protocol(unsigned family)
{
    return family == FAMILY_IP4 ? PROTO_ICMP4 : PROTO_ICMP6;
}

/* The packet's ICMP header, or NULL. */
const struct icmp *icmp_of(const struct ip_summary *packet);
bool icmp_is_error(unsigned family, uint8_t type);
/* For a whole packet that is no fragment. */
bool icmp_checksum_is_good(const void *header, const struct ip_summary *packet);

/* RFC 4443 2.4 (e), RFC 1812 4.3.2.7: may an error be sent about this packet? */
bool icmp_may_answer(const struct ip_summary *packet, struct fault fault, bool link_group);

/* What a fault of a tunnel's packet means for the packet inside. False if it means nothing. */
bool fault_inside_tunnel(struct fault *fault, size_t overhead, unsigned inner_family);
/* The fault in a family's own types and codes. */
struct fault fault_in_family(struct fault fault, unsigned family);

struct fault_text {
    char text[64];
};

/* In words, for a fault in that family's own terms. */
struct fault_text icmp_fault_text(struct fault fault, unsigned family);

struct icmp_error {
    struct ip_addr source, destination;
    uint8_t hop_limit;
    struct fault fault; /* in the family's own terms */
    struct bytes quote;
    struct bytes objects; /* of the extension */
    /* The rest is for writing. */
    struct bytes node_id; /* one more object, which goes first */
    bool whole_quote;     /* do not cut the quote to 128 octets for the sake of an extension */
    size_t room;          /* for the whole message, if less than the family allows */
};

/* For a packet whose icmp_of() is an error. The quote loses its padding; a broken extension is left out. */
struct icmp_error icmp_error_read(const struct ip_summary *packet);

/* Writes the IP header too. Returns the length, or zero if `room` is too small for a useful quote. */
size_t icmp_error_write(uint8_t out[ICMP6_ERROR_MAX], const struct icmp_error *error);

/* A packet whose checksum is pending was made in this machine, and has crossed no wire. */
static inline bool icmp_packet_checksum_is_good(const struct packet *packet, const struct ip_summary *summary)
{
    return packet->checksum_start || icmp_checksum_is_good(packet->data, summary);
}
