/* Who may be named for a change. It follows from the plan and the change alone; docs/why-score.md has the
 * rules. */
#include "score.h"

enum counterpart {
    LINK_END,      /* the router at the other end of the port's core link */
    NEIGHBORS,     /* at the other ends of all its core links */
    SESSION_END,   /* the peer that the section is for */
    PEERS,         /* all its peers in the core */
    FAR_END,       /* the PEs of the pair's other host */
    FAR_WIRE_END,  /* the same, in a VPWS only */
    SEGMENT_MATES, /* the other PEs of the segment */
    POLICY_HEADS,  /* the routers whose policies name the SID */
    SAME_VALUE,    /* a router that has the new value too */
    SAME_SUBNET,   /* a PE that has the new prefix in the same VPN */
};

/* The settings that two routers must agree on, or differ in. "-" stands for the section as a whole. */
static const struct {
    const char *kinds, *keys;
    enum counterpart counterpart;
} rules[] = {
    {"port", "- type device vlan mtu address isis bfd enabled", LINK_END},
    {"port", "vlan-protocol level network", LINK_END},
    {"isis", "- password topology area level key", NEIGHBORS},
    {"peer", "- address accept source as password families passive bfd", SESSION_END},
    {"peer", "ttl-security", SESSION_END},
    {"bgp", "as", PEERS},
    {"node", "address", PEERS},
    {"vrf evi vpws", "route-target import-target export-target", FAR_END},
    {"evi vpws", "ethernet-tag remote-tag keep-tag vlan-aware irb gateway-mac", FAR_END},
    {"port", "mtu", FAR_WIRE_END},
    {"segment", "esi mode election ac-df", SEGMENT_MATES},
    {"port", "segment", SEGMENT_MATES},
    {"sid", "- behavior", POLICY_HEADS},
    {"node", "address router-id system-id", SAME_VALUE},
    {"bgp locator segment", "cluster-id prefix esi", SAME_VALUE},
    {"vrf evi vpws port", "rd mac", SAME_VALUE},
    {"port vrf", "address route", SAME_SUBNET},
};

static bool lists(const char *list, const char *word)
{
    struct tokens tokens = tokens_of(list);
    for (size_t i = 0; i < tokens.count; i++)
        if (!strcmp(tokens.items[i], word))
            return true;
    return false;
}

static router_set ends_of(const struct wire *wire)
{
    return just(wire->ends[0].router) | just(wire->ends[1].router);
}

/* IS-IS knows no switch, so a link to one ends at all its routers. */
static router_set routers_on(const struct plan *plan, const struct wire *wire)
{
    router_set found = ends_of(wire);
    PLAN_EACH(other, plan->wires, plan->core_wire_count)
        found |= link_of(plan, other) == link_of(plan, wire) ? ends_of(other) : 0;
    return found;
}

/* With a device, only by that one. */
static router_set neighbors_of(const struct plan *plan, const struct plan_router *router, const char *device)
{
    router_set found = 0;
    PLAN_EACH(wire, plan->wires, plan->core_wire_count)
        PLAN_EACH(end, wire->ends, 2)
            if (end->router == router && (!device || !strcmp(end->device, device)))
                found |= routers_on(plan, wire);
    return found;
}

/* With a section, only those that it is for. */
static router_set peers_of(const struct world *world, const struct plan_router *router,
                           const struct stanza *peer)
{
    const struct document *own = &world->documents[router_index(world, router)];
    router_set found = 0;
    PLAN_EACH(other, world->plan->routers, world->plan->core_count) {
        const struct stanza *named = document_find(own, "peer", other->name);
        bool calls = document_find(&world->documents[router_index(world, other)], "peer", router->name);
        if (named ? !peer || peer == named : calls && (!peer || stanza_find(peer, "accept")))
            found |= just(other);
    }
    return found;
}

/* Is the section that of the leg's service, port or segment? */
static bool serves(const struct world *world, const struct plan_router *router, const struct stanza *stanza,
                   const struct leg *leg)
{
    return leg->service->router == router &&
           (!strcmp(stanza->title, leg->port) || stanza == service_stanza(world, leg->service) ||
            (leg->service->irb && stanza == service_stanza(world, leg->service->irb)));
}

static bool serves_host(const struct world *world, const struct plan_router *router,
                        const struct stanza *stanza, const struct plan_host *host)
{
    PLAN_EACH(leg, host->legs, host->leg_count)
        if (serves(world, router, stanza, leg))
            return true;
    return false;
}

/* The first host that it serves, or NULL. */
static const struct plan_host *host_of(const struct world *world, const struct plan_router *router,
                                       const struct stanza *stanza)
{
    PLAN_EACH(host, world->plan->hosts, world->plan->host_count)
        if (serves_host(world, router, stanza, host))
            return host;
    return NULL;
}

static router_set far_end_of(const struct world *world, const struct change *change, const struct pair *pair)
{
    router_set found = 0;
    for (size_t i = 0; i < 2; i++)
        if (serves_host(world, change->router, change->stanza, pair->hosts[i]))
            found |= pes_of(pair->hosts[!i]);
    return found;
}

static router_set heads_of(const struct world *world, const struct stanza *sid)
{
    router_set found = 0;
    PLAN_EACH(router, world->plan->routers, world->plan->core_count)
        VECTOR_EACH(stanza, &world->documents[router_index(world, router)].stanzas) {
            const struct key_line *segments = stanza_find(*stanza, "segments");
            found |= segments && lists(segments->value, sid->title) ? just(router) : 0;
        }
    return found;
}

static bool are_same_subnet(const char *one, const char *other)
{
    struct ip_prefix first, second;
    return prefix_from_text(one, &first) && prefix_from_text(other, &second) &&
           first.length == second.length && prefix_contains(&first, &second.addr);
}

static bool has_new_value(const struct change *change, const struct stanza *stanza, bool by_subnet)
{
    struct tokens new = tokens_of(change->value);
    VECTOR_EACH(setting, &stanza->settings) {
        struct tokens held = tokens_of(setting->value);
        bool is_comparable =
            by_subnet ? lists("address route", setting->key) : !strcmp(setting->key, change->old.key);
        for (size_t i = 0; is_comparable && i < new.count; i++)
            for (size_t j = 0; j < held.count && !lists(change->old.value, new.items[i]); j++)
                if (by_subnet ? are_same_subnet(new.items[i], held.items[j])
                              : !strcmp(new.items[i], held.items[j]))
                    return true;
    }
    return false;
}

static router_set duplicates_of(const struct world *world, const struct change *change, bool by_subnet)
{
    const struct plan_host *own = host_of(world, change->router, change->stanza);
    router_set found = 0;
    PLAN_EACH(router, world->plan->routers, world->plan->core_count)
        VECTOR_EACH(stanza, &world->documents[router_index(world, router)].stanzas) {
            if (!has_new_value(change, *stanza, by_subnet))
                continue;
            const struct plan_host *other = host_of(world, router, *stanza);
            /* A peer's `address` refers to a node, and does not claim it. */
            if (by_subnet ? own && other && host_vpn(own) == host_vpn(other)
                          : strcmp((*stanza)->kind, "peer") != 0)
                found |= just(router);
        }
    return found;
}

static router_set counterparts(const struct world *world, const struct change *change,
                               const struct pair *pair, enum counterpart counterpart)
{
    const struct plan_host *host = host_of(world, change->router, change->stanza);
    switch (counterpart) {
    case LINK_END:
        return neighbors_of(world->plan, change->router, change->stanza->title);
    case NEIGHBORS:
        return neighbors_of(world->plan, change->router, NULL);
    case SESSION_END:
        return peers_of(world, change->router, change->stanza);
    case PEERS:
        return peers_of(world, change->router, NULL);
    case FAR_END:
        return far_end_of(world, change, pair);
    case FAR_WIRE_END:
        return host_kind(pair->hosts[0]) == SERVICE_VPWS ? far_end_of(world, change, pair) : 0;
    case POLICY_HEADS:
        return heads_of(world, change->stanza);
    case SEGMENT_MATES:
        return host ? pes_of(host) : 0;
    default:
        return duplicates_of(world, change, counterpart == SAME_SUBNET);
    }
}

/* The two ends of a VPWS must have one MTU, whether it is written or the device's. */
static router_set far_end_of_wire(const struct change *change, const struct pair *pair)
{
    for (size_t i = 0; i < 2 && change->action == SET_MTU && host_kind(pair->hosts[i]) == SERVICE_VPWS; i++)
        PLAN_EACH(leg, pair->hosts[i]->legs, pair->hosts[i]->leg_count)
            if (leg->wire == change->wire)
                return pes_of(pair->hosts[!i]);
    return 0;
}

router_set truth_changed(const struct change *change)
{
    const struct plan_router *router = change->wire ? change->wire->ends[0].router : change->router;
    return (change->wire ? ends_of(change->wire) : just(router)) |
           (router->ce_of ? pes_of(router->ce_of) : 0);
}

router_set truth_of(const struct world *world, const struct change *change, const struct pair *pair)
{
    router_set truth = truth_changed(change);
    if (change->wire)
        return truth | routers_on(world->plan, change->wire) | far_end_of_wire(change, pair);
    if (change->action == CUT_POWER)
        return truth | neighbors_of(world->plan, change->router, NULL);
    for (size_t i = 0; i < COUNT_OF(rules) && !change->router->ce_of; i++)
        if (lists(rules[i].kinds, change->stanza->kind) &&
            lists(rules[i].keys, *change->old.key ? change->old.key : "-"))
            truth |= counterparts(world, change, pair, rules[i].counterpart);
    return truth;
}
