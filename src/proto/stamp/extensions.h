/* What a reflector does with a request's TLVs (RFC 8972 4, RFC 9503). */
#pragma once

#include "packet.h"
#include "srv6d/dataplane/forward/forwarder.h"

/* How a request is answered. The TLVs may change it. */
struct reflection {
    const struct packet *request;
    bool is_from_link; /* the sender is a neighbor on the port that the request came by */
    bool is_counted;   /* by its SSID alone */
    struct ip_addr source;
    unsigned dscp;
    bool has_return_path, wants_no_reply;
    bool stays_on_link;
    const struct stamp_note *note; /* or NULL */
};

/* `tlvs` is the reply's copy of them, and gets its flags and answers in place. So no reply grows. */
void stamp_answer_tlvs(struct reflection *reflection, uint8_t *tlvs, size_t length);
