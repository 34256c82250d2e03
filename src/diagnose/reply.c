#include "srv6d/diagnose/reply.h"

#include <linux/icmp.h>
#include <netinet/icmp6.h>

#include "srv6d/table/reason.h"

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

json_t *trace_add(struct trace *trace, const struct reply *reply, nanos round_trip)
{
    json_t *item = json_object();
    field_number(item, "hop", ++trace->hops);
    reply_describe(item, reply, round_trip);
    const char *result = field_get_text(item, "result");
    trace->silent = reply ? 0 : trace->silent + 1;
    if (!strcmp(result, "reply") || !strcmp(result, "port-unreachable"))
        trace->step = TRACE_ARRIVED;
    else if ((reply && strcmp(result, "time-exceeded")) || trace->hops == trace->hops_max ||
             trace->silent == TRACE_SILENT_HOPS_MAX)
        trace->step = TRACE_STOPPED;
    return item;
}

json_t *trace_result(const struct trace *trace, const struct ip_addr *target)
{
    json_t *result = json_object();
    field_address(result, "target", target);
    field_flag(result, "reached", trace->step == TRACE_ARRIVED);
    return result;
}
