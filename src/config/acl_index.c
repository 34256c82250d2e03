/* An ACL's rules as ranges on the axes of lib/classifier.h, and a packet as a point on them. */
#include "srv6d/config/acl.h"

/* A port's axis goes on past the ports, with the packets that have none. */
enum {
    PORT_OF_LATER_FRAGMENT = UINT16_MAX + 1,
    PORT_ABSENT
};

/* The protocols' axis has these three for each protocol of each family. */
enum phase {
    PHASE_OTHER,
    PHASE_ESTABLISHED,
    PHASE_LATER_FRAGMENT,
    PHASES
};

struct builder {
    struct acl_index *index;
    const struct acl_rule *rule;
    uint32_t number;
};

static void add(const struct builder *builder, struct axis *axis, axis_value first, axis_value last)
{
    struct acl_index *index = builder->index;
    const axis_value words[] = {first, last, builder->number, (size_t)((char *)axis - (char *)index)};
    index->digest = hash_bytes(index->digest, words, sizeof(words));
    axis_add(axis, builder->number, first, last);
}

static void add_prefix(const struct builder *builder, struct axis axes[2], const struct ip_prefix *prefix)
{
    axis_value first = ip6_to_bits(&prefix->addr.v6);
    add(builder, &axes[family_index(prefix->addr.family)], first, first | ~ip6_mask(prefix->length));
}

static void add_addresses(const struct builder *builder, struct axis axes[2], const struct acl_end *end)
{
    if (end->list) {
        VECTOR_EACH(range, &end->list->ranges)
            add_prefix(builder, axes, &range->prefix);
    } else if (end->prefix.addr.family) {
        add_prefix(builder, axes, &end->prefix);
    } else {
        add(builder, &axes[0], 0, ~(axis_value)0);
        add(builder, &axes[1], 0, ~(axis_value)0);
    }
}

/* A later fragment shows no ports or flags, so it meets those of an `accept`, and of no other rule. */
static void add_ports(const struct builder *builder, struct axis *axis, const struct acl_end *end)
{
    if (!end->names_ports) {
        add(builder, axis, 0, PORT_ABSENT);
        return;
    }
    add(builder, axis, end->first_port, end->last_port);
    if (builder->rule->action == ACL_ACCEPT)
        add(builder, axis, PORT_OF_LATER_FRAGMENT, PORT_OF_LATER_FRAGMENT);
}

static unsigned protocol_point(unsigned family, unsigned protocol, enum phase phase)
{
    return (family_index(family) << 8 | protocol) * PHASES + phase;
}

static void add_protocol(const struct builder *builder, unsigned protocol4, unsigned protocol6)
{
    const struct acl_rule *rule = builder->rule;
    /* A rule that contradicts itself must not match later fragments either. */
    if ((rule->established && protocol4 != PROTO_TCP) ||
        (acl_rule_names_ports(rule) && !protocol_has_ports(protocol4)))
        return;
    enum phase first = rule->established ? PHASE_ESTABLISHED : PHASE_OTHER;
    enum phase last =
        rule->established && rule->action != ACL_ACCEPT ? PHASE_ESTABLISHED : PHASE_LATER_FRAGMENT;
    struct axis *axis = &builder->index->protocols;
    add(builder, axis, protocol_point(FAMILY_IP4, protocol4, first),
        protocol_point(FAMILY_IP4, protocol4, last));
    add(builder, axis, protocol_point(FAMILY_IP6, protocol6, first),
        protocol_point(FAMILY_IP6, protocol6, last));
}

static void add_protocols(const struct builder *builder)
{
    const struct acl_rule *rule = builder->rule;
    if (rule->protocol == ACL_ICMP) {
        add_protocol(builder, PROTO_ICMP4, PROTO_ICMP6);
    } else if (rule->protocol != ACL_UNSET) {
        add_protocol(builder, (unsigned)rule->protocol, (unsigned)rule->protocol);
    } else if (rule->established) {
        add_protocol(builder, PROTO_TCP, PROTO_TCP);
    } else if (acl_rule_names_ports(rule)) {
        add_protocol(builder, PROTO_TCP, PROTO_TCP);
        add_protocol(builder, PROTO_UDP, PROTO_UDP);
        add_protocol(builder, PROTO_SCTP, PROTO_SCTP);
    } else {
        add(builder, &builder->index->protocols, 0, ~(axis_value)0);
    }
}

static void add_rule(const struct builder *builder)
{
    struct acl_index *index = builder->index;
    const struct acl_rule *rule = builder->rule;
    add_addresses(builder, index->sources, &rule->source);
    add_addresses(builder, index->destinations, &rule->destination);
    add_ports(builder, &index->source_ports, &rule->source);
    add_ports(builder, &index->destination_ports, &rule->destination);
    add_protocols(builder);
    if (rule->dscp == ACL_UNSET)
        add(builder, &index->dscps, 0, ~(axis_value)0);
    else
        add(builder, &index->dscps, (unsigned)rule->dscp, (unsigned)rule->dscp);
    if (rule->source.names_ports)
        index->asked.source_port = UINT16_MAX;
    if (rule->destination.names_ports)
        index->asked.destination_port = UINT16_MAX;
}

#define AXES_OF(index)                                                                                    \
    {                                                                                                     \
        &(index)->sources[0], &(index)->sources[1], &(index)->destinations[0], &(index)->destinations[1], \
            &(index)->protocols, &(index)->source_ports, &(index)->destination_ports, &(index)->dscps     \
    }

void acl_index_build(struct acl_config *acl)
{
    struct acl_index *index = &acl->lookup;
    index->asked.word = UINT64_MAX;
    index->asked.source_port = index->asked.destination_port = 0;
    index->digest = hash_mix(0, acl->rules.count);
    for (uint32_t i = 0; i < acl->rules.count; i++)
        add_rule(&(struct builder){index, &acl->rules.items[i], i});
    struct axis *axes[] = AXES_OF(index);
    for (size_t i = 0; i < COUNT_OF(axes); i++)
        axis_finish(axes[i], acl->rules.count);
}

void acl_index_free(struct acl_index *index)
{
    struct axis *axes[] = AXES_OF(index);
    for (size_t i = 0; i < COUNT_OF(axes); i++)
        axis_free(axes[i]);
}

static unsigned port_point(union flow_fields fields, unsigned port)
{
    return fields.has_ports ? port : fields.later_fragment ? PORT_OF_LATER_FRAGMENT : PORT_ABSENT;
}

__attribute__((flatten)) APART size_t acl_first_match(const struct acl_config *acl,
                                                      const struct flow_key *key, size_t from)
{
    const struct acl_index *index = &acl->lookup;
    union flow_fields fields = key->fields;
    enum phase phase = fields.later_fragment ? PHASE_LATER_FRAGMENT
                       : fields.established  ? PHASE_ESTABLISHED
                                             : PHASE_OTHER;
    const struct axis_row rows[] = {
        axis_find(&index->destinations[family_index(fields.family)], ip6_to_bits(&key->destination.v6)),
        axis_find(&index->sources[family_index(fields.family)], ip6_to_bits(&key->source.v6)),
        axis_find(&index->destination_ports, port_point(fields, fields.destination_port)),
        axis_find(&index->source_ports, port_point(fields, fields.source_port)),
        axis_find(&index->protocols, protocol_point(fields.family, fields.protocol, phase)),
        axis_find(&index->dscps, fields.dscp),
    };
    return axis_first_common(rows, COUNT_OF(rows), from);
}
