/* What the answers about a service say of its ports. */
#include "answer.h"

static json_t *down_in_words(const struct port *port)
{
    struct problem words;
    problem_set(&words, "its port %s %s%s", port->config->name,
                !port->config->enabled ? "is switched off"
                : port->carrier        ? "is down: "
                                       : "is down",
                port->config->enabled && port->carrier && port->unbundled ? port->unbundled : "");
    return string_json(words.text);
}

void describe_port_trouble(json_t *site, const struct port *port)
{
    field_text(site, "port", port->config->name);
    if (port_is_up(port))
        return;
    field_text(site, "trouble", "port");
    field_set(site, "why", down_in_words(port));
}

void describe_bridged_port(const struct router *router, json_t *site, const struct port *port)
{
    describe_port_trouble(site, port);
    field_number(site, "vlan", port->config->vlan);
    field_number(site, "mtu", SHARED_GET(port->mtu));
    if (!port->segment)
        return;
    const struct ethernet_segment_config *segment = port->segment->config;
    field_esi(site, "esi", &segment->esi);
    field_flag(site, "single_active", segment->single_active);
    field_flag(site, "elected", !designated_forwarder(router, port));
}

void describe_port_if_down(const struct answering *answering, const struct port *port)
{
    if (!port_is_up(port) && json_array_size(json_object_get(answering->answer, "down")) < LIST_ITEMS_MAX / 2)
        field_append(answering->answer, "down", down_in_words(port));
}
