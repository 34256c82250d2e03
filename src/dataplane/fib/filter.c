/* What a port lets through: its two ACLs with their counters, and its check of sources. */
#include "srv6d/dataplane/fib/filter.h"

#include "srv6d/config/config.h"

void acls_build(struct router *router)
{
    router->acls = memory_new(router->config->acls.count * sizeof(struct acl));
    VECTOR_EACH(config, &router->config->acls)
        router->acls[(*config)->index] =
            (struct acl){*config, counters_new(acl_counter((*config)->rules.count + 1))};
}

void acls_free(struct router *router)
{
    for (size_t i = 0; i < router->config->acls.count; i++)
        counters_release(router->acls[i].counters);
    free(router->acls);
}

static uint64_t rule_hash(const struct acl *acl, size_t rule)
{
    return hash_text(0, acl_rule_text(acl->config, rule).text);
}

/* A rule is known by its text. Of several that are alike only the first can match, so it takes the counts. */
static void inherit_counters(struct acl *acl, const struct acl *before)
{
    size_t count = acl->config->rules.count + 1;
    struct hash_link *links = memory_new(count * sizeof(*links));
    struct hash_table rules;
    hash_init(&rules, 1);
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = rule_hash(acl, i);
        hash_grow(&rules);
        if (!hash_match(rules.buckets[hash & rules.mask], hash))
            hash_insert(&rules, &links[i], hash);
    }
    for (size_t i = 0; i <= before->config->rules.count; i++) {
        uint64_t packets = counters_read(before->counters, acl_counter(i));
        if (!packets)
            continue;
        uint64_t hash = rule_hash(before, i);
        HASH_EACH_MATCH(link, &rules, hash) {
            size_t place = acl_counter((size_t)(link - links));
            counters_add(acl->counters, THREAD_CONTROL, place, packets);
            counters_add(acl->counters, THREAD_CONTROL, place + 1,
                         counters_read(before->counters, acl_counter(i) + 1));
        }
    }
    hash_free(&rules);
    free(links);
}

void acls_inherit_counters(struct router *router, const struct router *previous)
{
    VECTOR_EACH(config, &router->config->acls) {
        const struct acl_config *before = config_find_acl(previous->config, (*config)->name, NULL);
        if (before)
            inherit_counters(&router->acls[(*config)->index], &previous->acls[before->index]);
    }
}

/*
 * RFC 3704 2.2 to 2.4. A backup path counts too, since the customer may be using it already. With no port,
 * any way onward will do. `leaks` bounds the work where VRFs lead to each other.
 */
static bool leads_back(const struct vrf *vrf, const struct ip_addr *source, const struct port *port,
                       unsigned *leaks)
{
    const struct route *route = vrf_lookup(vrf, source);
    for (size_t i = 0; route && i < route->count; i++) {
        const struct path *path = route->paths[i];
        enum route_kind kind = path->target.kind;
        if (kind == ROUTE_LEAK ? ++*leaks <= PASSES_MAX && leads_back(path->details->vrf, source, port, leaks)
            : port             ? path_leaves_by(path, port)
                               : route_kind_leads_on(kind))
            return true;
    }
    return false;
}

APART bool source_check_passes(const struct port *port, const struct ip_addr *source)
{
    enum source_check check = port->config->service.source_check;
    const struct port *wanted = check == SOURCE_CHECK_STRICT ? port : NULL;
    unsigned leaks = 0;
    if (check == SOURCE_CHECK_NO || leads_back(port->vrf, source, wanted, &leaks))
        return true;
    /* A hub's or a spoke's routes to its own sites may be in another VRF. */
    const struct vrf *sites = SHARED_GET(port->vrf->sites);
    /* DHCP and neighbor discovery need the last two kinds, which are never forwarded. */
    return (sites && leads_back(sites, source, wanted, &leaks)) || ip_is_link_local(source) ||
           IS_ZERO(&source->v6);
}

static struct flow_key key_of(const struct filter_question *packet)
{
    bool has_ports = protocol_has_ports(packet->protocol);
    return (struct flow_key){.source.v6 = packet->source.v6,
                             .destination.v6 = packet->destination.v6,
                             .fields = {.source_port = packet->source_port,
                                        .destination_port = packet->destination_port,
                                        .protocol = packet->protocol,
                                        .dscp = packet->dscp,
                                        .family = packet->destination.family,
                                        .has_ports = has_ports,
                                        .established = packet->protocol == PROTO_TCP && packet->established}};
}

struct filter_verdict port_filter_verdict(const struct port *port, enum port_direction direction,
                                          const struct filter_question *packet)
{
    const struct acl *acl = direction == PORT_IN ? port->acl_in : port->acl_out;
    struct filter_verdict verdict = {.dscp = packet->dscp};
    if (direction == PORT_IN && !source_check_passes(port, &packet->source))
        verdict.outcome = FILTER_BAD_SOURCE;
    if (verdict.outcome || !acl)
        return verdict;
    struct flow_key key = key_of(packet);
    size_t number = acl_first_match(acl->config, &key, 0);
    const struct acl_rule *rule =
        number < acl->config->rules.count ? &acl->config->rules.items[number] : NULL;
    verdict.acl = acl->config->name;
    verdict.rule = rule ? number + 1 : 0;
    verdict.rule_text = acl_rule_text(acl->config, number);
    if (!rule || rule->action != ACL_ACCEPT)
        verdict.outcome = rule && rule->action == ACL_REJECT && port->vrf ? FILTER_REJECTS : FILTER_DROPS;
    else if (rule->new_dscp != ACL_UNSET)
        verdict.dscp = (uint8_t)rule->new_dscp;
    return verdict;
}
