/* [node] */

#include "srv6d/config/sections.h"

enum {
    HOUR_IN_MILLISECONDS = 3600000
};

static const struct foreign_word foreign_keys[] = {
    {"hostname|host-name", "'name'"},
    {"loopback|source-address", "'address'"},
    {"net", "'system-id', and 'area' in [isis]"},
    {0},
};

#define NODE(member) MEMBER(struct node_config, member)

static const struct key node_keys[] = {
    {"name", &text_value, NODE(name), .flags = KEY_TEXT, .max = CONFIG_HOST_NAME_OCTETS_MAX},
    DESCRIPTION_KEY(struct node_config),
    {"address", &addresses_value, NODE(addresses), .flags = KEY_LIST},
    {"locator-block", &networks_value, NODE(locator_blocks), "5f00::/16", KEY_LIST | KEY_NO_HOST,
     .family = FAMILY_IP6},
    {"core-prefix", &networks_value, NODE(core_prefixes), .flags = KEY_LIST},
    {"workers", &number_value, NODE(workers), "1", .min = 1, .max = WORKERS_MAX},
    {"encap-hop-limit", &number_value, NODE(encap_hop_limit), "64", .min = 1, .max = UINT8_MAX},
    {"reachable-time", &number_value, NODE(reachable_time), "30000", .min = 10, .max = HOUR_IN_MILLISECONDS},
    {"retransmit-time", &number_value, NODE(retransmit_time), "1000", .min = 10, .max = HOUR_IN_MILLISECONDS},
    {"router-id", &router_id_value, NODE(router_id)},
    {"system-id", &system_id_value, NODE(system_id)},
    {"user", &text_value, NODE(user), .flags = KEY_TEXT, .max = CONFIG_HOST_NAME_OCTETS_MAX},
    {"socket-group", &text_value, NODE(socket_group), .flags = KEY_TEXT, .max = CONFIG_HOST_NAME_OCTETS_MAX},
    {"state", &text_value, NODE(state), .flags = KEY_TEXT, .max = CONFIG_PATH_OCTETS_MAX},
    {"include", .flags = KEY_LIST | KEY_INCLUDE},
};

static void finish_node(struct reader *reader, struct section *section)
{
    struct node_config *node = section->object;
    const char *host_name = config_reader(reader)->source->host_name;
    if (!node->name)
        node->name = memory_copy_text(host_name && *host_name ? host_name : "srv6d");
    const struct ip_addr *address = address_list_find(&node->addresses, FAMILY_IP6);
    if (address && !node->core_prefixes.count)
        VECTOR_PUSH(&node->core_prefixes, prefix_of(address, 64));
    if (!address && !section_failed(section, "address"))
        section_error(reader, section, "address", "%s an IPv6 'address', as the source of its own packets",
                      section->line ? "the node needs" : "this section is missing; it gives the node");
}

const struct section_kind node_kind = {
    "node",
    KEYS(node_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, node),
    /* Or only the first file could include others. */
    .in_each_file = true,
    .finish = finish_node,
};
