/* Which ports share a device, and whether they can. */
#include <net/if.h>

#include "srv6d/config/port_tags.h"
#include "srv6d/config/sections.h"

/* The scopes of claims: a device's name, a UDP socket's address and an end of a memif link. Their holder is
 * the first section. */
static const char device_names, udp_sockets, memif_ends;

static struct section *first_with(struct reader *reader, struct section *section, const char *scope,
                                  const char *text)
{
    const struct claim *earlier =
        claim_make(&reader->claims, scope, text, strlen(text), section->line, section);
    return earlier ? earlier->holder : NULL;
}

static void check_interface_name(struct reader *reader, const struct section *section, const char *name)
{
    const char *advice = section_has(section, "device") ? "" : "; give the port a 'device'";
    if (strlen(name) >= IFNAMSIZ)
        section_error(reader, section, "device", "device name '%s' is longer than the kernel's %d octets%s",
                      name, IFNAMSIZ - 1, advice);
    else if (strpbrk(name, "/:% ") || !strcmp(name, ".") || !strcmp(name, ".."))
        section_error(reader, section, "device",
                      "device name '%s' is not one that the kernel takes: no '/', ':', '%%' or space%s", name,
                      advice);
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? !strcmp(a, b) : a == b;
}

/* The first key that belongs to the device, and that two of its ports give differently. Or NULL. */
static const char *disagreement(const struct port_config *a, const struct port_config *b)
{
    if (a->type != b->type)
        return "type";
    if (!same_text(a->netns, b->netns))
        return "netns";
    if (!same_text(a->local, b->local))
        return "local";
    if (!same_text(a->remote, b->remote))
        return "remote";
    if (!same_text(a->memif.socket, b->memif.socket))
        return "socket";
    if (a->memif.role != b->memif.role)
        return "role";
    if (a->memif.id != b->memif.id)
        return "id";
    if (a->io != b->io)
        return "io";
    return a->offload != b->offload ? "offload" : NULL;
}

static bool check_sharing(struct reader *reader, const struct section *section, const struct section *first)
{
    const struct port_config *port = section->object, *other = first->object;
    const char *name = other->device->name, *key = disagreement(port, other);
    if (!port_config_is_framed(port) || !port_config_is_framed(other))
        section_error(reader, section, "device",
                      "device '%s' is also that of [port %s], and a %s cannot be shared", name, other->name,
                      port->type == PORT_TUN || other->type == PORT_TUN ? "tun device"
                                                                        : "device in the mode ip");
    else if (key && !section_failed(section, key) && !section_failed(first, key))
        section_error(reader, section, key, "it shares device '%s' with [port %s], so their '%s' must agree",
                      name, other->name, key);
    return port_config_is_framed(port) && !key;
}

/* A pair of tags is more specific than its outer one alone, so it clashes only with the same pair. */
static const struct port_config *find_overlap(const struct port_config *port)
{
    VECTOR_EACH(each, &port->device->ports) {
        const struct port_config *other = *each;
        if ((port->carried || other->carried) && other != port && !port->outer_vlan && !other->outer_vlan &&
            port->is_802_1ad == other->is_802_1ad && port_common_vlan(port, other))
            return other;
    }
    return NULL;
}

static void check_vlan(struct reader *reader, const struct section *section)
{
    struct port_config *port = section->object;
    uint64_t tags = port_has_tags(port) ? port_tags_hash(port) : 0;
    const struct claim *earlier =
        claim_make(&reader->claims, port->device, &tags, sizeof(tags), section->line, port);
    const struct port_config *other = earlier ? earlier->holder : find_overlap(port);
    if (!other)
        return;
    if (port->outer_vlan)
        section_error(reader, section, "vlan", "vlan '%u.%u' on device '%s' already belongs to [port %s]",
                      port->outer_vlan, port->vlan, port->device->name, other->name);
    else if (tags)
        section_error(reader, section, "vlan", "vlan '%u' on device '%s' already belongs to [port %s]",
                      port_common_vlan(port, other), port->device->name, other->name);
    else
        section_error(reader, section, "device",
                      "device '%s' already belongs to [port %s]; to share it, give one of them a 'vlan'",
                      port->device->name, other->name);
}

/* The section of an earlier port on the same device. For udp ports, the same socket is the same device. */
static struct section *find_sharer(struct reader *reader, struct section *section, const char *name)
{
    const struct port_config *port = section->object;
    struct section *on_socket = port->local ? first_with(reader, section, &udp_sockets, port->local) : NULL;
    if (on_socket && !section_has(section, "device"))
        return on_socket;
    const struct port_config *other = on_socket ? on_socket->object : NULL;
    if (other && strcmp(other->device->name, name) != 0)
        section_error(reader, section, "local", "local '%s' is also that of [port %s], on another device",
                      port->local, other->name);
    return first_with(reader, section, &device_names, name);
}

static void check_memif_end(struct reader *reader, struct section *section)
{
    const struct memif_config *memif = &((const struct port_config *)section->object)->memif;
    char end[160];
    if (!memif->socket || section_failed(section, "id") || section_failed(section, "role"))
        return;
    snprintf(end, sizeof(end), "%d %u %s", memif->role, memif->id, memif->socket);
    const struct section *other = first_with(reader, section, &memif_ends, end);
    if (other)
        section_error(reader, section, "socket",
                      "[port %s] has the same socket, role and id; give one of them another 'id'",
                      ((const struct port_config *)other->object)->name);
}

static void check_io(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object;
    bool is_ethernet = port->type == PORT_ETHERNET;
    if (port->io > IO_PLAIN && (port->io == IO_URING) == is_ethernet)
        section_error(reader, section, "io", "%s",
                      is_ethernet ? "an ethernet port's 'io' is auto, plain, rings or xdp"
                                  : "a tun or tap port's 'io' is auto, plain or io_uring");
}

void port_attach_device(struct reader *reader, struct section *section)
{
    struct port_config *port = section->object;
    struct device_config *own = port->device ? port->device : NEW(struct device_config);
    if (!own->name)
        own->name = memory_copy_text(port->name);
    bool sure = !section->unsure && !section->bad_title && !section_failed(section, "device") &&
                !section_failed(section, "vlan");
    if (sure && port->type != PORT_UDP)
        check_interface_name(reader, section, own->name);
    if (sure)
        check_io(reader, section);
    const struct section *first = sure ? find_sharer(reader, section, own->name) : NULL;
    if (first) {
        port->device = ((const struct port_config *)first->object)->device;
        free(own->name);
        free(own);
    } else {
        port->device = own;
        own->index = reader->config->devices.count;
        VECTOR_PUSH(&reader->config->devices, own);
        if (sure)
            check_memif_end(reader, section);
    }
    VECTOR_PUSH(&port->device->ports, port);
    port->device->has_lacp |= port->lacp;
    if (sure && (!first || check_sharing(reader, section, first)))
        check_vlan(reader, section);
}

void port_free_devices(struct config *config)
{
    VECTOR_EACH(device, &config->devices) {
        free((*device)->name);
        VECTOR_FREE(&(*device)->ports);
        free(*device);
    }
    VECTOR_FREE(&config->devices);
}
