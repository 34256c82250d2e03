/* ARP (RFC 826) and neighbor solicitations and advertisements (RFC 4861), as one kind of message. */
#include "srv6d/packet/discovery.h"

enum {
    ARP_ETHERNET = 1,
    ARP_REQUEST = 1,
    ARP_REPLY = 2
};
enum {
    OPTION_SOURCE_MAC = 1,
    OPTION_TARGET_MAC = 2
};
enum {
    FLAG_ROUTER = 0x80,
    FLAG_SOLICITED = 0x40,
    FLAG_OVERRIDE = 0x20
};

struct arp {
    be16 hardware, protocol;
    uint8_t mac_length, address_length;
    be16 operation;
    struct mac_addr sender_mac;
    struct ip4_addr sender;
    struct mac_addr target_mac;
    struct ip4_addr target;
};

struct neighbor_message {
    struct icmp icmp;
    struct ip6_addr target;
};

struct mac_option {
    uint8_t type, length;
    struct mac_addr mac;
};

bool discovery_read_arp(struct bytes bytes, struct discovery *message)
{
    const struct arp *arp = (const void *)bytes.data;
    if (bytes.length < sizeof(*arp) || get16(&arp->hardware) != ARP_ETHERNET ||
        get16(&arp->protocol) != ETHER_IP4 || arp->mac_length != sizeof(arp->sender_mac) ||
        arp->address_length != sizeof(arp->sender))
        return false;
    unsigned operation = get16(&arp->operation);
    *message = (struct discovery){
        .is_answer = operation == ARP_REPLY,
        .claimed = ip_from4(&arp->sender),
        .mac = arp->sender_mac,
        .other = ip_from4(&arp->target),
        .solicited = operation == ARP_REPLY && !SAME(&arp->sender, &arp->target),
        .overrides = true,
    };
    return (operation == ARP_REQUEST || operation == ARP_REPLY) && !mac_is_group(&message->mac) &&
           !IS_ZERO(&message->mac);
}

static bool read_options(struct bytes options, uint8_t wanted, struct mac_addr *mac)
{
    while (options.length) {
        const struct mac_option *option = (const void *)options.data;
        size_t length = options.length >= sizeof(*option) ? option->length * sizeof(*option) : 0;
        if (!length || length > options.length)
            return false;
        if (option->type == wanted && length == sizeof(*option))
            *mac = option->mac;
        options = bytes_from(options, length);
    }
    return !mac_is_group(mac);
}

struct ip6_addr discovery_solicited_node(const struct ip6_addr *target)
{
    return (struct ip6_addr){
        {0xff, 0x02, [11] = 0x01, 0xff, target->bytes[13], target->bytes[14], target->bytes[15]}};
}

struct mac_addr discovery_group_mac(const struct ip6_addr *group)
{
    return (struct mac_addr){
        {0x33, 0x33, group->bytes[12], group->bytes[13], group->bytes[14], group->bytes[15]}};
}

struct ip_addr discovery_subnet_anycast(const struct ip_prefix *own)
{
    struct ip_addr anycast = prefix_of(&own->addr, own->length).addr;
    bool exists = own->addr.family == FAMILY_IP6 && own->length < 127 && ip_is_unicast(&anycast) &&
                  !SAME(&anycast, &own->addr);
    return exists ? anycast : (struct ip_addr){0};
}

/* RFC 4861 7.1.1 and 7.1.2, RFC 6980 5 */
bool discovery_read_ip6(const struct ip_summary *packet, struct discovery *message)
{
    const struct neighbor_message *wire = (const void *)packet->payload.data;
    if (packet->payload.length < sizeof(*wire) || packet->hop_limit != LINK_HOP_LIMIT || packet->fragment ||
        wire->icmp.code || !ip6_is_unicast(&wire->target))
        return false;
    bool is_answer = wire->icmp.type == ICMP6_ADVERTISEMENT;
    unsigned flags = is_answer ? wire->icmp.rest[0] : FLAG_OVERRIDE;
    *message = (struct discovery){
        .is_answer = is_answer,
        .claimed = is_answer ? ip_from6(&wire->target) : packet->source,
        .other = is_answer ? packet->destination : ip_from6(&wire->target),
        .solicited = flags & FLAG_SOLICITED,
        .overrides = flags & FLAG_OVERRIDE,
        .from_router = flags & FLAG_ROUTER,
    };
    if (!read_options(bytes_from(packet->payload, sizeof(*wire)),
                      is_answer ? OPTION_TARGET_MAC : OPTION_SOURCE_MAC, &message->mac))
        return false;
    if (is_answer)
        return !(message->solicited && ip6_is_multicast(&packet->destination.v6));
    struct ip6_addr group = discovery_solicited_node(&wire->target);
    return ip_is_unicast(&packet->source) ||
           (IS_ZERO(&packet->source.v6) && IS_ZERO(&message->mac) && SAME(&packet->destination.v6, &group));
}

/* RFC 4861 6.1.1, RFC 6980 5 */
bool discovery_read_router_solicitation(const struct ip_summary *packet, struct discovery *message)
{
    *message = (struct discovery){.claimed = packet->source, .overrides = true};
    return packet->hop_limit == LINK_HOP_LIMIT && !packet->fragment && !icmp_of(packet)->code &&
           read_options(bytes_from(packet->payload, sizeof(struct icmp)), OPTION_SOURCE_MAC, &message->mac) &&
           (ip_is_unicast(&packet->source) || (IS_ZERO(&packet->source.v6) && IS_ZERO(&message->mac)));
}

static size_t write_arp(uint8_t *out, const struct discovery *message, struct mac_addr *to)
{
    struct arp *arp = (void *)out;
    *arp = (struct arp){.mac_length = sizeof(arp->sender_mac),
                        .address_length = sizeof(arp->sender),
                        .sender_mac = message->mac,
                        .sender = message->claimed.v4,
                        .target = message->other.v4};
    put16(&arp->hardware, ARP_ETHERNET);
    put16(&arp->protocol, ETHER_IP4);
    /* RFC 5227 2.3: an announcement is a request for one's own address. */
    put16(&arp->operation, message->solicited ? ARP_REPLY : ARP_REQUEST);
    if (message->solicited)
        arp->target_mac = message->other_mac;
    if (IS_ZERO(to))
        memset(to, 0xff, sizeof(*to));
    return sizeof(*arp);
}

static size_t write_ip6(uint8_t *out, const struct discovery *message, struct mac_addr *to)
{
    struct neighbor_message *wire = (void *)(out + sizeof(struct ip6));
    struct ip_fields fields = {message->claimed, message->other, PROTO_ICMP6, LINK_HOP_LIMIT, false, 0};
    *wire = (struct neighbor_message){.icmp.type = ICMP6_SOLICITATION, .target = message->other.v6};
    if (message->is_answer) {
        *wire = (struct neighbor_message){.icmp.type = ICMP6_ADVERTISEMENT, .target = message->claimed.v6};
        wire->icmp.rest[0] = (message->from_router ? FLAG_ROUTER : 0) |
                             (message->solicited ? FLAG_SOLICITED : 0) |
                             (message->overrides ? FLAG_OVERRIDE : 0);
    }
    *(struct mac_option *)(wire + 1) =
        (struct mac_option){message->is_answer ? OPTION_TARGET_MAC : OPTION_SOURCE_MAC, 1, message->mac};
    if (IS_ZERO(to) && !message->solicited) {
        fields.destination.v6 = message->is_answer ? IP6_ALL_NODES : discovery_solicited_node(&wire->target);
        *to = discovery_group_mac(&fields.destination.v6);
    }
    size_t length = sizeof(*wire) + sizeof(struct mac_option);
    ip_write(out, &fields, length);
    return sizeof(struct ip6) + length;
}

size_t discovery_write(uint8_t out[DISCOVERY_LENGTH_MAX], const struct discovery *message,
                       struct mac_addr *to)
{
    *to = message->other_mac;
    return message->claimed.family == FAMILY_IP4 ? write_arp(out, message, to) : write_ip6(out, message, to);
}
