/*
 * The Session-Sender of a link or a probe. It numbers requests, matches replies and ICMP errors to them, and
 * gives each one's outcome in the order in which they were sent. It sends nothing itself.
 *
 * A stateful reflector numbers its replies. So when an answer ends a run of losses, the gap in its numbers is
 * what was lost on the way back, and the rest was lost on the way there.
 */
#pragma once

#include "packet.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/icmp.h"

enum {
    STAMP_FIRST_SOURCE_PORT = 49152,
    STAMP_SOURCE_PORTS = 16384,
};

struct stamp_outcome {
    enum {
        STAMP_LOST,
        STAMP_ANSWERED,
        STAMP_REFUSED, /* lost, with a Port Unreachable */
    } fate;
    bool is_marked;   /* as it was when it was written */
    nanos round_trip; /* without the time in the reflector */
    /* Of the losses just before an answer. Both are zero where that cannot be told. */
    uint32_t lost_there, lost_back;
};

struct stamp_flight {
    nanos sent;
    struct stamp_outcome outcome;
    uint32_t reply_sequence;
    bool is_counted; /* the reflector says that it counts by the SSID */
};

struct stamp_sender {
    uint16_t ssid, first_flow;
    unsigned flows; /* each has a source port of its own */
    nanos timeout;
    uint32_t next_sequence;
    VECTOR(struct stamp_flight) flights; /* the latest requests, from the first whose outcome is not taken */
    /* Both numbers of the last answer, plus one, and how many answers in a row have fitted a counter. */
    uint32_t expected_sequence, expected_reply;
    unsigned consistent_answers;
};

/* A reply, or an ICMP error about a request. */
struct stamp_answer {
    struct ip_addr from;
    struct ip_addr target; /* of the request, as far as the answer shows it */
    uint16_t ssid, port;   /* the sender's. A reflector without RFC 8972 gives no SSID */
    uint32_t sequence;
    struct bytes reply; /* empty for an error */
    struct fault fault; /* of an error, in its family's terms */
};

/* From a whole IP packet. False if it is neither. */
bool stamp_answer_read(struct bytes packet, struct stamp_answer *answer);
/* Is it a Port Unreachable? */
bool stamp_answer_is_refusal(const struct stamp_answer *answer);

/* Which of all flows the next request belongs to. */
unsigned stamp_sender_flow(const struct stamp_sender *sender);
/* Writes the next request's UDP header and base packet. Its TLVs may follow, and then stamp_request_close().
 */
void stamp_request_open(struct stamp_sender *sender, struct writer *writer, nanos now, nanos epoch,
                        bool mark);
struct bytes stamp_request_close(struct writer *writer);

/* False unless it answers a request to `target` that still waits. */
bool stamp_sender_take(struct stamp_sender *sender, const struct ip_addr *target,
                       const struct stamp_answer *answer, nanos time);
/* False if the next one is not known yet. */
bool stamp_sender_next_outcome(struct stamp_sender *sender, nanos now, struct stamp_outcome *outcome);
/* When the next outcome is known at the latest. */
nanos stamp_sender_deadline(const struct stamp_sender *sender);
/* The requests that wait get no outcome. It then holds no memory. */
void stamp_sender_abandon(struct stamp_sender *sender);

/* When to send after the request that was `due`. The beat is kept, but what a stall has missed is not made
 * up.
 */
static inline nanos stamp_next_send(nanos due, nanos interval, nanos now)
{
    return due + interval > now ? due + interval : now + interval;
}
