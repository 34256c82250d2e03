/* Router advertisements (RFC 4861 4.2), with prefixes, the MTU and DNS servers (RFC 8106). */
#include "srv6d/packet/router_discovery.h"

enum {
    OPTION_SOURCE_MAC = 1,
    OPTION_PREFIX = 3,
    OPTION_MTU = 5,
    OPTION_DNS = 25,
    OPTION_UNIT = 8,
};

enum {
    FLAG_ON_LINK = 0x80,
    FLAG_AUTONOMOUS = 0x40
};

/* In seconds: the defaults of RFC 4861 6.2.1. */
enum {
    VALID_LIFETIME = 2592000,
    PREFERRED_LIFETIME = 604800,
};

struct fixed_part {
    uint8_t type, code;
    be16 checksum;
    uint8_t hop_limit, flags;
    be16 lifetime;
    be32 reachable_time, retransmit_time;
};

struct prefix_option {
    uint8_t type, length, prefix_length, flags;
    be32 valid, preferred, reserved;
    struct ip6_addr prefix;
};

/* The MTU, or the lifetime of the DNS servers that follow. */
struct number_option {
    uint8_t type, length;
    be16 reserved;
    be32 number;
    struct ip6_addr servers[];
};

enum {
    SETTINGS_LENGTH_MAX = ADVERTISED_PREFIXES_MAX * sizeof(struct prefix_option) + OPTION_UNIT +
                          DNS_SERVERS_MAX * sizeof(struct ip6_addr)
};

_Static_assert(sizeof(struct ip6) + sizeof(struct fixed_part) + 2UL * (OPTION_UNIT + SETTINGS_LENGTH_MAX) <=
                   IP6_MIN_MTU,
               "an advertisement must fit any link");

/* A zeroed option at `*end`, which moves past it. */
static void *add_option(uint8_t **end, uint8_t type, size_t length)
{
    uint8_t *option = memset(*end, 0, length);
    option[0] = type;
    option[1] = (uint8_t)(length / OPTION_UNIT);
    *end += length;
    return option;
}

static void add_settings(uint8_t **end, const struct host_settings *settings, bool in_force)
{
    for (size_t i = 0; i < settings->prefix_count; i++) {
        struct prefix_option *option = add_option(end, OPTION_PREFIX, sizeof(*option));
        option->prefix = settings->prefixes[i].addr.v6;
        option->prefix_length = settings->prefixes[i].length;
        option->flags = FLAG_ON_LINK | (option->prefix_length == SLAAC_PREFIX_LENGTH ? FLAG_AUTONOMOUS : 0);
        put32(&option->valid, in_force ? VALID_LIFETIME : 0);
        put32(&option->preferred, in_force ? PREFERRED_LIFETIME : 0);
    }
    if (settings->dns_count) {
        size_t length = settings->dns_count * sizeof(struct ip6_addr);
        struct number_option *option = add_option(end, OPTION_DNS, sizeof(*option) + length);
        put32(&option->number, in_force ? ROUTER_LIFETIME : 0);
        memcpy(option->servers, settings->dns, length);
    }
}

size_t router_advertisement_write(uint8_t out[IP6_MIN_MTU], const struct router_advertisement *message)
{
    struct fixed_part *fixed = (void *)(out + sizeof(struct ip6));
    *fixed = (struct fixed_part){.type = ICMP6_ROUTER_ADVERTISEMENT, .hop_limit = DEFAULT_HOP_LIMIT};
    put16(&fixed->lifetime, message->is_default_router ? ROUTER_LIFETIME : 0);
    uint8_t *end = (uint8_t *)(fixed + 1);
    memcpy((uint8_t *)add_option(&end, OPTION_SOURCE_MAC, OPTION_UNIT) + 2, &message->mac,
           sizeof(message->mac));
    if (message->mtu)
        put32(&((struct number_option *)add_option(&end, OPTION_MTU, OPTION_UNIT))->number, message->mtu);
    add_settings(&end, &message->offered, true);
    add_settings(&end, &message->withdrawn, false);
    ip_write(out,
             &(struct ip_fields){.source = ip_from6(&message->source),
                                 .destination = ip_from6(&IP6_ALL_NODES),
                                 .protocol = PROTO_ICMP6,
                                 .hop_limit = LINK_HOP_LIMIT},
             (size_t)(end - (uint8_t *)fixed));
    return (size_t)(end - out);
}
