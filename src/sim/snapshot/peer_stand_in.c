/*
 * A stand-in for each external BGP peer that has no snapshot. It is an srv6d on the peer's port, with the
 * peer's addresses, AS and router id. Sessions with one peer share a stand-in, as those of a dual-homed CE
 * do. It takes all routes, and those that the peer announced lead to hosts on one more port.
 *
 * Those routes are sent just as they were received, by likeness.c. The exception is a route that the peer had
 * from another snapshot's router: the stand-in's own BGP passes that on, for as long as it has it.
 */
#include "draft.h"
#include "srv6d/proto/bgp/wire/as_path.h"

#define STAND_INS                                                                                         \
    "external peers with no snapshot, whose stand-ins take every route, and announce what the peers did " \
    "whatever happens behind them"
#define DEFAULTS "stand-in peers that were sent no route, and are taken to have a default route back"
#define VPN_PEERS "external peers whose VPN and EVPN routes are left out"

bool route_is_passed_on(const struct likeness *router, const struct snapshot_peer *session,
                        const struct route_group *group)
{
    uint32_t before = as_path_after(group->as_path, session->as);
    VECTOR_EACH(other, &router->sessions)
        if (session_local_as(*other) == before)
            return true;
    return as_path_contains(group->as_path, session_local_as(session));
}

static bool lists_meet(const community_list *one, const community_list *other)
{
    VECTOR_EACH(a, one)
        VECTOR_EACH(b, other)
            if (SAME(a, b))
                return true;
    return false;
}

static bool exports_to(const struct vrf_config *from, const struct vrf_config *to)
{
    const struct bgp_vrf_config *out = &from->bgp, *in = &to->bgp;
    return lists_meet(&out->both_targets, &in->both_targets) ||
           lists_meet(&out->both_targets, &in->import_targets) ||
           lists_meet(&out->export_targets, &in->both_targets) ||
           lists_meet(&out->export_targets, &in->import_targets);
}

/* A hub's CE is in two VRFs of one PE: a spoke exports to the one, and imports from the other. */
static bool are_one_vpn(const struct replica *replica, const struct snapshot_peer *one,
                        const struct snapshot_peer *other)
{
    const struct vrf_config *a = one->config->vrf, *b = other->config->vrf;
    if (!strcmp(a->name, b->name) || exports_to(a, b) || exports_to(b, a))
        return true;
    for (size_t i = 0; one->snapshot == other->snapshot && i < replica->snapshots.count; i++)
        VECTOR_EACH(spoke, &replica->snapshots.items[i]->config->vrfs)
            if ((exports_to(*spoke, a) && exports_to(b, *spoke)) ||
                (exports_to(*spoke, b) && exports_to(a, *spoke)))
                return true;
    return false;
}

/* Two customers may have the same AS, router id and addresses. One stand-in for both would be a leak. */
static bool is_same_router(const struct replica *replica, const struct likeness *router,
                           const struct snapshot_peer *peer)
{
    VECTOR_EACH(each, &router->sessions) {
        const struct snapshot_peer *known = *each;
        if (known->as != peer->as || !SAME(&known->router_id, &peer->router_id) ||
            !are_one_vpn(replica, known, peer) ||
            (SAME(&known->local_address, &peer->local_address) &&
             (known->port == peer->port || !ip_is_link_local(&peer->local_address))))
            return false;
    }
    return router->sessions.count && !router->node;
}

static struct likeness *stand_in_for(struct replica *replica, const struct snapshot_peer *peer)
{
    VECTOR_EACH(router, &replica->routers)
        if (is_same_router(replica, *router, peer))
            return *router;
    struct problem name;
    problem_set(&name, "%s-%s", peer->snapshot->likeness->name, peer->config->name);
    return draft_add_router(replica, name.text);
}

static struct stand_in_port *port_of(const struct likeness *router, const struct snapshot_peer *session)
{
    VECTOR_EACH(port, &router->ports)
        if (port->far == session->port)
            return port;
    return NULL;
}

static void add_if_on_link(struct stand_in_port *port, struct ip_addr address)
{
    if (ip_is_link_local(&address) || prefix_list_contains(&port->far->config->addresses, &address))
        stand_in_port_add_address(port, port_place_address(port->far, &address));
}

static bool is_another_peer(const struct snapshot_peer *session, const struct ip_addr *address)
{
    VECTOR_EACH(other, &session->snapshot->peers)
        if (other->is_up && other->port == session->port && SAME(&other->address, address))
            return true;
    return false;
}

/* It also answers for the next hops of its routes, unless another peer does. */
static void add_session(struct replica *replica, struct snapshot_peer *session)
{
    struct likeness *router = stand_in_for(replica, session);
    struct stand_in_port *port = port_of(router, session);
    if (!port)
        port = stand_in_port_facing(replica, router, session->port);
    add_if_on_link(port, session->via.family ? session->via : session->address);
    VECTOR_EACH(group, &session->routes) {
        if (is_another_peer(session, &group->values.next_hop) &&
            !SAME(&group->values.next_hop, &session->address))
            continue;
        add_if_on_link(port, group->values.next_hop);
        add_if_on_link(port, ip_from6(&group->values.link_local));
    }
    VECTOR_PUSH(&router->sessions, session);
    session->is_simulated = true;
    if (session->families & ~BGP_UNICAST_FAMILIES)
        draft_remark(replica, VPN_PEERS, "%s of %s", session->config->name,
                     session->snapshot->likeness->name);
}

/*
 * Near the end of the prefix, where a longer one of another site is least likely to be. Behind a default
 * route, from the ranges for benchmarks (RFC 2544, RFC 5180).
 */
static struct ip_addr host_in(const struct ip_prefix *prefix)
{
    static const struct ip_prefix far_away[] = {
        {{.bytes = {198, 19, 255}, .family = FAMILY_IP4}, 24},
        {{.bytes = {0x20, 0x01, 0, 2, 0, 0, 0xff, 0xff}, .family = FAMILY_IP6}, 112}};
    if (!prefix->length)
        prefix = &far_away[family_index(prefix->addr.family)];
    unsigned bits = family_bits(prefix->addr.family);
    ip6_bits last = (ip6_to_bits(&prefix->addr.v6) | ~ip6_mask(prefix->length)) & ip6_mask(bits);
    struct ip_addr host = prefix->addr;
    host.v6 = ip6_from_bits(bits - prefix->length > 1 ? last - ((ip6_bits)1 << (128 - bits)) : last);
    return host;
}

/* What lies behind a stand-in, by family_index(). */
struct hosts {
    struct ip_addr first[2]; /* an address in the first prefix that was accepted; zero without one */
    bool has_default[2];
};

static void print_route(FILE *out, const struct likeness *router, const struct ip_prefix *prefix,
                        bool is_refused, struct hosts *hosts)
{
    struct ip_addr host = host_in(prefix);
    unsigned family = family_index(host.family);
    if (!prefix_can_be_routed(prefix) || stand_in_port_on(router, prefix))
        return;
    fprintf(out, "route = %s port " REPLICA_HOSTS_PORT "\n", prefix_text(prefix).text);
    hosts->has_default[family] |= !prefix->length;
    if (!is_refused && !hosts->first[family].family && ip_is_unicast(&host))
        hosts->first[family] = host;
}

/* What the peer announced, and what its routers' static routes send to it. */
static struct hosts print_routes(FILE *out, const struct likeness *router)
{
    struct hosts hosts = {0};
    VECTOR_EACH(session, &router->sessions)
        VECTOR_EACH(group, &(*session)->routes)
            if (!route_is_passed_on(router, *session, group))
                VECTOR_EACH(prefix, &group->prefixes)
                    print_route(out, router, prefix, group->is_refused, &hosts);
    VECTOR_EACH(port, &router->ports) {
        const struct vrf_config *vrf = port->far->config->vrf;
        VECTOR_EACH(route, &vrf->routes)
            if (!route->target->backup && !port_is_in_core(port->far->config) &&
                route_target_port(port->far->snapshot->config, vrf, route->target) == port->far->config &&
                stand_in_ports_have(router, route_target_next_hop(route->target)))
                print_route(out, router, &route->prefix, false, &hosts);
    }
    return hosts;
}

static void print_route_back(FILE *out, const struct stand_in_port *port, const struct ip_prefix *prefix)
{
    const struct ip_addr *via = port_config_address(port->far->config, prefix->addr.family);
    if (!via && port->far->link_local.family)
        via = &port->far->link_local;
    fprintf(out, "route = %s%s%s port %s\n", prefix_text(prefix).text, via ? " via " : "",
            via ? ip_text(via).text : "", port->device->name);
}

/* What BGP does not give it: the way to a session's other end, and all else where it is sent nothing. */
static void print_routes_back(FILE *out, struct replica *replica, const struct likeness *router,
                              const struct hosts *hosts)
{
    static const struct ip_prefix defaults[] = {{.addr.family = FAMILY_IP4}, {.addr.family = FAMILY_IP6}};
    bool was_sent_routes = false;
    VECTOR_EACH(each, &router->sessions) {
        const struct snapshot_peer *session = *each;
        const struct stand_in_port *port = port_of(router, session);
        const struct ip_addr *local = &session->local_address;
        was_sent_routes |= session->was_sent_routes;
        if (!ip_is_link_local(local) && !prefix_list_contains(&port->addresses, local))
            print_route_back(out, port, &(struct ip_prefix){*local, family_bits(local->family)});
    }
    if (was_sent_routes)
        return;
    draft_remark(replica, DEFAULTS, "%s", router->name);
    for (size_t family = 0; family < COUNT_OF(defaults); family++)
        VECTOR_EACH(port, &router->ports)
            if (!hosts->has_default[family])
                print_route_back(out, port, &defaults[family]);
}

static void print_session(FILE *out, const struct likeness *router, size_t index)
{
    const struct snapshot_peer *session = router->sessions.items[index];
    stand_in_print_peer(out, index, session, port_of(router, session)->device->name);
    VECTOR_EACH(bfd, &session->port->bfd)
        if (bfd->is_up && session->config->bfd && SAME(&bfd->peer, &session->address)) {
            fputs("bfd = yes\n", out);
            break;
        }
    fprintf(out, "import = all\nexport = passed-on-%zu\n[filter passed-on-%zu]\n", index + 1, index + 1);
    VECTOR_EACH(group, &session->routes)
        if ((session->config->allow_own_as || !as_path_contains(group->as_path, session_local_as(session))) &&
            route_is_passed_on(router, session, group))
            VECTOR_EACH(prefix, &group->prefixes)
                fprintf(out, "rule = accept prefix %s\n", prefix_text(prefix).text);
    fputs("rule = reject\n", out);
}

/* It speaks from an address in its own prefixes, which matters where its link has none. */
static void print_node(FILE *out, const struct likeness *router, const struct hosts *hosts)
{
    address_list addresses = {0};
    for (size_t family = 0; family < COUNT_OF(hosts->first); family++)
        if (hosts->first[family].family && !stand_in_ports_have(router, &hosts->first[family]))
            VECTOR_PUSH(&addresses, hosts->first[family]);
    VECTOR_EACH(session, &router->sessions)
        if (!stand_in_ports_have(router, &(*session)->address))
            VECTOR_PUSH(&addresses, (*session)->address);
    stand_in_print_node(out, router, &addresses);
    VECTOR_FREE(&addresses);
}

static void write_config(struct replica *replica, struct likeness *router)
{
    const struct snapshot_peer *first = router->sessions.items[0];
    size_t length;
    FILE *out = memory_check(open_memstream(&router->config_text, &length));
    fputs("[vrf default]\n", out);
    struct hosts hosts = print_routes(out, router);
    print_routes_back(out, replica, router, &hosts);
    print_node(out, router, &hosts);
    fprintf(out, "[bgp]\nas = %u\n", first->as);
    VECTOR_EACH(port, &router->ports)
        stand_in_port_print(out, port);
    fputs("[port " REPLICA_HOSTS_PORT "]\ntype = tun\n", out);
    draft_add_device(replica, router, REPLICA_HOSTS_PORT)->mtu = UINT16_MAX;
    for (size_t i = 0; i < router->sessions.count; i++)
        print_session(out, router, i);
    fclose(out);
    draft_remark(replica, STAND_INS, "%s (AS %u, router id %s)", router->name, first->as,
                 ip_text(&first->router_id).text);
}

static bool needs_stand_in(const struct snapshot_peer *peer)
{
    return peer->is_up && !peer->is_simulated && peer->port && peer->port->device &&
           !peer->port->adjacency.is_up &&
           (peer->config->vrf->index || peer->as != peer->snapshot->config->bgp->as);
}

void add_peer_stand_ins(struct replica *replica)
{
    size_t first = replica->routers.count;
    VECTOR_EACH(snapshot, &replica->snapshots)
        VECTOR_EACH(peer, &(*snapshot)->peers)
            if (needs_stand_in(peer))
                add_session(replica, peer);
    for (size_t i = first; i < replica->routers.count; i++)
        write_config(replica, replica->routers.items[i]);
}
