/* [isis], and what it derives: the system id, circuit ids, and the End and End.X SIDs. */
#include "srv6d/config/automatic.h"
#include "srv6d/packet/headers.h"

enum {
    CIRCUIT_IDS = FIRST_LOCAL_SERVICE_FUNCTION - FIRST_LOCAL_FUNCTION, /* zero is not used */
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

const char *const isis_level_names[] = {
    [ISIS_LEVEL_1] = "1", [ISIS_LEVEL_2] = "2", [ISIS_BOTH_LEVELS] = "1-2"};

static const char *const topology_names[] = {
    [ISIS_SINGLE_TOPOLOGY] = "single", [ISIS_MULTI_TOPOLOGY] = "multi"};

static const char *const protection_names[] = {
    [PROTECT_LINK] = "link", [PROTECT_NODE] = "node", [PROTECT_SRLG] = "srlg"};

#define ISIS(member) MEMBER(struct isis_config, member)

static const struct key isis_keys[] = {
    {"area", &area_value, ISIS(area), .flags = KEY_REQUIRED},
    {"level", &choice_value, ISIS(levels), "2", .flags = KEY_QUIET, ONE_OF(isis_level_names)},
    {"topology", &choice_value, ISIS(topology), "single", ONE_OF(topology_names)},
    {"password", &text_value, ISIS(password), .flags = KEY_TEXT | KEY_SECRET, .max = ISIS_SECRET_LENGTH_MAX},
    {"key", &isis_keys_value, ISIS(keys), .flags = KEY_LIST | KEY_WORDS | KEY_SECRET},
    {"overload", &boolean_value, ISIS(overload), .preset = "no"},
    {"ti-lfa", &boolean_value, ISIS(ti_lfa), .preset = "yes"},
    {"protect", &choice_value, ISIS(protection), "link", .flags = KEY_QUIET, ONE_OF(protection_names)},
    {"announce", &sources_value, ISIS(announce), .flags = KEY_LIST},
    {"summary", &networks_value, ISIS(summaries), .flags = KEY_LIST | KEY_NO_HOST},
    {"leak", &networks_value, ISIS(leaks), .flags = KEY_LIST},
    {"announce-unreachable", &boolean_value, ISIS(announces_unreachable), "no", .flags = KEY_QUIET},
};

static bool is_compressed(const struct locator_config *locator)
{
    return locator->compression == LOCATOR_NEXT_CSID;
}

/* USD lets a SID end a repair path. */
unsigned isis_sid_flavors(const struct locator_config *locator)
{
    return FLAVOR_PSP | FLAVOR_USD | (is_compressed(locator) ? FLAVOR_NEXT_CSID : 0);
}

unsigned isis_function_length(const struct locator_config *locator)
{
    return is_compressed(locator)
               ? locator->format.csid_length
               : AUTOMATIC_FUNCTION_BITS + -(unsigned)locator->prefix.length % AUTOMATIC_FUNCTION_BITS;
}

/* A function lies at the start of a CSID, however long that is, so that the CSID is in the local range. */
static struct pool functions_of(const struct locator_config *locator, uint32_t first, uint32_t count)
{
    unsigned length = is_compressed(locator) ? AUTOMATIC_FUNCTION_BITS : isis_function_length(locator);
    return (struct pool){ip6_to_bits(&locator->prefix.addr.v6), first, count,
                         .shift = 128 - locator->prefix.length - length};
}

static bool can_be_compressed(const struct locator_config *locator)
{
    struct csid_format format = locator->format;
    return locator->prefix.length == format.block_length + format.csid_length &&
           format.csid_length >= AUTOMATIC_FUNCTION_BITS &&
           locator->prefix.length + format.csid_length <= 128;
}

/* An operator who speaks of CSIDs in a locator wants them. */
static bool mentions_csids(struct reader *reader, const struct section *section)
{
    return automatic_locator_is_compressed(reader, section->object) || section_has(section, "block-length") ||
           section_has(section, "csid-length");
}

static bool adopt_locator(struct reader *reader, const struct section *section)
{
    struct locator_config *locator = section->object;
    if (locator->igp == IGP_OSPF || !locator->prefix.addr.family)
        return false;
    if (!locator->compression)
        locator->compression =
            can_be_compressed(locator) && mentions_csids(reader, section) ? LOCATOR_NEXT_CSID : LOCATOR_PLAIN;
    if (is_compressed(locator) && !can_be_compressed(locator)) {
        section_error(reader, section, "compress",
                      "compress 'next-csid' needs a prefix as long as block-length and csid-length together, "
                      "and room after it for a CSID of at least 16 bits");
        return false;
    }
    if (locator->prefix.length > 128 - AUTOMATIC_FUNCTION_BITS) {
        section_error(reader, section, "prefix",
                      "prefix '%s' leaves IS-IS no room for SIDs: use a /112 or shorter",
                      prefix_text(&locator->prefix).text);
        return false;
    }
    locator->igp = IGP_ISIS;
    return true;
}

/* The End is the locator's first address. If that is taken it is e000, or the nearest that may be a function.
 */
static void add_end(struct reader *reader, const struct section *section)
{
    const struct locator_config *locator = section->object;
    struct sid_config sid = {.address = locator->prefix.addr.v6,
                             .origin = SID_AUTO,
                             .behavior = BEHAVIOR_END,
                             .flavors = isis_sid_flavors(locator)};
    if (automatic_sid_is_taken(reader, &sid.address)) {
        struct allocation_request request = {
            ALLOCATION_SID,
            .pool = functions_of(locator, FIRST_LOCAL_FUNCTION,
                                 is_compressed(locator) ? CIRCUIT_IDS : FIRST_LOCAL_FUNCTION)};
        request.pool.descends = !is_compressed(locator);
        struct holder holder = holder_named("locator", locator->name);
        ip6_bits value;
        if (!automatic_value(reader, section, &holder, request, &value))
            return;
        sid.address = ip6_from_bits(value);
    }
    VECTOR_PUSH(&reader->config->sids, memory_copy(&sid, sizeof(sid)));
}

/* The circuit id is the end of its End.X's function. `locator` may be NULL. */
static void number_circuit(struct reader *reader, const struct section *section,
                           const struct locator_config *locator)
{
    struct port_config *port = section->object;
    uint32_t wanted = hash_text(0, port->name) % CIRCUIT_IDS;
    struct allocation_request request = {ALLOCATION_CIRCUIT, .pool = {.first = 1, .count = CIRCUIT_IDS - 1},
                                         .hash = wanted ? wanted - 1 : 0};
    if (locator) {
        request.kind = ALLOCATION_SID;
        request.pool = functions_of(locator, FIRST_LOCAL_FUNCTION + 1, CIRCUIT_IDS - 1);
    }
    struct holder holder = holder_named("port", port->name);
    ip6_bits value;
    if (!automatic_value(reader, section, &holder, request, &value))
        return;
    port->isis.circuit_id = (uint32_t)(value >> request.pool.shift) % CIRCUIT_IDS;
    if (locator)
        port->isis.sid = ip6_from_bits(value);
}

static void finish_ports(struct reader *reader, const struct locator_config *locator)
{
    size_t circuits = 0;
    VECTOR_EACH(section, reader_sections(reader, "port")) {
        struct port_config *port = (*section)->object;
        if (isis_port_takes_part(&port->isis) && !port->isis.metric)
            port->isis.metric = DEFAULT_METRIC;
        if (port->isis.mode != ISIS_ACTIVE)
            continue;
        if (!port->isis.hello_interval)
            port->isis.hello_interval = DEFAULT_HELLO_INTERVAL;
        if (++circuits > ISIS_CIRCUITS_MAX)
            section_error(reader, *section, "isis", "at most %d ports can have 'isis = yes'",
                          ISIS_CIRCUITS_MAX);
        else
            number_circuit(reader, *section, locator);
    }
}

struct ip6_addr isis_end_x_at(const struct ip6_addr *first, const struct isis_lan_functions *functions,
                              unsigned place)
{
    if (!place || IS_ZERO(first))
        return *first;
    if (place >= ISIS_LAN_END_XS || !functions->of[place - 1])
        return (struct ip6_addr){0};
    return ip6_from_bits((ip6_to_bits(first) & ~((ip6_bits)UINT16_MAX << functions->shift)) |
                         (ip6_bits)functions->of[place - 1] << functions->shift);
}

/*
 * After every port has its own, so that a new LAN moves none of those. `set` is the place in `lan_functions`,
 * and `label` starts the holders' names.
 */
static void add_lan_end_xs(struct reader *reader, const struct locator_config *locator, size_t set,
                           const char *label)
{
    struct pool pool = functions_of(locator, FIRST_LOCAL_FUNCTION + 1, CIRCUIT_IDS - 1);
    VECTOR_EACH(section, reader_sections(reader, "port")) {
        struct port_config *port = (*section)->object;
        struct isis_lan_functions *functions = &port->isis.lan_functions[set];
        for (uint32_t i = 0; port->isis.is_lan && port->isis.circuit_id && i < COUNT_OF(functions->of); i++) {
            char kind[64];
            snprintf(kind, sizeof(kind), "%sneighbor %u port", label, i + 2);
            struct allocation_request request = {ALLOCATION_SID, .pool = pool,
                                                 .hash = port->isis.circuit_id + i};
            struct holder holder = holder_named(kind, port->name);
            ip6_bits value;
            if (!automatic_value(reader, *section, &holder, request, &value))
                break;
            functions->of[i] = (uint16_t)(value >> pool.shift);
            functions->shift = (uint16_t)pool.shift;
        }
    }
}

/* In the algorithm's first locator. Where it is free, a port has the function of its plain End.X there too.
 */
static void add_algorithm_end_xs(struct reader *reader, size_t place)
{
    const struct algorithm_config *algorithm = reader->config->algorithms.items[place];
    const struct locator_config *locator = NULL;
    char kind[32];
    snprintf(kind, sizeof(kind), "algorithm %u port", algorithm->number);
    VECTOR_EACH(each, &reader->config->locators)
        if (!locator && (*each)->igp == IGP_ISIS && (*each)->algorithm == algorithm->number)
            locator = *each;
    VECTOR_EACH(section, reader_sections(reader, "port")) {
        struct port_config *port = (*section)->object;
        if (!locator || !port->isis.circuit_id)
            continue;
        struct allocation_request request = {
            ALLOCATION_SID, .pool = functions_of(locator, FIRST_LOCAL_FUNCTION + 1, CIRCUIT_IDS - 1),
            .hash = port->isis.circuit_id - 1};
        struct holder holder = holder_named(kind, port->name);
        ip6_bits value;
        if (automatic_value(reader, *section, &holder, request, &value))
            port->isis.algorithm_sids[place] = ip6_from_bits(value);
    }
    snprintf(kind, sizeof(kind), "algorithm %u ", algorithm->number);
    if (locator)
        add_lan_end_xs(reader, locator, 1 + place, kind);
}

static void derive_system_id(struct node_config *node)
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
    const struct locator_config *for_adjacencies = NULL;
    derive_system_id(&reader->config->node);
    VECTOR_EACH(each, reader_sections(reader, "locator")) {
        const struct locator_config *locator = (*each)->object;
        if (!adopt_locator(reader, *each))
            continue;
        add_end(reader, *each);
        if (!for_adjacencies && locator->algorithm <= 1)
            for_adjacencies = locator;
    }
    finish_ports(reader, for_adjacencies);
    if (for_adjacencies)
        add_lan_end_xs(reader, for_adjacencies, 0, "");
    for (size_t i = 0;
         i < reader->config->algorithms.count && i < ALGORITHMS_MAX && !reader->errors.found.count; i++)
        add_algorithm_end_xs(reader, i);
}

static void check_isis(struct reader *reader, struct section *section)
{
    const struct isis_config *isis = section->object;
    const char *key = isis->summaries.count         ? "summary"
                      : isis->leaks.count           ? "leak"
                      : isis->announces_unreachable ? "announce-unreachable"
                                                    : NULL;
    if (key && isis->levels != ISIS_BOTH_LEVELS)
        section_error(reader, section, key,
                      "'%s' is for a router between the levels, and needs 'level = 1-2'", key);
}

static void warn_of_no_repair(struct reader *reader, struct section *section)
{
    const struct isis_config *isis = section->object;
    if (!isis->ti_lfa && isis->protection != PROTECT_LINK)
        section_warning(reader, section, "protect",
                        "'protect = %s' has no effect with 'ti-lfa = no': there are no repair paths",
                        protection_names[isis->protection]);
}

void isis_check_port(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object;
    if (!isis_port_takes_part(&port->isis))
        return;
    if (!reader->config->isis)
        section_error(reader, section, "isis", "the key 'isis' needs an [isis] section, with the 'area'");
    else if (port->isis.levels & ~reader->config->isis->levels)
        section_error(reader, section, "level",
                      "level '%s' is more than the router's, which is '%s' in [isis]",
                      isis_level_names[port->isis.levels], isis_level_names[reader->config->isis->levels]);
    else if (port->vrf && port->vrf->index)
        section_error(reader, section, "isis", "IS-IS runs only in the default VRF, and this port is in '%s'",
                      port->vrf->name);
    else if (port->isis.mode == ISIS_ACTIVE && !port_config_is_framed(port))
        section_error(reader, section, "isis", "%s carries no Ethernet, which 'isis = yes' needs",
                      port->type == PORT_TUN ? "type 'tun'" : "mode 'ip'");
    else if (port->isis.mode == ISIS_ACTIVE && port->mtu && port->mtu < IP6_MIN_MTU)
        section_error(reader, section, "mtu", "mtu '%u' is below the %d that 'isis = yes' needs", port->mtu,
                      IP6_MIN_MTU);
}

static const struct foreign_word foreign_keys[] = {
    {"net", "'area', and 'system-id' in [node]"},
    {"is-type", "'level = 1', '2' or '1-2'"},
    {"redistribute", "'announce'"},
    {"set-overload-bit", "'overload = yes'"},
    {"fast-reroute|post-convergence-lfa", "'ti-lfa', which is on by default"},
    {"metric-style", "nothing: metrics are always wide"},
    {0},
};

const struct section_kind isis_kind = {
    "isis",
    KEYS(isis_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, isis),
    .object_size = sizeof(struct isis_config),
    .optional = true,
    .stage = STAGE_LAST,
    .finish = finish_isis,
    .check = check_isis,
    .warn = warn_of_no_repair,
};
