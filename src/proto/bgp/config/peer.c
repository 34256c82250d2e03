/* [peer NAME] */
#include <strings.h>

#include "srv6d/proto/bgp/config/sections.h"

enum {

    /* So that no peer can take all memory. A customer may send the whole Internet's table. */
    CUSTOMER_PREFIXES = 2000000,
    CORE_PREFIXES = 10000000,
    PASSWORD_OCTETS_MAX = 80 /* what the kernel takes */
};

static bool next_word_is(struct word_cursor *cursor, const char *word)
{
    return cursor->rest.count && strcasecmp(cursor->rest.items[0], word) == 0 && word_take(cursor, word);
}

static bool read_peer_as(const struct field *field, struct word_cursor *cursor)
{
    return next_word_is(cursor, "external") || word_take_as(cursor, field->place);
}

static void print_peer_as(FILE *out, const struct key *key, const void *place)
{
    if (*(const uint32_t *)place)
        number_value.print(out, key, place);
    else
        key_print(out, key, "external");
}

static const struct value_type peer_as_value = {.read = read_peer_as, .print = print_peer_as};

static bool read_family(const struct field *field, struct word_cursor *cursor)
{
    unsigned family;
    if (!word_take_choice(cursor, field->key->choices, &family))
        return false;
    *(unsigned *)field->place |= BIT(family);
    return true;
}

static void print_families(FILE *out, const struct key *key, const void *place)
{
    key_print_bits(out, key, *(const unsigned *)place);
}

static const struct value_type families_value = {.read = read_family, .print = print_families};

/* Errors are logged, so this one does not quote the value. */
static bool read_password(const struct field *field, struct word_cursor *cursor)
{
    return text_value.read(field, cursor) ||
           problem_set(cursor->problem, "it must be printable text of 1 to %d octets", PASSWORD_OCTETS_MAX);
}

static void print_password(FILE *out, const struct key *key, const void *place)
{
    text_value.print(out, key, place);
}

static const struct value_type password_value = {
    .read = read_password, .print = print_password, .free = value_free_text};

static bool read_filter(const struct field *field, struct word_cursor *cursor)
{
    struct filter_choice *choice = field->place;
    choice->mode = next_word_is(cursor, "all")    ? FILTER_ALL
                   : next_word_is(cursor, "none") ? FILTER_NONE
                                                  : FILTER_RULES;
    return choice->mode != FILTER_RULES || (choice->filter = word_take_section(cursor, "filter"));
}

static void print_filter(FILE *out, const struct key *key, const void *place)
{
    const struct filter_choice *choice = place;
    key_print(out, key, "%s",
              choice->filter               ? choice->filter->name
              : choice->mode == FILTER_ALL ? "all"
                                           : "none");
}

static const struct value_type filter_value = {.read = read_filter, .print = print_filter};

#define PEER(member) MEMBER(struct bgp_peer_config, member)

static const struct key peer_keys[] = {
    {"address", &address_value, PEER(address)},
    {"port", &reference_value, PEER(port), .refers_to = "port"},
    {"accept", &network_value, PEER(accept)},
    {"as", &peer_as_value, PEER(as)},
    {"vrf", &reference_value, PEER(vrf), .refers_to = "vrf"},
    {"families", &families_value, PEER(families), .flags = KEY_LIST,
     .choices = {bgp_family_names, BGP_EVPN + 1}},
    {"source", &address_value, PEER(source)},
    {"password", &password_value, PEER(password), .flags = KEY_TEXT | KEY_SECRET, .max = PASSWORD_OCTETS_MAX},
    {"hold-time", &number_value, PEER(hold_time), "90", .max = UINT16_MAX},
    {"send-hold-time", &number_value, PEER(send_hold_time), .min = 1, .max = 2 * UINT16_MAX},
    {"passive", &boolean_value, PEER(passive), .preset = "no"},
    {"multihop", &number_value, PEER(multihop), .min = 1, .max = UINT8_MAX},
    {"bfd", &boolean_value, PEER(bfd), .preset = "no"},
    {"reflect", &boolean_value, PEER(reflect), .preset = "no"},
    {"import", &filter_value, PEER(import)},
    {"export", &filter_value, PEER(export)},
    {"max-prefixes", &number_value, PEER(max_prefixes), .min = 1, .max = UINT32_MAX},
    {"as-override", &boolean_value, PEER(as_override), .preset = "no"},
    {"default-originate", &boolean_value, PEER(default_originate), .preset = "no"},
    {"check-first-as", &boolean_value, PEER(check_first_as), .preset = "yes"},
    {"enabled", &boolean_value, PEER(enabled), .preset = "yes"},
    DESCRIPTION_KEY(struct bgp_peer_config),
};

static void finish_peer(struct reader *reader, struct section *section)
{
    struct bgp_peer_config *peer = section->object;
    const struct bgp_config *bgp = reader->config->bgp;
    if (!peer->vrf)
        peer->vrf = peer->port && peer->port->vrf ? peer->port->vrf : reader->config->vrfs.items[0];
    if (bgp && !section_has(section, "as"))
        peer->as = bgp->as;
    if (!peer->max_prefixes)
        peer->max_prefixes = peer->vrf->index ? CUSTOMER_PREFIXES : CORE_PREFIXES;
    if (!peer->families)
        peer->families = bgp && peer->as == bgp->as && !peer->vrf->index ? BGP_VPN_FAMILIES | BIT(BGP_EVPN)
                                                                         : BGP_UNICAST_FAMILIES;
}

static bool list_has(const address_list *list, const struct ip_addr *address)
{
    VECTOR_EACH(own, list)
        if (SAME(own, address))
            return true;
    return false;
}

static bool is_own(const struct config *config, const struct vrf_config *vrf, const struct ip_addr *address)
{
    VECTOR_EACH(port, &vrf->ports)
        VECTOR_EACH(own, &(*port)->addresses)
            if (SAME(&own->addr, address))
                return true;
    return list_has(&vrf->addresses, address) || (!vrf->index && list_has(&config->node.addresses, address));
}

static void check_unique(struct reader *reader, const struct section *section)
{
    struct bgp_peer_config *peer = section->object;
    struct ip_prefix remote =
        peer->address.family ? prefix_of(&peer->address, family_bits(peer->address.family)) : peer->accept;
    const void *place[] = {peer->vrf, peer->port};
    uint8_t name[sizeof(place) + sizeof(remote)];
    memcpy(name, place, sizeof(place));
    memcpy(name + sizeof(place), &remote, sizeof(remote));
    const struct claim *earlier = claim_make(&reader->claims, peer_keys, name, sizeof(name), 0, peer);
    if (earlier)
        section_error(reader, section, NULL, "it is the same neighbor as [peer %s]",
                      ((struct bgp_peer_config *)earlier->holder)->name);
}

static void check_place(struct reader *reader, const struct section *section)
{
    const struct bgp_peer_config *peer = section->object;
    if (section_has(section, "address") + section_has(section, "port") + section_has(section, "accept") != 1)
        section_error(reader, section, NULL,
                      "it needs exactly one of the keys 'address', 'port' and 'accept'");
    else if (ip_is_link_local(&peer->address) || ip_is_link_local(&peer->accept.addr))
        section_error(reader, section, NULL, "a link-local neighbor is named by its 'port' alone");
    else if (is_own(reader->config, peer->vrf, &peer->address))
        section_error(reader, section, "address", "address '%s' is this node's own",
                      ip_text(&peer->address).text);
    else if (peer->port && peer->port->vrf != peer->vrf && !vrf_is_unsure(reader, peer->vrf))
        section_error(reader, section, "port", "port '%s' is not a routed port of VRF '%s'", peer->port->name,
                      peer->vrf->name);
    else
        check_unique(reader, section);
}

static void check_source(struct reader *reader, const struct section *section)
{
    const struct bgp_peer_config *peer = section->object;
    if (peer->source.family != peer->address.family)
        section_error(reader, section, "source", "'source' needs an 'address' of the same family to call");
    else if (!is_own(reader->config, peer->vrf, &peer->source) && !vrf_is_unsure(reader, peer->vrf))
        section_error(reader, section, "source", "source '%s' is not an address of this node in VRF '%s'",
                      ip_text(&peer->source).text, peer->vrf->name);
}

static void check_role(struct reader *reader, const struct section *section, bool external)
{
    const struct bgp_peer_config *peer = section->object;
    if (external && !peer->vrf->index && !(section_has(section, "import") && section_has(section, "export")))
        section_error(reader, section, NULL,
                      "an external peer in the default VRF needs both 'import' and 'export' (RFC 8212): all, "
                      "none or a filter");
    if (external && peer->reflect)
        section_error(reader, section, "reflect", "'reflect' is for a peer in our own AS");
    if (!external && peer->as_override)
        section_error(reader, section, "as-override", "'as-override' is for a peer in another AS");
    if (!external && !peer->check_first_as)
        section_error(reader, section, "check-first-as", "'check-first-as' is for a peer in another AS");
}

static void check_session(struct reader *reader, const struct section *section)
{
    const struct bgp_peer_config *peer = section->object;
    if (peer->vrf->index && peer->families & ~BGP_UNICAST_FAMILIES)
        section_error(reader, section, "families",
                      "a peer in a VRF can have only the families ipv4 and ipv6");
    else if (peer->default_originate && !(peer->families & BGP_UNICAST_FAMILIES))
        section_error(reader, section, "default-originate",
                      "'default-originate' needs the family ipv4 or ipv6");
    if (peer->hold_time == 1 || peer->hold_time == 2) /* RFC 4271 4.2 */
        section_error(reader, section, "hold-time", "hold-time '%u' is neither 0 nor at least 3",
                      peer->hold_time);
    if (peer->send_hold_time && peer->send_hold_time <= peer->hold_time) /* RFC 9687 4.4 */
        section_error(reader, section, "send-hold-time",
                      "send-hold-time '%u' must exceed the hold-time of %u", peer->send_hold_time,
                      peer->hold_time);
}

static void check_peer(struct reader *reader, struct section *section)
{
    const struct bgp_peer_config *peer = section->object;
    const struct bgp_config *bgp = reader->config->bgp;
    if (!bgp)
        section_error(reader, section, NULL, "a peer needs a [bgp] section, with this node's 'as'");
    if (!bgp || !bgp->as || section->failed)
        return;
    check_place(reader, section);
    if (peer->source.family)
        check_source(reader, section);
    check_role(reader, section, peer->as != bgp->as);
    check_session(reader, section);
}

const struct section_kind peer_kind = {
    "peer",
    KEYS(peer_keys),
    .home = offsetof(struct config, peers),
    .object_size = sizeof(struct bgp_peer_config),
    .count_max = CONFIG_PEERS_MAX,
    .stage = STAGE_LAST,
    .finish = finish_peer,
    .check = check_peer,
};
