/* Follows the link state of ports, and tells the neighbors and the features. */
#include "srv6d/node/links.h"

#include "srv6d/config/port_tags.h"
#include "srv6d/dataplane/pipeline/aging.h"
#include "srv6d/node/events.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/rib/rib.h"

struct link_status port_link(const struct node *node, const struct port *port)
{
    const struct device_config *device = port->config->device;
    return device ? node->host.link(node->host.context, device) : (struct link_status){.is_present = true};
}

const char *port_state_name(const struct node *node, const struct port *port)
{
    if (port_is_up(port))
        return "up";
    if (!port->config->enabled)
        return "down";
    if (port->carrier && port->unbundled)
        return "unbundled";
    struct link_status link = port_link(node, port);
    return link.is_present || link.why_down ? "no-carrier" : "absent";
}

static void set_link(const struct node *node, struct port *port)
{
    struct link_status link = port_link(node, port);
    if (port->config->device && port_set_link(port, link.is_present && link.has_carrier, link.mtu))
        rib_ports_changed(node->router->rib);
}

static void set_links(struct node *node)
{
    for (size_t i = 0; i < node->router->config->ports.count; i++)
        set_link(node, &node->router->ports[i]);
}

void links_adopt_router(struct node *node, const struct router *previous)
{
    size_t count = node->router->config->ports.count;
    struct port_record *records = memory_new(count * sizeof(*records));
    for (size_t i = 0; previous && i < count; i++) {
        const struct port *before = router_port_by_id(previous, node->router->ports[i].id);
        if (before)
            records[i] = node->port_records[before->config->index];
    }
    free(node->port_records);
    node->port_records = records;
    set_links(node);
}

static uint64_t identity_of(const struct port *port, const struct link_status *link)
{
    uint64_t identity = hash_mix(hash_mix(0, port_tags_hash(port->config)), (uint64_t)link->identity);
    identity = hash_bytes(identity, &port->mac, sizeof(port->mac));
    VECTOR_EACH(address, &port->config->addresses)
        identity = hash_bytes(identity, address, sizeof(*address));
    return identity;
}

struct problem port_state_text(const struct node *node, const struct port *port)
{
    const char *name = port->config->name;
    struct link_status link = port_link(node, port);
    struct problem text;
    if (port_is_up(port))
        problem_set(&text, "port %s is up, with MTU %u", name, port->mtu);
    else if (!port->config->enabled || !port->config->device)
        problem_set(&text, "port %s is down", name);
    else if (port->carrier && port->unbundled)
        problem_set(&text, "port %s is down: %s", name, port->unbundled);
    else if (link.why_down)
        problem_set(&text, "port %s is down: %s", name, link.why_down);
    else if (!link.is_present)
        problem_set(&text, "port %s is down, and waits for %s to appear", name, port->config->device->name);
    else
        problem_set(&text, "port %s is down: %s %s", name, link.name,
                    link.is_set_up ? "has no carrier" : "is not set up");
    return text;
}

struct problem port_neighbor_text(const char *port, const struct ip_addr *address)
{
    struct problem text;
    problem_set(&text, "%s%%%s", ip_text(address).text, port);
    return text;
}

static void record_event(struct node *node, const struct port *port, bool is_new, bool has_turned)
{
    json_t *event = event_new(node, "port");
    field_text(event, "port", port->config->name);
    field_text(event, "state", port_state_name(node, port));
    field_number(event, "mtu", port->mtu);
    struct event_summary summary = {.subject = port->config->name};
    if (has_turned)
        summary.trouble = port_is_up(port) ? TROUBLE_ENDS : TROUBLE_BEGINS;
    if (is_new && port_is_up(port))
        summary.logged = LOGGED_AS_DETAIL;
    event_record(node, event, summary, "%s", port_state_text(node, port).text);
}

static void announce(struct node *node, const struct port *port)
{
    struct link_status link = port_link(node, port);
    struct port_record *record = &node->port_records[port->config->index], before = *record;
    record->id = port->id;
    record->mtu = port->mtu;
    record->up = port_is_up(port);
    record->identity = identity_of(port, &link);
    record->flaps += before.up && !record->up;
    bool is_new = before.id != record->id, has_turned = is_new || before.up != record->up;
    if (has_turned)
        record->changed_at = node_now(node);
    if (before.up != record->up || (record->up && before.identity != record->identity)) {
        aging_port_changed(node_begin_sending(node), port);
        node_finish_sending(node);
        node_schedule_aging(node);
    }
    if (has_turned || before.mtu != record->mtu) {
        record_event(node, port, is_new, has_turned);
        NODE_TELL(node, port_changed, port);
    }
}

void node_follow_links(struct node *node)
{
    set_links(node);
    for (size_t i = 0; i < node->router->config->ports.count; i++)
        announce(node, &node->router->ports[i]);
}

/* All states first, so that no feature hears of one port while another's is out of date. */
void node_follow_devices(struct node *node, const size_t *devices, size_t count)
{
    struct router *router = node->router;
    for (size_t i = 0; i < count; i++)
        VECTOR_EACH(config, &router->config->devices.items[devices[i]]->ports)
            set_link(node, &router->ports[(*config)->index]);
    for (size_t i = 0; i < count; i++)
        VECTOR_EACH(config, &router->config->devices.items[devices[i]]->ports)
            announce(node, &router->ports[(*config)->index]);
}
