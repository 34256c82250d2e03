/* [peer NAME] */
#include "srv6d/proto/bgp/config/sections.h"

enum {

    /* So that no peer can take all memory. A customer may send the whole Internet's table. */
    CUSTOMER_PREFIXES = 2000000,
    CORE_PREFIXES = 10000000,
    PASSWORD_OCTETS_MAX = 80 /* what the kernel takes */
};

static bool read_peer_as(const struct field *field, struct word_cursor *cursor)
{
    return word_take_if(cursor, "external") || word_take_as(cursor, field->place);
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

static bool read_local_as(const struct field *field, struct word_cursor *cursor)
{
    return word_take_as(cursor, field->place);
}

static void print_local_as(FILE *out, const struct key *key, const void *place)
{
    if (*(const uint32_t *)place)
        number_value.print(out, key, place);
}

static const struct value_type local_as_value = {.read = read_local_as, .print = print_local_as};

static bool read_site(const struct field *field, struct word_cursor *cursor)
{
    const char *word = word_take(cursor, "a site of origin");
    return word && (site_from_text(word, field->place) ||
                    word_refuse(cursor, "is not a site of origin (ASN:N or IPV4:N)"));
}

static void print_site(FILE *out, const struct key *key, const void *place)
{
    if (((const struct community *)place)->kind)
        key_print(out, key, "%s", target_text(place).text);
}

static const struct value_type site_value = {.read = read_site, .print = print_site};

static bool read_originate(const struct field *field, struct word_cursor *cursor)
{
    if (word_take_if(cursor, "if-routed"))
        return (*(enum default_originate *)field->place = DEFAULT_IF_ROUTED);
    return boolean_value.read(field, cursor) || word_refuse(cursor, "is not one of: yes, no, if-routed");
}

static void print_originate(FILE *out, const struct key *key, const void *place)
{
    static const char *const names[] = {"no", "yes", "if-routed"};
    key_print(out, key, "%s", names[*(const enum default_originate *)place]);
}

static const struct value_type originate_value = {.read = read_originate, .print = print_originate};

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
    {"import", &chain_value, PEER(import), .flags = KEY_LIST},
    {"export", &chain_value, PEER(export), .flags = KEY_LIST},
    {"max-prefixes", &number_value, PEER(max_prefixes), .min = 1, .max = UINT32_MAX},
    {"as-override", &boolean_value, PEER(as_override), .preset = "no"},
    {"default-originate", &originate_value, PEER(default_originate), .preset = "no"},
    {"check-first-as", &boolean_value, PEER(check_first_as), .preset = "yes"},
    {"local-as", &local_as_value, PEER(local_as)},
    {"allow-own-as", &number_value, PEER(allow_own_as), "0", KEY_QUIET, .max = UINT8_MAX},
    {"remove-private-as", &boolean_value, PEER(remove_private_as), .preset = "no", .flags = KEY_QUIET},
    {"site-of-origin", &site_value, PEER(site_of_origin)},
    {"ttl-security", &boolean_value, PEER(ttl_security), .preset = "no", .flags = KEY_QUIET},
    {"add-path", &boolean_value, PEER(add_path), .preset = "no", .flags = KEY_QUIET},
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
    peer->import.given = peer->export.given = true; /* so that the defaults are printed */
    if (!peer->max_prefixes)
        peer->max_prefixes = peer->vrf->index ? CUSTOMER_PREFIXES : CORE_PREFIXES;
    bool is_core = bgp && peer->as == bgp->as && !peer->vrf->index;
    if (!peer->families)
        peer->families = (is_core ? BGP_VPN_FAMILIES | BIT(BGP_EVPN) : 0) |
                         (!is_core || peer->vrf->bgp.srv6 ? BGP_UNICAST_FAMILIES : 0);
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
    if (!external && peer->remove_private_as)
        section_error(reader, section, "remove-private-as",
                      "'remove-private-as' is for a peer in another AS");
    if (peer->local_as && (!external || peer->local_as == peer->as))
        section_error(reader, section, "local-as",
                      "'local-as' is for a peer whose AS is neither that nor the one in [bgp]");
    if (peer->site_of_origin.kind && peer->families & ~BGP_UNICAST_FAMILIES)
        section_error(reader, section, "site-of-origin",
                      "'site-of-origin' is for a site's router, which has only the families ipv4 and ipv6");
    filter_chain_refuse_self(reader, section, "import", &peer->import);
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

static const struct foreign_word foreign_keys[] = {
    {"remote-as|peer-as", "'as'"},
    {"neighbor", "'address'"},
    {"route-map|route-policy", "'import = FILTER' or 'export = FILTER'"},
    {"maximum-prefix|prefix-limit", "'max-prefixes'"},
    {"update-source|local-address", "'source = ADDRESS'"},
    {"next-hop-self", "nothing: it is done for every unicast route that is not reflected"},
    {"send-community", "nothing: communities are always sent"},
    {"route-reflector-client|cluster", "'reflect = yes'"},
    {"ebgp-multihop", "'multihop = HOPS'"},
    {"address-family|family|activate", "'families'"},
    {"authentication-key", "'password'"},
    {"allowas-in", "'allow-own-as = TIMES'"},
    {"shutdown", "'enabled = no'"},
    {0},
};

const struct section_kind peer_kind = {
    "peer",
    KEYS(peer_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, peers),
    .object_size = sizeof(struct bgp_peer_config),
    .count_max = CONFIG_PEERS_MAX,
    .stage = STAGE_LAST,
    .finish = finish_peer,
    .check = check_peer,
};
