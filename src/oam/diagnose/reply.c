/* The answer to a probe, for people and for scripts. */
#include "srv6d/oam/diagnose/reply.h"

#include <linux/icmp.h>
#include <netinet/icmp6.h>

#include "srv6d/dataplane/fib/reason.h"
#include "srv6d/packet/address_text.h"

enum {
    ANY_CODE = -1
};

static const struct {
    uint8_t family, type;
    int code;
    const char *name;
} errors[] = {
    {FAMILY_IP6, ICMP6_TIME_EXCEEDED, ANY_CODE, "time-exceeded"},
    {FAMILY_IP6, ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOROUTE, "no-route"},
    {FAMILY_IP6, ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADMIN, "prohibited"},
    {FAMILY_IP6, ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADDR, "address-unreachable"},
    {FAMILY_IP6, ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOPORT, "port-unreachable"},
    {FAMILY_IP6, ICMP6_DST_UNREACH, ANY_CODE, "unreachable"},
    {FAMILY_IP6, ICMP6_PACKET_TOO_BIG, ANY_CODE, "too-big"},
    {FAMILY_IP6, ICMP6_PARAM_PROB, ANY_CODE, "parameter-problem"},
    {FAMILY_IP4, ICMP_TIME_EXCEEDED, ANY_CODE, "time-exceeded"},
    {FAMILY_IP4, ICMP_DEST_UNREACH, ICMP_NET_UNREACH, "no-route"},
    {FAMILY_IP4, ICMP_DEST_UNREACH, ICMP_PKT_FILTERED, "prohibited"},
    {FAMILY_IP4, ICMP_DEST_UNREACH, ICMP_HOST_UNREACH, "address-unreachable"},
    {FAMILY_IP4, ICMP_DEST_UNREACH, ICMP_PORT_UNREACH, "port-unreachable"},
    {FAMILY_IP4, ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, "too-big"},
    {FAMILY_IP4, ICMP_DEST_UNREACH, ANY_CODE, "unreachable"},
    {FAMILY_IP4, ICMP_PARAMETERPROB, ANY_CODE, "parameter-problem"},
};

const char *reply_result(const struct reply *reply)
{
    if (reply->kind != REPLY_ERROR)
        return reply->kind == REPLY_NOT_SENT ? "not-sent" : "reply";
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (errors[i].family == reply->from.family && errors[i].type == reply->type &&
            (errors[i].code == ANY_CODE || errors[i].code == reply->code))
            return errors[i].name;
    return "error";
}

void reply_describe(json_t *item, const struct reply *reply, nanos round_trip)
{
    field_text(item, "result", reply ? reply_result(reply) : "timeout");
    if (!reply)
        return;
    if (reply->kind == REPLY_NOT_SENT) {
        field_text(item, "reason", reason_texts[reply->reason].name);
        field_text(item, "cause", reason_texts[reply->reason].help);
        if (reply_lacks_next_hop(reply))
            field_address(item, "next_hop", &reply->from);
    } else {
        field_address(item, "from", &reply->from);
        field_milliseconds(item, "rtt_ms", round_trip);
    }
    if (reply->kind == REPLY_ERROR) {
        field_number(item, "type", reply->type);
        field_number(item, "code", reply->code);
    }
    if (reply->hop_limit)
        field_number(item, "hop_limit", reply->hop_limit);
    if (reply->length)
        field_number(item, "length", reply->length);
    if (reply->mtu && !strcmp(reply_result(reply), reply->kind == REPLY_ERROR ? "too-big" : "not-sent"))
        field_number(item, "mtu", reply->mtu);
    field_address(item, "node_address", &reply->node.address);
    field_text(item, "node_name", reply->node.name[0] ? reply->node.name : NULL);
}

bool reply_is(const struct reply *reply, const char *result)
{
    return !strcmp(reply_result(reply), result);
}

/* Code 1 is about reassembly, and says nothing of the path. */
bool reply_is_from_transit(const struct reply *reply)
{
    return reply_is(reply, "time-exceeded") && !reply->code;
}

bool reply_is_from_target(const struct reply *reply)
{
    return reply_is(reply, "reply") || reply_is(reply, "port-unreachable");
}

bool reply_is_premature(const struct reply *reply)
{
    return reply->kind == REPLY_NOT_SENT && reply->reason == DROP_NEIGHBOR_QUEUE_FULL;
}

bool reply_lacks_next_hop(const struct reply *reply)
{
    return reply_is_premature(reply) ||
           (reply->kind == REPLY_NOT_SENT && reply->reason == DROP_NEIGHBOR_FAILED);
}

const struct ip_addr *reply_sender(const struct reply *reply)
{
    return reply->node.address.family ? &reply->node.address : &reply->from;
}

struct router_text router_text(const struct ip_addr *address, const char *name)
{
    struct router_text result;
    if (name && *name)
        snprintf(result.text, sizeof(result.text), "%.*s (%.48s)", NODE_ID_NAME_MAX, name,
                 ip_text(address).text);
    else
        snprintf(result.text, sizeof(result.text), "%s", ip_text(address).text);
    return result;
}

struct router_text reply_sender_text(const struct reply *reply)
{
    return router_text(reply_sender(reply), reply->node.name);
}

void reply_explain(const struct reply *reply, struct problem *cause)
{
    if (reply->kind != REPLY_NOT_SENT)
        problem_set(cause, "%s reports %s", reply_sender_text(reply).text, reply_result(reply));
    else if (reply_lacks_next_hop(reply))
        problem_set(cause, "this node's next hop %s does not answer %s", ip_text(&reply->from).text,
                    reply->from.family == FAMILY_IP4 ? "ARP" : "ND");
    else
        problem_set(cause, "it is dropped at this node (%s)", reason_texts[reply->reason].name);
}

bool reply_explain_dead_next_hop(const struct reply *reply, nanos waited, struct problem *cause)
{
    /* The same code has other causes, but those are reported at once. */
    if (reply_is(reply, "address-unreachable") && waited >= SECOND / 2)
        return !problem_set(cause, "the next hop of %s does not answer ARP or ND",
                            reply_sender_text(reply).text);
    if (!reply_lacks_next_hop(reply))
        return false;
    reply_explain(reply, cause);
    return true;
}

void delays_add(struct delays *delays, nanos round_trip)
{
    delays->variation += delays->count ? time_apart(delays->last, round_trip) : 0;
    delays->last = round_trip;
    delays->least = delays->count++ ? time_earlier(delays->least, round_trip) : round_trip;
    delays->most = round_trip > delays->most ? round_trip : delays->most;
    delays->total += round_trip;
}

void delays_describe(json_t *item, const struct delays *delays, uint64_t sent)
{
    field_number(item, "sent", sent);
    field_number(item, "received", delays->count);
    if (!delays->count)
        return;
    field_milliseconds(item, "min_rtt_ms", delays->least);
    field_milliseconds(item, "mean_rtt_ms", delays->total / delays->count);
    field_milliseconds(item, "max_rtt_ms", delays->most);
    if (delays->count > 1)
        field_milliseconds(item, "jitter_ms", delays->variation / (delays->count - 1));
}
