/* The next hop field of MP_REACH_NLRI, in all its forms. */
#include "next_hop.h"

enum {
    RD = sizeof(struct rd),
    IP4 = sizeof(struct ip4_addr),
    IP6 = sizeof(struct ip6_addr)
};

/* The length tells the forms apart (RFC 8950 3). A second address is link-local, and has its own RD. */
static const struct form {
    uint8_t rd, address, count;
    unsigned families;
} forms[] = {
    {0, IP4, 1, 1 << BGP_IPV4 | 1 << BGP_VPNV4 | 1 << BGP_EVPN}, /* RFC 4760 3, RFC 7432 9.2.1 */
    {0, IP6, 1, BGP_SERVED_FAMILIES},                            /* RFC 2545 3; for a VPN, RFC 5549 6.2 */
    {0, IP6, 2, BGP_SERVED_FAMILIES},
    {RD, IP4, 1, 1 << BGP_VPNV4},   /* RFC 4364 4.3.2 */
    {RD, IP6, 1, BGP_VPN_FAMILIES}, /* RFC 4659 3.2.1.1, RFC 8950 3 */
    {RD, IP6, 2, BGP_VPN_FAMILIES},
};

/* RFC 4659 3.2.1.2: what comes before an IPv4 address where only an IPv6 one fits. */
static const uint8_t mapped[IP6 - IP4] = {[10] = 0xff, 0xff};

static struct ip_addr read_address(const uint8_t *octets, size_t size)
{
    struct ip6_addr ip6;
    if (size == IP4 || memcmp(octets, mapped, sizeof(mapped)) == 0)
        return ip_from4((const struct ip4_addr *)(octets + size - IP4));
    memcpy(&ip6, octets, IP6);
    return ip_from6(&ip6);
}

bool bgp_next_hop_read(enum bgp_family family, struct bytes field, struct ip_addr *next_hop,
                       struct ip6_addr *link_local)
{
    for (const struct form *form = forms; form < forms + COUNT_OF(forms); form++) {
        if (field.length != (size_t)(form->rd + form->address) * form->count ||
            !(form->families & 1U << family))
            continue;
        *next_hop = read_address(field.data + form->rd, form->address);
        if (form->count == 2) {
            memcpy(link_local, field.data + field.length - IP6, IP6);
            /* A speaker with no global address leaves the first one zero. */
            if (IS_ZERO(&next_hop->v6))
                *next_hop = ip_from6(link_local);
        }
        return true;
    }
    return false;
}

void bgp_next_hop_write(struct writer *writer, enum bgp_family family, const struct ip_addr *next_hop,
                        const struct ip6_addr *link_local)
{
    struct bytes rd = {(const uint8_t[RD]){0}, bgp_family_is_vpn(family) ? RD : 0};
    write_bytes(writer, rd);
    if (next_hop->family == FAMILY_IP4 && (family == BGP_IPV6 || family == BGP_VPNV6))
        write_octets(writer, mapped, sizeof(mapped));
    write_octets(writer, next_hop->bytes, family_bits(next_hop->family) / 8);
    if (!IS_ZERO(link_local)) {
        write_bytes(writer, rd);
        write_octets(writer, link_local, IP6);
    }
}
