/* [node], [icmp] and [validation]. */
#include <limits.h>
#include <unistd.h>

#include "srv6d/config/reader.h"
#include "srv6d/config/values.h"

enum {
    HOUR_IN_MILLISECONDS = 3600000,
    DAY_IN_SECONDS = 86400,
    RATE_MAX = 1000000000,
};

#define NODE(member) MEMBER(struct node_desc, member)

static const struct key node_keys[] = {
    {"name", &text_value, NODE(name), .flags = KEY_TEXT, .max = CONFIG_HOST_NAME_OCTETS_MAX},
    {"address", &addresses_value, NODE(addresses), .flags = KEY_LIST},
    {"locator-block", &networks_value, NODE(locator_blocks), "5f00::/16", KEY_LIST, .family = FAMILY_IP6},
    {"core-prefix", &networks_value, NODE(core_prefixes), .flags = KEY_LIST},
    {"workers", &number_value, NODE(workers), "1", .min = 1, .max = WORKERS_MAX},
    {"encap-hop-limit", &number_value, NODE(encap_hop_limit), "64", .min = 1, .max = UINT8_MAX},
    {"reachable-time", &number_value, NODE(reachable_time), "30000", .min = 10, .max = HOUR_IN_MILLISECONDS},
    {"retransmit-time", &number_value, NODE(retransmit_time), "1000", .min = 10, .max = HOUR_IN_MILLISECONDS},
    {"router-id", &router_id_value, NODE(router_id)},
    {"system-id", &system_id_value, NODE(system_id)},
    {"user", &text_value, NODE(user), .flags = KEY_TEXT, .max = CONFIG_HOST_NAME_OCTETS_MAX},
    {"socket-group", &text_value, NODE(socket_group), .flags = KEY_TEXT, .max = CONFIG_HOST_NAME_OCTETS_MAX},
    {"include", .flags = KEY_LIST | KEY_INCLUDE},
};

static char *host_name(void)
{
    char name[HOST_NAME_MAX + 1] = "";
    gethostname(name, sizeof(name) - 1);
    return memory_copy_text(*name ? name : "srv6d");
}

static void finish_node(struct reader *reader, struct section *section)
{
    struct node_desc *node = section->object;
    if (!node->name)
        node->name = host_name();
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
    .home = offsetof(struct description, node),
    .finish = finish_node,
};

static bool read_mapping(const struct field *field, struct phrase *phrase)
{
    struct icmp_desc *icmp = field->object;
    struct ip_prefix core;
    struct ip_addr known_as;
    if (!phrase_network(phrase, FAMILY_IP6, &core))
        return false;
    const struct claim *earlier = field_claim(field, &core, sizeof(core));
    if (earlier)
        return field_refuse_repeat(field, phrase, "is already mapped", earlier);
    if (!phrase_address(phrase, FAMILY_IP4, &known_as))
        return false;
    VECTOR_PUSH(&icmp->map, (struct icmp_mapping){core, known_as.v4});
    return true;
}

static void print_mappings(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(mapping, &((const struct icmp_desc *)place)->map) {
        struct ip_addr known_as = ip_from4(&mapping->known_as);
        key_print(out, key, "%s %s", prefix_text(&mapping->core).text, ip_text(&known_as).text);
    }
}

static const struct value_type mappings_value = {read_mapping, print_mappings};

static const char *const node_id_names[] = {
    [NODE_ID_AUTO] = "auto", [NODE_ID_ALWAYS] = "always", [NODE_ID_NEVER] = "never"};

#define ICMP(member) MEMBER(struct icmp_desc, member)

static const struct key icmp_keys[] = {
    {"tunneling", &boolean_value, ICMP(tunneling), .preset = "no"},
    {"rate", &number_value, ICMP(rate), "1000", .max = RATE_MAX},
    {"burst", &number_value, ICMP(burst), "200", .min = 1, .max = RATE_MAX},
    {"node-id", &choice_value, ICMP(node_id), "auto", ONE_OF(node_id_names)},
    {"path-mtu-aging", &number_value, ICMP(path_mtu_aging), "600", .min = 1, .max = DAY_IN_SECONDS},
    {"map", &mappings_value, .flags = KEY_LIST | KEY_WORDS},
};

const struct section_kind icmp_kind = {"icmp", KEYS(icmp_keys), .home = offsetof(struct description, icmp)};

#define VALIDATION(member) MEMBER(struct validation_desc, member)

static const struct key validation_keys[] = {
    {"enable", &boolean_value, VALIDATION(enable), .preset = "no"},
    {"allow", &networks_value, VALIDATION(allow), .flags = KEY_LIST, .family = FAMILY_IP6},
    {"rate", &number_value, VALIDATION(rate), "1000", .max = RATE_MAX},
    {"request-type", &number_value, VALIDATION(request_type), "200", .min = 1, .max = UINT8_MAX},
    {"reply-type", &number_value, VALIDATION(reply_type), "201", .min = 1, .max = UINT8_MAX},
    {"class", &number_value, VALIDATION(class_number), "247", .min = 1, .max = UINT8_MAX},
};

static void check_message_type(struct reader *reader, struct section *section, const char *key, unsigned type)
{
    const char *use = type <= 4                    ? "an ICMPv6 error"
                      : type == 128 || type == 129 ? "ping"
                      : type >= 133 && type <= 137 ? "neighbor discovery"
                                                   : NULL;
    if (use)
        section_error(reader, section, key, "%s '%u' is the type of %s", key, type, use);
}

static void check_validation(struct reader *reader, struct section *section)
{
    const struct validation_desc *validation = section->object;
    check_message_type(reader, section, "request-type", validation->request_type);
    check_message_type(reader, section, "reply-type", validation->reply_type);
    if (validation->request_type == validation->reply_type)
        section_error(reader, section, section_has(section, "reply-type") ? "reply-type" : "request-type",
                      "request-type and reply-type are both '%u'", validation->reply_type);
}

const struct section_kind validation_kind = {
    "validation",
    KEYS(validation_keys),
    .home = offsetof(struct description, validation),
    .check = check_validation,
};
