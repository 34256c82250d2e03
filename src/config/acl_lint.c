/* Warns of an ACL that nothing uses, and of a rule that contradicts itself or that an earlier one hides. */
#include "acl_lint.h"

#include "srv6d/config/acl.h"

/* Of the earlier rules that overlap a rule, so many are tried. That keeps the work linear. */
enum {
    OVERLAPS_TRIED_MAX = 64
};

static bool names_addresses(const struct acl_end *end)
{
    return end->list || end->prefix.addr.family;
}

/* False if the end has no address of this family. */
static bool first_address(const struct acl_end *end, unsigned family, union flow_address *address)
{
    address->v6 = end->prefix.addr.v6;
    if (!end->list)
        return !end->prefix.addr.family || end->prefix.addr.family == family;
    VECTOR_EACH(range, &end->list->ranges)
        if (range->prefix.addr.family == family) {
            address->v6 = range->prefix.addr.v6;
            return true;
        }
    return false;
}

static int protocol_of(const struct acl_rule *rule)
{
    return rule->protocol == ACL_UNSET && rule->established ? PROTO_TCP : rule->protocol;
}

/* A packet that the rule matches. False if its source and destination have no family in common. */
static bool find_example(const struct acl_rule *rule, struct flow_key *key)
{
    unsigned family = FAMILY_IP4;
    while (!first_address(&rule->source, family, &key->source) ||
           !first_address(&rule->destination, family, &key->destination)) {
        if (family == FAMILY_IP6)
            return false;
        family = FAMILY_IP6;
    }
    int protocol = protocol_of(rule) == ACL_UNSET ? PROTO_TCP : protocol_of(rule);
    if (protocol == ACL_ICMP)
        protocol = family == FAMILY_IP4 ? PROTO_ICMP4 : PROTO_ICMP6;
    key->fields = (union flow_fields){.source_port = rule->source.first_port,
                                      .destination_port = rule->destination.first_port,
                                      .protocol = (unsigned)protocol,
                                      .dscp = rule->dscp == ACL_UNSET ? 0 : (unsigned)rule->dscp,
                                      .family = family,
                                      .has_ports = protocol_has_ports((unsigned)protocol),
                                      .established = rule->established};
    return true;
}

static bool stop_at_cover(void *length, const struct ip_prefix *cover,
                          const void *value __attribute__((unused)))
{
    return cover->length > *(const uint8_t *)length;
}

static bool holds_prefix(const struct acl_end *end, struct ip_prefix prefix)
{
    if (!end->list)
        return end->prefix.length <= prefix.length && prefix_contains(&end->prefix, &prefix.addr);
    return !prefix_table_walk_covers(&end->list->tables[family_index(prefix.addr.family)], &prefix.addr,
                                     stop_at_cover, &prefix.length);
}

/* `other` is the narrow rule's other end, which may confine it to one family. */
static bool holds_addresses(const struct acl_end *wide, const struct acl_end *narrow,
                            const struct acl_end *other)
{
    if (!names_addresses(wide) || (wide->list && wide->list == narrow->list))
        return true;
    if (narrow->list) {
        VECTOR_EACH(range, &narrow->list->ranges)
            if (!holds_prefix(wide, range->prefix))
                return false;
        return true;
    }
    if (narrow->prefix.addr.family)
        return holds_prefix(wide, narrow->prefix);
    unsigned family = other->prefix.addr.family;
    return (family == FAMILY_IP6 || holds_prefix(wide, (struct ip_prefix){.addr.family = FAMILY_IP4})) &&
           (family == FAMILY_IP4 || holds_prefix(wide, (struct ip_prefix){.addr.family = FAMILY_IP6}));
}

static bool holds_ports(const struct acl_end *wide, const struct acl_end *narrow)
{
    return !wide->names_ports || (narrow->names_ports && wide->first_port <= narrow->first_port &&
                                  narrow->last_port <= wide->last_port);
}

static bool hides(const struct acl_rule *wide, const struct acl_rule *narrow)
{
    return (protocol_of(wide) == ACL_UNSET || protocol_of(wide) == protocol_of(narrow)) &&
           (wide->dscp == ACL_UNSET || wide->dscp == narrow->dscp) &&
           (!wide->established || narrow->established) && holds_ports(&wide->source, &narrow->source) &&
           holds_ports(&wide->destination, &narrow->destination) &&
           holds_addresses(&wide->source, &narrow->source, &narrow->destination) &&
           holds_addresses(&wide->destination, &narrow->destination, &narrow->source);
}

/* Why no packet fits the rule, or else NULL and an example. */
static const char *contradiction(const struct acl_rule *rule, struct flow_key *example)
{
    if (rule->established && protocol_of(rule) != PROTO_TCP)
        return "only TCP can be 'established'";
    if (acl_rule_names_ports(rule) && rule->protocol != ACL_UNSET &&
        !protocol_has_ports((unsigned)rule->protocol))
        return "only TCP, UDP and SCTP have ports";
    if ((rule->source.list && !rule->source.list->ranges.count) ||
        (rule->destination.list && !rule->destination.list->ranges.count))
        return "its list of prefixes is empty";
    return find_example(rule, example) ? NULL : "its 'src' and 'dst' are of different families";
}

static void warn_of_rule(struct reader *reader, const struct acl_config *acl, size_t number)
{
    const struct acl_rule *rule = &acl->rules.items[number];
    struct flow_key example;
    const char *cause = contradiction(rule, &example);
    if (cause) {
        ERRORS_WARN(&reader->errors, rule->line, "[acl %s]: rule %zu can never match: %s", acl->name,
                    number + 1, cause);
        return;
    }
    size_t earlier = acl_first_match(acl, &example, 0);
    for (int tried = 0; earlier < number && tried < OVERLAPS_TRIED_MAX; tried++) {
        if (hides(&acl->rules.items[earlier], rule)) {
            ERRORS_WARN(&reader->errors, rule->line,
                        "[acl %s]: rule %zu can never match: rule %zu, '%s', takes all its packets first",
                        acl->name, number + 1, earlier + 1, acl_rule_text(acl, earlier).text);
            return;
        }
        earlier = acl_first_match(acl, &example, earlier + 1);
    }
}

void acl_warn(struct reader *reader, struct section *section)
{
    const struct acl_config *acl = section->object;
    bool accepts = false;
    for (size_t i = 0; i < acl->rules.count; i++) {
        warn_of_rule(reader, acl, i);
        accepts |= acl->rules.items[i].action == ACL_ACCEPT;
    }
    if (!acl->used)
        section_warning(reader, section, NULL, "no port uses this ACL; name it in 'acl-in' or 'acl-out'");
    else if (!accepts)
        section_warning(
            reader, section, NULL,
            "no rule accepts, and what matches no rule is dropped too; to pass the rest, end with "
            "'rule = accept'");
}
