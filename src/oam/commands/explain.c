/* `explain`: describes a packet from the command's words, and lists the steps that it takes. */
#include "srv6d/dataplane/pipeline/explain.h"
#include "diagnose.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/icmp.h"

enum {
    EXPLAIN_HOP_LIMIT = 64
};

struct narration {
    struct client *client;
    const char *verdict; /* on the packet itself, and not on an error about it */
};

static void on_step(void *context, const char *stage, const char *text)
{
    static const char *const verdicts[] = {"send", "drop", "wait", "local"};
    struct narration *narration = context;
    for (size_t i = 0; !narration->verdict && i < COUNT_OF(verdicts); i++)
        if (!strcmp(stage, verdicts[i]))
            narration->verdict = verdicts[i];
    json_t *item = json_object();
    field_text(item, "stage", stage);
    field_text(item, "detail", text);
    client_send(narration->client, "item", item);
}

/* The MAC has a keyword of its own, but may also stand in the IP address's place. */
static struct mac_addr argument_mac(const struct arguments *arguments, enum parameter_id own,
                                    enum parameter_id shared)
{
    struct mac_addr mac = {0};
    if (arguments->values[own])
        mac_from_text(arguments->values[own], &mac);
    else if (!argument_address(arguments, shared).family)
        mac_from_text(arguments->values[shared], &mac);
    return mac;
}

static uint8_t argument_protocol(const struct arguments *arguments)
{
    if (argument_is(arguments, ARG_PROTOCOL, "icmp"))
        return icmp_protocol(argument_address(arguments, ARG_DESTINATION).family);
    return argument_is(arguments, ARG_PROTOCOL, "tcp") ? PROTO_TCP
                                                       : argument_number(arguments, ARG_PROTOCOL, PROTO_UDP);
}

void serve_explain(const struct request *request)
{
    const struct arguments *arguments = request->arguments;
    struct problem problem;
    const struct port_config *port =
        config_find_port(request->router->config, arguments->values[ARG_PORT], &problem);
    struct explain_request packet = {
        .port = port ? &request->router->ports[port->index] : NULL,
        .source = argument_address(arguments, ARG_SOURCE),
        .destination = argument_address(arguments, ARG_DESTINATION),
        .source_mac = argument_mac(arguments, ARG_SOURCE_MAC, ARG_SOURCE),
        .destination_mac = argument_mac(arguments, ARG_DESTINATION_MAC, ARG_DESTINATION),
        .hop_limit = argument_number(arguments, ARG_HOP_LIMIT, EXPLAIN_HOP_LIMIT),
        .protocol = argument_protocol(arguments),
        .size = argument_number(arguments, ARG_SIZE, 0),
        .source_port = {arguments->values[ARG_SOURCE_PORT], argument_number(arguments, ARG_SOURCE_PORT, 0)},
        .destination_port = {arguments->values[ARG_DESTINATION_PORT],
                             argument_number(arguments, ARG_DESTINATION_PORT, 0)},
        .dscp = argument_number(arguments, ARG_DSCP, 0),
        .established = arguments->values[ARG_ESTABLISHED],
    };
    struct narration narration = {.client = request->client};
    if (!port || !explain_run(request->router, node_now(request->client->node), &packet, on_step, &narration,
                              &problem)) {
        client_fail(request->client, "%s", problem.text);
        return;
    }
    json_t *result = json_object();
    field_text(result, "verdict", narration.verdict);
    client_finish(request->client, true, result);
}
