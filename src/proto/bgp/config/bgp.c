/* [bgp], and the values that BGP's sections share. */
#include "srv6d/packet/headers.h"
#include "srv6d/proto/bgp/config/sections.h"

enum {
    AS_TRANS = 23456
};

const char *const bgp_family_names[] = {"ipv4", "ipv6", "vpnv4", "vpnv6", "evpn", NULL};

bool word_take_as(struct word_cursor *cursor, uint32_t *as)
{
    return word_take_number(cursor, 1, UINT32_MAX - 1, as) &&
           (*as != AS_TRANS || word_refuse(cursor, "is reserved: it stands for any four-octet AS number"));
}

static bool read_as(const struct field *field, struct word_cursor *cursor)
{
    return word_take_as(cursor, field->place);
}

static void print_as(FILE *out, const struct key *key, const void *place)
{
    number_value.print(out, key, place);
}

static const struct value_type as_value = {.read = read_as, .print = print_as};

/* Any 32 bits will do, so it need not be an address that a node could have. */
static bool read_cluster(const struct field *field, struct word_cursor *cursor)
{
    struct ip_addr *id = field->place;
    const char *word = word_take(cursor, "a cluster id");
    return word && ((ip_from_text(word, id) && id->family == FAMILY_IP4) ||
                    word_refuse(cursor, "is not a cluster id, which is written as an IPv4 address"));
}

static void print_cluster(FILE *out, const struct key *key, const void *place)
{
    address_value.print(out, key, place);
}

static const struct value_type cluster_value = {.read = read_cluster, .print = print_cluster};

#define BGP(member) MEMBER(struct bgp_config, member)

static const struct key bgp_keys[] = {
    {"as", &as_value, BGP(as), .flags = KEY_REQUIRED},
    {"cluster-id", &cluster_value, BGP(cluster_id)},
    {"max-paths", &number_value, BGP(max_paths), "8", .min = 1, .max = PATHS_PER_PREFIX_MAX},
    {"startup-wait", &number_value, BGP(startup_wait), "30", .max = 3600},
    DESCRIPTION_KEY(struct bgp_config),
};

static struct ip4_addr router_id_of(const struct node_config *node)
{
    const struct ip_addr *ip4 = address_list_find(&node->addresses, FAMILY_IP4);
    const struct ip_addr *ip6 = address_list_find(&node->addresses, FAMILY_IP6);
    struct ip4_addr id = {{1}};
    if (!IS_ZERO(&node->router_id)) {
        memcpy(&id, &node->router_id, sizeof(id));
    } else if (ip4) {
        id = ip4->v4;
    } else if (ip6) {
        /* Speakers from before RFC 6286 take only what looks like a host's address. */
        put32(id.bytes, (uint32_t)ip6_hash(0, &ip6->v6));
        id.bytes[0] = 1 + id.bytes[0] % 126;
    }
    return id;
}

static void finish_bgp(struct reader *reader, struct section *section)
{
    ((struct bgp_config *)section->object)->router_id = router_id_of(&reader->config->node);
    bgp_vrfs_finish(reader);
    service_ids_give(reader);
}

static const struct foreign_word foreign_keys[] = {
    {"autonomous-system|asn", "'as'"},
    {"maximum-paths|multipath", "'max-paths'"},
    {"neighbor|remote-as|peer-as", "a [peer NAME] for each BGP neighbor"},
    {"redistribute|network", "'announce' in a [vrf]"},
    {0},
};

const struct section_kind bgp_kind = {
    "bgp",
    KEYS(bgp_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, bgp),
    .object_size = sizeof(struct bgp_config),
    .optional = true,
    .stage = STAGE_LAST,
    .finish = finish_bgp,
};
