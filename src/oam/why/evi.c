/* Follows a MAC through an EVI's tables, as the bridge would. */
#include <stdio.h>

#include "srv6d/config/config.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/node/node.h"
#include "srv6d/proto/evpn/evpn.h"
#include "tables.h"

struct search {
    const struct why_reading *reading;
    const struct evi *evi;
    const struct mac_entry *entry; /* or NULL */
    uint16_t tag;
};

static const struct mac_entry *find_host(const struct search *search, const struct ip_addr *address,
                                         const struct mac_addr *mac, uint16_t tag)
{
    nanos now = search->reading->forwarder->now;
    const struct mac_entry *entry = IS_ZERO(mac) && address->family
                                        ? evi_host(search->evi, tag, address, now)
                                        : mac_find(search->evi->table, (struct mac_key){*mac, tag});
    return entry && evi_mac_is_live(search->evi, entry, now) ? entry : NULL;
}

/* In a VLAN-aware EVI, the first VLAN that has it. */
static const struct mac_entry *find_in_any_vlan(const struct search *search, const struct ip_addr *address,
                                                const struct mac_addr *mac)
{
    const struct mac_entry *entry = find_host(search, address, mac, search->tag);
    VECTOR_EACH(port, &search->evi->ports)
        entry = entry ? entry : find_host(search, address, mac, evi_port_tag(search->evi, *port));
    return entry;
}

static void add_list(const struct search *search, const struct ip6_addr *sid, const struct optional_rd *rd,
                     const char *how, const struct active_path *active, size_t index)
{
    bool is_steered = active && active->count;
    struct segment_list list = is_steered ? active_path_list(active, index, sid) : (struct segment_list){0};
    const struct why_route *route = search->reading->route;
    struct why_path *path = why_add_tunnel(search->reading, sid, &list);
    if (!path)
        return;
    path->weight = is_steered ? active->lists[index].weight : 1;
    bool has_tag = search->tag || search->evi->config->keep_tag;
    path->overhead =
        segment_list_overhead(&list, sid) + sizeof(struct ethernet) + (has_tag ? sizeof(struct vlan_tag) : 0);
    path->rd = rd ? *rd : path->rd;
    if (path->rd.given)
        path->check = (struct validation_object){.type = VALIDATE_EVPN_MAC,
                                                 .rd = path->rd.value,
                                                 .mac = route->query.to_mac,
                                                 .tag = get32(&route->query.tag),
                                                 .esi = search->entry ? search->entry->location.esi
                                                                      : (struct esi){{0}}};
    snprintf(path->text, sizeof(path->text), "%s %.120s SID %s%.100s", route->service, how,
             ip6_text(sid).text, why_policy_words(active).text);
}

static void add_path(const struct search *search, const struct ip6_addr *sid, const struct optional_rd *rd,
                     const char *how)
{
    const struct active_path *active = bridged_path(search->reading->forwarder->router->state, sid);
    for (size_t i = 0; !i || (active && i < active->count); i++)
        add_list(search, sid, rd, how, active, i);
}

static const char *origin_in_words(const struct mac_entry *entry)
{
    return entry->is_static ? "has it written" : entry->is_signalled ? "has it from BGP" : "has learned it";
}

static void flood(const struct search *search)
{
    const struct why_reading *reading = search->reading;
    struct why_route *route = reading->route;
    struct problem peer;
    route->is_flooded = true;
    VECTOR_EACH(flood, &search->evi->config->floods)
        if (evi_route_has_tag(search->evi, &flood->route, search->tag))
            add_path(search, &flood->sid, &flood->route.rd, "knows no way to it, and floods to");
    const struct evi_remotes *remotes = SHARED_GET(search->evi->remotes);
    for (size_t i = 0; remotes && i < remotes->floods.count; i++)
        if (remotes->floods.items[i].tag == search->tag)
            add_path(search, &remotes->floods.items[i].sid, NULL, "knows no way to it, and floods to");
    if (route->path_count)
        return;
    const struct active_path *dropping =
        evpn_dropping_policy(reading->forwarder->router->state->evpn, search->evi, NULL);
    if (dropping) {
        why_blame_policy(reading, dropping);
        return;
    }
    bool is_down = why_tell_peers_down(reading, NULL, &peer);
    verdict_add(reading->verdict, EVIDENCE_WRONG,
                "it is in no table here, and the list of PEs to flood to is empty");
    verdict_fault(reading->verdict, CAUSE_NO_ROUTE, &route->node,
                  "%s does not know %s, and floods to no other PE%s%s.", route->service,
                  route->target_text.text, is_down ? ": " : "", is_down ? peer.text : "");
    verdict_advise(reading->verdict,
                   is_down
                       ? "Mend that session: `show bgp` says why it is down."
                       : "Give the EVI a `flood` line for each other PE, or the route target that they use.");
}

static bool has_path(const struct why_route *route, const struct ip6_addr *sid)
{
    for (size_t i = 0; i < route->path_count; i++)
        if (SAME(&route->paths[i].sid.v6, sid))
            return true;
    return false;
}

/* A route from BGP says under which RD its PE should hold the MAC. */
static void note_claim(void *context, const struct evpn_claim *claim)
{
    struct why_route *route = context;
    for (struct why_path *path = route->paths; path < route->paths + route->path_count; path++) {
        if (!SAME(&path->sid.v6, &claim->sid) || path->check.type)
            continue;
        path->check = claim->object;
        path->rd = (struct optional_rd){true, claim->object.rd};
        path->pe = path->pe.family ? path->pe : claim->next_hop;
    }
}

static void go_to_ethernet_segment(const struct search *search)
{
    const struct evi *evi = search->evi;
    const struct esi *esi = &search->entry->location.esi;
    struct problem how;
    problem_set(&how, "%s on segment %s, which it reaches by", origin_in_words(search->entry),
                esi_text(esi).text);
    for (size_t i = 0; i < evi->config->aliases.count; i++) {
        const struct alias_config *alias = &evi->config->aliases.items[i];
        if (SAME(&alias->esi, esi) && evi_route_has_tag(evi, &alias->route, search->tag) &&
            SHARED_GET(evi->aliases[i].up))
            add_path(search, &alias->sid, &alias->route.rd, how.text);
    }
    /* The bridge's own choice, for as many flows as are probed. */
    const struct why_route *route = search->reading->route;
    bool is_written = route->path_count;
    for (uint64_t flow = 1; !is_written && flow <= WHY_FLOWS && !route->paths_left_out; flow++) {
        const struct ip6_addr *sid =
            remotes_choose(SHARED_GET(evi->remotes), esi, search->tag, search->entry, flow);
        if (sid && !has_path(route, sid))
            add_path(search, sid, NULL, how.text);
    }
}

static void go_to_sid(const struct search *search)
{
    const struct mac_entry *entry = search->entry;
    const struct optional_rd *rd = NULL;
    struct problem how;
    VECTOR_EACH(written, &search->evi->config->macs)
        rd = SAME(&written->mac, &entry->key.mac) && SAME(&written->sid, &entry->location.sid)
                 ? &written->route.rd
                 : rd;
    problem_set(&how, "%s behind", origin_in_words(entry));
    add_path(search, &entry->location.sid, rd, how.text);
}

static void port_is_down(const struct why_reading *reading, const struct port *port)
{
    verdict_fault(reading->verdict, CAUSE_PORT_DOWN, &reading->route->node,
                  "The customer's port %s is down at this node.", port->config->name);
    if (port->config->enabled && port->carrier && port->unbundled)
        verdict_advise(reading->verdict, "Look at `show lacp`: %s.", port->unbundled);
    else
        verdict_advise(reading->verdict, "Look at `show ports`, and at the other end of that link.");
}

static void follow(const struct search *search)
{
    const struct why_reading *reading = search->reading;
    const struct why_route *route = reading->route;
    const struct mac_entry *entry = search->entry;
    const struct port *port = entry ? evi_local_port(search->evi, &entry->location, search->tag) : NULL;
    const struct port *irb = search->evi->irb;
    if (irb && (SAME(&route->query.to_mac, &irb->mac) || (entry && evi_routes_for(search->evi, entry)))) {
        if (port_is_up(irb))
            verdict_ok(reading->verdict, "%s is a gateway's, and this node routes its IP packets in VRF %s.",
                       route->target_text.text, irb->vrf->config->name);
        else
            port_is_down(reading, irb);
        return;
    }
    if (port && port_is_up(port) && !ethernet_segment_blocks(reading->forwarder->router, port)) {
        verdict_add(reading->verdict, EVIDENCE_OK, "%s %s on port %s, which is up", route->service,
                    origin_in_words(entry), port->config->name);
        reading->route->is_on_this_node = true;
        verdict_ok(reading->verdict, "%s is at this node, on port %s.", route->target_text.text,
                   port->config->name);
        return;
    }
    if (entry && entry->location.place == MAC_AT_SID)
        go_to_sid(search);
    else if (entry && entry->location.place == MAC_AT_ESI)
        go_to_ethernet_segment(search);
    if (entry && entry->is_signalled)
        evpn_visit_mac_claims(reading->forwarder->router->state->evpn, search->evi->config, entry->key,
                              note_claim, reading->route);
    if (port && !port_is_up(port) && !route->path_count)
        port_is_down(reading, port);
    else if (!route->path_count)
        flood(search);
}

/* The port of `from`; else the first, one that is up before others. */
static const struct port *customer_port(const struct search *search, const struct mac_entry *from)
{
    const struct port *port = from ? evi_local_port(search->evi, &from->location, from->key.tag) : NULL;
    if (port)
        return port;
    VECTOR_EACH(each, &search->evi->ports)
        if (evi_port_tag(search->evi, *each) == search->tag && (!port || !port_is_up(port)))
            port = *each;
    return port;
}

/* Of the target's family and VLAN, as far as those are known, and with as like an address as there is. */
bool why_choose_near_host(const struct node *node, const struct why_question *question,
                          struct ip_addr *address, struct mac_addr *mac)
{
    enum {
        BINDINGS_READ_MAX = 4096
    };
    const struct evi_config *config = config_find_evi(node->router->config, question->evi, NULL);
    const struct evi *evi = config ? &node->router->evis[config->index] : NULL;
    const struct binding *binding = NULL, *best = NULL;
    for (size_t i = 0; evi && i < BINDINGS_READ_MAX && (binding = binding_next(evi->table, binding)); i++) {
        const struct mac_entry *entry = evi_host(evi, binding->key.tag, &binding->address, node_now(node));
        const struct port *port = entry ? evi_local_port(evi, &entry->location, entry->key.tag) : NULL;
        const struct mac_entry *target =
            question->to.family ? evi_host(evi, binding->key.tag, &question->to, node_now(node))
                                : mac_find(evi->table, (struct mac_key){question->to_mac, binding->key.tag});
        if (!port || !port_is_up(port) || entry == target ||
            (question->to.family && binding->address.family != question->to.family) ||
            (config->vlan_aware && !target && best))
            continue;
        ip6_bits wanted = ip6_to_bits(&question->to.v6);
        if (!best || (ip6_to_bits(&binding->address.v6) ^ wanted) < (ip6_to_bits(&best->address.v6) ^ wanted))
            best = binding;
    }
    if (best) {
        *mac = best->key.mac;
        *address = question->to.family ? best->address : *address;
    }
    return best;
}

bool why_read_evi(const struct why_reading *reading, struct problem *problem)
{
    const struct router *router = reading->forwarder->router;
    const struct why_question *question = reading->question;
    struct why_route *route = reading->route;
    const struct evi_config *config = config_find_evi(router->config, question->evi, problem);
    if (!config)
        return false;
    const struct evi *evi = &router->evis[config->index];
    struct search search = {reading, evi, NULL,
                            evi->ports.count ? evi_port_tag(evi, evi->ports.items[0]) : 0};
    const struct mac_entry *from = find_in_any_vlan(&search, &question->from, &question->from_mac);
    search.tag = from ? from->key.tag : search.tag;
    search.entry = from ? find_host(&search, &question->to, &question->to_mac, search.tag)
                        : find_in_any_vlan(&search, &question->to, &question->to_mac);
    search.tag = search.entry ? search.entry->key.tag : search.tag;
    const struct port *port = customer_port(&search, from);
    snprintf(route->service, sizeof(route->service), "EVI %u", config->number);
    route->is_bridged = true;
    route->query = (struct lookup_query){.home = sid_home(router, evi->source),
                                         .to_mac = search.entry ? search.entry->key.mac : question->to_mac,
                                         .from_mac = from ? from->key.mac : question->from_mac,
                                         .flags = LOOKUP_BRIDGED};
    if (question->near_is_chosen)
        route->query.from_mac = (struct mac_addr){{0}};
    put32(&route->query.tag, evi_ethernet_tag(evi, search.tag));
    route->target_text =
        IS_ZERO(&route->query.to_mac) ? ip_text(&question->to) : mac_text(&route->query.to_mac);
    route->from_text = IS_ZERO(&route->query.from_mac) ? (struct address_text){"a MAC of this site"}
                                                       : mac_text(&route->query.from_mac);
    why_take_port(reading, port);
    if (port && !port_is_up(port) && !evi->irb && !question->near_is_elsewhere)
        port_is_down(reading, port);
    else
        follow(&search);
    return true;
}
