/* The OPEN message and its capabilities (RFC 4271 4.2, RFC 5492). */
#include "srv6d/proto/bgp/wire/open.h"

enum {
    VERSION = 4,
    FIXED_SIZE = 9,
    PARAMETER_CAPABILITIES = 2,
    PARAMETER_EXTENDED = 255,
    FORWARDING_KEPT = 0x80,
    TAKES_PATHS = 1,
    SENDS_PATHS = 2
};

enum capability {
    CAPABILITY_FAMILY = 1,
    CAPABILITY_REFRESH = 2,
    CAPABILITY_NEXT_HOP = 5,
    CAPABILITY_GRACEFUL = 64,
    CAPABILITY_LONG_AS = 65,
    CAPABILITY_ADD_PATH = 69
};

static void write_family(struct writer *writer, enum bgp_family family)
{
    write16(writer, bgp_family_afi(family));
    write16(writer, bgp_family_safi(family));
}

static void write_capability(struct writer *writer, enum capability code, size_t length)
{
    write8(writer, code);
    write8(writer, length);
}

void bgp_open_write_families(struct writer *writer, unsigned families)
{
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        if (families & 1U << family) {
            write_capability(writer, CAPABILITY_FAMILY, 4);
            write_family(writer, family);
        }
    }
}

/* RFC 8950 4. */
static void write_next_hops(struct writer *writer, unsigned families)
{
    families &= 1 << BGP_IPV4 | 1 << BGP_VPNV4;
    if (families)
        write_capability(writer, CAPABILITY_NEXT_HOP, 6 * (size_t)__builtin_popcount(families));
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        if (families & 1U << family) {
            write_family(writer, family);
            write16(writer, BGP_AFI_IP6);
        }
    }
}

/* RFC 7911 4. */
static void write_add_path(struct writer *writer, unsigned families)
{
    write_capability(writer, CAPABILITY_ADD_PATH, 4 * (size_t)__builtin_popcount(families));
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        if (families & 1U << family) {
            write16(writer, bgp_family_afi(family));
            write8(writer, bgp_family_safi(family));
            write8(writer, TAKES_PATHS | SENDS_PATHS);
        }
    }
}

void bgp_open_write(struct writer *writer, uint32_t as, uint32_t identifier, unsigned hold_time,
                    unsigned families, bool add_path)
{
    uint8_t room[128];
    struct writer capabilities = WRITER_ON(room);
    bgp_open_write_families(&capabilities, families);
    write_capability(&capabilities, CAPABILITY_REFRESH, 0);
    write_next_hops(&capabilities, families);
    /* RFC 4724 3: with no family, it says that we help and that we do not restart gracefully ourselves. */
    write_capability(&capabilities, CAPABILITY_GRACEFUL, 2);
    write16(&capabilities, 0);
    write_capability(&capabilities, CAPABILITY_LONG_AS, 4);
    write32(&capabilities, as);
    if (add_path)
        write_add_path(&capabilities, families);

    bgp_message_begin(writer, BGP_OPEN);
    write8(writer, VERSION);
    write16(writer, as > UINT16_MAX ? BGP_AS_TRANS : as);
    write16(writer, hold_time);
    write32(writer, identifier);
    write8(writer, 2 + capabilities.length);
    write_tlv(writer, 1, PARAMETER_CAPABILITIES, capabilities.data, capabilities.length);
    bgp_message_end(writer);
}

static unsigned family_bit(unsigned afi, unsigned safi)
{
    enum bgp_family family;
    return bgp_family_find(afi, safi, &family) ? 1U << family : 0;
}

static bool read_next_hops(struct bytes value, struct bgp_open *open)
{
    for (struct bytes item; bytes_take(&value, 6, &item);)
        if (get16(item.data + 4) == BGP_AFI_IP6)
            open->ip6_next_hops |= family_bit(get16(item.data), get16(item.data + 2));
    return !value.length;
}

static bool read_graceful(struct bytes value, struct bgp_open *open)
{
    struct bytes item;
    if (!bytes_take(&value, 2, &item))
        return false;
    open->graceful = true;
    open->restart_time = get16(item.data) & 0xfff;
    open->restarting = open->forwarding = 0;
    while (bytes_take(&value, 4, &item)) {
        unsigned bit = family_bit(get16(item.data), item.data[2]);
        open->restarting |= bit;
        open->forwarding |= item.data[3] & FORWARDING_KEPT ? bit : 0;
    }
    return !value.length;
}

/* RFC 7911 4: one that is not understood is ignored, whole. */
static void read_add_path(struct bytes value, struct bgp_open *open)
{
    unsigned sends = 0, takes = 0;
    for (struct bytes item; bytes_take(&value, 4, &item);) {
        unsigned bit = family_bit(get16(item.data), item.data[2]), ways = item.data[3];
        if (!ways || ways > (TAKES_PATHS | SENDS_PATHS))
            return;
        sends |= ways & SENDS_PATHS ? bit : 0;
        takes |= ways & TAKES_PATHS ? bit : 0;
    }
    open->sends_paths |= value.length ? 0 : sends;
    open->takes_paths |= value.length ? 0 : takes;
}

static bool read_capability(uint8_t code, struct bytes value, struct bgp_open *open)
{
    switch (code) {
    case CAPABILITY_FAMILY:
        if (value.length == 4)
            open->families |= family_bit(get16(value.data), value.data[3]);
        return value.length == 4;
    case CAPABILITY_REFRESH:
        open->refresh = true;
        return true;
    case CAPABILITY_NEXT_HOP:
        return read_next_hops(value, open);
    case CAPABILITY_GRACEFUL:
        return read_graceful(value, open);
    case CAPABILITY_ADD_PATH:
        read_add_path(value, open);
        return true;
    case CAPABILITY_LONG_AS:
        open->long_as = value.length == 4;
        if (open->long_as)
            open->as = get32(value.data);
        return open->long_as;
    default:
        return true; /* RFC 5492 3 */
    }
}

static bool read_parameters(struct bytes list, size_t width, struct bgp_open *open, struct bgp_fault *fault)
{
    bool multiprotocol = false;
    while (list.length) {
        struct tlv parameter, capability;
        if (!tlv_take(&list, width, &parameter))
            return bgp_fault_set(fault, BGP_MALFORMED_OPEN, "a parameter of the OPEN is cut short");
        if (parameter.type != PARAMETER_CAPABILITIES)
            return bgp_fault_set(fault, BGP_UNSUPPORTED_PARAMETER, "the OPEN has the unknown parameter %u",
                                 parameter.type);
        while (parameter.value.length) {
            uint8_t code = parameter.value.data[0];
            if (!tlv_take(&parameter.value, 1, &capability) || !read_capability(code, capability.value, open))
                return bgp_fault_set(fault, BGP_MALFORMED_OPEN, "capability %u of the OPEN is malformed",
                                     code);
            multiprotocol |= code == CAPABILITY_FAMILY;
        }
    }
    if (!multiprotocol)
        open->families = 1 << BGP_IPV4;
    return true;
}

bool bgp_open_read(struct bytes body, struct bgp_open *open, struct bgp_fault *fault)
{
    *open = (struct bgp_open){
        .as = get16(body.data + 1), .hold_time = get16(body.data + 3), .identifier = get32(body.data + 5)};
    if (body.data[0] != VERSION) {
        bgp_fault_set(fault, BGP_BAD_VERSION, "the peer speaks BGP version %u, not 4", body.data[0]);
        return bgp_fault_add(fault, (uint8_t[]){0, VERSION}, 2);
    }
    if (open->hold_time == 1 || open->hold_time == 2)
        return bgp_fault_set(fault, BGP_BAD_HOLD_TIME, "the peer's hold time of %u s is too short",
                             open->hold_time);
    if (!open->identifier)
        return bgp_fault_set(fault, BGP_BAD_IDENTIFIER, "the peer's router id is 0.0.0.0");

    struct bytes rest = bytes_from(body, FIXED_SIZE), list;
    size_t width = rest.length > 1 && rest.data[0] && rest.data[1] == PARAMETER_EXTENDED ? 2 : 1;
    if (width == 2) /* RFC 9072 2 */
        rest = bytes_from(rest, 2);
    if (!bytes_take_counted(&rest, width, &list) || rest.length)
        return bgp_fault_set(fault, BGP_MALFORMED_OPEN, "the OPEN's parameters do not fill the message");
    if (!read_parameters(list, width, open, fault))
        return false;
    return (open->as && get16(body.data + 1)) || /* RFC 7607 2 */
           bgp_fault_set(fault, BGP_BAD_PEER_AS, "the peer claims AS 0, which is reserved");
}
