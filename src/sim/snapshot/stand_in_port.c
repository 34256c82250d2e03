/* What both kinds of stand-in router have: ports that match those that they face, and sections for peers. */
#include "draft.h"
#include "srv6d/config/port_tags.h"

enum {
    BFD_INTERVAL_MIN = 3
};

static bool has_port_named(const struct likeness *router, const char *name)
{
    VECTOR_EACH(port, &router->ports)
        if (!strcmp(port->device->name, name))
            return true;
    return false;
}

struct stand_in_port *stand_in_port_toward(struct replica *replica, struct likeness *router,
                                           const char *far_name)
{
    char name[DEVICE_NAME_SIZE];
    int plain = (int)strspn(far_name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-");
    snprintf(name, sizeof(name), "to-%.*s", plain < 12 ? plain : 12, far_name);
    for (uint16_t number = 2; has_port_named(router, name); number++)
        snprintf(name, sizeof(name), "to-%.*s-%u", plain < 6 ? plain : 6, far_name, number);
    VECTOR_PUSH(&router->ports, (struct stand_in_port){.device = draft_add_device(replica, router, name)});
    return &router->ports.items[router->ports.count - 1];
}

struct stand_in_port *stand_in_port_facing(struct replica *replica, struct likeness *router,
                                           struct snapshot_port *far)
{
    struct stand_in_port *port = stand_in_port_toward(replica, router, far->device->router->name);
    port->far = far;
    port->far_link_local = far->link_local;
    port->device->mtu = far->device->mtu;
    devices_join(far->device, port->device);
    port_mark_linked(far);
    return port;
}

static bool has_address(const struct stand_in_port *port, const struct ip_addr *address)
{
    VECTOR_EACH(own, &port->addresses)
        if (SAME(&own->addr, address))
            return true;
    return false;
}

void stand_in_port_add_address(struct stand_in_port *port, struct ip_prefix address)
{
    if (ip_is_unicast(&address.addr) && !has_address(port, &address.addr) &&
        !(port->far && port_has(port->far, &address.addr)))
        VECTOR_PUSH(&port->addresses, address);
}

bool stand_in_ports_have(const struct likeness *router, const struct ip_addr *address)
{
    VECTOR_EACH(port, &router->ports)
        if (has_address(port, address))
            return true;
    return false;
}

/* The far port may have a `neighbor` line, and its probes and BFD sessions need an answer. */
static void print_as_seen(FILE *out, const struct stand_in_port *port, const struct snapshot_port *far)
{
    port_tags_value.print(out, &(struct key){.name = "vlan"}, far->config);
    if (far->config->is_802_1ad)
        fputs("vlan-protocol = 802.1ad\n", out);
    if (far->config->mtu)
        fprintf(out, "mtu = %u\n", far->config->mtu);
    if (far->delay_ms > 0)
        fputs("measure = yes\nmeasure-interval = 60000\n", out);
    VECTOR_EACH(neighbor, &far->neighbors)
        if (has_address(port, &neighbor->address) && !mac_is_group(&neighbor->mac) &&
            !IS_ZERO(&neighbor->mac)) {
            fprintf(out, "mac = %s\n", mac_text(&neighbor->mac).text);
            break;
        }
    VECTOR_EACH(session, &far->bfd)
        if (session->is_up && has_address(port, &session->peer) && session->interval >= BFD_INTERVAL_MIN) {
            fprintf(out, "bfd = yes\nbfd-interval = %u\n", session->interval);
            break;
        }
}

void stand_in_port_print(FILE *out, const struct stand_in_port *port)
{
    bool is_framed = !port->far || port_config_is_framed(port->far->config);
    fprintf(out, "[port %s]\ntype = %s\n", port->device->name, is_framed ? "ethernet" : "tun");
    VECTOR_EACH(address, &port->addresses)
        fprintf(out, "address = %s\n", prefix_text(address).text);
    if (port->far)
        print_as_seen(out, port, port->far);
}

void stand_in_print_node(FILE *out, const struct likeness *router, const address_list *addresses)
{
    fprintf(out, "[node]\nname = %s\n", router->name);
    VECTOR_EACH(address, addresses)
        fprintf(out, "address = %s\n", ip_text(address).text);
    /* From the range for benchmarks (RFC 5180). It is announced nowhere. */
    if (!address_list_find(addresses, FAMILY_IP6))
        fprintf(out, "address = 2001:2:0:fffe::%zx\n", router->index + 1);
    if (router->sessions.count)
        fprintf(out, "router-id = %s\n", ip_text(&router->sessions.items[0]->router_id).text);
}

void stand_in_print_peer(FILE *out, size_t index, const struct snapshot_peer *session, const char *port)
{
    fprintf(out, "[peer %s-%zu]\n", session->snapshot->likeness->name, index + 1);
    if (port && ip_is_link_local(&session->local_address))
        fprintf(out, "port = %s\n", port);
    else
        fprintf(out, "address = %s\nsource = %s\nmultihop = 255\n", ip_text(&session->local_address).text,
                ip_text(&session->address).text);
    fprintf(out, "as = %u\nfamilies = %s\nhold-time = %u\n", session_local_as(session),
            bgp_families_text(session->families).text, session->hold_time);
    if (session->config->ttl_security)
        fputs("ttl-security = yes\n", out);
    if (session->config->add_path)
        fputs("add-path = yes\n", out);
}

const struct stand_in_port *stand_in_port_on(const struct likeness *router, const struct ip_prefix *subnet)
{
    VECTOR_EACH(port, &router->ports)
        for (size_t i = 0; port->far && i < port->far->config->addresses.count; i++) {
            const struct ip_prefix *address = &port->far->config->addresses.items[i];
            if (address->length == subnet->length && prefix_contains(subnet, &address->addr))
                return port;
        }
    return NULL;
}
