/* What the ACLs and the source check of a host's port do to the packets between it and the other host. */
#include "srv6d/dataplane/fib/filter.h"

#include "answer.h"
#include "srv6d/packet/icmp.h"

enum {
    CLIENT_PORT = 40000,
    RULES_READ_MAX = 64
};

struct exchange {
    const struct port *port;
    struct filter_question request; /* from the near host to the far one */
    bool is_near;
};

/* NULL if it passes. */
static json_t *why_dropped(const struct exchange *exchange, uint8_t protocol, uint16_t port)
{
    struct filter_question request = exchange->request;
    request.protocol = protocol;
    request.destination_port = port;
    struct filter_question reply = {request.destination, request.source,       protocol, request.dscp, port,
                                    CLIENT_PORT,         protocol == PROTO_TCP};
    const char *name = exchange->port->config->name;
    struct problem words;
    for (int is_reply = 0; is_reply < 2; is_reply++) {
        enum port_direction direction = exchange->is_near != is_reply ? PORT_IN : PORT_OUT;
        const struct filter_question *packet = is_reply ? &reply : &request;
        struct filter_verdict verdict = port_filter_verdict(exchange->port, direction, packet);
        const char *key = direction == PORT_IN ? "acl-in" : "acl-out",
                   *what = is_reply ? "the answers" : "them";
        if (verdict.outcome == FILTER_PASSES)
            continue;
        if (verdict.outcome == FILTER_BAD_SOURCE)
            problem_set(&words, "`source-check` of port %s refuses %s", name, ip_text(&packet->source).text);
        else if (verdict.rule)
            problem_set(&words, "rule %zu of ACL %s (%.100s), the %s of port %s, drops %s", verdict.rule,
                        verdict.acl, verdict.rule_text.text, key, name, what);
        else
            problem_set(&words, "no rule of ACL %s, the %s of port %s, accepts %s", verdict.acl, key, name,
                        what);
        return string_json(words.text);
    }
    return NULL;
}

static bool passes(const struct exchange *exchange, uint16_t port)
{
    json_t *reason = why_dropped(exchange, PROTO_TCP, port);
    json_decref(reason);
    return !reason;
}

/* Of the ports that a rule names, or a common one. */
static bool passes_any_tcp(const struct exchange *exchange)
{
    const struct acl_config *acls[] = {exchange->port->config->service.acl_in,
                                       exchange->port->config->service.acl_out};
    for (size_t i = 0; i < COUNT_OF(acls); i++) {
        if (acls[i] && acls[i]->rules.count > RULES_READ_MAX)
            return true;
        for (size_t k = 0; acls[i] && k < acls[i]->rules.count; k++)
            if (passes(exchange, acls[i]->rules.items[k].destination.first_port) ||
                passes(exchange, acls[i]->rules.items[k].source.first_port))
                return true;
    }
    return passes(exchange, CLIENT_PORT);
}

static void note(json_t *site, const char *key, json_t *reason)
{
    if (reason)
        field_set(site, key, reason);
}

void describe_filters(const struct answering *answering, json_t *site, const struct port *port)
{
    enum {
        HTTPS = 443
    };
    const json_t *question = json_object_get(answering->question, "packets");
    const struct port_config *config = port->config;
    struct exchange exchange = {port,
                                {field_get_address(question, "near"), field_get_address(question, "far"),
                                 .dscp = field_get_number(question, "dscp") & DSCP_MAX,
                                 .source_port = CLIENT_PORT},
                                field_get_flag(question, "is_near")};
    uint8_t protocol = (uint8_t)field_get_number(question, "protocol");
    uint64_t rate = config->service.rate_in &&
                            (!config->service.rate_out || config->service.rate_in < config->service.rate_out)
                        ? config->service.rate_in
                        : config->service.rate_out;
    if (rate)
        field_number(site, "rate", rate);
    if (config->service.acl_in || config->service.acl_out || port->checks_input)
        field_flag(site, "has_filters", true);
    if (!exchange.request.source.family ||
        exchange.request.source.family != exchange.request.destination.family)
        return;
    struct filter_question request = exchange.request;
    request.protocol = protocol ? protocol : icmp_protocol(request.source.family);
    request.destination_port = (uint16_t)field_get_number(question, "port");
    uint8_t dscp = port_filter_verdict(port, PORT_IN, &request).dscp;
    if (exchange.is_near && dscp != request.dscp)
        field_number(site, "new_dscp", dscp);
    note(site, "drops_echo", why_dropped(&exchange, icmp_protocol(exchange.request.source.family), 0));
    if (protocol)
        note(site, "drops_asked",
             why_dropped(&exchange, protocol, (uint16_t)field_get_number(question, "port")));
    else if (!field_has(site, "drops_echo") && !passes(&exchange, HTTPS))
        note(site, passes_any_tcp(&exchange) ? "drops_some_tcp" : "drops_tcp",
             why_dropped(&exchange, PROTO_TCP, HTTPS));
}
