/* The routers and devices of a replica that is being put together. */
#include "draft.h"

#include <stdarg.h>

#include "srv6d/command/field.h"

enum {
    NODE_NAME_OCTETS_MAX = 63
};

char *draft_node_name(struct replica *replica, const char *wanted)
{
    char plain[NODE_NAME_OCTETS_MAX + 1], name[sizeof(plain) + 16];
    snprintf(plain, sizeof(plain), "%s", *wanted ? wanted : "router");
    /* The length may have cut a character in two. */
    json_t *whole = json_string(plain);
    for (char *letter = plain; *letter; letter++)
        if (*letter & 0x80 ? !whole : *letter <= ' ' || strchr("\"#',:;=[\\]\x7f", *letter))
            *letter = '_';
    json_decref(whole);
    snprintf(name, sizeof(name), "%s", plain);
    for (unsigned number = 2; json_object_get(replica->names, name); number++)
        snprintf(name, sizeof(name), "%s-%u", plain, number);
    field_flag(replica->names, name, true);
    return memory_copy_text(name);
}

struct likeness *draft_add_router(struct replica *replica, const char *name)
{
    struct likeness *router = NEW(struct likeness);
    router->name = draft_node_name(replica, name);
    router->index = replica->routers.count;
    VECTOR_PUSH(&replica->routers, router);
    return router;
}

struct device *draft_add_device(struct replica *replica, struct likeness *router, const char *name)
{
    struct device *device = NEW(struct device);
    device->router = router;
    device->name = memory_copy_text(name);
    VECTOR_PUSH(&replica->devices, device);
    return device;
}

struct device *device_set(struct device *device)
{
    for (; device->joined; device = device->joined)
        if (device->joined->joined)
            device->joined = device->joined->joined;
    return device;
}

void devices_join(struct device *one, struct device *other)
{
    if (device_set(one) != device_set(other))
        device_set(other)->joined = device_set(one);
}

void port_mark_linked(struct snapshot_port *port)
{
    port->device->linked_ports += !port->is_linked;
    port->is_linked = true;
}

void draft_remark(struct replica *replica, const char *remark, const char *format, ...)
{
    struct problem thing;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(thing.text, sizeof(thing.text), format, arguments);
    va_end(arguments);
    field_append(replica->remarks, remark, string_json(thing.text));
}

struct end_text end_text(const struct device *device)
{
    struct end_text out;
    snprintf(out.text, sizeof(out.text), "%s:%s", device->router->name, device->name);
    return out;
}

bool addresses_have(const address_list *list, const struct ip_addr *address)
{
    VECTOR_EACH(item, list)
        if (SAME(item, address))
            return true;
    return false;
}

bool prefix_can_be_routed(const struct ip_prefix *prefix)
{
    return IS_ZERO(&prefix->addr.v6) || (ip_is_unicast(&prefix->addr) && !ip_is_link_local(&prefix->addr));
}

bool port_has(const struct snapshot_port *port, const struct ip_addr *address)
{
    VECTOR_EACH(own, &port->config->addresses)
        if (SAME(&own->addr, address))
            return true;
    return address->family && SAME(&port->link_local, address);
}

struct ip_prefix port_place_address(const struct snapshot_port *port, const struct ip_addr *address)
{
    VECTOR_EACH(own, &port->config->addresses)
        if (prefix_contains(own, address))
            return (struct ip_prefix){*address, own->length};
    return (struct ip_prefix){*address, ip_is_link_local(address) ? 64 : family_bits(address->family)};
}
