/*
 * How a probe that is sent in a customer's name is told from the customer's own packets, also by another PE,
 * and also in a host's answer or in an error's quote. Echoes and UDP carry the mark after their header. TCP
 * has it in its sequence number, which is all that an answer gives back.
 */
#pragma once

#include "srv6d/packet/ip.h"

enum {
    /* Identifiers below this one belong to the multihoming polls. */
    PROBE_IDENTIFIER_MIN = 32768,
    /* An error may quote no more of UDP than its header. So the checksum is the identifier, and the length is
     * this and the sequence number. */
    PROBE_UDP_LENGTH_LEAST = 40,
    PROBE_MARK_LENGTH = 8,
    /* TCP and UDP go from port 65535 less the flow. */
    PROBE_MARKED_FLOWS = 256,
};

struct probe_mark {
    uint16_t identifier, sequence, flow;
    bool is_answer;         /* an echo reply, a SYN-ACK or a reset */
    bool stops_at_first_pe; /* the answer is not to cross the core */
};

/* Writes the upper layer, all but its checksum, into `length` octets that are enough for it. */
void probe_mark_write(uint8_t *upper, size_t length, uint8_t protocol, uint16_t port, struct probe_mark mark);
/* The least `length` for that. */
size_t probe_mark_length(uint8_t protocol, struct probe_mark mark);
/* Once UDP's checksum is right: makes it the identifier, by changing the first word of the data. */
void probe_mark_seal_udp(uint8_t *upper, struct probe_mark mark);

enum probe_likeness {
    NOT_A_PROBE,
    MAYBE_A_PROBE, /* a quote that ends before the mark */
    A_PROBE
};

enum probe_likeness probe_mark_read(const struct ip_summary *packet, struct probe_mark *mark);
/* The flow of an ICMPv4 message that is a probe's echo request. Zero for any other. */
uint16_t probe_mark_echo_flow(struct bytes upper);
