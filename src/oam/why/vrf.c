/* Reads a VRF's route to the target. */
#include <stdio.h>

#include "srv6d/config/config.h"
#include "srv6d/dataplane/forward/path_choice.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/oam/validation/lookup.h"
#include "srv6d/proto/evpn/evpn.h"
#include "srv6d/rib/inspect.h"
#include "srv6d/rib/policy.h"
#include "tables.h"

enum {
    LEAKS_FOLLOWED = 4,
    MTU_DEFAULT = 1500
};

/* The port of `from`; else the first that has an address of the family, one that is up before others. */
static const struct port *customer_port(const struct why_reading *reading, const struct vrf *vrf)
{
    const struct router *router = reading->forwarder->router;
    const struct why_question *question = reading->question;
    const struct port_config *near =
        vrf_config_port_toward(vrf->config, question->from.family ? &question->from : &question->to);
    if (near)
        return &router->ports[near->index];
    const struct route *route = question->from.family ? vrf_lookup(vrf, &question->from) : NULL;
    const struct port *port = route ? route->paths[0]->port : NULL;
    /* The node's own address serves in the core. The Internet need not have a route to it. */
    route = vrf_lookup(vrf, &question->to);
    bool is_in_core = vrf_is_default(vrf) && (!route || !route->paths[0]->has_sid);
    if (port || question->from.family || is_in_core)
        return port;
    VECTOR_EACH(each, &vrf->config->ports)
        if (!router->ports[(*each)->index].core && port_config_address(*each, question->to.family) &&
            (!port || !port_is_up(port)))
            port = &router->ports[(*each)->index];
    return port;
}

static void choose_addresses(const struct why_reading *reading, const struct vrf *vrf,
                             const struct port *port)
{
    const struct why_question *question = reading->question;
    struct why_route *route = reading->route;
    unsigned family = question->to.family;
    const struct ip_addr *own = port ? port_config_address(port->config, family) : NULL;
    const struct ip_addr *unshared = address_list_find(&vrf->config->addresses, family);
    own = port && port->evi && unshared ? unshared : own;
    if (!own && vrf_is_default(vrf))
        own = address_list_find(&reading->forwarder->router->config->node.addresses, family);
    own = own ? own : vrf_own_address(vrf, NULL, family);
    struct lookup_route back =
        lookup_in_vrf(reading->forwarder, vrf, &(struct lookup_query){.to = question->from});
    own = question->from.family && back.result == LOOKUP_OWN ? &question->from : own;
    if (own)
        route->source = *own;
    route->query.from = question->from.family ? question->from : route->source;
    route->from_text =
        route->query.from.family ? ip_text(&route->query.from) : (struct address_text){"this site"};
    route->source_is_gateway = port && port->evi && own && port_has_address(port, own);
    route->from_shares_link = back.result == LOOKUP_CONNECTED;
    if (!route->source_is_gateway)
        route->own = route->source;
    if (question->from.family && !route->own.family) {
        route->source = question->from;
        route->source_is_gateway = false;
    }
}

/* The rib keeps a learned path whose next hop or SID does not resolve. */
static bool tell_unusable(void *context, const struct ip_prefix *prefix, const void *slot)
{
    const struct why_reading *reading = context;
    rib_entry_list entries = {0};
    rib_entries(slot, &entries);
    VECTOR_EACH(entry, &entries)
        if (entry->unusable)
            verdict_add(reading->verdict, EVIDENCE_WRONG, "the %s route to %s is not used: %s",
                        origin_names[entry->path->origin], prefix_text(prefix).text, entry->unusable);
    VECTOR_FREE(&entries);
    return true;
}

static bool find_dropping_policy(void *found, const struct ip_prefix *prefix __attribute__((unused)),
                                 const void *slot)
{
    const struct active_path **active = found;
    rib_entry_list entries = {0};
    rib_entries(slot, &entries);
    VECTOR_EACH(entry, &entries)
        if (!*active && entry->unusable == policy_has_no_path)
            *active = tunnel_active_path(entry->path->tunnel);
    VECTOR_FREE(&entries);
    return !*active;
}

static void tell_core_ports_down(const struct why_reading *reading)
{
    enum {
        PORTS_TOLD_MAX = 4
    };
    const struct router *router = reading->forwarder->router;
    unsigned told = 0;
    VECTOR_EACH(port, &router->vrfs->config->ports)
        if (!port_is_up(&router->ports[(*port)->index]) && told++ < PORTS_TOLD_MAX)
            verdict_add(reading->verdict, EVIDENCE_NOTE, "core port %s is down", (*port)->name);
}

static void no_route(const struct why_reading *reading, const struct vrf *vrf)
{
    struct verdict *verdict = reading->verdict;
    const struct ip_addr *to = &reading->question->to;
    const char *target = reading->route->target_text.text;
    const struct active_path *dropping = NULL;
    prefix_table_walk_covers(&vrf->tables[family_index(to->family)], to, find_dropping_policy, &dropping);
    if (dropping) {
        why_blame_policy(reading, dropping);
        return;
    }
    struct problem refusal, peer;
    bool is_refused = why_tell_refusals(reading, vrf, &refusal),
         is_down = why_tell_peers_down(reading, vrf, &peer);
    if (!is_refused)
        prefix_table_walk_covers(&vrf->tables[family_index(to->family)], to, tell_unusable, (void *)reading);
    if (!verdict->evidence.count)
        verdict_add(verdict, EVIDENCE_WRONG,
                    reading->bgp ? "there is no static route for it, and no peer announces one"
                                 : "there is no static route for it");
    else
        tell_core_ports_down(reading);
    verdict_fault(verdict, CAUSE_NO_ROUTE, &reading->route->node, "VRF %s has no route to %s%s%s.",
                  vrf->config->name, target, is_refused || is_down ? ": " : "",
                  is_refused ? refusal.text
                  : is_down  ? peer.text
                             : "");
    verdict->is_specific = is_refused;
    if (is_refused)
        verdict_advise(verdict, "`show bgp routes %s` lists what was announced, and why it is not used.",
                       target);
    else if (is_down)
        verdict_advise(verdict, "Mend that session: `show bgp` says why it is down.");
    else
        verdict_advise(
            verdict,
            reading->bgp
                ? "No PE is known to have it. Check the address, and that its PE announces it to VRF %s."
                : "Add a route to [vrf %s].",
            vrf->config->name);
}

static void describe_origin(const struct vrf *vrf, const struct ip_prefix *prefix, const struct path *path,
                            struct why_path *added)
{
    rib_entry_list entries = {0};
    const char *peer = NULL;
    rib_entries(prefix_table_exact(&vrf->tables[family_index(prefix->addr.family)], prefix), &entries);
    VECTOR_EACH(entry, &entries) {
        if (entry->path != path)
            continue;
        peer = entry->peer;
        added->pe = added->pe.family || !path->tunnel ? added->pe : entry->next_hop;
    }
    struct problem text, how;
    if (added->kind == WHY_PATH_TUNNEL)
        problem_set(&how, "by SID %s%.200s", ip_text(&added->sid).text,
                    why_policy_words(tunnel_active_path(path->tunnel)).text);
    else
        problem_set(&how, "%s%s%son port %s", path->next_hop.family ? "by " : "",
                    path->next_hop.family ? ip_text(&path->next_hop).text : "",
                    path->next_hop.family ? " " : "", path->port->config->name);
    problem_set(&text, "%s has %s%s%s, %s", vrf->config->name, prefix_text(prefix).text,
                peer || path->origin == ORIGIN_ISIS ? " from " : "",
                peer                          ? peer
                : path->origin == ORIGIN_ISIS ? "IS-IS"
                                              : "",
                how.text);
    snprintf(added->text, sizeof(added->text), "%.*s", (int)sizeof(added->text) - 1, text.text);
    VECTOR_FREE(&entries);
}

/* A bare policy in the default VRF steers or repairs, and ends at no service. */
static bool is_service(const struct vrf *vrf, const struct path *path)
{
    return path->tunnel && !(vrf_is_default(vrf) && !path->has_sid);
}

/* The standard object that asks about this route; of type zero if there is no RD to put in it. */
static struct validation_object check_for(const struct why_reading *reading, const struct vrf *vrf,
                                          const struct ip_prefix *prefix, const struct route_target *target)
{
    struct validation_object object = {
        .rd = target->rd.value, .prefix = *prefix, .esi = target->esi, .address = target->gateway};
    if (!target->rd.given || evpn_prefix_claim(reading->forwarder->router->state->evpn, vrf->config->name,
                                               prefix, target, &object))
        return object;
    object.type = target->gateway.family || !IS_ZERO(&target->esi) ? VALIDATE_EVPN_PREFIX
                  : prefix->addr.family == FAMILY_IP4              ? VALIDATE_VPN4
                                                                   : VALIDATE_VPN6;
    return object;
}

/* A policy's lists divide their path's share of the flows. */
static unsigned weight_of(const struct path *path, const struct tunnel *tunnel)
{
    enum {
        WHOLE = 1000
    };
    const struct active_path *active = tunnel_active_path(tunnel);
    uint64_t weight = (uint64_t)(path->target.weight ? path->target.weight : 1) * WHOLE;
    if (active && active->count)
        weight = weight * tunnel->attachment->weight / active->total_weight;
    return weight ? (unsigned)weight : 1;
}

/* `tunnel` is one of the path's, if it has any. */
static void add_path(const struct why_reading *reading, const struct vrf *vrf, const struct ip_prefix *prefix,
                     const struct path *path, const struct tunnel *tunnel, unsigned path_number)
{
    struct why_route *route = reading->route;
    struct why_path *added;
    if (is_service(vrf, path)) {
        struct segment_list list = path->details->steering ? tunnel_list(tunnel) : path_segments(path);
        if (!(added = why_add_tunnel(reading, path_sid(path), &list)))
            return;
        added->path_number = path_number;
        added->overhead = tunnel->length;
        struct route_target target = path_target(path);
        added->check = check_for(reading, vrf, prefix, &target);
        /* A host's route may have the RD of its EVI, and not that of the VRF (RFC 9135 5.1). */
        if (added->check.type != VALIDATE_EVPN_MAC)
            added->rd = path->details->rd;
    } else if (!route->path_count) { /* the probes' flows spread over the other next hops */
        added = &route->paths[route->path_count++];
        added->kind =
            vrf_is_default(vrf) && (path->tunnel || path->next_hop.family) ? WHY_PATH_PLAIN : WHY_PATH_LOCAL;
        added->sid = route->query.to;
    } else {
        return;
    }
    added->weight = weight_of(path, tunnel);
    if (added->kind == WHY_PATH_TUNNEL || path->port)
        describe_origin(vrf, prefix, path, added);
    else
        snprintf(added->text, sizeof(added->text), "default steers %s along a policy",
                 prefix_text(prefix).text);
}

/* As packets choose: the usable paths of the best order, and with none the first, to find out why. */
static size_t first_choice(const struct why_reading *reading, const struct route *route)
{
    for (size_t i = 0; i < route->count; i++)
        if (path_is_usable(reading->forwarder, route->paths[i]))
            return i;
    return 0;
}

static void read_route(const struct why_reading *reading, const struct vrf *vrf)
{
    struct why_route *asked = reading->route;
    const struct route *route;
    struct ip_prefix prefix;
    size_t first = 0;
    unsigned leaks = 0;
    while ((route = vrf_match(vrf, &asked->query.to, &prefix)) &&
           route->paths[first = first_choice(reading, route)]->details->vrf && leaks++ < LEAKS_FOLLOWED)
        vrf = route->paths[first]->details->vrf;
    if (!route) {
        no_route(reading, vrf);
        return;
    }
    const struct path *best = route->paths[first];
    if (best->target.kind == ROUTE_LOCAL || best->sid) {
        verdict_ok(reading->verdict, "%s is this node's own address.", asked->target_text.text);
        return;
    }
    if (tunnel_drops(best->tunnel)) {
        why_blame_policy(reading, tunnel_active_path(best->tunnel));
        return;
    }
    if (best->details->vrf || !route_kind_leads_on(best->target.kind)) {
        verdict_add(reading->verdict, EVIDENCE_WRONG, "%s matches %s, a route of kind %s",
                    asked->target_text.text, prefix_text(&prefix).text, route_kind_name(best->target.kind));
        struct verdict *verdict = reading->verdict;
        struct problem ignored;
        why_tell_peers_down(reading, vrf, &ignored);
        verdict_fault(verdict, CAUSE_NO_ROUTE, &asked->node, "VRF %s has no route that leads to %s.",
                      vrf->config->name, asked->target_text.text);
        verdict_advise(
            verdict, "Replace the route to %s, or add a longer one. `show routes vrf %s %s all` lists them.",
            prefix_text(&prefix).text, vrf->config->name, asked->target_text.text);
        return;
    }
    asked->prefix_length = prefix.length;
    asked->is_pipe = vrf->config->pipe;
    asked->query.home = sid_home(reading->forwarder->router,
                                 vrf_service_sid(reading->forwarder->router, vrf, prefix.addr.family));
    unsigned number = 1;
    for (size_t i = 0; i < route->count && path_order(route->paths[i]) <= path_order(best); i++) {
        const struct path *path = route->paths[i];
        const struct tunnel *tunnel = path->tunnel;
        bool is_used =
            i == first || (i > first && is_service(vrf, best) && path_is_usable(reading->forwarder, path));
        for (unsigned rest = tunnel_count(tunnel); rest--;
             number++, tunnel = rest ? tunnel_sibling(tunnel) : NULL)
            if (is_used)
                add_path(reading, vrf, &prefix, path, tunnel, leaks || number > UINT8_MAX ? 0 : number);
    }
}

/* An IRB port has no link of its own. Its hosts are on the EVI's ports. */
static unsigned customers_mtu(const struct port *port)
{
    unsigned own = SHARED_GET(port->mtu), widest = MTU_DEFAULT;
    if (!port->evi)
        return own;
    VECTOR_EACH(member, &port->evi->ports)
        widest = SHARED_GET((*member)->mtu) > widest ? SHARED_GET((*member)->mtu) : widest;
    return own < widest ? own : widest;
}

bool why_read_vrf(const struct why_reading *reading, struct problem *problem)
{
    const struct router *router = reading->forwarder->router;
    const struct why_question *question = reading->question;
    struct why_route *route = reading->route;
    const struct vrf_config *config =
        question->vrf ? config_find_vrf(router->config, question->vrf, problem) : router->vrfs->config;
    if (!config)
        return false;
    const struct vrf *vrf = &router->vrfs[config->index];
    const struct port *port = customer_port(reading, vrf);
    snprintf(route->service, sizeof(route->service), "VRF %.*s", WHY_NAME_SIZE, config->name);
    route->query.to = question->to;
    route->is_global = vrf_is_default(vrf);
    route->target_text = ip_text(&question->to);
    route->size = question->size ? question->size : port && port->mtu ? customers_mtu(port) : MTU_DEFAULT;
    route->size = route->size < PROBE_PAYLOAD_MAX ? route->size : PROBE_PAYLOAD_MAX;
    /* No IPv6 host can be told to send less. */
    if (!question->size && question->to.family == FAMILY_IP6 && route->size < IP6_MIN_MTU)
        route->size = IP6_MIN_MTU;
    choose_addresses(reading, vrf, port);
    if (port && !port_is_up(port) && !question->near_is_elsewhere &&
        !(question->from.family && !port_has_address(port, &question->from))) {
        verdict_add(reading->verdict, EVIDENCE_WRONG, "port %s %s", port->config->name,
                    !port->config->enabled ? "is switched off"
                    : port->carrier        ? "is kept down by LACP: see `show lacp`"
                                           : "has no carrier, or no device");
        verdict_fault(reading->verdict, CAUSE_PORT_DOWN, &route->node,
                      "The customer's port %s is down at this node.", port->config->name);
        return verdict_advise(reading->verdict, "Look at `show ports`, and at the other end of that link.");
    }
    read_route(reading, vrf);
    return true;
}
