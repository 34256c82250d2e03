/* [isis], and what it derives: the system id, circuit ids, and the End and End.X SIDs. */
#include "srv6d/config/sections.h"
#include "srv6d/wire/headers.h"

/* The functions of automatic SIDs. An End has zero, unless that address is taken. */
enum {
    FUNCTION_BITS = 16,
    FUNCTION_FIRST = 0xe000,
    FUNCTION_COUNT = 0x1000,
    PASSWORD_LENGTH_MAX = 254,
    DEFAULT_METRIC = 10,
    DEFAULT_HELLO_INTERVAL = 3
};

static bool read_area(const struct field *field, struct word_cursor *cursor)
{
    struct isis_area *area = field->place;
    if (!word_take(cursor, "an area"))
        return false;
    for (area->length = ISIS_AREA_LENGTH_MAX; area->length; area->length--)
        if (octets_from_text(cursor->word, area->bytes, area->length))
            return true;
    return word_refuse(cursor, "is not an area of 1 to 13 octets in hex, such as 49.0001");
}

static void print_area(FILE *out, const struct key *key, const void *place)
{
    const struct isis_area *area = place;
    char text[3 * ISIS_AREA_LENGTH_MAX] = "", *end = text;
    for (size_t i = 0; i < area->length; i++)
        end += sprintf(end, "%s%02x", i % 2 ? "." : "", area->bytes[i]);
    key_print(out, key, "%s", text);
}

static const struct value_type area_value = {.read = read_area, .print = print_area};

/* Source i has the bit 1 << i. */
static const char *const source_names[] = {"connected", "static", "control", "none"};

static bool read_source(const struct field *field, struct word_cursor *cursor)
{
    unsigned source;
    if (!word_take_choice(cursor, CHOICES(source_names), &source))
        return false;
    *(unsigned *)field->place |= source < COUNT_OF(source_names) - 1 ? BIT(source) : 0;
    return true;
}

static void print_sources(FILE *out, const struct key *key, const void *place)
{
    for (unsigned source = 0; source < COUNT_OF(source_names); source++)
        if (*(const unsigned *)place & BIT(source))
            key_print(out, key, "%s", source_names[source]);
}

static const struct value_type sources_value = {.read = read_source, .print = print_sources};

static const char *const topology_names[] = {
    [ISIS_SINGLE_TOPOLOGY] = "single", [ISIS_MULTI_TOPOLOGY] = "multi"};

#define ISIS(member) MEMBER(struct isis_desc, member)

static const struct key isis_keys[] = {
    {"area", &area_value, ISIS(area), .flags = KEY_REQUIRED},
    {"topology", &choice_value, ISIS(topology), "single", ONE_OF(topology_names)},
    {"password", &text_value, ISIS(password), .flags = KEY_TEXT, .max = PASSWORD_LENGTH_MAX},
    {"overload", &boolean_value, ISIS(overload), .preset = "no"},
    {"ti-lfa", &boolean_value, ISIS(ti_lfa), .preset = "yes"},
    {"announce", &sources_value, ISIS(announce), .flags = KEY_LIST},
};

static bool is_compressed(const struct locator_desc *locator)
{
    return locator->compression == LOCATOR_NEXT_CSID;
}

/* USD lets a SID end a repair path. */
unsigned isis_sid_flavors(const struct locator_desc *locator)
{
    return FLAVOR_PSP | FLAVOR_USD | (is_compressed(locator) ? FLAVOR_NEXT_CSID : 0);
}

unsigned isis_function_length(const struct locator_desc *locator)
{
    return is_compressed(locator) ? locator->format.csid_length
                                  : FUNCTION_BITS + -(unsigned)locator->prefix.length % FUNCTION_BITS;
}

static struct ip6_addr sid_with(const struct locator_desc *locator, unsigned function)
{
    unsigned end = locator->prefix.length + isis_function_length(locator);
    return ip6_from_bits(ip6_to_bits(&locator->prefix.addr.v6) | (ip6_bits)function << (128 - end));
}

static bool is_taken(const struct description *description, const struct ip6_addr *address)
{
    struct ip_addr ip = ip_from6(address);
    VECTOR_EACH(sid, &description->sids)
        if (SAME(&(*sid)->address, address))
            return true;
    VECTOR_EACH(own, &description->node.addresses)
        if (SAME(own, &ip))
            return true;
    return false;
}

static bool can_be_compressed(const struct locator_desc *locator)
{
    struct csid_format format = locator->format;
    return locator->prefix.length == format.block_length + format.csid_length &&
           format.csid_length >= FUNCTION_BITS && locator->prefix.length + format.csid_length <= 128;
}

/* An operator who speaks of CSIDs in a locator wants them. */
static bool mentions_csids(const struct description *description, const struct section *section)
{
    VECTOR_EACH(sid, &description->sids)
        if ((*sid)->flavors & FLAVOR_NEXT_CSID &&
            description_locator(description, &(*sid)->address) == section->object)
            return true;
    return section_has(section, "block-length") || section_has(section, "csid-length");
}

static bool adopt_locator(struct reader *reader, const struct section *section)
{
    struct locator_desc *locator = section->object;
    if (locator->igp == IGP_OSPF || !locator->prefix.addr.family)
        return false;
    if (!locator->compression)
        locator->compression = can_be_compressed(locator) && mentions_csids(reader->description, section)
                                   ? LOCATOR_NEXT_CSID
                                   : LOCATOR_PLAIN;
    if (is_compressed(locator) && !can_be_compressed(locator)) {
        section_error(reader, section, "compress",
                      "compress 'next-csid' needs a prefix as long as block-length and csid-length together, "
                      "and room after it for a CSID of at least 16 bits");
        return false;
    }
    if (locator->prefix.length > 128 - FUNCTION_BITS) {
        section_error(reader, section, "prefix",
                      "prefix '%s' leaves IS-IS no room for SIDs: use a /112 or shorter",
                      prefix_text(&locator->prefix).text);
        return false;
    }
    locator->igp = IGP_ISIS;
    return true;
}

static void add_end(struct description *description, const struct locator_desc *locator)
{
    struct sid_desc *sid = NEW(struct sid_desc);
    *sid = (struct sid_desc){.address = sid_with(locator, 0),
                             .origin = SID_AUTO,
                             .behavior = BEHAVIOR_END,
                             .flavors = isis_sid_flavors(locator)};
    for (unsigned function = FUNCTION_FIRST; is_taken(description, &sid->address); function--)
        sid->address = sid_with(locator, function);
    VECTOR_PUSH(&description->sids, sid);
}

static bool id_is_free(const struct description *description, const struct locator_desc *locator, uint32_t id)
{
    VECTOR_EACH(port, &description->ports)
        if ((*port)->isis.circuit_id == id)
            return false;
    struct ip6_addr sid = locator ? sid_with(locator, FUNCTION_FIRST + id) : (struct ip6_addr){0};
    return id && !is_taken(description, &sid);
}

/* `locator` may be NULL. */
static bool number_circuit(const struct description *description, const struct locator_desc *locator,
                           struct port_desc *port)
{
    uint64_t hash = hash_text(0, port->name);
    for (unsigned tries = 0; tries < FUNCTION_COUNT; tries++) {
        uint32_t id = (hash + tries) % FUNCTION_COUNT;
        if (!id_is_free(description, locator, id))
            continue;
        port->isis.circuit_id = id;
        if (locator)
            port->isis.sid = sid_with(locator, FUNCTION_FIRST + id);
        return true;
    }
    return false;
}

static void finish_ports(struct reader *reader, const struct locator_desc *locator)
{
    size_t circuits = 0;
    VECTOR_EACH(section, reader_sections(reader, "port")) {
        struct port_desc *port = (*section)->object;
        if (isis_port_takes_part(&port->isis) && !port->isis.metric)
            port->isis.metric = DEFAULT_METRIC;
        if (port->isis.mode != ISIS_ACTIVE)
            continue;
        if (!port->isis.hello_interval)
            port->isis.hello_interval = DEFAULT_HELLO_INTERVAL;
        if (++circuits > ISIS_CIRCUITS_MAX)
            section_error(reader, *section, "isis", "at most %d ports can have 'isis = yes'",
                          ISIS_CIRCUITS_MAX);
        else if (!number_circuit(reader->description, locator, port))
            section_error(reader, *section, "isis",
                          "written SIDs leave no function from e001 to efff for its End.X");
    }
}

static void derive_system_id(struct node_desc *node)
{
    const struct ip_addr *address = address_list_find(&node->addresses, FAMILY_IP6);
    if (!address || !IS_ZERO(&node->system_id))
        return;
    ip6_bits bits = ip6_to_bits(&address->v6);
    uint64_t hash = hash_mix(hash_mix(0, (uint64_t)(bits >> 64)), (uint64_t)bits) | 1;
    for (size_t i = sizeof(node->system_id.bytes); i--; hash >>= 8)
        node->system_id.bytes[i] = (uint8_t)hash;
}

static void finish_isis(struct reader *reader, struct section *section)
{
    (void)section;
    const struct locator_desc *for_adjacencies = NULL;
    derive_system_id(&reader->description->node);
    VECTOR_EACH(each, reader_sections(reader, "locator")) {
        const struct locator_desc *locator = (*each)->object;
        if (!adopt_locator(reader, *each))
            continue;
        add_end(reader->description, locator);
        if (!for_adjacencies && locator->algorithm <= 1)
            for_adjacencies = locator;
    }
    finish_ports(reader, for_adjacencies);
}

void isis_check_port(struct reader *reader, const struct section *section)
{
    const struct port_desc *port = section->object;
    if (!isis_port_takes_part(&port->isis))
        return;
    if (!reader->description->isis)
        section_error(reader, section, "isis", "the key 'isis' needs an [isis] section, with the 'area'");
    else if (port->vrf && port->vrf->index)
        section_error(reader, section, "isis", "IS-IS runs only in the default VRF, and this port is in '%s'",
                      port->vrf->name);
    else if (port->isis.mode == ISIS_ACTIVE && !port_desc_is_framed(port))
        section_error(reader, section, "isis", "%s carries no Ethernet, which 'isis = yes' needs",
                      port->type == PORT_TUN ? "type 'tun'" : "mode 'ip'");
    else if (port->isis.mode == ISIS_ACTIVE && port->mtu && port->mtu < IP6_MIN_MTU)
        section_error(reader, section, "mtu", "mtu '%u' is below the %d that 'isis = yes' needs", port->mtu,
                      IP6_MIN_MTU);
}

const struct section_kind isis_kind = {
    "isis",
    KEYS(isis_keys),
    .home = offsetof(struct description, isis),
    .object_size = sizeof(struct isis_desc),
    .optional = true,
    .stage = STAGE_LAST,
    .finish = finish_isis,
};
