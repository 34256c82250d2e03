/* Addresses, other identifiers, and lists of them. */
#include "srv6d/config/values.h"

static bool read_address(const struct field *field, struct phrase *phrase)
{
    return phrase_address(phrase, field->key->family, field->place);
}

static void print_address(FILE *out, const struct key *key, const void *place)
{
    const struct ip_addr *address = place;
    if (address->family)
        key_print(out, key, "%s", ip_text(address).text);
}

const struct value_type address_value = {read_address, print_address};

static bool read_network(const struct field *field, struct phrase *phrase)
{
    return phrase_network(phrase, field->key->family, field->place);
}

static void print_network(FILE *out, const struct key *key, const void *place)
{
    key_print(out, key, "%s", prefix_text(place).text);
}

const struct value_type network_value = {read_network, print_network};

static bool read_sid(const struct field *field, struct phrase *phrase)
{
    return phrase_sid(phrase, field->place);
}

static void print_sid(FILE *out, const struct key *key, const void *place)
{
    const struct ip6_addr *sid = place;
    if (!IS_ZERO(sid))
        key_print(out, key, "%s", ip6_text(sid).text);
}

const struct value_type sid_value = {read_sid, print_sid};

static bool read_mac(const struct field *field, struct phrase *phrase)
{
    return phrase_mac(phrase, field->place);
}

static void print_mac(FILE *out, const struct key *key, const void *place)
{
    const struct mac_addr *mac = place;
    if (!IS_ZERO(mac))
        key_print(out, key, "%s", mac_text(mac).text);
}

const struct value_type mac_value = {read_mac, print_mac};

static bool read_rd(const struct field *field, struct phrase *phrase)
{
    return phrase_rd(phrase, field->place);
}

static void print_rd(FILE *out, const struct key *key, const void *place)
{
    const struct optional_rd *rd = place;
    if (rd->given)
        key_print(out, key, "%s", rd_text(&rd->value).text);
}

const struct value_type rd_value = {read_rd, print_rd};

void option_print_rd(FILE *out, const struct optional_rd *rd)
{
    if (rd->given)
        fprintf(out, " rd %s", rd_text(&rd->value).text);
}

static bool read_esi(const struct field *field, struct phrase *phrase)
{
    return phrase_esi(phrase, field->place);
}

static void print_esi(FILE *out, const struct key *key, const void *place)
{
    key_print(out, key, "%s", esi_text(place).text);
}

const struct value_type esi_value = {read_esi, print_esi};

static bool read_router_id(const struct field *field, struct phrase *phrase)
{
    struct ip_addr id;
    if (!phrase_take(phrase, "a router id"))
        return false;
    if (!ip_from_text(phrase->word, &id) || id.family != FAMILY_IP4)
        return phrase_refuse(phrase, "is not a router id, which is written as an IPv4 address");
    memcpy(field->place, &id.v4, sizeof(id.v4));
    return true;
}

static void print_router_id(FILE *out, const struct key *key, const void *place)
{
    const struct igp_id *id = place;
    if (!IS_ZERO(id))
        key_print(out, key, "%u.%u.%u.%u", id->bytes[0], id->bytes[1], id->bytes[2], id->bytes[3]);
}

const struct value_type router_id_value = {read_router_id, print_router_id};

static bool read_system_id(const struct field *field, struct phrase *phrase)
{
    if (!phrase_take(phrase, "a system id"))
        return false;
    return octets_from_text(phrase->word, field->place, sizeof(struct igp_id)) ||
           phrase_refuse(phrase, "is not an IS-IS system id, such as 0000.0000.0001");
}

static void print_system_id(FILE *out, const struct key *key, const void *place)
{
    const struct igp_id *id = place;
    if (!IS_ZERO(id))
        key_print(out, key, "%02x%02x.%02x%02x.%02x%02x", id->bytes[0], id->bytes[1], id->bytes[2],
                  id->bytes[3], id->bytes[4], id->bytes[5]);
}

const struct value_type system_id_value = {read_system_id, print_system_id};

static bool read_addresses(const struct field *field, struct phrase *phrase)
{
    struct ip_addr address = {0};
    if (!phrase_address(phrase, field->key->family, &address))
        return false;
    if (ip_is_link_local(&address))
        return phrase_refuse(phrase, "is link-local, which only a port's address can be");
    if (!field_claim(field, &address, sizeof(address)))
        VECTOR_PUSH((address_list *)field->place, address);
    return true;
}

static void print_addresses(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(address, (const address_list *)place)
        print_address(out, key, address);
}

const struct value_type addresses_value = {read_addresses, print_addresses};

static bool add_prefix(const struct field *field, const struct ip_prefix *prefix)
{
    if (!field_claim(field, prefix, sizeof(*prefix)))
        VECTOR_PUSH((prefix_list *)field->place, *prefix);
    return true;
}

static bool read_networks(const struct field *field, struct phrase *phrase)
{
    struct ip_prefix prefix;
    return phrase_network(phrase, field->key->family, &prefix) && add_prefix(field, &prefix);
}

static bool read_link_addresses(const struct field *field, struct phrase *phrase)
{
    struct ip_prefix address;
    return phrase_link_address(phrase, &address) && add_prefix(field, &address);
}

static void print_prefixes(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(prefix, (const prefix_list *)place)
        print_network(out, key, prefix);
}

const struct value_type networks_value = {read_networks, print_prefixes};
const struct value_type link_addresses_value = {read_link_addresses, print_prefixes};
