/*
 * BGP's messages and path attributes, read and written (RFC 4271 4). This folder keeps no session and no
 * route. Every field is read through one bounds check (octets.h). A reader says what is wrong, as the
 * NOTIFICATION to send or the milder treatment of RFC 7606, and the speaker acts on it.
 *
 * The header of a message, and the short messages: NOTIFICATION, KEEPALIVE and ROUTE-REFRESH.
 */
#pragma once

#include "srv6d/proto/bgp/wire/nlri.h"

enum {
    BGP_HEADER_SIZE = 19,
    BGP_MESSAGE_MAX = 4096,
    BGP_TEXT_SIZE = 512
};

enum bgp_message_type {
    BGP_OPEN = 1,
    BGP_UPDATE,
    BGP_NOTIFICATION,
    BGP_KEEPALIVE,
    BGP_ROUTE_REFRESH
};

/* A notification's code and subcode, as its first two octets. */
enum bgp_error {
    BGP_NOT_SYNCHRONIZED = 0x0101,
    BGP_BAD_LENGTH,
    BGP_BAD_TYPE,
    BGP_MALFORMED_OPEN = 0x0200,
    BGP_BAD_VERSION,
    BGP_BAD_PEER_AS,
    BGP_BAD_IDENTIFIER,
    BGP_UNSUPPORTED_PARAMETER,
    BGP_BAD_HOLD_TIME = 0x0206,
    BGP_UNSUPPORTED_CAPABILITY,
    BGP_MALFORMED_ATTRIBUTES = 0x0301,
    BGP_BAD_OPTIONAL_ATTRIBUTE = 0x0309,
    BGP_BAD_NETWORK,
    BGP_HOLD_TIMER_EXPIRED = 0x0400,
    BGP_UNEXPECTED_IN_OPENSENT = 0x0501,
    BGP_UNEXPECTED_IN_OPENCONFIRM,
    BGP_UNEXPECTED_IN_ESTABLISHED,
    BGP_TOO_MANY_PREFIXES = 0x0601,
    BGP_SHUTDOWN,
    BGP_DECONFIGURED,
    BGP_RESET,
    BGP_REJECTED,
    BGP_RECONFIGURED,
    BGP_COLLISION,
    BGP_BFD_DOWN = 0x060a,
    BGP_SEND_HOLD_TIMER_EXPIRED = 0x0800,
};

/* Why a session ends: for the peer, and in words for the operator. */
struct bgp_fault {
    enum bgp_error error;
    char text[BGP_TEXT_SIZE];
    size_t length;
    uint8_t data[BGP_MESSAGE_MAX - BGP_HEADER_SIZE - 2];
};

/* Both are always false, so that a check can end with one. The second adds to the notification's data. */
__attribute__((format(printf, 3, 4))) bool bgp_fault_set(struct bgp_fault *fault, enum bgp_error error,
                                                         const char *format, ...);
bool bgp_fault_add(struct bgp_fault *fault, const void *data, size_t length);

/* RFC 4271 6.1. `header` has BGP_HEADER_SIZE octets. */
bool bgp_header_check(const uint8_t *header, struct bgp_fault *fault);

static inline size_t bgp_header_length(const uint8_t *header)
{
    return get16(header + 16);
}

static inline enum bgp_message_type bgp_header_type(const uint8_t *header)
{
    return header[18];
}

/* A writer holds one message, which these two begin and end. */
void bgp_message_begin(struct writer *writer, enum bgp_message_type type);
void bgp_message_end(struct writer *writer);

void bgp_keepalive_write(struct writer *writer);
void bgp_refresh_write(struct writer *writer, enum bgp_family family);
/* False for a request that is to be ignored. */
bool bgp_refresh_read(struct bytes body, enum bgp_family *family);
void bgp_notification_write(struct writer *writer, const struct bgp_fault *fault);
/* What a peer's notification says. The text is safe on a terminal. */
void bgp_notification_explain(struct bytes body, char text[BGP_TEXT_SIZE]);
