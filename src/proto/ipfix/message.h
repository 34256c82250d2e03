/* IPFIX messages (RFC 7011), with the elements of RFC 9487 for a flow that has an SRH. */
#pragma once

#include "flow.h"

/* So many octets of UDP fit IPv6's least MTU. */
enum {
    IPFIX_MESSAGE_MAX = 1232
};

/* All zero is an empty one. */
struct ipfix_message {
    uint8_t bytes[IPFIX_MESSAGE_MAX];
    size_t length;
    size_t set;       /* where the last set starts */
    uint32_t records; /* data records, by which the sequence number grows */
};

struct ipfix_record {
    const struct flow *flow;
    const char *port;
    nanos epoch; /* what to add to a time for that since 1970 */
    uint32_t interval;
};

/* To an empty message: every template, and the options record that gives the sampling interval. */
void ipfix_add_templates(struct ipfix_message *message, uint32_t interval);
/* The flow's fresh counts. False if the message has no room, which an empty one always has. */
bool ipfix_add_record(struct ipfix_message *message, const struct ipfix_record *record);
struct bytes ipfix_finish(struct ipfix_message *message, nanos since_1970, uint32_t sequence);
