/* Numbers STAMP requests, and finds what became of each. */
#include "sender.h"

#include "srv6d/dataplane/punt/punt.h"

enum {
    /* After so many answers in a row that fit a counter, another maker's reflector is taken to keep one. */
    CONSISTENT_ANSWERS_MIN = 8,
    /* An error's quote must reach the SSID. */
    QUOTE_LENGTH_MIN = sizeof(struct udp) + offsetof(struct stamp_packet, received),
};

static bool read_error(const struct ip_summary *ip, struct stamp_answer *answer)
{
    struct icmp_error error = icmp_error_read(ip);
    struct ip_summary quote;
    if (!ip_summarize(error.quote, &quote) || quote.payload.length < QUOTE_LENGTH_MIN)
        return false;
    const struct udp *udp = (const void *)quote.payload.data;
    const struct stamp_packet *request = (const void *)(udp + 1);
    *answer = (struct stamp_answer){.from = ip->source,
                                    .target = quote.destination,
                                    .ssid = get16(&request->ssid),
                                    .port = get16(&udp->source),
                                    .sequence = get32(&request->sequence),
                                    .fault = error.fault};
    return true;
}

bool stamp_answer_read(struct bytes packet, struct stamp_answer *answer)
{
    struct ip_summary ip;
    struct bytes payload;
    if (!ip_summarize(packet, &ip))
        return false;
    if (icmp_of(&ip))
        return read_error(&ip, answer);
    if (!stamp_payload_of(&ip, &payload))
        return false;
    const struct stamp_packet *reply = (const void *)payload.data;
    *answer = (struct stamp_answer){.from = ip.source,
                                    .target = ip.source,
                                    .ssid = get16(&reply->ssid),
                                    .port = get16(&((const struct udp *)ip.payload.data)->destination),
                                    .sequence = get32(&reply->sender_sequence),
                                    .reply = payload};
    return true;
}

bool stamp_answer_is_refusal(const struct stamp_answer *answer)
{
    struct fault closed =
        fault_in_family((struct fault){ICMP6_UNREACHABLE, UNREACHABLE_PORT, 0}, answer->from.family);
    return !answer->reply.length && answer->fault.type == closed.type && answer->fault.code == closed.code;
}

static unsigned flow_of(const struct stamp_sender *sender, uint32_t sequence)
{
    return (sender->first_flow + sequence % sender->flows) % STAMP_SOURCE_PORTS;
}

unsigned stamp_sender_flow(const struct stamp_sender *sender)
{
    return flow_of(sender, sender->next_sequence);
}

void stamp_request_open(struct stamp_sender *sender, struct writer *writer, nanos now, nanos epoch, bool mark)
{
    struct udp udp = {0};
    struct stamp_packet request = {0};
    put16(&udp.source, STAMP_FIRST_SOURCE_PORT + stamp_sender_flow(sender));
    put16(&udp.destination, STAMP_PORT);
    put32(&request.sequence, sender->next_sequence++);
    put16(&request.ssid, sender->ssid);
    stamp_set_sent(&request, epoch + now);
    write_octets(writer, &udp, sizeof(udp));
    write_octets(writer, &request, sizeof(request));
    VECTOR_PUSH(&sender->flights, (struct stamp_flight){.sent = now, .outcome.is_marked = mark});
}

struct bytes stamp_request_close(struct writer *writer)
{
    put16(&((struct udp *)writer->data)->length, writer->length);
    return written_since(writer, 0);
}

/* RFC 8972 4 says which TLVs a sender may read. */
static bool says_counted(struct bytes tlvs)
{
    for (struct stamp_tlv tlv;
         stamp_tlv_take(&tlvs, &tlv) && !(tlv.flags & (STAMP_MALFORMED | STAMP_INTEGRITY));)
        if (!(tlv.flags & STAMP_UNRECOGNIZED) && stamp_note_in(&tlv))
            return stamp_note_in(&tlv)->flags & STAMP_NOTE_COUNTED;
    return false;
}

static void take_reply(struct stamp_flight *flight, struct bytes payload, nanos time)
{
    const struct stamp_packet *reply = (const void *)payload.data;
    nanos elapsed = time > flight->sent ? time - flight->sent : 0, residence = stamp_residence_time(reply);
    flight->outcome.fate = STAMP_ANSWERED;
    flight->outcome.round_trip = residence <= elapsed ? elapsed - residence : elapsed;
    flight->reply_sequence = get32(&reply->sequence);
    flight->is_counted = says_counted(bytes_from(payload, sizeof(*reply)));
}

bool stamp_sender_take(struct stamp_sender *sender, const struct ip_addr *target,
                       const struct stamp_answer *answer, nanos time)
{
    uint32_t age = sender->next_sequence - 1 - answer->sequence;
    /* With an SSID the source is not asked for, since a SID may have become another address on the way. */
    if (!(answer->ssid ? answer->ssid == sender->ssid : SAME(&answer->target, target)) ||
        age >= sender->flights.count ||
        answer->port != STAMP_FIRST_SOURCE_PORT + flow_of(sender, answer->sequence))
        return false;
    struct stamp_flight *flight = &sender->flights.items[sender->flights.count - 1 - age];
    if (flight->outcome.fate == STAMP_ANSWERED)
        return false;
    if (answer->reply.length)
        take_reply(flight, answer->reply, time);
    else if (stamp_answer_is_refusal(answer))
        flight->outcome.fate = STAMP_REFUSED;
    return true;
}

/*
 * A stateless reflector copies our number, and so looks like a counter behind which only replies are lost.
 * One that counts each source port by itself gives numbers that do not rise from flow to flow.
 */
static void find_direction(struct stamp_sender *sender, uint32_t sequence, struct stamp_flight *flight)
{
    uint32_t lost = sequence - sender->expected_sequence,
             back = flight->reply_sequence - sender->expected_reply;
    bool fits = back <= lost;
    bool is_counter = flight->is_counted || (sender->consistent_answers >= CONSISTENT_ANSWERS_MIN &&
                                             flight->reply_sequence != sequence);
    if (fits && is_counter) {
        flight->outcome.lost_there = lost - back;
        flight->outcome.lost_back = back;
    }
    sender->consistent_answers =
        fits ? sender->consistent_answers + (sender->consistent_answers < CONSISTENT_ANSWERS_MIN) : 0;
    sender->expected_sequence = sequence + 1;
    sender->expected_reply = flight->reply_sequence + 1;
}

bool stamp_sender_next_outcome(struct stamp_sender *sender, nanos now, struct stamp_outcome *outcome)
{
    struct stamp_flight *first = sender->flights.items;
    if (!sender->flights.count || (first->outcome.fate == STAMP_LOST && now < stamp_sender_deadline(sender)))
        return false;
    if (first->outcome.fate == STAMP_ANSWERED)
        find_direction(sender, sender->next_sequence - (uint32_t)sender->flights.count, first);
    *outcome = first->outcome;
    VECTOR_REMOVE(&sender->flights, 0);
    return true;
}

nanos stamp_sender_deadline(const struct stamp_sender *sender)
{
    return sender->flights.count ? sender->flights.items[0].sent + sender->timeout : NEVER;
}

void stamp_sender_abandon(struct stamp_sender *sender)
{
    VECTOR_FREE(&sender->flights);
}
