/* Addresses, other identifiers, and lists of them. */
#include "srv6d/config/syntax/values.h"

#include "srv6d/config/syntax/reader.h"
#include "srv6d/packet/validation.h"

static bool read_address(const struct field *field, struct word_cursor *cursor)
{
    return word_take_address(cursor, field->key->family, field->place);
}

static void print_address(FILE *out, const struct key *key, const void *place)
{
    const struct ip_addr *address = place;
    if (address->family)
        key_print(out, key, "%s", ip_text(address).text);
}

const struct value_type address_value = {.read = read_address, .print = print_address};

struct address_text prefix_text_guessed(const struct ip_addr *address)
{
    bool ip4 = address->family == FAMILY_IP4;
    unsigned length = 0, step = ip4 ? 8 : 16;
    while (length < (ip4 ? 24U : 64U) && ip6_to_bits(&address->v6) & ~ip6_mask(length))
        length += step;
    struct ip_prefix network = prefix_of(address, length);
    return prefix_text(&network);
}

bool field_take_network(const struct field *field, struct word_cursor *cursor, enum family family,
                        struct ip_prefix *prefix)
{
    if (!word_take_network(cursor, family, prefix))
        return false;
    if (word_lacks_length(cursor, prefix) || (field->key->flags & KEY_NO_HOST && !strchr(cursor->word, '/')))
        ERRORS_WARN(&field->reader->errors, field->line,
                    "%s: '%s' has no length, so it is one address; did you mean a network, such as '%s'?",
                    field->key->name, cursor->word, prefix_text_guessed(&prefix->addr).text);
    return true;
}

static bool read_network(const struct field *field, struct word_cursor *cursor)
{
    return field_take_network(field, cursor, field->key->family, field->place);
}

static void print_network(FILE *out, const struct key *key, const void *place)
{
    if (((const struct ip_prefix *)place)->addr.family)
        key_print(out, key, "%s", prefix_text(place).text);
}

const struct value_type network_value = {.read = read_network, .print = print_network};

static bool read_sid(const struct field *field, struct word_cursor *cursor)
{
    return word_take_sid(cursor, field->place);
}

static void print_sid(FILE *out, const struct key *key, const void *place)
{
    const struct ip6_addr *sid = place;
    if (!IS_ZERO(sid))
        key_print(out, key, "%s", ip6_text(sid).text);
}

const struct value_type sid_value = {.read = read_sid, .print = print_sid};

static bool read_mac(const struct field *field, struct word_cursor *cursor)
{
    return word_take_mac(cursor, field->place);
}

static void print_mac(FILE *out, const struct key *key, const void *place)
{
    const struct mac_addr *mac = place;
    if (!IS_ZERO(mac))
        key_print(out, key, "%s", mac_text(mac).text);
}

const struct value_type mac_value = {.read = read_mac, .print = print_mac};

static bool read_rd(const struct field *field, struct word_cursor *cursor)
{
    return word_take_rd(cursor, field->place);
}

static void print_rd(FILE *out, const struct key *key, const void *place)
{
    const struct optional_rd *rd = place;
    if (rd->given)
        key_print(out, key, "%s", rd_text(&rd->value).text);
}

const struct value_type rd_value = {.read = read_rd, .print = print_rd};

void option_print_rd(FILE *out, const struct optional_rd *rd)
{
    if (rd->given)
        fprintf(out, " rd %s", rd_text(&rd->value).text);
}

static bool read_esi(const struct field *field, struct word_cursor *cursor)
{
    return word_take_esi(cursor, field->place);
}

static void print_esi(FILE *out, const struct key *key, const void *place)
{
    key_print(out, key, "%s", esi_text(place).text);
}

const struct value_type esi_value = {.read = read_esi, .print = print_esi};

static bool read_router_id(const struct field *field, struct word_cursor *cursor)
{
    struct ip_addr id;
    if (!word_take(cursor, "a router id"))
        return false;
    if (!ip_from_text(cursor->word, &id) || id.family != FAMILY_IP4)
        return word_refuse(cursor, "is not a router id, which is written as an IPv4 address");
    memcpy(field->place, &id.v4, sizeof(id.v4));
    return true;
}

static void print_router_id(FILE *out, const struct key *key, const void *place)
{
    const struct igp_id *id = place;
    if (!IS_ZERO(id))
        key_print(out, key, "%u.%u.%u.%u", id->bytes[0], id->bytes[1], id->bytes[2], id->bytes[3]);
}

const struct value_type router_id_value = {.read = read_router_id, .print = print_router_id};

static bool read_system_id(const struct field *field, struct word_cursor *cursor)
{
    if (!word_take(cursor, "a system id"))
        return false;
    return octets_from_text(cursor->word, field->place, sizeof(struct igp_id)) ||
           word_refuse(cursor, "is not an IS-IS system id, such as 0000.0000.0001");
}

static void print_system_id(FILE *out, const struct key *key, const void *place)
{
    const struct igp_id *id = place;
    if (!IS_ZERO(id))
        key_print(out, key, "%02x%02x.%02x%02x.%02x%02x", id->bytes[0], id->bytes[1], id->bytes[2],
                  id->bytes[3], id->bytes[4], id->bytes[5]);
}

const struct value_type system_id_value = {.read = read_system_id, .print = print_system_id};

static bool read_addresses(const struct field *field, struct word_cursor *cursor)
{
    struct ip_addr address = {0};
    if (!word_take_address(cursor, field->key->family, &address))
        return false;
    if (ip_is_link_local(&address))
        return word_refuse(cursor, "is link-local, which only a port's address can be");
    if (!field_claim(field, &address, sizeof(address)))
        VECTOR_PUSH((address_list *)field->place, address);
    return true;
}

static void print_addresses(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(address, (const address_list *)place)
        print_address(out, key, address);
}

const struct value_type addresses_value = {
    .read = read_addresses, .print = print_addresses, .free = value_free_list};

static bool add_prefix(const struct field *field, const struct ip_prefix *prefix)
{
    if (!field_claim(field, prefix, sizeof(*prefix)))
        VECTOR_PUSH((prefix_list *)field->place, *prefix);
    return true;
}

static bool read_networks(const struct field *field, struct word_cursor *cursor)
{
    struct ip_prefix prefix;
    return field_take_network(field, cursor, field->key->family, &prefix) && add_prefix(field, &prefix);
}

static void warn_link_address(const struct field *field, const char *word, const struct ip_prefix *address)
{
    struct errors *errors = &field->reader->errors;
    bool ip4 = address->addr.family == FAMILY_IP4;
    unsigned bits = family_bits(address->addr.family);
    if (!strchr(word, '/') && !ip_is_link_local(&address->addr))
        ERRORS_WARN(
            errors, field->line,
            "%s: '%s' has no length, so no neighbor is on its link; did you mean '%s/%u'? If not, write /%u",
            field->key->name, word, word, ip4 ? 24 : 64, bits);
    /* Both addresses of a /31 or a /127 are hosts: RFC 3021, RFC 6164. */
    if (address->length + 1U >= bits)
        return;
    unsigned __int128 host_mask = ip6_mask(bits) & ~ip6_mask(address->length),
                      host = ip6_to_bits(&address->addr.v6) & host_mask;
    if (host && !(ip4 && host == host_mask))
        return;
    struct ip_prefix first = prefix_of(&address->addr, address->length);
    first.addr.bytes[bits / 8 - 1] |= 1;
    ERRORS_WARN(errors, field->line,
                "%s: '%s' is its subnet's %s address; did you mean a host's, such as '%s'?", field->key->name,
                word, host ? "broadcast" : "network", prefix_text(&first).text);
}

static bool read_link_addresses(const struct field *field, struct word_cursor *cursor)
{
    struct ip_prefix address;
    if (!word_take_link_address(cursor, &address))
        return false;
    warn_link_address(field, cursor->word, &address);
    return add_prefix(field, &address);
}

static void print_prefixes(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(prefix, (const prefix_list *)place)
        print_network(out, key, prefix);
}

const struct value_type networks_value = {
    .read = read_networks, .print = print_prefixes, .free = value_free_list};
const struct value_type link_addresses_value = {
    .read = read_link_addresses, .print = print_prefixes, .free = value_free_list};
