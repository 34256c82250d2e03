/* Warnings about where a line sends packets: back to this node, or nowhere. */
#include "srv6d/config/reach.h"

struct reach {
    bool covers_all;            /* by a default route, or perhaps by a routing protocol */
    struct prefix_index routed; /* what the default VRF has IPv6 routes for */
    struct prefix_index sids;   /* to this node's own */
};

/* The sections whose presence means that the default VRF may have routes that the file does not show. */
static bool has_routing_protocol(const struct reader *reader)
{
    for (size_t id = 0; id < reader->schema->count; id++) {
        const char *kind = reader->schema->kinds[id]->name;
        if (reader->sections[id].count && (!strcmp(kind, "isis") || !strcmp(kind, "bgp")))
            return true;
    }
    return false;
}

static void claim_own_addresses(struct reader *reader, const struct port_config *port)
{
    VECTOR_EACH(own, &port->addresses) {
        const void *scope = ip_is_link_local(&own->addr) ? (const void *)&port->index : &port->vrf->addresses;
        claim_make(&reader->claims, scope, &own->addr, sizeof(own->addr), 0, NULL);
    }
}

static struct reach *survey(struct reader *reader)
{
    const struct config *config = reader->config;
    struct reach **reach = &config_reader(reader)->reach;
    if (*reach)
        return *reach;
    *reach = NEW(struct reach);
    (*reach)->covers_all = has_routing_protocol(reader);
    VECTOR_EACH(port, &config->ports)
        claim_own_addresses(reader, *port);
    VECTOR_EACH(sid, &config->sids) {
        struct ip_prefix matched = {ip_from6(&(*sid)->address), (uint8_t)sid_config_length(config, *sid)};
        prefix_index_add(&(*reach)->sids, &matched, *sid);
    }
    return *reach;
}

void reach_add_route(struct reader *reader, const struct ip_prefix *prefix)
{
    struct reach *reach = survey(reader);
    /* A full table is not held twice: once all is covered, only routes into our own locators count. */
    if (prefix->addr.family != FAMILY_IP6)
        return;
    reach->covers_all |= !prefix->length;
    if (!reach->covers_all || config_locator(reader->config, &prefix->addr.v6))
        prefix_index_add(&reach->routed, prefix, NULL);
}

void reach_free(struct reach *reach)
{
    if (!reach)
        return;
    prefix_index_free(&reach->routed);
    prefix_index_free(&reach->sids);
    free(reach);
}

/* Reading an `address` key claims each item within its list. */
static bool is_listed(const struct reader *reader, const void *scope, const struct ip_addr *address)
{
    return claim_find(&reader->claims, scope, address, sizeof(*address));
}

void reach_warn_next_hop(struct reader *reader, line_id line, const struct ip_addr *next_hop,
                         const struct port_config *port)
{
    survey(reader);
    if (is_listed(reader, &port->index, next_hop) || is_listed(reader, &port->vrf->addresses, next_hop) ||
        (!port->vrf->index && is_listed(reader, &reader->config->node.addresses, next_hop)))
        ERRORS_WARN(&reader->errors, line, "next hop '%s' is this node's own address; write the neighbor's%s",
                    ip_text(next_hop).text, !port_config_is_framed(port) ? ", or only the 'port'" : "");
}

static bool serves(const struct sid_config *sid, const void *service)
{
    VECTOR_EACH(vpws, &sid->vpws) {
        if (*vpws == service)
            return true;
    }
    return service && (sid->evi == service || (sid->vrf == service && !sid->nexthop.family && !sid->port &&
                                               behavior_is_service(sid->behavior)));
}

static void warn_unrouted(struct reader *reader, line_id line, const struct ip6_addr *sid)
{
    const struct reach *reach = survey(reader);
    const struct config *config = reader->config;
    struct ip_addr address = ip_from6(sid);
    if (prefix_index_find(&reach->sids, &address))
        return;
    const struct locator_config *locator = config_locator(config, sid);
    const struct prefix_entry *routed = prefix_index_match(&reach->routed, &address, NULL);
    if (locator && (!routed || routed->prefix.length <= locator->prefix.length)) {
        ERRORS_WARN(&reader->errors, line,
                    "SID '%s' is in this node's own [locator %s], which has no such SID; did you mean "
                    "another node's?",
                    ip6_text(sid).text, locator->name);
    } else if (!routed && !reach->covers_all && !vrf_config_port_toward(config->vrfs.items[0], &address)) {
        struct ip_prefix far = prefix_of(&address, 48);
        ERRORS_WARN(&reader->errors, line,
                    "no route in the default VRF covers SID '%s'; correct it, or add one to [vrf default], "
                    "such as 'route = %s via ADDRESS'",
                    ip6_text(sid).text, prefix_text(&far).text);
    }
}

void reach_warn_sid(struct reader *reader, line_id line, const struct policy_config *policy,
                    const struct ip6_addr *sid, const void *service)
{
    struct ip_addr address = sid ? ip_from6(sid) : (struct ip_addr){0};
    const struct sid_config *own = sid ? prefix_index_find(&survey(reader)->sids, &address) : NULL;
    if (own && serves(own, service))
        ERRORS_WARN(&reader->errors, line,
                    "'%s' is this node's own SID for the same %s, so packets come straight back; write the "
                    "far PE's SID",
                    ip6_text(sid).text,
                    own->vrf   ? "VRF"
                    : own->evi ? "EVI"
                               : "VPWS");
    else if (policy ? policy->segments.count : sid != NULL)
        warn_unrouted(reader, line, policy ? policy->segments.items : sid);
}
