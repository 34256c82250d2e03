/* The alarms that no protocol owns: of ports, next hops, the config and the state file. */
#include "srv6d/node/alarms.h"

#include "handlers.h"
#include "srv6d/node/links.h"
#include "srv6d/packet/address_text.h"

static void raise_for_port(const struct node *node, const struct port *port, struct alarm_list *list)
{
    const char *name = port->config->name;
    nanos since = node->port_records[port->config->index].changed_at;
    if (port_is_up(port) || (port->config->enabled && port->carrier)) /* LACP has its own */
        return;
    if (port->config->enabled)
        alarm_raise(list, "port-down", name, since, "%s", port_state_text(node, port).text);
    else if (port->switched)
        alarm_raise(list, "port-disabled", name, since,
                    "port %s is out of service by 'port down', and the file has it in service", name);
}

static bool is_silent(const struct neighbor *neighbor)
{
    enum neighbor_state state = neighbor ? neighbor_view(neighbor).state : NEIGHBOR_INCOMPLETE;
    return state == NEIGHBOR_FAILED || state == NEIGHBOR_RETRYING;
}

static bool has_silent_neighbor(const struct port *port)
{
    for (const struct neighbor *each = NULL;
         port->neighbors && (each = neighbor_next(port->neighbors, each));)
        if (is_silent(each))
            return true;
    return false;
}

static void raise_for_next_hop(const struct port *port, const struct ip_addr *address,
                               struct alarm_list *list)
{
    if (!port || !port->neighbors || !port_is_up(port) || !address->family ||
        !is_silent(neighbor_find(port->neighbors, address)))
        return;
    alarm_raise(list, "next-hop-down", port_neighbor_text(port->config->name, address).text, SINCE_FIRST_SEEN,
                "the next hop %s on port %s did not answer %s when last asked", ip_text(address).text,
                port->config->name, address->family == FAMILY_IP4 ? "ARP" : "neighbor discovery");
}

/* A host that is gone is no alarm, unless a route or a SID leads through it. */
static void raise_for_next_hops(struct node *node, struct alarm_list *list)
{
    const struct router *router = node->router;
    bool any_is_silent = false;
    for (size_t i = 0; i < router->config->ports.count; i++) {
        bool *has_failed = &node->port_records[i].neighbor_has_failed;
        *has_failed = *has_failed && has_silent_neighbor(&router->ports[i]);
        any_is_silent |= *has_failed;
    }
    if (!any_is_silent)
        return;
    for (const struct path *path = NULL; (path = router_next_path(router, path));)
        raise_for_next_hop(path->port, &path->next_hop, list);
    VECTOR_EACH(sid, &router->sids)
        raise_for_next_hop((*sid)->port, &(*sid)->config->nexthop, list);
}

void management_alarms(void *context, struct alarm_list *list)
{
    struct node *node = context;
    const char *state_trouble = NODE_ASK_HOST(node, state_trouble);
    for (size_t i = 0; i < node->router->config->ports.count; i++)
        raise_for_port(node, &node->router->ports[i], list);
    raise_for_next_hops(node, list);
    if (node->refusal.why)
        alarm_raise(list, "reload-failed", node->host.config_path, node->refusal.at,
                    "the last reload was refused, and the old config runs on: %s", node->refusal.why);
    if (state_trouble)
        alarm_raise(list, "state-file", "state", SINCE_FIRST_SEEN, "%s", state_trouble);
}
