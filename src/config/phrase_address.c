/* The words of a phrase that are addresses and other identifiers. */
#include "srv6d/config/phrase.h"
#include "srv6d/wire/address_text.h"

static const char *family_name(enum family family)
{
    return family == FAMILY_IP4 ? "IPv4" : family == FAMILY_IP6 ? "IPv6" : "IP";
}

/* `noun` is "address" or "prefix". */
static bool take_prefix(struct phrase *phrase, enum family family, const char *noun, struct ip_prefix *prefix)
{
    const char *word = phrase_take(phrase, "an address");
    if (!word)
        return false;
    if (prefix_from_text(word, prefix) && (!family || prefix->addr.family == family))
        return true;
    if (strchr(word, '%'))
        return phrase_refuse(phrase, "has a zone; name the link with 'port' instead");
    return phrase_refuse(phrase, "is not an %s %s", family_name(family), noun);
}

static bool check_unicast(struct phrase *phrase, const struct ip_addr *address)
{
    return ip_is_unicast(address) || phrase_refuse(phrase, "is not a unicast address");
}

bool phrase_address(struct phrase *phrase, enum family family, struct ip_addr *address)
{
    struct ip_prefix prefix;
    if (!take_prefix(phrase, family, "address", &prefix) || !check_unicast(phrase, &prefix.addr))
        return false;
    if (prefix.length != family_bits(prefix.addr.family)) {
        phrase_refuse(phrase, "is a prefix, where one address belongs");
        return phrase_suggest(phrase, ip_text(&prefix.addr).text);
    }
    *address = prefix.addr;
    return true;
}

bool phrase_network(struct phrase *phrase, enum family family, struct ip_prefix *prefix)
{
    struct ip_prefix written;
    if (!take_prefix(phrase, family, "prefix", &written))
        return false;
    *prefix = prefix_of(&written.addr, written.length);
    if (SAME(prefix, &written))
        return true;
    phrase_refuse(phrase, "has host bits set");
    return phrase_suggest(phrase, prefix_text(prefix).text);
}

bool phrase_link_address(struct phrase *phrase, struct ip_prefix *address)
{
    return take_prefix(phrase, FAMILY_NONE, "address", address) && check_unicast(phrase, &address->addr);
}

static bool accept_sid(struct phrase *phrase, const struct ip_addr *address, struct ip6_addr *sid)
{
    if (ip6_is_link_local(&address->v6))
        return phrase_refuse(phrase, "is link-local, so it cannot be a SID");
    *sid = address->v6;
    return true;
}

bool phrase_sid(struct phrase *phrase, struct ip6_addr *sid)
{
    struct ip_addr address = {0};
    return phrase_address(phrase, FAMILY_IP6, &address) && accept_sid(phrase, &address, sid);
}

bool phrase_sid_prefix(struct phrase *phrase, struct ip6_addr *sid, uint8_t *length)
{
    struct ip_prefix prefix;
    *length = 0;
    if (!phrase->rest.count || !strchr(*phrase->rest.items, '/'))
        return phrase_sid(phrase, sid);
    if (!phrase_network(phrase, FAMILY_IP6, &prefix) || !check_unicast(phrase, &prefix.addr))
        return false;
    *length = prefix.length;
    return accept_sid(phrase, &prefix.addr, sid);
}

bool phrase_mac(struct phrase *phrase, struct mac_addr *mac)
{
    if (!phrase_take(phrase, "a MAC address"))
        return false;
    if (!mac_from_text(phrase->word, mac))
        return phrase_refuse(phrase, "is not a MAC address, such as 02:00:5e:10:00:01");
    return (!mac_is_group(mac) && !IS_ZERO(mac)) || phrase_refuse(phrase, "is not a unicast MAC address");
}

bool phrase_rd(struct phrase *phrase, struct optional_rd *rd)
{
    if (!phrase_take(phrase, "a route distinguisher"))
        return false;
    rd->given = rd_from_text(phrase->word, &rd->value);
    return rd->given || phrase_refuse(phrase, "is not a route distinguisher: ASN:N or IPV4:N, where N is at "
                                              "most 65535 unless the ASN is");
}

bool phrase_esi(struct phrase *phrase, struct esi *esi)
{
    struct esi max;
    memset(&max, 0xff, sizeof(max));
    if (!phrase_take(phrase, "an ESI"))
        return false;
    if (!esi_from_text(phrase->word, esi))
        return phrase_refuse(phrase, "is not an ESI, which has ten octets in hex");
    /* RFC 7432 5 */
    return (!IS_ZERO(esi) && !SAME(esi, &max)) || phrase_refuse(phrase, "is a reserved ESI");
}
