/* Does a SID have what its behavior needs, and is it alone at its address? */
#include "srv6d/config/checks.h"

/* The scopes of claims. */
static const char sid_addresses, sid_prefixes;

static bool is_cross_connect(enum behavior behavior)
{
    return behavior == BEHAVIOR_END_X || behavior == BEHAVIOR_END_DX4 || behavior == BEHAVIOR_END_DX6;
}

const struct section *sid_section_at(const struct reader *reader, const struct ip6_addr *address)
{
    const struct claim *claim = claim_find(&reader->claims, &sid_addresses, address, sizeof(*address));
    return claim ? claim->holder : NULL;
}

void sid_section_finish(struct reader *reader, struct section *section)
{
    struct sid_desc *sid = section->object;
    if (!section->bad_title)
        claim_make(&reader->claims, &sid_addresses, &sid->address, sizeof(sid->address), section->line,
                   section);
}

static bool check_flavors(struct reader *reader, const struct section *section)
{
    const struct sid_desc *sid = section->object;
    bool each_fits = true;
    for (unsigned i = 0; i < FLAVOR_COUNT; i++) {
        if (sid->flavors & BIT(i) && !behavior_code_point(sid->behavior, BIT(i))) {
            section_error(reader, section, "flavors", "flavor '%s' does not fit %s", flavor_names[i],
                          behavior_names[sid->behavior]);
            each_fits = false;
        }
    }
    if (!each_fits || behavior_code_point(sid->behavior, sid->flavors))
        return each_fits;
    section_error(reader, section, "flavors", "flavors 'next-csid' and 'replace-csid' exclude each other");
    return false;
}

static struct ip_prefix matched_prefix(const struct description *description, const struct sid_desc *sid)
{
    struct ip_addr address = ip_from6(&sid->address);
    return prefix_of(&address, sid_desc_length(description, sid));
}

static void check_place(struct reader *reader, struct section *section)
{
    const struct sid_desc *sid = section->object;
    struct ip_prefix prefix = matched_prefix(reader->description, sid);
    const struct claim *on_prefix =
        claim_make(&reader->claims, &sid_prefixes, &prefix, sizeof(prefix), section->line, section);
    const struct section *other = on_prefix ? on_prefix->holder : sid_section_at(reader, &sid->address);
    if (other != section)
        section_error(reader, section, NULL, "SID '%s' is given twice; it is first at %s",
                      on_prefix ? prefix_text(&prefix).text : ip6_text(&sid->address).text,
                      errors_line_text(&reader->errors, other->line).text);
}

static void check_compression(struct reader *reader, const struct section *section)
{
    const struct sid_desc *sid = section->object;
    struct csid_format format = sid_desc_format(reader->description, sid);
    struct problem problem;
    if (sid->flavors & FLAVOR_REPLACE_CSID && !replace_csid_check_format(format, &problem))
        section_error(reader, section, "flavors", "in its locator, %s", problem.text);
    if (sid->flavors & FLAVOR_NEXT_CSID && sid_desc_length(reader->description, sid) <= format.block_length)
        section_error(reader, section, "flavors",
                      "'next-csid' needs a SID that is longer than its locator's block-length of %u",
                      format.block_length);
}

static void check_next_hop(struct reader *reader, const struct section *section)
{
    const struct description *description = reader->description;
    const struct sid_desc *sid = section->object;
    const struct port_desc *port = sid_desc_port(description, sid);
    const struct vrf_desc *vrf = sid->vrf ? sid->vrf : description->vrfs.items[0];
    struct problem problem;
    if (port && !port->vrf)
        section_error(reader, section, "port", "port '%s' is in no VRF, so nothing can be routed to it",
                      port->name);
    else if (port && sid->vrf && port->vrf != sid->vrf)
        section_error(reader, section, "port", "port '%s' is in VRF '%s', not in '%s'", port->name,
                      port->vrf->name, sid->vrf->name);
    else if (!sid->nexthop.family && (!port || port->type != PORT_TUN))
        section_error(reader, section, NULL, "%s needs the key 'nexthop'%s", behavior_names[sid->behavior],
                      port ? "; only a tun port does without" : "");
    else if (sid->behavior == BEHAVIOR_END_DX6 && sid->nexthop.family == FAMILY_IP4)
        section_error(reader, section, "nexthop", "nexthop '%s' is IPv4, which does not fit End.DX6",
                      ip_text(&sid->nexthop).text);
    else if (sid->nexthop.family && (port || !vrf_is_unsure(reader, vrf)) &&
             !next_hop_check(description, &sid->nexthop, sid->port, port, &problem))
        section_error(reader, section, "nexthop", "%s", problem.text);
}

static void check_link_id(struct reader *reader, const struct section *section, const char *key,
                          const struct ip_addr *id)
{
    const struct sid_desc *sid = section->object;
    unsigned family = sid->remote_id.family ? sid->remote_id.family : sid->nexthop.family;
    bool wide = sid->has_adjacency ? sid->adjacency == ADJACENCY_IP6 : family != FAMILY_IP4;
    if (id->family && wide != (id->family == FAMILY_IP6))
        section_error(reader, section, key, "%s '%s' does not fit the 'adjacency', whose ids are %s", key,
                      ip_text(id).text, wide ? "IPv6 addresses" : "32 bits long");
}

static void check_binding(struct reader *reader, const struct section *section)
{
    const struct sid_desc *sid = section->object;
    struct ip_prefix own = matched_prefix(reader->description, sid);
    struct problem problem;
    VECTOR_EACH(segment, &sid->policy->segments) {
        struct ip_addr address = ip_from6(segment);
        const struct section *exact = sid_section_at(reader, segment);
        if (prefix_contains(&own, &address) && (!exact || exact == section)) {
            section_error(reader, section, "policy",
                          "policy '%s' goes through its own binding SID, at segment %s: that is a loop",
                          sid->policy->name, ip6_text(segment).text);
            return;
        }
    }
    if (!policy_check_packing(sid->policy, NULL, &problem))
        section_error(reader, section, "policy", "%s", problem.text);
}

/* End.DX2V tells its services apart by their ports' VLANs: RFC 8986 4.10. */
static void check_services(struct reader *reader, const struct section *section)
{
    const struct sid_desc *sid = section->object;
    VECTOR_EACH(vpws, &sid->vpws) {
        const struct port_desc *port = (*vpws)->port;
        const struct claim *earlier =
            port ? claim_make(&reader->claims, &sid->vpws, &port->vlan, sizeof(port->vlan), 0, *vpws) : NULL;
        if (earlier)
            section_error(reader, section, "vpws",
                          "the ports of vpws '%s' and '%s' must differ in their 'vlan'",
                          ((const struct vpws_desc *)earlier->holder)->name, (*vpws)->name);
    }
}

void sid_section_check(struct reader *reader, struct section *section)
{
    const struct sid_desc *sid = section->object;
    if (section->unsure)
        return;
    if (check_flavors(reader, section) && !section->bad_title) {
        check_compression(reader, section);
        check_place(reader, section);
    }
    check_services(reader, section);
    if (sid->policy && !section->bad_title)
        check_binding(reader, section);
    if (!is_cross_connect(sid->behavior) || section_failed(section, "nexthop") ||
        section_failed(section, "port") || section_failed(section, "vrf"))
        return;
    check_next_hop(reader, section);
    if (!section_failed(section, "adjacency")) {
        check_link_id(reader, section, "local-id", &sid->local_id);
        check_link_id(reader, section, "remote-id", &sid->remote_id);
    }
}
