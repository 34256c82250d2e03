/* Validation of a prefix: C-Types 4, 5 and 13. */
#include "srv6d/dataplane/fib/delivery.h"
#include "srv6d/dataplane/forward/path_choice.h"
#include "srv6d/oam/validation/responder.h"

bool check_rd(const struct question *question, const struct optional_rd *held, const char *kind,
              const char *name)
{
    if (!held->given)
        return check_fails(question, "the SID is bound to %s %s, which has no RD", kind, name);
    return SAME(&held->value, &question->object->rd) ||
           check_fails(question, "the SID is bound to %s %s, whose RD is %s", kind, name,
                       rd_text(&held->value).text);
}

const struct vrf *check_service_vrf(const struct question *question, unsigned family)
{
    const struct sid *sid = question->sid;
    return sid && behavior_carries(sid->behavior, family == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6) ? sid->vrf
                                                                                                : NULL;
}

enum {
    LEAKS_FOLLOWED = 8,
    ROUTES_SEARCHED_MAX = 16384 /* a worker answers, between two batches */
};

/* One step of the search for a customer behind the prefix that was asked about. */
struct search {
    const struct question *question;
    const struct vrf *vrf;
    struct ip_prefix prefix;
    unsigned leaks;
    bool is_asked;    /* this is the route that was asked about, and none that it leads to or covers */
    bool is_covered;  /* it only lies within that one, and so must end at a customer here */
    bool is_exported; /* the VRF offers the one that was asked about to other PEs */
    size_t *budget;
};

static bool route_serves(const struct search *search, const struct route *route);

static bool refuse(const struct search *search, const char *before, const char *name, const char *after)
{
    return check_fails(search->question, "VRF %s has %s %s%s%s", search->vrf->config->name,
                       prefix_text(&search->prefix).text, before, name, after);
}

static bool same_scope(const struct ip_addr *a, const struct ip_addr *b)
{
    return a->family == b->family && ip_is_link_local(a) == ip_is_link_local(b);
}

static bool find_mac(const struct port *port, const struct ip_addr *address, struct mac_addr *mac)
{
    const struct neighbor *neighbor = port->neighbors ? neighbor_find(port->neighbors, address) : NULL;
    union neighbor_view view = neighbor ? neighbor_view(neighbor) : (union neighbor_view){0};
    *mac = view.mac;
    return view.state >= NEIGHBOR_STALE;
}

/* RFC 8986 4.4 and 4.5. Only the MAC shows that addresses of different kinds are one router's. */
static bool shares_adjacency(const struct sid *sid, const struct path *path, const struct ip_prefix *prefix)
{
    const struct ip_addr *own = &sid->config->nexthop;
    struct mac_addr macs[2];
    if (path->port != sid->port || path_is_tunnel(path) || path->target.kind == ROUTE_LOCAL)
        return false;
    if (!sid->port->framed || SAME(own, &path->next_hop))
        return true;
    if (!path->next_hop.family)
        return !same_scope(own, &prefix->addr) || prefix_contains(prefix, own);
    if (find_mac(sid->port, own, &macs[0]) && find_mac(sid->port, &path->next_hop, &macs[1]))
        return SAME(&macs[0], &macs[1]);
    return !same_scope(own, &path->next_hop);
}

bool check_leads_to_host(const struct question *question, const struct port *port)
{
    const struct sid *sid = question->sid;
    const struct path host = {.port = sid->port, .next_hop = question->object->address};
    return !sid->port || (port == sid->port && shares_adjacency(sid, &host, NULL)) ||
           check_fails(question, "the SID leads to another next hop, on port %s", sid->port->config->name);
}

static bool index_agrees(const struct search *search, const struct path *path)
{
    const struct validation_object *asked = search->question->object;
    struct esi announced = path_announced_esi(path);
    return !search->is_asked || asked->type != VALIDATE_EVPN_PREFIX ||
           (SAME(&asked->address, &path->details->gateway) &&
            (SAME(&asked->esi, &path->details->esi) ||
             (search->is_exported && SAME(&asked->esi, &announced)))) ||
           check_fails(search->question, "VRF %s has %s with ESI %s and gateway %s",
                       search->vrf->config->name, prefix_text(&search->prefix).text,
                       esi_text(&path->details->esi).text, ip_text(&path->details->gateway).text);
}

struct inside {
    struct search search;
    struct ip_prefix whole;
    bool found;
};

static bool try_covered(void *context, const struct ip_prefix *prefix, const void *slot)
{
    struct inside *inside = context;
    struct search *search = &inside->search;
    if (prefix->addr.family != inside->whole.addr.family || !prefix_contains(&inside->whole, &prefix->addr))
        return false;
    if (!*search->budget) {
        *search->question->gave_up = true;
        return false;
    }
    --*search->budget;
    const struct route *route = vrf_route_in(search->vrf, slot);
    search->prefix = *prefix;
    inside->found = route && route_serves(search, route);
    return !inside->found;
}

/* Does a longer route within the prefix lead to a customer? */
static bool covers_a_customer(const struct search *search)
{
    struct question quiet = *search->question;
    struct inside inside = {*search, search->prefix, false};
    quiet.instead = NULL;
    inside.search.question = &quiet;
    inside.search.is_asked = inside.search.is_exported = false;
    inside.search.is_covered = true;
    prefix_table_walk(&search->vrf->tables[family_index(search->prefix.addr.family)],
                      search->prefix.addr.family, &search->prefix, try_covered, &inside);
    if (!inside.found && *quiet.gave_up)
        refuse(search, "over too many routes to search for one that leads to a customer", "", "");
    return inside.found;
}

struct cover {
    const struct search *search;
    const struct route *route;
};

static bool try_cover(void *context, const struct ip_prefix *prefix, const void *slot)
{
    struct cover *cover = context;
    if (prefix->length <= cover->search->prefix.length)
        cover->route = vrf_route_in(cover->search->vrf, slot);
    return !cover->route;
}

/* The other VRF may have one route for all of the prefix, or longer ones for parts of it. */
static bool leak_serves(const struct search *from, const struct vrf *vrf)
{
    struct search search = *from;
    struct cover cover = {&search, NULL};
    if (search.leaks == LEAKS_FOLLOWED || !*search.budget)
        return refuse(from, "in a loop of leaks", "", "");
    --*search.budget;
    search.leaks++;
    search.vrf = vrf;
    search.is_asked = false;
    prefix_table_walk_covers(&vrf->tables[family_index(search.prefix.addr.family)], &search.prefix.addr,
                             try_cover, &cover);
    return route_serves(&search, cover.route) || covers_a_customer(&search);
}

/* What leads on to another PE is this one's only if it says so itself. */
static bool port_serves(const struct search *search, const struct path *path)
{
    enum delivery delivery = path_delivery(search->question->router, path);
    if (delivery == DELIVERY_BARRED)
        return refuse(search, "by a next hop whose BFD session is not up", "", "");
    if (delivery == DELIVERY_DIRECT || (delivery == DELIVERY_BRIDGED && search->is_exported))
        return true;
    return path->port->evi
               ? refuse(search, "behind ", path->port->config->name, ", on no local port that is up")
               : refuse(search, "on port ", path->port->config->name, ", which is down");
}

/* A route to the asker's own SID would send its packets straight back. IS-IS tells whose SID it is. */
static bool leads_to_asker(const struct question *question, const struct path *path)
{
    const struct domain *domain = &question->router->state->domain;
    const struct domain_router *asker = domain_router_at(domain, &question->asker);
    struct ip_addr sid = ip_from6(path_sid(path));
    return asker && asker == domain_router_at(domain, &sid);
}

static bool path_serves(struct search search, const struct path *path)
{
    const struct question *question = search.question;
    enum route_kind kind = path->target.kind;
    if (search.is_asked)
        search.is_exported = path_is_exported(search.vrf, path, &search.prefix);
    if (kind == ROUTE_BLACKHOLE || kind == ROUTE_UNREACHABLE || kind == ROUTE_PROHIBIT) {
        check_fails(question, "VRF %s has a %s route for %s, and no longer one that leads to a customer",
                    search.vrf->config->name, route_kind_name(kind), prefix_text(&search.prefix).text);
        return search.is_asked && covers_a_customer(&search) && index_agrees(&search, path);
    }
    if (kind == ROUTE_LEAK)
        return leak_serves(&search, path->details->vrf) && index_agrees(&search, path);
    if (kind == ROUTE_ENCAP && !search.is_exported)
        return question->instead && check_fails(question, "VRF %s sends %s back into the core",
                                                search.vrf->config->name, prefix_text(&search.prefix).text);
    if (kind == ROUTE_ENCAP && leads_to_asker(question, path))
        return refuse(&search, "by a SID of the router that asks, which is a loop", "", "");
    if (!route_kind_leads_on(kind) && (kind != ROUTE_LOCAL || search.is_covered))
        return refuse(&search, "as a ", route_kind_name(kind), " route");
    if (question->sid->port && !shares_adjacency(question->sid, path, &search.prefix))
        return refuse(&search, "by another next hop than the SID's, on port ",
                      question->sid->port->config->name, "");
    if (kind == ROUTE_ENCAP && !path_is_usable(question->forwarder, path))
        return refuse(&search, "by a SID that it has no way to", "", "");
    return port_serves(&search, path) && index_agrees(&search, path);
}

/*
 * Later ranks count only while every path before them is down, as in forwarding. An End.DX4 or End.DX6 looks
 * nothing up, so for that any path to its own customer counts.
 */
static bool route_serves(const struct search *search, const struct route *route)
{
    const struct question *question = search->question;
    if (!route)
        return check_fails(question, "VRF %s has no route for %s", search->vrf->config->name,
                           prefix_text(&search->prefix).text);
    bool rank_forwards = false;
    for (size_t i = 0; i < route->count; i++) {
        const struct path *path = route->paths[i];
        if (i && path_order(path) != path_order(route->paths[i - 1]) && rank_forwards && !question->sid->port)
            break;
        if (path_serves(*search, path))
            return true;
        if (i + 1 < route->count)
            rank_forwards |= path_is_tunnel(path) ? path_is_usable(question->forwarder, path)
                                                  : path_delivers(question->router, path);
    }
    return false;
}

static bool vrf_holds_prefix(const struct question *question, const struct vrf *vrf)
{
    const struct ip_prefix *asked = &question->object->prefix;
    const struct port *own_port = question->sid->port;
    struct ip_prefix clean = prefix_of(&asked->addr, asked->length);
    if (!SAME(&clean, asked))
        return check_fails(question, "%s has bits set past its length", prefix_text(asked).text);
    if (own_port && !port_is_up(own_port))
        return check_fails(question, "the SID's port %s is down", own_port->config->name);
    struct search search = {.question = question,
                            .vrf = vrf,
                            .prefix = *asked,
                            .is_asked = true,
                            .budget = &(size_t){ROUTES_SEARCHED_MAX}};
    return route_serves(&search, vrf_exact(vrf, asked));
}

bool check_vpn_prefix(const struct question *question)
{
    unsigned family = question->object->prefix.addr.family;
    const struct vrf *vrf = check_service_vrf(question, family);
    if (!vrf)
        return check_wrong_target(question, family == FAMILY_IP4 ? "an IPv4 service" : "an IPv6 service");
    bool is_internet = vrf_is_default(vrf) && vrf->config->bgp.srv6 && IS_ZERO(&question->object->rd);
    return (is_internet || check_rd(question, &vrf->config->rd, "VRF", vrf->config->name)) &&
           vrf_holds_prefix(question, vrf);
}

bool check_evpn_prefix(const struct question *question)
{
    const struct evi *evi = question->sid ? question->sid->evi : NULL;
    const struct vrf *vrf =
        evi && evi->irb ? evi->irb->vrf : check_service_vrf(question, question->object->prefix.addr.family);
    if (!vrf)
        return check_wrong_target(question, "a service with a VRF of that family");
    uint32_t tag = evi ? evi->config->ethernet_tag : 0;
    if (question->object->tag != tag)
        return check_fails(question, "the Ethernet tag is %u", tag);
    return check_rd(question, &vrf->config->rd, "VRF", vrf->config->name) && vrf_holds_prefix(question, vrf);
}
