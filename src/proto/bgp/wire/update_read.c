/* Reads an UPDATE, and decides what each error in it costs (RFC 7606). */
#include <stdio.h>

#include "next_hop.h"
#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/proto/bgp/wire/open.h"
#include "srv6d/proto/bgp/wire/prefix_sid.h"
#include "srv6d/proto/bgp/wire/update.h"

enum {
    WELL_KNOWN = ATTRIBUTE_TRANSITIVE,
    OPTIONAL = ATTRIBUTE_OPTIONAL,
    OPTIONAL_TRANSITIVE = ATTRIBUTE_OPTIONAL | ATTRIBUTE_TRANSITIVE
};

/* RFC 7606 7. A length is `size`, or a multiple of `unit` that is not zero, or checked apart. */
static const struct attribute_rule {
    const char *name;
    uint8_t flags, size, unit;
    bool internal; /* discarded if it comes from another AS */
    bool minor;    /* discarded if it is malformed */
} rules[] = {
    [ATTRIBUTE_ORIGIN] = {"ORIGIN", WELL_KNOWN, .size = 1},
    [ATTRIBUTE_AS_PATH] = {"AS_PATH", .flags = WELL_KNOWN},
    [ATTRIBUTE_NEXT_HOP] = {"NEXT_HOP", WELL_KNOWN, .size = 4},
    [ATTRIBUTE_MED] = {"MULTI_EXIT_DISC", OPTIONAL, .size = 4},
    [ATTRIBUTE_LOCAL_PREF] = {"LOCAL_PREF", WELL_KNOWN, .size = 4, .internal = true},
    [ATTRIBUTE_ATOMIC_AGGREGATE] = {"ATOMIC_AGGREGATE", WELL_KNOWN, .minor = true},
    [ATTRIBUTE_AGGREGATOR] = {"AGGREGATOR", OPTIONAL_TRANSITIVE, .minor = true},
    [ATTRIBUTE_COMMUNITIES] = {"COMMUNITIES", OPTIONAL_TRANSITIVE, .unit = COMMUNITY_STANDARD},
    [ATTRIBUTE_ORIGINATOR] = {"ORIGINATOR_ID", OPTIONAL, .size = 4, .internal = true},
    [ATTRIBUTE_CLUSTER_LIST] = {"CLUSTER_LIST", OPTIONAL, .unit = 4, .internal = true},
    [ATTRIBUTE_MP_REACH] = {"MP_REACH_NLRI", .flags = OPTIONAL},
    [ATTRIBUTE_MP_UNREACH] = {"MP_UNREACH_NLRI", .flags = OPTIONAL},
    [ATTRIBUTE_EXTENDED_COMMUNITIES] = {"EXTENDED_COMMUNITIES", OPTIONAL_TRANSITIVE,
                                        .unit = COMMUNITY_EXTENDED},
    [ATTRIBUTE_AS4_PATH] = {"AS4_PATH", OPTIONAL_TRANSITIVE, .minor = true},
    [ATTRIBUTE_AS4_AGGREGATOR] = {"AS4_AGGREGATOR", OPTIONAL_TRANSITIVE, .size = 8, .minor = true},
    [ATTRIBUTE_LARGE_COMMUNITIES] = {"LARGE_COMMUNITY", OPTIONAL_TRANSITIVE, .unit = COMMUNITY_LARGE},
    [ATTRIBUTE_PREFIX_SID] = {"Prefix-SID", OPTIONAL_TRANSITIVE, .unit = 1, .minor = true},
};

struct reading {
    struct bgp_update *update;
    struct bgp_dialect dialect;
    struct bgp_fault *fault;
    bool seen[UINT8_MAX + 1];
    size_t count;
    struct bytes as4_path, as4_aggregator;
};

static void complain(struct reading *reading, bool withdraw, const char *name, const char *what)
{
    struct bgp_update *update = reading->update;
    if (!update->complaint[0] || (withdraw && !update->treat_as_withdraw))
        snprintf(update->complaint, sizeof(update->complaint), "%s %s", name, what);
    update->treat_as_withdraw |= withdraw;
}

static bool take_list(struct bgp_routes *routes, struct bytes list, struct bgp_dialect dialect)
{
    routes->list = list;
    routes->has_ids = dialect.ids_in >> routes->family & 1;
    if (!routes->has_ids)
        return bgp_nlri_valid(routes->family, list);
    struct bytes route;
    for (uint32_t id; bgp_nlri_take_with_id(routes->family, &list, &id, &route);)
        if (!bgp_nlri_valid(routes->family, route))
            return false;
    return !list.length;
}

bool bgp_routes_next(struct bgp_routes *routes, struct bgp_nlri *route)
{
    route->id = 0;
    if (!routes->has_ids)
        return bgp_nlri_next(routes->family, &routes->list, &route->key, &route->label);
    /* An EVPN route of a type that we do not know is passed over. */
    for (struct bytes one; bgp_nlri_take_with_id(routes->family, &routes->list, &route->id, &one);)
        if (bgp_nlri_next(routes->family, &one, &route->key, &route->label))
            return true;
    return false;
}

static bool refuse_multiprotocol(struct reading *reading, const struct bgp_attribute *attribute)
{
    return bgp_fault_set(reading->fault, BGP_BAD_OPTIONAL_ATTRIBUTE, "an UPDATE has a malformed %s",
                         rules[attribute->type].name);
}

/* False if its routes cannot be found. Those of a family that we do not serve are passed over. */
static bool read_multiprotocol(struct reading *reading, const struct bgp_attribute *attribute)
{
    bool reach = attribute->type == ATTRIBUTE_MP_REACH;
    struct bgp_routes routes = {0};
    struct bytes rest = attribute->value, head, next_hop = {0}, reserved;
    if (!bytes_take(&rest, 3, &head) ||
        (reach && !(bytes_take_counted(&rest, 1, &next_hop) && bytes_take(&rest, 1, &reserved))))
        return refuse_multiprotocol(reading, attribute);
    if (!bgp_family_find(get16(head.data), head.data[2], &routes.family))
        return true;
    if (reach && !bgp_next_hop_read(routes.family, next_hop, &routes.next_hop, &routes.link_local))
        return bgp_fault_set(reading->fault, BGP_BAD_OPTIONAL_ATTRIBUTE, /* RFC 7606 7.11 */
                             "an UPDATE has a next hop of %zu octets, which no %s route can have",
                             next_hop.length, bgp_family_names[routes.family]);
    if (!take_list(&routes, rest, reading->dialect))
        return refuse_multiprotocol(reading, attribute);
    *(reach ? &reading->update->announced[1] : &reading->update->withdrawn[1]) = routes;
    return true;
}

static bool keep_part(struct reading *reading, enum bgp_part part, const struct bgp_attribute *attribute)
{
    struct bgp_draft *draft = &reading->update->draft;
    draft->parts[part] = attribute->value;
    if (attribute->flags & ATTRIBUTE_PARTIAL && rules[attribute->type].flags == OPTIONAL_TRANSITIVE)
        draft->values.partial |= 1U << part;
    return true;
}

static bool read_prefix_sid(struct reading *reading, const struct bgp_attribute *attribute)
{
    enum prefix_sid_state state = prefix_sid_check(attribute->value);
    if (state == PREFIX_SID_MALFORMED_SERVICE)
        complain(reading, true, "Prefix-SID", "has a malformed SRv6 Service TLV");
    return state == PREFIX_SID_VALID && keep_part(reading, PART_PREFIX_SID, attribute);
}

/* False if it is malformed. */
static bool read_value(struct reading *reading, const struct bgp_attribute *attribute)
{
    struct bgp_values *values = &reading->update->draft.values;
    struct bytes value = attribute->value;
    size_t as_size = reading->dialect.long_as ? 4 : 2;
    switch (attribute->type) {
    case ATTRIBUTE_ORIGIN:
        values->origin = value.data[0];
        return values->origin <= BGP_ORIGIN_INCOMPLETE;
    case ATTRIBUTE_AS_PATH:
        return as_path_valid(value, as_size) && keep_part(reading, PART_AS_PATH, attribute);
    case ATTRIBUTE_NEXT_HOP:
        reading->update->announced[0].next_hop = ip_from4((const struct ip4_addr *)value.data);
        return true;
    case ATTRIBUTE_MED:
        reading->update->draft.med = get32(value.data);
        return values->has_med = true;
    case ATTRIBUTE_LOCAL_PREF:
        values->local_pref = get32(value.data);
        return true;
    case ATTRIBUTE_ATOMIC_AGGREGATE:
        return values->atomic_aggregate = !value.length;
    case ATTRIBUTE_AGGREGATOR:
        return value.length == as_size + 4 && keep_part(reading, PART_AGGREGATOR, attribute);
    case ATTRIBUTE_COMMUNITIES:
        return keep_part(reading, PART_COMMUNITIES, attribute);
    case ATTRIBUTE_ORIGINATOR:
        values->originator = get32(value.data);
        return true;
    case ATTRIBUTE_CLUSTER_LIST:
        return keep_part(reading, PART_CLUSTER_LIST, attribute);
    case ATTRIBUTE_EXTENDED_COMMUNITIES:
        return keep_part(reading, PART_EXTENDED, attribute);
    case ATTRIBUTE_AS4_PATH:
        reading->as4_path = as_path_valid(value, 4) ? value : (struct bytes){0};
        return reading->as4_path.length;
    case ATTRIBUTE_AS4_AGGREGATOR:
        reading->as4_aggregator = value;
        return true;
    case ATTRIBUTE_LARGE_COMMUNITIES:
        return keep_part(reading, PART_LARGE, attribute);
    case ATTRIBUTE_PREFIX_SID:
        return read_prefix_sid(reading, attribute);
    default:
        return true;
    }
}

/* RFC 4271 5: an optional transitive one is passed on, marked as partial. Only these use `edits` so far. */
static void read_unknown(struct reading *reading, const struct bgp_attribute *attribute)
{
    struct bgp_draft *draft = &reading->update->draft;
    if (!(attribute->flags & ATTRIBUTE_OPTIONAL)) {
        complain(reading, true, "an unknown attribute", "is marked as well-known");
    } else if (attribute->flags & ATTRIBUTE_TRANSITIVE) {
        write8(&draft->edits, (attribute->flags & 0xf0) | ATTRIBUTE_PARTIAL);
        write_bytes(&draft->edits, bytes_from(attribute->whole, 1));
        draft->parts[PART_UNKNOWN] = written_since(&draft->edits, 0);
    }
}

static bool length_fits(const struct attribute_rule *rule, size_t length)
{
    return rule->unit ? length && length % rule->unit == 0 : !rule->size || length == rule->size;
}

/* RFC 7607 2. It may be malformed in other ways too. */
static bool names_as_zero(const struct reading *reading, const struct bgp_attribute *attribute)
{
    size_t width = reading->dialect.long_as ? 4 : 2;
    switch (attribute->type) {
    case ATTRIBUTE_AS_PATH:
        return as_path_has_zero(attribute->value, width);
    case ATTRIBUTE_AS4_PATH:
        return as_path_has_zero(attribute->value, 4);
    case ATTRIBUTE_AGGREGATOR:
        return attribute->value.length == width + 4 && !memcmp(attribute->value.data, &(uint32_t){0}, width);
    case ATTRIBUTE_AS4_AGGREGATOR:
        return !get32(attribute->value.data);
    default:
        return false;
    }
}

static bool read_attribute(struct reading *reading, const struct bgp_attribute *attribute)
{
    uint8_t type = attribute->type;
    const struct attribute_rule *rule = type < COUNT_OF(rules) && rules[type].name ? &rules[type] : NULL;
    bool multiprotocol = type == ATTRIBUTE_MP_REACH || type == ATTRIBUTE_MP_UNREACH;
    if (reading->seen[type]) /* RFC 7606 3 g */
        return !multiprotocol || bgp_fault_set(reading->fault, BGP_MALFORMED_ATTRIBUTES,
                                               "an UPDATE has %s twice", rules[type].name);
    reading->seen[type] = true;
    if (multiprotocol && !read_multiprotocol(reading, attribute))
        return bgp_fault_add(reading->fault, attribute->whole.data, attribute->whole.length);
    if (!rule)
        read_unknown(reading, attribute);
    else if (rule->internal && reading->dialect.external)
        return true;
    else if ((attribute->flags & OPTIONAL_TRANSITIVE) != rule->flags)
        complain(reading, true, rule->name, "has the wrong flags");
    else if (!length_fits(rule, attribute->value.length))
        complain(reading, !rule->minor, rule->name, "has the wrong length");
    else if (names_as_zero(reading, attribute))
        complain(reading, !rule->minor, rule->name, "has AS 0, which is reserved");
    else if (!read_value(reading, attribute))
        complain(reading, !rule->minor, rule->name, "is malformed");
    return true;
}

static bool read_attributes(struct reading *reading, struct bytes list)
{
    for (; list.length; reading->count++) {
        struct bgp_attribute attribute = {0};
        if (bgp_attribute_take(&list, &attribute)) {
            if (!read_attribute(reading, &attribute))
                return false;
        } else if (attribute.type == ATTRIBUTE_MP_REACH || attribute.type == ATTRIBUTE_MP_UNREACH) {
            return bgp_fault_set(reading->fault, BGP_MALFORMED_ATTRIBUTES, "an UPDATE's %s is cut short",
                                 rules[attribute.type].name);
        } else {
            complain(reading, true, "the last attribute", "is cut short"); /* RFC 7606 4 */
            break;
        }
    }
    return true;
}

/* RFC 6793 4.2.3. */
static void widen_numbers(struct reading *reading)
{
    struct bgp_draft *draft = &reading->update->draft;
    struct bytes *aggregator = &draft->parts[PART_AGGREGATOR];
    size_t start = draft->edits.length;
    if (aggregator->length && reading->as4_aggregator.length && get16(aggregator->data) == BGP_AS_TRANS) {
        *aggregator = reading->as4_aggregator;
    } else if (aggregator->length) {
        if (reading->as4_aggregator.length)
            reading->as4_path.length = 0;
        write16(&draft->edits, 0);
        write_bytes(&draft->edits, *aggregator);
        *aggregator = written_since(&draft->edits, start);
    }
    start = draft->edits.length;
    as_path_widen(&draft->edits, draft->parts[PART_AS_PATH], reading->as4_path);
    draft->parts[PART_AS_PATH] = written_since(&draft->edits, start);
}

static void check_mandatory(struct reading *reading)
{
    uint8_t last = reading->update->announced[0].list.length ? ATTRIBUTE_NEXT_HOP : ATTRIBUTE_AS_PATH;
    for (uint8_t type = ATTRIBUTE_ORIGIN; type <= last; type++)
        if (!reading->seen[type])
            complain(reading, true, rules[type].name, "is missing");
}

bool bgp_update_read(struct bytes body, struct bgp_dialect dialect, struct bgp_update *update,
                     struct bgp_fault *fault)
{
    struct reading reading = {.update = update, .dialect = dialect, .fault = fault};
    struct bytes withdrawn, attributes;
    if (!bytes_take_counted(&body, 2, &withdrawn) || !bytes_take_counted(&body, 2, &attributes))
        return bgp_fault_set(fault, BGP_MALFORMED_ATTRIBUTES, "an UPDATE's lengths exceed the message");
    update->withdrawn[0] = update->announced[0] = (struct bgp_routes){.family = BGP_IPV4};
    if (!take_list(&update->withdrawn[0], withdrawn, dialect) ||
        !take_list(&update->announced[0], body, dialect))
        return bgp_fault_set(fault, BGP_BAD_NETWORK, "an UPDATE has a malformed IPv4 prefix");
    update->withdrawn[1] = update->announced[1] = (struct bgp_routes){0};
    update->treat_as_withdraw = false;
    update->complaint[0] = '\0';
    bgp_draft_open(&update->draft, NULL);
    if (!read_attributes(&reading, attributes))
        return false;

    bool announces = body.length || reading.seen[ATTRIBUTE_MP_REACH];
    if (update->treat_as_withdraw && !announces) /* RFC 7606 5.2 */
        return bgp_fault_set(fault, BGP_MALFORMED_ATTRIBUTES, "in an UPDATE with no route to be found, %s",
                             update->complaint);
    if (announces)
        check_mandatory(&reading);
    if (announces && !dialect.long_as)
        widen_numbers(&reading);
    update->end_of_rib = !announces && !withdrawn.length && !update->withdrawn[1].list.length &&
                         reading.count == (update->withdrawn[1].list.data ? 1 : 0);
    return true;
}
