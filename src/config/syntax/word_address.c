/* The words that are addresses and other identifiers. */
#include <strings.h>

#include "srv6d/config/syntax/word_cursor.h"
#include "srv6d/packet/address_text.h"

static const char *family_name(enum family family)
{
    return family == FAMILY_IP4 ? "IPv4" : family == FAMILY_IP6 ? "IPv6" : "IP";
}

/* The length of the prefix that a netmask such as 255.255.0.0 stands for, or -1. */
static int netmask_length(const char *text)
{
    struct ip_addr mask;
    if (!ip_from_text(text, &mask) || mask.family != FAMILY_IP4)
        return -1;
    int length = __builtin_popcountll((uint64_t)(ip6_to_bits(&mask.v6) >> 64));
    return ip6_to_bits(&mask.v6) == ip6_mask((unsigned)length) ? length : -1;
}

static bool refuse_netmask(struct word_cursor *cursor, int length)
{
    return word_refuse(cursor, "has a netmask; here, write '%.*s/%d'", (int)strcspn(cursor->word, "/"),
                       cursor->word, length);
}

bool word_expect_no_netmask(struct word_cursor *cursor, const struct ip_prefix *taken)
{
    struct words *rest = &cursor->rest;
    if (taken->addr.family != FAMILY_IP4 || strchr(cursor->word, '/') || !rest->count)
        return true;
    size_t place =
        rest->count > 1 && (!strcasecmp(*rest->items, "netmask") || !strcasecmp(*rest->items, "mask"));
    int length = netmask_length(rest->items[place]);
    /* 128.0.0.0 and 192.0.0.0 are addresses too. */
    if (length < 0 || length == 1 || length == 2)
        return true;
    *rest = (struct words){rest->items + place + 1, rest->count - place - 1};
    return refuse_netmask(cursor, length);
}

bool word_lacks_length(const struct word_cursor *cursor, const struct ip_prefix *taken)
{
    if (taken->length != family_bits(taken->addr.family) || !taken->addr.family || strchr(cursor->word, '/'))
        return false;
    return taken->addr.family == FAMILY_IP4 ? !taken->addr.bytes[3] : !(uint64_t)ip6_to_bits(&taken->addr.v6);
}

/* `noun` is "address" or "prefix". */
static bool take_prefix(struct word_cursor *cursor, enum family family, const char *noun,
                        struct ip_prefix *prefix)
{
    const char *word = word_take(cursor, "an address");
    if (!word)
        return false;
    if (prefix_from_text(word, prefix) && (!family || prefix->addr.family == family))
        return true;
    const char *slash = strchr(word, '/');
    if (slash && family != FAMILY_IP6 && netmask_length(slash + 1) >= 0)
        return refuse_netmask(cursor, netmask_length(slash + 1));
    if (strchr(word, '%'))
        return word_refuse(cursor, "has a zone; name the link with 'port' instead");
    return word_refuse(cursor, "is not an %s %s", family_name(family), noun);
}

static bool check_unicast(struct word_cursor *cursor, const struct ip_addr *address)
{
    return ip_is_unicast(address) || word_refuse(cursor, "is not a unicast address");
}

bool word_take_address(struct word_cursor *cursor, enum family family, struct ip_addr *address)
{
    struct ip_prefix prefix;
    if (!take_prefix(cursor, family, "address", &prefix) || !check_unicast(cursor, &prefix.addr))
        return false;
    if (prefix.length != family_bits(prefix.addr.family)) {
        word_refuse(cursor, "is a prefix, where one address belongs");
        return word_suggest(cursor, ip_text(&prefix.addr).text);
    }
    *address = prefix.addr;
    return true;
}

bool word_take_network(struct word_cursor *cursor, enum family family, struct ip_prefix *prefix)
{
    struct ip_prefix written;
    if (!take_prefix(cursor, family, "prefix", &written))
        return false;
    *prefix = prefix_of(&written.addr, written.length);
    if (SAME(prefix, &written))
        return true;
    word_refuse(cursor, "has host bits set");
    return word_suggest(cursor, prefix_text(prefix).text);
}

bool word_take_link_address(struct word_cursor *cursor, struct ip_prefix *address)
{
    return take_prefix(cursor, FAMILY_NONE, "address", address) && check_unicast(cursor, &address->addr) &&
           word_expect_no_netmask(cursor, address);
}

static bool accept_sid(struct word_cursor *cursor, const struct ip_addr *address, struct ip6_addr *sid)
{
    if (ip6_is_link_local(&address->v6))
        return word_refuse(cursor, "is link-local, so it cannot be a SID");
    *sid = address->v6;
    return true;
}

bool word_take_sid(struct word_cursor *cursor, struct ip6_addr *sid)
{
    struct ip_addr address = {0};
    return word_take_address(cursor, FAMILY_IP6, &address) && accept_sid(cursor, &address, sid);
}

bool word_take_sid_prefix(struct word_cursor *cursor, struct ip6_addr *sid, uint8_t *length)
{
    struct ip_prefix prefix;
    *length = 0;
    if (!cursor->rest.count || !strchr(*cursor->rest.items, '/'))
        return word_take_sid(cursor, sid);
    if (!word_take_network(cursor, FAMILY_IP6, &prefix) || !check_unicast(cursor, &prefix.addr))
        return false;
    *length = prefix.length;
    return accept_sid(cursor, &prefix.addr, sid);
}

bool word_take_mac(struct word_cursor *cursor, struct mac_addr *mac)
{
    if (!word_take(cursor, "a MAC address"))
        return false;
    if (!mac_from_text(cursor->word, mac))
        return word_refuse(cursor, "is not a MAC address, such as 02:00:5e:10:00:01");
    return (!mac_is_group(mac) && !IS_ZERO(mac)) || word_refuse(cursor, "is not a unicast MAC address");
}

bool word_take_rd(struct word_cursor *cursor, struct optional_rd *rd)
{
    if (!word_take(cursor, "a route distinguisher"))
        return false;
    rd->given = rd_from_text(cursor->word, &rd->value);
    return rd->given || word_refuse(cursor, "is not a route distinguisher: ASN:N or IPV4:N, where N is at "
                                            "most 65535 unless the ASN is");
}

bool word_take_esi(struct word_cursor *cursor, struct esi *esi)
{
    struct esi max;
    memset(&max, 0xff, sizeof(max));
    if (!word_take(cursor, "an ESI"))
        return false;
    if (!esi_from_text(cursor->word, esi))
        return word_refuse(cursor, "is not an ESI, which has ten octets in hex");
    /* RFC 7432 5 */
    return (!IS_ZERO(esi) && !SAME(esi, &max)) || word_refuse(cursor, "is a reserved ESI");
}
