/* Addresses and identifiers as people write them. */
#include "srv6d/packet/address_text.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>

#include "srv6d/lib/text.h"
#include "srv6d/packet/headers.h"

/* RFC 4364 4.2 */
enum rd_type {
    RD_SHORT_ASN,
    RD_IP4,
    RD_LONG_ASN
};

/* In decimal, and gives the end. With printf, this was a quarter of the reload of a long filter. */
static char *put_octet(char *text, uint8_t octet)
{
    if (octet >= 100)
        *text++ = (char)('0' + octet / 100);
    if (octet >= 10)
        *text++ = (char)('0' + octet / 10 % 10);
    *text++ = (char)('0' + octet % 10);
    *text = '\0';
    return text;
}

APART struct address_text ip_text(const struct ip_addr *addr)
{
    struct address_text out = {"-"};
    if (addr->family == FAMILY_IP4) {
        char *end = put_octet(out.text, addr->bytes[0]);
        for (size_t i = 1; i < sizeof(addr->v4); i++)
            end = put_octet(stpcpy(end, "."), addr->bytes[i]);
    } else if (addr->family) {
        inet_ntop(AF_INET6, addr->bytes, out.text, sizeof(out.text));
    }
    return out;
}

APART struct address_text ip6_text(const struct ip6_addr *addr)
{
    struct ip_addr ip = ip_from6(addr);
    return ip_text(&ip);
}

struct address_text prefix_text(const struct ip_prefix *prefix)
{
    struct address_text out = ip_text(&prefix->addr);
    put_octet(stpcpy(out.text + strlen(out.text), "/"), prefix->length);
    return out;
}

static struct address_text octets_text(const uint8_t *octets, size_t length)
{
    struct address_text out;
    for (size_t i = 0; i < length; i++)
        snprintf(out.text + 3 * i, 4, "%02x:", octets[i]);
    out.text[3 * length - 1] = '\0';
    return out;
}

APART struct address_text mac_text(const struct mac_addr *mac)
{
    return octets_text(mac->bytes, sizeof(mac->bytes));
}

struct address_text esi_text(const struct esi *esi)
{
    return octets_text(esi->bytes, sizeof(esi->bytes));
}

struct address_text rd_text(const struct rd *rd)
{
    struct address_text out;
    const uint8_t *value = rd->bytes + 2;
    unsigned type = get16(rd->bytes);
    if (type == RD_SHORT_ASN)
        snprintf(out.text, sizeof(out.text), "%u:%u", get16(value), get32(value + 2));
    else if (type == RD_IP4)
        snprintf(out.text, sizeof(out.text), "%u.%u.%u.%u:%u", value[0], value[1], value[2], value[3],
                 get16(value + 4));
    else if (type == RD_LONG_ASN && get32(value) > UINT16_MAX)
        snprintf(out.text, sizeof(out.text), "%u:%u", get32(value), get16(value + 4));
    else
        return octets_text(rd->bytes, sizeof(rd->bytes)); /* only a packet can hold such a one */
    return out;
}

bool ip6_from_text(const char *text, struct ip6_addr *addr)
{
    return inet_pton(AF_INET6, text, addr) == 1;
}

bool ip_from_text(const char *text, struct ip_addr *addr)
{
    memset(addr, 0, sizeof(*addr));
    bool is_ip6 = strchr(text, ':');
    if (inet_pton(is_ip6 ? AF_INET6 : AF_INET, text, addr->bytes) != 1)
        return false;
    addr->family = is_ip6 ? FAMILY_IP6 : FAMILY_IP4;
    return true;
}

/* Copies the text up to `end`, if it is short enough to be an address. */
static bool copy_head(const char *text, const char *end, struct address_text *head)
{
    size_t length = (size_t)(end - text);
    if (length >= sizeof(head->text))
        return false;
    memcpy(head->text, text, length);
    head->text[length] = '\0';
    return true;
}

bool prefix_from_text(const char *text, struct ip_prefix *prefix)
{
    struct address_text head;
    const char *slash = strchrnul(text, '/');
    if (!copy_head(text, slash, &head) || !ip_from_text(head.text, &prefix->addr))
        return false;
    uint64_t length = family_bits(prefix->addr.family);
    if (*slash && !text_to_number(slash + 1, length, &length))
        return false;
    prefix->length = (uint8_t)length;
    return true;
}

static unsigned hex_value(char digit)
{
    return digit <= '9' ? (unsigned)digit - '0' : ((unsigned)digit | 0x20) - 'a' + 10;
}

bool octets_from_text(const char *text, uint8_t *octets, size_t length)
{
    size_t used = 0;
    for (;;) {
        size_t digits = 0;
        while (isxdigit((unsigned char)text[digits]))
            digits++;
        /* A lone digit is an octet, as in 0:1b:2c; any longer group holds whole octets. */
        if (!digits || (digits > 1 && digits % 2) || used + (digits + 1) / 2 > length)
            return false;
        if (digits == 1)
            octets[used++] = (uint8_t)hex_value(*text);
        for (size_t i = 0; i + 1 < digits; i += 2)
            octets[used++] = (uint8_t)(hex_value(text[i]) << 4 | hex_value(text[i + 1]));
        text += digits;
        if (!*text)
            return used == length;
        if (!strchr(":-.", *text++))
            return false;
    }
}

bool mac_from_text(const char *text, struct mac_addr *mac)
{
    return octets_from_text(text, mac->bytes, sizeof(mac->bytes));
}

bool esi_from_text(const char *text, struct esi *esi)
{
    return octets_from_text(text, esi->bytes, sizeof(esi->bytes));
}

bool rd_from_text(const char *text, struct rd *rd)
{
    struct address_text head;
    const char *colon = strchr(text, ':');
    uint64_t asn, number;
    if (!colon || !copy_head(text, colon, &head) || !text_to_number(colon + 1, UINT32_MAX, &number))
        return false;
    if (inet_pton(AF_INET, head.text, rd->bytes + 2) == 1) {
        put16(rd->bytes, RD_IP4);
    } else if (!text_to_number(head.text, UINT32_MAX, &asn)) {
        return false;
    } else if (asn > UINT16_MAX) {
        put16(rd->bytes, RD_LONG_ASN);
        put32(rd->bytes + 2, (uint32_t)asn);
    } else {
        put16(rd->bytes, RD_SHORT_ASN);
        put16(rd->bytes + 2, asn);
        put32(rd->bytes + 4, (uint32_t)number);
        return true;
    }
    put16(rd->bytes + 6, number);
    return number <= UINT16_MAX;
}
