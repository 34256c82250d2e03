/* [port NAME] */
#include "quantity.h"
#include "srv6d/config/acl.h"
#include "srv6d/config/port_tags.h"
#include "srv6d/config/sections.h"
#include "srv6d/packet/router_discovery.h"
#include "srv6d/proto/evpn/config/entries.h"

enum {
    MTU_MIN = 68, /* RFC 791 3.2 */
    SOCKET_NAME_MAX = 107
};

/* A port's first traits are its type. */
enum {
    PORT_OF_EVI = PORT_IRB + 1,
    PORT_OF_VPWS,
    PORT_OF_VRF,
    PORT_IN_IP_MODE,
};

#define BARE_IP (BIT(PORT_TUN) | BIT(PORT_IN_IP_MODE))
#define BRIDGED (BIT(PORT_OF_EVI) | BIT(PORT_OF_VPWS))
#define NO_KERNEL_SIDE (BIT(PORT_ETHERNET) | BIT(PORT_UDP) | BIT(PORT_MEMIF))
#define NO_SOCKET (BIT(PORT_TUN) | BIT(PORT_TAP) | BIT(PORT_ETHERNET) | BIT(PORT_MEMIF))
#define NOT_MEMIF (BIT(PORT_TUN) | BIT(PORT_TAP) | BIT(PORT_ETHERNET) | BIT(PORT_UDP))

static const char *const trait_names[] = {
    [PORT_TUN] = "a tun port",
    [PORT_TAP] = "a tap port",
    [PORT_ETHERNET] = "an ethernet port",
    [PORT_UDP] = "a udp port",
    [PORT_MEMIF] = "a memif port",
    [PORT_IN_IP_MODE] = "a port in the mode ip",
    [PORT_OF_EVI] = "a port of an EVI",
    [PORT_OF_VPWS] = "a port of a VPWS",
    [PORT_OF_VRF] = "a port that is in no EVI or VPWS",
};

static unsigned port_traits(const void *object)
{
    const struct port_config *port = object;
    return BIT(port->type) |
           BIT(port->vpws  ? PORT_OF_VPWS
               : port->evi ? PORT_OF_EVI
                           : PORT_OF_VRF) |
           (port->memif.mode == MEMIF_IP ? BIT(PORT_IN_IP_MODE) : 0);
}

/* The name waits in a device of its own, until port_attach_device() knows whether it is shared. */
static bool read_device(const struct field *field, struct word_cursor *cursor)
{
    struct port_config *port = field->object;
    const char *name = word_take_text(cursor, NAME_LENGTH_MAX);
    if (!name)
        return false;
    if (!port->device)
        port->device = NEW(struct device_config);
    free(port->device->name);
    port->device->name = memory_copy_text(name);
    return true;
}

static void print_device(FILE *out, const struct key *key, const void *place)
{
    key_print_text(out, key, ((const struct port_config *)place)->device->name);
}

static const struct value_type device_value = {.read = read_device, .print = print_device};

static bool read_neighbor(const struct field *field, struct word_cursor *cursor)
{
    struct port_config *port = field->object;
    struct static_neighbor neighbor;
    if (!word_take_address(cursor, FAMILY_NONE, &neighbor.address))
        return false;
    const struct claim *earlier = field_claim(field, &neighbor.address, sizeof(neighbor.address));
    if (earlier)
        return field_refuse_repeat(field, cursor, "already has a MAC address", earlier);
    if (port->neighbors.count == NEIGHBORS_PER_PORT_MAX)
        return word_refuse(cursor, "is past the limit of %d neighbors on a port", NEIGHBORS_PER_PORT_MAX);
    if (!word_take_mac(cursor, &neighbor.mac))
        return false;
    VECTOR_PUSH(&port->neighbors, neighbor);
    return true;
}

static void print_neighbors(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(neighbor, &((const struct port_config *)place)->neighbors)
        key_print(out, key, "%s %s", ip_text(&neighbor->address).text, mac_text(&neighbor->mac).text);
}

static void free_neighbors(void *place)
{
    VECTOR_FREE(&((struct port_config *)place)->neighbors);
}

static const struct value_type neighbors_value = {
    .read = read_neighbor, .print = print_neighbors, .free = free_neighbors};

static const char *const type_names[] = {[PORT_TUN] = "tun",
                                         [PORT_TAP] = "tap",
                                         [PORT_ETHERNET] = "ethernet",
                                         [PORT_UDP] = "udp",
                                         [PORT_MEMIF] = "memif"};
static const char *const io_names[] = {[IO_AUTO] = "auto",
                                       [IO_PLAIN] = "plain",
                                       [IO_URING] = "io_uring",
                                       [IO_RINGS] = "rings",
                                       [IO_XDP] = "xdp"};
static const struct foreign_word foreign_ios[] = {
    {"read-write|mmsg", "'plain'"}, {"uring", "'io_uring'"}, {"af_xdp|af-xdp", "'xdp'"}, {0}};
static const char *const role_names[] = {[MEMIF_CLIENT] = "client", [MEMIF_SERVER] = "server"};
static const struct foreign_word foreign_roles[] = {{"master", "'server'"}, {"slave", "'client'"}, {0}};
static const char *const mode_names[] = {[MEMIF_ETHERNET] = "ethernet", [MEMIF_IP] = "ip"};
static const char *const vlan_protocol_names[] = {"802.1q", "802.1ad"};
static const struct foreign_word foreign_vlan_protocols[] = {
    {"dot1q|0x8100", "'802.1q'"}, {"dot1ad|qinq|0x88a8", "'802.1ad'"}, {0}};
static const char *const isis_names[] = {
    [ISIS_OFF] = "no", [ISIS_ACTIVE] = "yes", [ISIS_PASSIVE] = "passive"};

static const char *const network_names[] = {[false] = "point-to-point", [true] = "lan"};

static const char *const source_check_names[] = {
    [SOURCE_CHECK_NO] = "no", [SOURCE_CHECK_STRICT] = "strict", [SOURCE_CHECK_LOOSE] = "loose"};

static const struct foreign_word foreign_keys[] = {
    {"dev|interface|ifname", "'device'"},
    {"ip|ipv4|ipv6|addr|ip-address|inet|inet6", "'address = ADDRESS/LENGTH'"},
    {"netmask|mask", "'address = ADDRESS/LENGTH'"},
    {"gateway|gw", "'route = default via ADDRESS' in the port's [vrf]"},
    {"master|routing-instance", "'vrf'"},
    {"vlan-id|dot1q|encapsulation", "'vlan = NUMBER'"},
    {"channel-group|bond|bundle|lag|802.3ad", "'lacp = yes'"},
    {"shutdown|disable", "'enabled = no'"},
    {"mac-address|hwaddr|lladdr", "'mac'"},
    {"ra|radvd|slaac|send-ra|send-advert|advsendadvert", "'router-advertisements = yes'"},
    {"rdnss|nameserver|name-server|dns-server", "'dns'"},
    {"helper-address|ip-helper-address|ip-helper|dhcp-server|dhcp-helper", "'dhcp-relay = ADDRESS'"},
    {"stamp|twamp|delay-measurement", "'measure = yes'"},
    {"acl|access-group|filter", "'acl-in = NAME' or 'acl-out = NAME'"},
    {"urpf|rpf|rpf-check|rp_filter", "'source-check = strict'"},
    {"rate|bandwidth|rate-limit|police|policer|shape|shaper", "'rate-in = RATE' or 'rate-out = RATE'"},
    {"admin-group|color|attribute-flags", "'affinity = NUMBER'"},
    {"alias|desc", "'description'"},
    {"circuit-type|is-type", "'level'"},
    {"passive", "'isis = passive'"},
    {0},
};

#define PORT(member) MEMBER(struct port_config, member)

static const struct key port_keys[] = {
    DESCRIPTION_KEY(struct port_config),
    {"type", &choice_value, PORT(type), .flags = KEY_REQUIRED | KEY_DECIDES, ONE_OF(type_names)},
    {"device", &device_value, .flags = KEY_TEXT},
    {"socket", &text_value, PORT(memif.socket), .flags = KEY_TEXT, .unfit_for = NOT_MEMIF,
     .max = SOCKET_NAME_MAX},
    {"role", &choice_value, PORT(memif.role), "client", .unfit_for = NOT_MEMIF, ONE_OF(role_names),
     .foreign_choices = foreign_roles},
    {"id", &number_value, PORT(memif.id), "0", .unfit_for = NOT_MEMIF, .max = UINT32_MAX},
    {"mode", &choice_value, PORT(memif.mode), "ethernet", .flags = KEY_DECIDES, .unfit_for = NOT_MEMIF,
     ONE_OF(mode_names)},
    {"vlan", &port_tags_value, .unfit_for = BARE_IP},
    {"vlan-protocol", &choice_value, PORT(is_802_1ad), "802.1q", .flags = KEY_QUIET, .unfit_for = BARE_IP,
     ONE_OF(vlan_protocol_names), .foreign_choices = foreign_vlan_protocols},
    {"evi", &numbered_reference_value, PORT(evi), .flags = KEY_DECIDES,
     .unfit_for = BARE_IP | BIT(PORT_OF_VPWS), .refers_to = "evi"},
    {"vrf", &reference_value, PORT(vrf), "default", .unfit_for = BRIDGED, .refers_to = "vrf"},
    {"segment", &reference_value, PORT(segment), .unfit_for = BIT(PORT_OF_VRF), .refers_to = "segment"},
    {"lacp", &boolean_value, PORT(lacp), "no", .flags = KEY_QUIET, .unfit_for = BARE_IP},
    {"enabled", &boolean_value, PORT(enabled), .preset = "yes"},
    {"trusted", &boolean_value, PORT(trusted), .preset = "yes"},
    {"offload", &boolean_value, PORT(offload), .preset = "yes"},
    {"io", &choice_value, PORT(io), "auto", .flags = KEY_QUIET, .unfit_for = BIT(PORT_UDP) | BIT(PORT_MEMIF),
     ONE_OF(io_names), .foreign_choices = foreign_ios},
    {"mtu", &number_value, PORT(mtu), .min = MTU_MIN, .max = UINT16_MAX},
    {"mac", &mac_value, PORT(mac), .unfit_for = BARE_IP},
    {"address", &link_addresses_value, PORT(addresses), .flags = KEY_LIST, .unfit_for = BRIDGED},
    {"neighbor", &neighbors_value, .flags = KEY_LIST | KEY_WORDS, .unfit_for = BARE_IP | BRIDGED},
    {"bfd", &boolean_value, PORT(bfd), "no", .flags = KEY_QUIET, .unfit_for = BRIDGED},
    {"bfd-interval", &number_value, PORT(bfd_interval), "100", .flags = KEY_QUIET, .unfit_for = BRIDGED,
     .min = 3, .max = 60000},
    {"isis", &choice_value, PORT(isis.mode), .unfit_for = BRIDGED, ONE_OF(isis_names)},
    {"metric", &number_value, PORT(isis.metric), .unfit_for = BRIDGED, .min = 1, .max = ISIS_LINK_METRIC_MAX},
    {"hello-interval", &number_value, PORT(isis.hello_interval), .unfit_for = BRIDGED, .min = 1,
     .max = UINT16_MAX / 3},
    {"level", &choice_value, PORT(isis.levels), .unfit_for = BRIDGED, ONE_OF(isis_level_names)},
    {"network", &choice_value, PORT(isis.is_lan), "point-to-point", .flags = KEY_QUIET, .unfit_for = BRIDGED,
     ONE_OF(network_names)},
    {"priority", &number_value, PORT(isis.priority), "64", .flags = KEY_QUIET, .unfit_for = BRIDGED,
     .max = ISIS_PRIORITY_MAX},
    {"te-metric", &number_value, PORT(isis.te.te_metric), .unfit_for = BRIDGED, .min = 1,
     .max = LINK_ATTRIBUTE_MAX},
    {"delay", &number_value, PORT(isis.te.delay), .unfit_for = BRIDGED, .min = 1, .max = LINK_ATTRIBUTE_MAX},
    {"affinity", &affinities_value, PORT(isis.te.affinities), .flags = KEY_LIST, .unfit_for = BRIDGED},
    {"srlg", &srlgs_value, PORT(isis.te.srlgs), .flags = KEY_LIST, .unfit_for = BRIDGED},
    {"measure", &boolean_value, PORT(stamp.measure), "no", .flags = KEY_QUIET, .unfit_for = BRIDGED},
    {"measure-interval", &number_value, PORT(stamp.interval), "100", .flags = KEY_QUIET, .unfit_for = BRIDGED,
     .min = 1, .max = 60000},
    {"max-loss", &loss_limit_value, PORT(stamp.max_loss), .unfit_for = BRIDGED},
    {"router-advertisements", &boolean_value, PORT(access.router_advertisements), "no", .flags = KEY_QUIET,
     .unfit_for = BARE_IP | BRIDGED},
    {"dns", &addresses_value, PORT(access.dns), .flags = KEY_LIST, .unfit_for = BARE_IP | BRIDGED,
     .family = FAMILY_IP6},
    {"dhcp-relay", &addresses_value, PORT(access.dhcp_servers), .flags = KEY_LIST,
     .unfit_for = BARE_IP | BRIDGED, .family = FAMILY_IP4},
    {"dhcp-circuit-id", &text_value, PORT(access.dhcp_circuit_id), .flags = KEY_TEXT,
     .unfit_for = BARE_IP | BRIDGED, .max = CIRCUIT_ID_OCTETS_MAX},
    {"source-check", &choice_value, PORT(service.source_check), "no", .flags = KEY_QUIET,
     .unfit_for = BRIDGED, ONE_OF(source_check_names)},
    {"acl-in", &reference_value, PORT(service.acl_in), .refers_to = "acl"},
    {"acl-out", &reference_value, PORT(service.acl_out), .refers_to = "acl"},
    {"rate-in", &bit_rate_value, PORT(service.rate_in)},
    {"rate-out", &bit_rate_value, PORT(service.rate_out)},
    {"burst", &octets_value, PORT(service.burst)},
    {"netns", &text_value, PORT(netns), .flags = KEY_TEXT, .unfit_for = NO_KERNEL_SIDE,
     .max = CONFIG_PATH_OCTETS_MAX},
    {"host-address", &link_addresses_value, PORT(host_addresses), .flags = KEY_LIST,
     .unfit_for = NO_KERNEL_SIDE},
    {"host-route", &networks_value, PORT(host_routes), .flags = KEY_LIST, .unfit_for = NO_KERNEL_SIDE},
    {"local", &udp_endpoint_value, PORT(local), .unfit_for = NO_SOCKET, .needed_by = BIT(PORT_UDP),
     .max = CONFIG_HOST_NAME_OCTETS_MAX},
    {"remote", &udp_endpoint_value, PORT(remote), .unfit_for = NO_SOCKET, .needed_by = BIT(PORT_UDP),
     .max = CONFIG_HOST_NAME_OCTETS_MAX},
};

static void finish_port(struct reader *reader, struct section *section)
{
    struct port_config *port = section->object;
    if (port->evi || port->vpws)
        port->vrf = NULL;
    else if (!port->vrf)
        port->vrf = reader->config->vrfs.items[0];
    if (port->vrf)
        config_attach_port(reader->config, port);
    if (port->evi)
        VECTOR_PUSH(&port->evi->ports, port);
    if (port->segment)
        VECTOR_PUSH(&port->segment->ports, port);
    if (port->service.acl_in)
        port->service.acl_in->used = true;
    if (port->service.acl_out)
        port->service.acl_out->used = true;
    config_reader(reader)->ports_unsure |= port->vrf && section_failed(section, "vrf");
    if (port->vrf && section_failed(section, "address"))
        reader_sections(reader, "vrf")->items[port->vrf->index]->unsure = true;
    port_attach_device(reader, section);
}

bool vrf_is_unsure(const struct reader *reader, const struct vrf_config *vrf)
{
    const section_list *in_file = reader_sections(reader, "vrf");
    return config_reader(reader)->ports_unsure || (in_file->count && in_file->items[vrf->index]->unsure);
}

static void check_host_addresses(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object;
    if (!port->host_addresses.count)
        return;
    VECTOR_EACH(own, &port->addresses)
        claim_make(&reader->claims, section, &own->addr, sizeof(own->addr), 0, NULL);
    VECTOR_EACH(host, &port->host_addresses) {
        if (claim_find(&reader->claims, section, &host->addr, sizeof(host->addr)))
            section_error(reader, section, "host-address",
                          "host-address '%s' is the router's own 'address' on this link",
                          prefix_text(host).text);
    }
}

static void check_advertisements(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object;
    size_t prefixes = 0;
    VECTOR_EACH(own, &port->addresses)
        prefixes += prefix_is_advertised(own);
    if (port->access.dns.count > DNS_SERVERS_MAX)
        section_error(reader, section, "dns", "'dns' takes at most %d servers", DNS_SERVERS_MAX);
    if (!port->access.router_advertisements)
        return;
    if (prefixes > ADVERTISED_PREFIXES_MAX)
        section_error(reader, section, "router-advertisements",
                      "an advertisement holds at most %d prefixes, and the port has %zu",
                      ADVERTISED_PREFIXES_MAX, prefixes);
    if (port->mtu && port->mtu < IP6_MIN_MTU)
        section_error(reader, section, "mtu", "mtu '%u' is below the %d that router advertisements need",
                      port->mtu, IP6_MIN_MTU);
}

static void check_dhcp_relay(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object;
    const address_list *servers = &port->access.dhcp_servers;
    if (servers->count > DHCP_SERVERS_MAX)
        section_error(reader, section, "dhcp-relay", "'dhcp-relay' takes at most %d servers",
                      DHCP_SERVERS_MAX);
    else if (servers->count && !port_config_address(port, FAMILY_IP4) && !section_failed(section, "address"))
        section_error(reader, section, "dhcp-relay",
                      "'dhcp-relay' needs an IPv4 'address' on the port, by which the server picks a subnet");
    else
        VECTOR_EACH(server, servers)
            VECTOR_EACH(own, &port->addresses)
                if (SAME(&own->addr, server))
                    section_error(reader, section, "dhcp-relay",
                                  "dhcp-relay '%s' is the port's own address; name the DHCP server",
                                  ip_text(server).text);
}

static void warn_port(struct reader *reader, struct section *section)
{
    const struct port_config *port = section->object;
    const struct access_config *access = &port->access;
    bool has_slaac = false;
    VECTOR_EACH(own, &port->addresses)
        has_slaac |= prefix_is_advertised(own) && own->length == SLAAC_PREFIX_LENGTH;
    if (access->router_advertisements && !has_slaac)
        section_warning(reader, section, "router-advertisements",
                        "hosts form addresses only in an IPv6 /64, and the port's 'address' has none");
    if (access->dns.count && !access->router_advertisements)
        section_warning(reader, section, "dns",
                        "'dns' reaches no host without 'router-advertisements = yes'");
    if (port->service.burst && !port->service.rate_in && !port->service.rate_out)
        section_warning(reader, section, "burst", "'burst' has no effect without 'rate-in' or 'rate-out'");
    if (access->dhcp_circuit_id && !access->dhcp_servers.count)
        section_warning(reader, section, "dhcp-circuit-id",
                        "'dhcp-circuit-id' reaches no server without 'dhcp-relay = ADDRESS'");
    stamp_warn_port(reader, section);
    algorithms_warn_port(reader, section);
}

static void check_tags(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object;
    if (port->carried && port->vrf)
        section_error(
            reader, section, "vlan",
            "a range or list of VLANs needs a port of an EVI or a VPWS; a routed port has one VLAN");
    else if (port->carried && port->evi && port->evi->vlan_aware)
        section_error(reader, section, "vlan",
                      "the vlan-aware EVI '%u' needs a port for each VLAN, and takes no range or list",
                      port->evi->number);
    else if (port->is_802_1ad && !section_has(section, "vlan"))
        section_error(reader, section, "vlan-protocol", "'vlan-protocol' needs the key 'vlan'");
}

/* The whole device is one link of one bundle, and goes in and out of service as one. */
static void check_lacp(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object, *first = port->device->ports.items[0];
    if (port->device->has_lacp && port->segment != first->segment && !section_failed(section, "segment"))
        section_error(
            reader, section, "segment",
            "it shares device '%s', which has 'lacp', with [port %s], so their 'segment' must agree",
            port->device->name, first->name);
}

static void check_port(struct reader *reader, struct section *section)
{
    const struct port_config *port = section->object;
    /* --replay names a file after each port. */
    if (!section->bad_title && strchr(port->name, '/'))
        section_error(reader, section, NULL, "the name '%s' has a '/', which a port's name cannot",
                      port->name);
    if (section->unsure)
        return;
    if (port->vpws && !port_config_is_framed(port))
        section_error(reader, section, "type", "%s carries no Ethernet, which [vpws %s] needs",
                      port->type == PORT_TUN ? "type 'tun'" : "mode 'ip'", port->vpws->name);
    if (port->evi && port->evi->vlan_aware && !section_has(section, "vlan"))
        section_error(reader, section, "evi", "a port of the vlan-aware EVI '%u' needs the key 'vlan'",
                      port->evi->number);
    check_tags(reader, section);
    check_lacp(reader, section);
    check_host_addresses(reader, section);
    check_advertisements(reader, section);
    check_dhcp_relay(reader, section);
    isis_check_port(reader, section);
}

static bool is_irb(const void *object)
{
    return ((const struct port_config *)object)->type == PORT_IRB;
}

const struct section_kind port_kind = {
    "port",
    KEYS(port_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, ports),
    .object_size = sizeof(struct port_config),
    .index_offset = offsetof(struct port_config, index),
    .count_max = CONFIG_PORTS_MAX,
    .traits = port_traits,
    .trait_names = trait_names,
    .stage = STAGE_PORTS,
    .finish = finish_port,
    .check = check_port,
    .warn = warn_port,
    .is_derived = is_irb,
};
