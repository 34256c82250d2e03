/* [icmp] */
#include "srv6d/config/sections.h"

enum {
    DAY_IN_SECONDS = 86400
};

static bool read_mapping(const struct field *field, struct word_cursor *cursor)
{
    struct icmp_config *icmp = field->object;
    struct ip_prefix core;
    struct ip_addr known_as;
    if (!field_take_network(field, cursor, FAMILY_IP6, &core))
        return false;
    const struct claim *earlier = field_claim(field, &core, sizeof(core));
    if (earlier)
        return field_refuse_repeat(field, cursor, "is already mapped", earlier);
    if (!word_take_address(cursor, FAMILY_IP4, &known_as))
        return false;
    VECTOR_PUSH(&icmp->map, (struct icmp_mapping){core, known_as.v4});
    return true;
}

static void print_mappings(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(mapping, &((const struct icmp_config *)place)->map) {
        struct ip_addr known_as = ip_from4(&mapping->known_as);
        key_print(out, key, "%s %s", prefix_text(&mapping->core).text, ip_text(&known_as).text);
    }
}

static void free_mappings(void *place)
{
    VECTOR_FREE(&((struct icmp_config *)place)->map);
}

static const struct value_type mappings_value = {
    .read = read_mapping, .print = print_mappings, .free = free_mappings};

static const char *const node_id_names[] = {
    [NODE_ID_AUTO] = "auto", [NODE_ID_ALWAYS] = "always", [NODE_ID_NEVER] = "never"};

#define ICMP(member) MEMBER(struct icmp_config, member)

static const struct key icmp_keys[] = {
    DESCRIPTION_KEY(struct icmp_config),
    {"tunneling", &boolean_value, ICMP(tunneling), .preset = "no"},
    {"rate", &number_value, ICMP(rate), "1000", .max = CONFIG_RATE_MAX},
    {"burst", &number_value, ICMP(burst), "200", .min = 1, .max = CONFIG_RATE_MAX},
    {"node-id", &choice_value, ICMP(node_id), "auto", ONE_OF(node_id_names)},
    {"path-mtu-aging", &number_value, ICMP(path_mtu_aging), "600", .min = 1, .max = DAY_IN_SECONDS},
    {"map", &mappings_value, .flags = KEY_LIST | KEY_WORDS},
};

const struct section_kind icmp_kind = {"icmp", KEYS(icmp_keys), .home = offsetof(struct config, icmp)};
